"""The views and `explain` on a saved run. The network is the walkthrough's, where every link takes 100 ms."""

import json
import shutil

import pytest

import dnrp
from dnrp.cli.main import main
from emulation.shell.catalogue import show
from emulation.shell.source import Answers, Source
from experiments.step.causes import (
    Loss,
    find_cause,
    restlessness_sentences,
    route_sentences,
    search_sentences,
)
from experiments.step.choice import load_steps
from experiments.step.source import StepSource
from router.journal import JournalEntry
from router.protocol import Route, Search
from tests.support import CHECKOUT

GRAPH = CHECKOUT / "examples" / "walkthrough.txt"
STEPS = [
    "cost r a 10",
    "link u z down",
    "crash q",
    "connect a z; restart q",
    "withdraw a /video; withdraw z /video",
]


class Simulated(Source):
    """Asks the routers themselves."""

    def __init__(self, network):
        super().__init__(network.folder, network.world.graph)
        self.wiring, self._network = network.wiring, network

    def ask_each(self, routers, command, **arguments):
        absent = {router: "crashed" for router in routers if router in self._network.world.crashed}
        given = self._network.routers.ask(
            [each for each in routers if each not in absent], command, **arguments
        )
        return Answers(json.loads(json.dumps(given)), absent)

    def adjacencies(self):
        raise NotImplementedError


def views_of(source, routers):
    found = {"routes": json.loads(show(source, "routes", ["/video"], True))}
    for router in routers:
        found[router] = [json.loads(show(source, view, [router, "/video"], True)) for view in ("path", "why")]
        found[router][1]["neighbours"].sort(key=lambda verdict: verdict["neighbour"])
    return found


@pytest.mark.parametrize("protocol", ["dnrp", "dnrp-lean", "ils"])
def test_a_saved_step_answers_as_its_routers_did(protocol, tmp_path):
    options = {"protocol": protocol, "backend": "sim", "capture": True, "out": tmp_path}
    asked = []
    with dnrp.Network(str(GRAPH), prefixes={"/video": ["a", "z"]}, **options) as net:
        network = net._recording.network
        for events in STEPS:
            net.step(events)
            routers = network.world.responsive()
            asked.append((routers, views_of(Simulated(network), routers)))
    for number, (routers, live) in enumerate(asked, 1):
        saved = views_of(StepSource(load_steps(tmp_path, number)[0][0]), routers)
        for router in routers:
            for ours, theirs in zip(
                saved[router][1]["neighbours"], live[router][1]["neighbours"], strict=True
            ):
                # What a farther neighbour last reported under DNRP-lean is not in the record.
                if protocol == "dnrp-lean" and ours["reported"] is None and not theirs["next_hop"]:
                    ours["reported"] = theirs["reported"]
                if "farther away" in theirs["reason"]:
                    assert ours["reason"].startswith("it need not report, because it is farther away")
                    ours["reason"] = theirs["reason"]
        assert saved == live


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    scenario = folder / "scenario.toml"
    scenario.write_text(
        f'topology = "{GRAPH}"\nevents = {json.dumps(STEPS)}\n[prefixes]\n"/video" = ["a", "z"]\n'
    )
    run = [
        "run",
        str(scenario),
        "--protocol",
        "dnrp,ils",
        "--backend",
        "sim",
        "--capture",
        "--jobs",
        "1",
        "--out",
        str(folder / "run"),
    ]
    assert main(run) == 0
    return folder / "run"


@pytest.fixture
def shown(saved, capsys):
    def shown(words, folder=saved, status=0):
        capsys.readouterr()
        assert main(["show", *words.split(), "--run", str(folder)]) == status
        out, err = capsys.readouterr()
        return (out + err).splitlines()

    return shown


def test_explain_gives_what_the_walkthrough_works_out(shown):
    assert (
        shown("explain --step 1")
        == [
            "DNRP, step 1: cost r a 10",
            "  5 routers sent 19 messages (19 entries: 7 UPDATE, 6 QUERY, 6 REPLY).",
            "  Routes to /video changed, at 4 routers.",  # r, q and t move, and s gives up q
            "  2 routers went ACTIVE for /video, once each.",
            "  The longest diffusing computation was for /video, and kept r ACTIVE for 400.0 ms.",  # to s, and back
            "ILS, step 1: cost r a 10",
            "  6 routers sent 20 messages (20 entries).",
            "  Routes to /video changed, at 3 routers.",
            # Each of the two is news to 6 routers.
            "  Routers flooded 2 link-state advertisements, from a and r. They sent 20 copies, including 8 duplicates.",
            "  /video looped through r -> t -> r after 0.0 ms, for 100.0 ms.",  # until t hears from r
        ]
    )
    # Without q, and with z cut off, s still reaches a through u and t.
    assert not any("lost" in line for line in shown("explain --step 3"))
    assert shown("explain --step 5").count("  /video lost its last anchor.") == 2
    figures = json.loads(shown("explain --step 1 --protocol dnrp --json")[0])
    assert (figures["searches"], figures["longest_search"]["ms"]) == (2, 400)


def test_searches_and_losses_are_counted_for_each_prefix():
    search, route = Search(1, ("x",), None, 1), Route(1, "x", ("x",))
    journal = [
        JournalEntry(0.0, "a", {}, [(None, ["/1", "/2", "/3"])], [(search, ["/1", "/2"])]),
        JournalEntry(0.1, "a", {}, [], [(search._replace(state=2), ["/1"])]),  # still the first search
        JournalEntry(0.2, "a", {}, [(route, ["/3"])], [(None, ["/1", "/2"]), (search, ["/2"])]),
        JournalEntry(0.3, "a", {}, [], [(None, ["/2"])]),
        JournalEntry(0.1, "b", {}, [(None, ["/2"])], [(search, ["/2"])]),
        JournalEntry(0.2, "b", {}, [], [(None, ["/2"])]),
        JournalEntry(0.1, "c", {}, [(None, ["/1"])], [(search, ["/3"])]),
        JournalEntry(0.6, "c", {}, [], killed=True),
    ]
    cause = find_cause(journal, routers=3)
    assert cause.losses == [Loss(["/2"], 2, everywhere=True), Loss(["/1"], 1, everywhere=False)]
    assert [*route_sentences(cause), *search_sentences(cause)] == [
        "Routes to 3 prefixes (such as /2) changed, at 3 routers.",
        "/2 lost its last anchor.",
        "1 router lost the way to every anchor of /1.",
        "3 routers went ACTIVE, for 3 prefixes.",
        "The busiest prefix was /2, for which 2 routers went ACTIVE 3 times in all; a did so twice.",
        "The longest diffusing computation was for /3, and kept c ACTIVE for 500.0 ms.",
    ]


def test_counting_to_infinity_shows_as_many_changes_of_one_route():
    journal = [JournalEntry(n, "ab"[n % 2], {}, [(Route(n, "x", ("x",)), ["/p"])]) for n in range(7)]
    assert list(restlessness_sentences(find_cause(journal, routers=2))) == [
        "a changed its route to /p 4 times, the most of any router."
    ]
    assert not list(restlessness_sentences(find_cause(journal[:4], routers=2)))


def test_the_middle_of_a_step(shown, saved, tmp_path):
    def awaited(ms):
        routes = json.loads(shown(f"routes /video --step 1 --at {ms} --json")[0])["routes"]
        return {route["router"]: route["awaited"] for route in routes if route["state"]}

    assert awaited(50) == {"r": ["a", "q", "t"]}
    assert awaited(250) == {"r": ["q"], "q": ["r", "s", "t"]}
    assert awaited(400) == {}
    assert shown("path q /video --step 1 --at 99", saved / "ils")[0] == "q -> r -> t -> r (loop)"
    assert shown("path q /video --step 1 --at 100 --protocol ils") == ["q -> s -> u -> z (distance 3)"]
    shown(f"draw /video {tmp_path}/loop.svg --step 1 --at 50 --protocol ils")
    assert "<!-- loop -->" in (tmp_path / "loop.svg").read_text()


def test_a_trace_has_the_steps_own_entries_in_order(shown):
    lines = shown("trace /video --step 1 --protocol dnrp")
    assert lines[0] == "    0.0 ms  r is ACTIVE in state 1, and awaits a q t"
    assert sum(" -> " in line for line in lines) == 19
    assert lines[-4].startswith("  400.0 ms  r is PASSIVE, with distance 3")


def test_a_run_with_less_of_a_record_shows_what_it_has(shown, saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "run")
    for path in [*folder.rglob("*.states"), *folder.rglob("loops.csv")]:
        path.unlink()
    lines = shown("explain --step 1", folder)
    assert "  /video looped through r -> t -> r after 0.0 ms, for 100.0 ms." in lines
    assert [line for line in lines if "ACTIVE" in line] == [
        "  The run did not record which routers were ACTIVE, or whom they awaited."
    ]
    for view in ("routes /video --at 150", "trace /video"):
        assert not any("PASSIVE" in line for line in shown(f"{view} --step 1", folder))

    stored = CHECKOUT / "tests" / "experiments" / "stored" / "format-1"
    assert "messages" in shown("explain", stored)[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("counters r", "counters needs a running network"),
        ("trace /video --at 5", "--at applies to routes, path, draw and why only"),
        ("why r /video --at 5 --protocol ils", "the reasons of ils only at the end of a step"),
        ("explain /video", "explain takes no argument"),
        ("routes /video --step 9", "there is no step 9"),
        ("routes /video --protocol ospf", "no protocol 'ospf'"),
        ("why q /video --step 3", "q has crashed"),
        ("path r", "expected 'path ROUTER /prefix'"),
    ],
)
def test_mistakes_are_named(shown, words, message):
    assert message in shown(words, status=2)[-1]


def test_the_report_gives_the_causes_and_the_loops(shown, saved):
    page = (saved / "report.html").read_text()
    listed = page.partition("<ol>")[2].partition("</ol>")[0].split("<li>")[1:]
    assert len(listed) == 5
    for item in listed:
        step, protocol = item.split()[1].rstrip(":"), item.partition("</b> (")[2].split()[0].lower()
        for line in shown(f"explain --step {step} --protocol {protocol}")[1:]:
            assert "flooded" in line or line.strip().replace(">", "&gt;") in item
    assert '<td data-heading="Routers">r -&gt; t -&gt; r</td>' in page
