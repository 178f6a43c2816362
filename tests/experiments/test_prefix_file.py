import json
from pathlib import Path

import pytest

import dnrp
from dnrp import InputError
from experiments.analysis.loading import load_run
from experiments.planning.prefix_file import read_prefixes

FILES = Path(__file__).parent / "names"
URLS = "https://example.org/\nhttps://example.org/watch?v=17\nhttp://news.example.net/a/b\n"
NAMES = ("/example.org", "/example.org/watch%3Fv%3D17", "/news.example.net/a/b")
TWO = ("/a.org", "/b.net")


@pytest.fixture
def file(tmp_path):
    def write(text, name="names.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (URLS, NAMES),
        ("# mine\nndn:/vidéo/\n\n/a/x=1\n/vid%C3%A9o", ("/vid%C3%A9o", "/a/x%3D1")),
        ("1,a.org\n2,B.net", TWO),
        ("Top sites\nrank;referrer;Domain\n1;c.org;a.org\n2;c.org;b.net", TWO),
        ('url\n"http://a.org"\nhttp://me:secret@b.net/#top', TWO),
        ("a.org 17\nb.net 4", TWO),
        ("a.org news\nb.net shop", TWO),
        ("website\na.org\nb.net", TWO),
        ("Ranking\na.org\nb.net", TWO),
        ("192.0.2.1 a.org\n192.0.2.1 b.net", TWO),
        ("pc7.campus.edu GET http://a.org 200\npc7.campus.edu CONNECT b.net 200", TWO),
        ("prefix router\n/a.org r1\n/b.net r2", TWO),
        ("192.0.2.1\n192.0.2.2", ("/192.0.2.1", "/192.0.2.2")),
        ("com\na.org\nnet", ("/com", "/a.org", "/net")),
        (
            "http://a.org/1,2\nb.net?u=http://c/100%",
            ("/a.org/1%2C2", "/b.net/%3Fu%3Dhttp%3A%2F%2Fc%2F100%25"),
        ),
        ("http://a.org/1,2\nhttp://a.org/1,3", ("/a.org/1%2C2", "/a.org/1%2C3")),
    ],
)
def test_reads(file, text, expected):
    assert read_prefixes(file(text)).prefixes == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/a\nvideo\n", "line 2: 'video' is not one name"),
        ("/a\n/new/1\n", "line 2: .* keep for themselves"),
        ("/a\n/" + "x" * 2000, "line 2: .* longer than"),
        ("# none\n", "holds 0 prefixes"),
        ('192.0.2.1 - - "GET /a HTTP/1.0" 200\n', "line 1: .* has no column of names"),
        ("1 http://a.org/my video\n2 http://a.org/my song", "line 1: .* has a space in its name"),
    ],
)
def test_refuses(file, text, message):
    with pytest.raises(InputError, match=message):
        read_prefixes(file(text))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("proxy.log", ("/news.example.org/today", "/img.example.net/logo.png", "/example.com")),
        ("suffixes.csv", ("/com", "/org", "/example.net", "/cdn.example.org")),
        ("ccnx-names.txt", ("/campus/video", "/campus/mail")),
    ],
)
def test_reads_ordinary_lists(name, expected):
    assert read_prefixes(FILES / name).prefixes == expected


def test_a_space_in_a_name_is_refused():
    with pytest.raises(InputError, match=r"line 1: '/my video/a' has a space in its name.*%20"):
        read_prefixes(FILES / "spaces.txt")


def test_a_list_that_is_too_long_says_how_to_take_its_start(file):
    with pytest.raises(InputError, match=r"has 1,000,000 lines.*head -n N .*names.txt > first.txt"):
        read_prefixes(file("1,a.org\n" * 1_000_000))


def test_a_network_announces_the_names(file):
    with dnrp.Network("ring:3", prefixes=file(URLS), backend="sim") as net:
        assert set(net.routes("n0")) == set(NAMES)


def test_a_run_records_the_names_and_resumes_only_with_them(file, tmp_path):
    def run(prefixes, **more):
        flags = {"topology": "ring:3", "backend": "sim", "protocol": "dnrp", "trials": 1}
        return dnrp.experiment("prefix-delete", prefixes=prefixes, out=tmp_path / "run", **flags, **more)

    run(file(URLS))
    assert json.loads((tmp_path / "run" / "manifest.json").read_text())["parameters"]["prefixes"] == 3
    assert "3 prefixes from names.txt" in load_run(tmp_path / "run").setting
    run(str(file(URLS, "moved.txt")), resume=True)
    for other in (3, file(URLS.replace("17", "18"))):
        with pytest.raises(InputError, match="another prefix_hash"):
            run(other, resume=True)
