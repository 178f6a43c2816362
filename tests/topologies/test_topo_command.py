import io
import json
import sys

import pytest

from dnrp.cli.main import build_parser
from topologies import TopologyError, att, load


@pytest.fixture
def topo(capsys, home, monkeypatch):
    monkeypatch.chdir(home)
    monkeypatch.setenv("DNRP_OFFLINE", "1")

    def run(*words):
        args = build_parser(["topo"]).parse_args(["topo", *words])
        assert args.handler(args) == 0
        return capsys.readouterr().out

    return run


def test_info(topo, home):
    (home / "net").write_text("a b 2 1ms\nb c 5 3ms\nx y\n")
    info = json.loads(topo("info", "net", "--json"))
    assert [info[key] for key in ("nodes", "links", "components", "diameter")] == [5, 3, 2, 2]
    assert (info["cost"], info["delay_ms"], info["mean_path"]) == ([1, 5], [0, 3], 1.333)
    assert "note: not connected" in topo("info", "net")


def test_info_takes_the_flags_of_a_run(topo, home):
    (home / "net").write_text("1 a b 4 2\n2 b c 6 8\n")
    flags = ["--columns", "_,source,target,delay,bw", "--format", "edges", "--cost", "delay"]
    info = json.loads(topo("info", "net", "--json", *flags))
    assert (info["routers"], info["cost"], info["bw_mbit"]) == (["a", "b", "c"], [4, 6], [2, 8])
    (home / "my.py").write_text("from mininet.topo import LinearTopo\ntopos = {'row': LinearTopo}\n")
    assert json.loads(topo("info", "row,3", "--custom", "my.py", "--json"))["nodes"] == 6


def test_info_on_an_ascii_terminal(topo, home, monkeypatch):
    (home / "net").write_bytes("Köln b\n".encode())
    with monkeypatch.context() as patch:
        terminal = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
        patch.setattr(sys, "stdout", terminal)
        topo("info", "net")
    assert rb"K\xf6ln" in terminal.buffer.getvalue()


def test_list_gives_names_that_load(topo):
    assert "not installed" in topo("list")
    names = topo("list", "caida").split()
    assert "caida:7018" in names
    assert load(names[0]).name == names[0]


def test_draw_keeps_names_as_text(topo, home):
    (home / "$x^$").write_text("$\\frac$ b\n")
    topo("draw", "$x^$", "--out", "figures/net.svg")
    assert "$\\frac$" in (home / "figures/net.svg").read_text()
    topo("draw", "ring:4")
    assert (home / "ring-4.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("other", "is_shown"), [(1, False), (7, True)])
def test_draw_shows_the_costs_if_they_differ(topo, home, other, is_shown):
    (home / "net.txt").write_text(f"a b 1\nb c {other}\n")
    topo("draw", "net.txt", "--out", "net.svg")
    assert (f"<!-- {other} -->" in (home / "net.svg").read_text()) == is_shown


def test_draw_refuses_to_overwrite_a_topology(topo):
    with pytest.raises(TopologyError, match="must end in"):
        topo("draw", "ring:4", "--out", "net.txt")


def test_get_does_nothing_when_att_is_there(topo, home, monkeypatch):
    monkeypatch.setattr(att, "find", lambda: home / att.FILE_NAME)
    assert "already installed" in topo("get", "att")
