import gzip
import tracemalloc

import pytest

from dnrp_common.errors import InputError
from dnrp_common.text import read_text

TEXT = "Zürich Genève 2\nb c\n"


@pytest.fixture
def decode(tmp_path):
    def run(data, **options):
        (tmp_path / "file").write_bytes(data)
        return read_text(tmp_path / "file", **options)

    return run


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_note(decode, encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == (TEXT, [])


def test_decomposed_accents_are_composed(decode):
    assert decode("Zu\u0308rich".encode()) == ("Z\u00fcrich", [])


@pytest.mark.parametrize("data", [TEXT.encode("cp1252"), "Zürich".encode() + TEXT[6:].encode("cp1252")])
def test_western_code_page_is_read_and_noted(decode, data):
    text, [note] = decode(data)
    assert text == TEXT
    assert "Windows-1252: line 1 is 'Zürich Genève 2'" in note


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("北京", "gbk"), ("東京", "shift_jis")]
)
def test_other_code_pages_must_be_declared(decode, name, encoding):
    with pytest.raises(InputError, match="line 2: is neither UTF-8 nor Western"):
        decode(f"a b\n{name} b\n".encode(encoding))
    declared = f"# coding: {encoding}\n{name} b\n"
    assert decode(declared.encode(encoding)) == (declared, [])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b"a b", mtime=0), "is a gzip archive"),
        (b"a b\nc \x1b[0m d\n", "line 2: holds the control character"),
        (TEXT.encode("utf-16")[:-1], "line 2: is not valid utf-16"),
        (b"# coding: nonesuch\n\xe9", "line 1: declares the unknown encoding"),
        (b"x" * 101, "is larger than the limit of 100 bytes"),
    ],
)
def test_refuses(decode, data, message):
    with pytest.raises(InputError, match=f"file[,:] {message}"):
        decode(data, limit=100)


def test_the_memory_taken_follows_the_file_and_not_the_limit(decode):
    tracemalloc.start()
    try:
        text, _ = decode(b"a b\n" * 600_000, limit=2**30)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert text == "a b\n" * 600_000 and peak < 10**8
    with pytest.raises(InputError, match="larger than the limit"):
        decode(b"x" * (2**20 + 1), limit=2**20)
