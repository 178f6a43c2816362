import base64
import io
import json
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from PIL import Image

import dnrp
from dnrp.cli.main import main
from experiments.report import write_report
from experiments.report.replay import replay_page
from experiments.report.replay.film import browser_command
from experiments.step.choice import load_steps
from tests.support import CHECKOUT

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
# The walkthrough's network, in which one name is markup. When a - r fails, ILS loops between r and t.
ODD = "s</script><img>$x"
LINKS = ["a r", "r q", "r t", f"q {ODD}", "q t", f"{ODD} u", "t u", "u z"]
ROUTERS = ["a", "q", "r", ODD, "t", "u", "z"]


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


def content(page):
    return json.loads(re.search(rb'type="application/json">(.*?)</script>', page)[1])


def replayed(folder, step, prefix=None):
    return content(replay_page(load_steps(folder, step)[0], prefix))


def command(*words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("signal.signal", lambda *_: None)
        return main(["replay", *map(str, words)])


@pytest.fixture(scope="module")
def seen(run, tmp_path_factory):
    """What Chromium showed of the first step, on a phone."""
    folder = tmp_path_factory.mktemp("browser")
    assert command(run, "--step", 1, "--out", folder / "replay.html") == 0
    driver = Path(__file__).with_name("replay_driver.js").read_text()
    (folder / "phone.html").write_text(
        f'<iframe src="replay.html" width="390"></iframe><script>{driver}</script>'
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
