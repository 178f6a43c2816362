import base64
import io
import json
import re
import shutil
import subprocess
from itertools import combinations, pairwise
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import networkx as nx
import pytest
from PIL import Image

import dnrp
from dnrp.cli.main import main
from emulation.shell import views
from emulation.shell.catalogue import show
from experiments.report import write_report
from experiments.report.replay import replay_page
from experiments.report.replay.film import browser_command
from experiments.step.choice import load_steps
from experiments.step.explanation import explain
from experiments.step.source import StepSource
from tests.support import CHECKOUT

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
# The walkthrough's network, in which one name is markup. When a - r fails, ILS loops between r and t.
ODD = "s</script><img>$x"
LINKS = ["a r", "r q", "r t", f"q {ODD}", "q t", f"{ODD} u", "t u", "u z"]
ROUTERS = ["a", "q", "r", ODD, "t", "u", "z"]
INSTANTS = [50, 150, 250, 350, 450]  # of the first step; each link takes 100 ms
CITIES = [
    "San Francisco Bay",
    "Salt Lake City UT",
    "Kansas City Missouri",
    "Washington DC Metro",
    "Los Angeles Downtown",
    "New York Manhattan",
]
LONG_PREFIX = "/edu/ucsc/lectures/networking/video-1"


def simulate(folder, events, prefixes, protocol="dnrp,ils", **flags):
    edges = [dict(zip(("source", "target"), link.split(), strict=True)) for link in LINKS]
    (folder / "t.json").write_text(json.dumps({"nodes": [{"id": name} for name in ROUTERS], "edges": edges}))
    lines = ['topology = "t.json"', f"events = {json.dumps(events)}", "[prefixes]"]
    (folder / "s.toml").write_text(
        "\n".join([*lines, *(f'"{p}" = {json.dumps(a)}' for p, a in prefixes.items())])
    )
    flags = {"backend": "sim", "delay": 100, "capture": True, "jobs": 1, "out": folder / "run"} | flags
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("experiments.report.write_report", lambda folder, **_: folder)
        dnrp.run(folder / "s.toml", protocol=protocol, **flags)
    return folder / "run"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    events = ["link a r down", "link a r up; wait 30; withdraw u /near", "crash z"]
    prefixes = {"/near": ["u", "r", "q", "t", "a", "z"], "/video": ["a", "z"]}
    return simulate(tmp_path_factory.mktemp("replay"), events, prefixes, save_routes=True)


@pytest.fixture(scope="module")
def cities(tmp_path_factory):
    """Long names, two cities close together, unequal costs, and no delays."""
    folder = tmp_path_factory.mktemp("cities")
    places = dict(zip(CITIES, [(0, 3), (10, 5), (10.5, 4.6), (16, 4), (9, 0), (21, 6)], strict=True))
    graph = nx.Graph(
        [(CITIES[a], CITIES[b], {"cost": 1}) for a, b in [(0, 1), (1, 2), (2, 3), (1, 4), (4, 2), (3, 5)]]
    )
    nx.set_node_attributes(graph, places, "pos")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("experiments.report.write_report", lambda folder, **_: folder)
        (folder / "s.toml").write_text(
            f"""events = ['link "{CITIES[0]}" "{CITIES[1]}" down; cost "{CITIES[3]}" "{CITIES[5]}" 2 7']\n"""
            f'topology = "line:2"\n[prefixes]\n"{LONG_PREFIX}" = {json.dumps([CITIES[0], CITIES[5]])}'
        )
        flags = {"topology": graph, "protocol": "dnrp,ils", "backend": "sim", "capture": True, "jobs": 1}
        dnrp.run(folder / "s.toml", out=folder / "run", **flags)
    return folder / "run"


def content(page):
    return json.loads(re.search(rb'type="application/json">(.*?)</script>', page)[1])


def replayed(folder, step, prefix=None):
    return content(replay_page(load_steps(folder, step)[0], prefix))


def command(*words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("signal.signal", lambda *_: None)
        return main(["replay", *map(str, words)])


@pytest.fixture(scope="module")
def seen(run, cities, tmp_path_factory):
    """What Chromium showed of the first step, on a phone."""
    folder = tmp_path_factory.mktemp("browser")
    assert command(run, "--step", 1, "--out", folder / "replay.html") == 0
    (folder / "cities.html").write_bytes(replay_page(load_steps(cities, 1)[0]))
    driver = Path(__file__).with_name("replay_driver.js").read_text()
    (folder / "phone.html").write_text(
        '<iframe src="replay.html" width="390" height="700"></iframe><iframe src="cities.html" width="1200"></iframe>'
        f"<script>const INSTANTS = {INSTANTS};{driver}</script>"
    )
    flags = ["--allow-file-access-from-files", "--virtual-time-budget=20000", "--dump-dom"]
    done = subprocess.run(
        [*browser_command(folder / "profile"), *flags, (folder / "phone.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    title = re.search("<title>(.*?)</title>", done.stdout)
    assert title, done.stderr
    return json.loads(unquote(title[1]))


@needs_chromium
def test_stepping_to_the_end_shows_the_saved_routes_and_counts(run, seen):
    rows = [row for row in dnrp.open_run(run).rows if row.step == 1]
    assert len(seen["frames"]) == 2 + sum(row.messages for row in rows)
    for at, row in enumerate(rows):
        before, after = (json.loads((run / row.protocol / f"routes/{n}.json").read_text()) for n in (0, 1))
        for frame, saved, sent in ((0, before, 0), (-1, after, row.messages)):
            shown = seen["frames"][frame][at]
            assert shown["distances"] == [str(saved[router]["/video"]["distance"]) for router in ROUTERS]
            assert shown["tally"] == f"{sent} of {row.messages} messages"
        for router, tables in zip(ROUTERS, seen["tables"], strict=True):
            route = after[router]["/video"]
            assert tables[at]["Anchor"] == route["anchor"]
            assert tables[at].get("Next hops", "") == ", ".join(route["next_hops"])
        loops = [frame[at]["loop"] for frame in seen["frames"]]
        assert set(loops) == ({"", "LOOP: r, t"} if row.loops else {""}) and not loops[-1]
    assert [row.loops for row in rows] == [0, 1]
    assert seen["back"] == seen["frames"][-3]


@needs_chromium
def test_a_router_shows_its_search_and_its_reports(seen):
    first, last = seen["firstTables"][2][0], seen["tables"][2][0]
    assert (first["State"], first["Awaits"], first["a"]) == ("ACTIVE, in state 1", "q, t", "the link is down")
    assert first["t"] == "nothing in this step; before it, its distance was 2"
    assert last["State"] == "PASSIVE" and "distance 2, anchor z" in last["t"]
    assert seen["frames"][1][0]["latest"] == ["0.0 ms   r → q   QUERY distance inf"]


@needs_chromium
def test_the_page_fits_a_phone_and_saves_frames_in_which_names_are_text(seen):
    assert (seen["overflow"], seen["injected"]) == (0, 0)
    texts = list(ElementTree.fromstring(unquote(seen["svg"].partition(",")[2])).itertext())
    assert texts.count(ODD) == 2 and "LOOP: r, t" in texts
    png = Image.open(io.BytesIO(base64.b64decode(seen["png"].partition(",")[2]))).convert("RGB")
    assert png.size == (2240, 1260) and (0xD4, 0x14, 0x8C) in {colour for _, colour in png.getcolors(10**6)}


@needs_chromium
def test_the_page_agrees_with_the_record_within_the_step(run, seen):
    for at, step in enumerate(load_steps(run, 1)[0]):
        for ms, panels in zip(INSTANTS, seen["instants"], strict=True):
            shown, source = panels[at], StepSource(step, ms)
            assert shown["messages"] == sum(ms - 100 < each.ms <= ms for each in step.messages)
            outcomes = [views.path(source, router, "/video")["outcome"] for router in ROUTERS]
            assert shown["reach"] == [int(outcome != "anchor") for outcome in outcomes]
            assert shown["loopArrows"] == 2 * ("loop" in outcomes)
            for number, router in enumerate(ROUTERS):
                (route,), entry = views.routes(source, router, "/video")["routes"], shown["entries"][number]
                assert entry["Distance"] == str(
                    "infinite" if route["distance"] is None else route["distance"]
                )
                assert entry.get("Next hops", "") == ", ".join(route["next_hops"])
                assert entry.get("Awaits", "") == ", ".join(route["awaited"])
                if step.protocol == "dnrp":
                    why = show(source, "why", [router, "/video"], False).splitlines()
                    assert shown["reasons"][number] == why
    assert seen["explanation"] == explain(load_steps(run, 1)[0][0])["lines"]


@needs_chromium
def test_a_phone_shows_the_entry_and_scrolls_and_keys_work_after_a_click(seen):
    assert 0 < seen["entryTop"] < 0.9 and seen["cutLines"] == 0 and seen["touchAction"] == "pan-y"
    assert seen["afterSpace"] == "Pause" and seen["afterArrow"] == seen["frames"][1]


@needs_chromium
def test_every_text_of_a_slide_is_whole_and_clear_of_the_others(seen):
    texts = [each for each in seen["slide"] if each["words"]]
    words = [each["words"] for each in texts]
    assert (
        all(words.count(city) == 2 for city in CITIES)
        and "LOOP: Kansas City Missouri, Salt Lake City UT" in words
    )
    assert words[0].startswith("Step 1: link") and words[0].endswith(f"2 7  \N{MIDDLE DOT}  {LONG_PREFIX}")
    assert sorted(each["words"][0] for each in texts if each["kind"] == "cost") == ["2", "2", "7", "7"]
    for left, top, right, bottom in (each["box"] for each in texts):
        assert 0 <= left < right <= 1120 and 0 <= top < bottom <= 630
    for a, b in combinations(texts, 2):
        shared = [min(a["box"][at + 2], b["box"][at + 2]) - max(a["box"][at], b["box"][at]) for at in (0, 1)]
        assert min(shared) < 2, (a, b)


def test_without_delays_a_message_arrives_before_its_answer_and_before_the_end(cities):
    for panel, step in zip(replayed(cities, 1)["panels"], load_steps(cities, 1)[0], strict=True):
        assert {round(arrives - sent, 3) for sent, arrives, *_ in panel["messages"]} == {0.05}
        assert max(arrives for _, arrives, *_ in panel["messages"]) == step.row.convergence_ms


@pytest.mark.parametrize(
    "faults", [{}, {"delay": 10, "jitter": 8, "loss": 0.2}, {"delay": 3, "bw": "20kbit"}]
)
def test_the_reasons_at_each_instant_are_the_routers_own(tmp_path, faults):
    """A live network is stopped at many instants of one long step, and each router is asked."""
    live = {}
    with dnrp.Network("ring:5", {"/p": "n0"}, backend="sim", capture=True, out=tmp_path, **faults) as net:
        network = net._session.network
        ask = network.wires.nodes.tick_ended

        def note():
            ask()
            nodes = network.routers._nodes
            live[network.wires.tick] = {
                name: node.engine.protocol.explain("/p") for name, node in nodes.items()
            }

        began, network.routers.tick_ended = network.wires.tick, note
        net.step("link n0 n1 down; cost n3 n4 5")
    (step,), _ = load_steps(tmp_path, 1)
    assert len(live) > 3 and bool(step.row.retransmissions) == ("loss" in faults)
    for tick, routers in live.items():
        source = StepSource(step, (tick - began) / 1000)
        for router, own in routers.items():
            told = source.ask(router, "routes", prefixes=["/p"], reports=True)["routes"]["/p"]
            assert (told["reports"], told.get("awaited", [])) == (own["reports"], own["awaited"])


def test_the_routers_without_a_route_add_up_to_the_measured_outage(tmp_path):
    """When b - c fails, c's distance is infinite at once, but it goes on forwarding through a."""
    (tmp_path / "t.txt").write_text("a b 1 10ms\nb c 1 10ms\na c 5 10ms\nc d 1 10ms\n")
    with dnrp.Network(
        tmp_path / "t.txt", {"/v": "a"}, backend="sim", capture=True, out=tmp_path / "run"
    ) as net:
        rows = [net.step(event) for event in ("link b c down", "link a c down", "link a c up")]
    for row in rows:
        reach = replayed(tmp_path / "run", row.step)["prefixes"][0]["views"][0]["reach"]
        standing, total = {}, 0
        for (ms, router, now), (later, *_) in pairwise(reach):
            standing[router] = now
            total += (later - ms) * list(standing.values()).count(1)
        assert total / 3 == pytest.approx(row.unreachable_ms, abs=1e-3)
        assert row.step != 1 or (reach[0][0] > 5 and total > 0)


def test_the_replay_opens_on_the_prefix_that_the_explanation_names(tmp_path):
    folder = simulate(tmp_path, ["link a r down"], {f"/v/{n}": ["a"] for n in range(60, 5, -1)})
    sentences = " ".join(explain(load_steps(folder, 1)[0][0])["lines"])
    assert set(re.findall(r"/v/\d+", sentences)) == {replayed(folder, 1)["prefixes"][0]["name"]}


@needs_chromium
def test_an_animation_is_made_of_the_pages_frames(run, tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.replay.film._FRAMES", 4)
    assert command(run, "--step", 1, "--out", tmp_path / "a.gif") == 0
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 4  # equal frames would have been merged


def test_a_loop_lasts_as_long_as_the_check_found(run):
    (ils,) = [row for row in dnrp.open_run(run).rows if row.step == 1 and row.loops]
    assert replayed(run, 1)["prefixes"][0]["views"][1]["loops"] == [[0, ils.loop_ms, [2, 4]]]


def test_a_router_awaits_fewer_neighbours_with_each_reply(run):
    page = replayed(run, 1)
    states = page["panels"][0]["states"]
    of_r = [
        (ms, states[state][5:])
        for ms, router, state in page["prefixes"][0]["views"][0]["changes"]
        if router == 2
    ]
    # t has another path and replies at once. q must first ask its own neighbours, which takes a round trip.
    assert of_r[:3] == [(0, [[1, 4]]), (200, [[1]]), (400, [])]


def test_events_change_the_map_at_their_times_and_a_long_wait_is_shortened(run):
    page = replayed(run, 2, "/near")
    scenes = page["panels"][0]["scenes"]
    assert [(scene["down"], scene["caption"]) for scene in scenes] == [
        ([0], ""),
        ([], "0.0 ms: link a r up"),
        ([], "30,000.0 ms: withdraw u /near"),
    ]
    assert (scenes[0]["eventLinks"], scenes[0]["eventRouters"]) == ([[0, 2]], [5])
    assert [(ms >= 30_000, 5 in anchors) for ms, anchors in page["prefixes"][0]["views"][0]["anchors"]] == [
        (False, True),
        (True, False),
    ]
    places, times = zip(*page["axis"], strict=True)
    assert list(places) == sorted(places) and list(times) == sorted(times) and times[-1] > 30_000
    assert page["seconds"] < 20
    assert replayed(run, 3)["panels"][0]["scenes"][-1]["stopped"] == {"6": "crashed"}


def test_prefixes_that_fare_alike_are_offered_once_and_the_costliest_first(tmp_path):
    prefixes = {f"/{anchor}/{n}": [anchor] for anchor in "za" for n in range(30)}
    folder = simulate(tmp_path, ["link a r down"], prefixes, "dnrp")
    assert [each["label"] for each in replayed(folder, 1)["prefixes"]] == [
        "/a/0, and 29 alike",
        "/z/0, and 29 alike",
    ]
    assert [each["name"] for each in replayed(folder, 1, "/z/7")["prefixes"]] == ["/z/7", "/a/0"]


def test_a_users_periodic_protocol_plays_with_its_routine_messages_apart(tmp_path):
    folder = simulate(
        tmp_path, ["link a r down"], {"/v": ["a", "z"]}, CHECKOUT / "examples/periodic_vector.py"
    )
    (panel,), row = replayed(folder, 1)["panels"], dnrp.open_run(folder).rows[1]
    routine = [message[4] for message in panel["messages"]]
    assert (routine.count(0), routine.count(1)) == (row.messages, row.routine_messages)


def test_a_large_step_is_thinned_and_then_refused(run, monkeypatch, capsys):
    whole = replayed(run, 2, "/near")
    about = sum(len(view["said"]) for view in whole["prefixes"][0]["views"])
    monkeypatch.setattr("experiments.report.replay.content.MOST_MESSAGES", about)
    thin = replayed(run, 2, "/near")
    assert sum(len(panel["messages"]) for panel in thin["panels"]) == about
    assert "only the messages about /near" in thin["notes"][-1] and len(thin["prefixes"]) == 1
    monkeypatch.setattr("experiments.report.replay.content.MOST_MESSAGES", about - 1)
    assert command(run, "--step", 2, "--prefix", "/near") == 2
    assert "choose fewer protocols" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--prefix", "/vidoe"], "did you mean '/video'"),
        (["--step", "9"], "the steps go from 0 to 3"),
        (["--out", "a.png"], "must end in .html or .gif"),
        (["--out", "nowhere/a.html"], "there is no folder nowhere"),
    ],
)
def test_a_bad_choice_is_named(run, capsys, words, message):
    assert command(run, *words) == 2 and message in capsys.readouterr().err


def test_the_report_links_a_replay_and_outlives_a_damaged_journal(run, tmp_path, sheets, undrawn):
    folder = shutil.copytree(run, tmp_path / "run")
    assert 'href="replay.html"' in write_report(folder).read_text()
    costliest = max((row for row in dnrp.open_run(run).rows if row.step), key=lambda row: row.messages)
    assert (
        content((folder / "replay.html").read_bytes())["title"] == f"Step {costliest.step}: {costliest.event}"
    )
    (folder / "ils/logs/r1.journal").write_text("oops\n")
    assert "r1.journal has a damaged line" in write_report(folder).read_text()
