import networkx as nx
import pytest

from dnrp.cli.main import main
from dnrp_common.errors import InputError
from emulation.model.wiring import Wiring
from emulation.shell.cli import Shell
from emulation.shell.language import COMMANDS, completions, words_of
from emulation.shell.live import choose_run

GRAPH = nx.Graph([("New York", "Newark"), ("Newark", "Zürich"), ("Zürich", "lima")])


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("li", ["lima ", "link ", "links "]),
        ("link Z", ["Zürich "]),
        ("link New", ['"New York" ', "Newark "]),
        ('link "New Y', ['York" ']),
        ("link 'New Y", ["York' "]),
        ('link "New York" ', ["Newark "]),
        ("link lima Zürich s", ["silent "]),
        ("crash lima;li", ["link "]),
        ("crash lima; withdraw Newark /v", ["/video "]),
        ("announce lima /x ", ["all "]),
        ("why lima /video ", ["Zürich "]),
        ("routes /", ["/maps ", "/video "]),
        ("trace o", ["off "]),
        ("help wh", ["why "]),
        ("link nowhere ", []),
        ("lima ls ", []),
    ],
)
def test_completion(line, expected):
    replace_from = max(line.rfind(" "), line.rfind(";")) + 1  # as readline cuts it
    assert completions(line, replace_from, COMMANDS, GRAPH, ["/video", "/maps"]) == expected


def test_only_a_lone_hash_starts_a_comment():
    assert words_of('#1 "a # b" c#d # the rest; "') == ["#1", "a # b", "c#d"]


def test_no_command_hides_a_node():
    commands = {*COMMANDS, *(name[3:] for name in dir(Shell) if name.startswith("do_"))}
    assert commands.isdisjoint(Wiring(nx.path_graph(commands)).node_names.values())


def test_a_run_is_chosen_only_when_there_is_no_doubt():
    assert choose_run(None, {"1-a": "one"}) == ("1-a", "one")
    assert choose_run("2-b", {"1-a": "one", "2-b": "two"}) == ("2-b", "two")
    for wanted, folders, message in [
        (None, {}, "no network is running"),
        (None, {"1-a": "one", "2-b": "two"}, r"--run: 1-a \(one\), 2-b \(two\)"),
        ("3-c", {"1-a": "one"}, "no live run has the id '3-c'"),
    ]:
        with pytest.raises(InputError, match=message):
            choose_run(wanted, folders)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("shell --step 2 --backend sim", "--step needs a scenario"),
        ("shell --topology ring:3 --protocol dnrp,ils", "one protocol at a time"),
        ("shell --topology ring:3 --replicas 1,2", "one number"),
        ("shell some.toml --anchors 2", "places its own prefixes"),
        ("show rutes a", "did you mean routes?"),
    ],
)
def test_bad_usage_is_one_line_and_starts_nothing(command, message, capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not any(tmp_path.iterdir())
