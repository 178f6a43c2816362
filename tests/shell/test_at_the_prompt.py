"""Whole scripts through a pipe. A network is slow to start, so each test asks much of one."""

import json
import os
import re
import subprocess

import pytest

from emulation.model.events import quote
from tests.shell.driver import assert_rows_add_up, running
from tests.support import CHECKOUT, DNRP, dnrp, read_results, wait_until

pytestmark = pytest.mark.mininet

NAMES = ["São Paulo, SP", 'it\'s "$(touch pwned)"; #1', "link", "b"]
NOBODY = 65534


@pytest.fixture
def odd_ring(tmp_path):
    links = [{"source": a, "target": b} for a, b in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)]
    (tmp_path / "ring.json").write_text(json.dumps({"nodes": [{"id": n} for n in NAMES], "edges": links}))
    path = tmp_path / "ring.toml"
    path.write_text('topology = "ring.json"\nevents = ["announce b /p"]\n')
    return path


def test_odd_names_mistakes_and_node_commands(odd_ring, tmp_path):
    city, odd, out = quote(NAMES[0]), quote(NAMES[1]), tmp_path / "out"
    as_sudo = {**os.environ, "SUDO_UID": str(NOBODY), "SUDO_GID": str(NOBODY)}
    with running("shell", odd_ring, "--out", out, cwd=tmp_path, env=as_sudo) as shell:
        assert "announce b /p: " in shell.greeting
        for mistake, message in [
            ("lnk b link down", "did you mean link?"),
            (f"link b {odd} down", "there is no link"),
            ("crash b; crash c", "unknown router 'c'"),
            ('routes "b', "a quote is never closed"),
            ("why b", "expected 'why ROUTER /prefix [NEIGHBOUR]'"),
            ("path b p", "must start with '/'"),
            ("draw /p p.gif", "must end in .png"),
            ("routes /pp", "no router has a route to /pp; did you mean /p?"),
            ("routes b /p/1", "follow the route to /p"),
            ("why b /other", "`announce ROUTER /other` makes one"),
            ("watch b", "expected 'watch A B [no-hellos]'"),
            (f"watch b {odd}", "there is no link"),
            ("?", "`dnrp dissector`"),
            ("?neighbors", "neighbours ROUTER: "),
            ("neighbors b", "backlog"),
            ("iperf", "no IP addresses"),
            ("pingall nan", "pingall waits 0.001 to 120 seconds"),
            ("dpctl show", "no switches"),
            ("px raise SystemExit(3)", "SystemExit"),
            ("source nothing", "cannot read nothing"),
            ("b exit", "node's own shell"),
            ("b echo 'unclosed", "unexpected EOF"),
        ]:
            assert message in shell(mistake)

        assert shell("b cat; echo b r0 '#' " + "x" * 5000) == "b r0 # " + "x" * 5000
        assert shell("sh cat; echo outside") == "outside"

        # Each job prints far more than a terminal holds, and nobody types to its node meanwhile.
        log = out / "logs" / "r1.jobs.log"
        assert shell("b seq 100000 &").endswith(f"goes to {log}")
        assert shell("b echo unmixed") == "unmixed"
        wait_until(lambda: log.read_text().split()[-1:] == ["100000"], "the job's last line")
        assert log.read_text() == "".join(f"{number}\n" for number in range(1, 100001))
        shell("py b.cmd('(until [ -e go ]; do sleep 0.02; done; seq 200000) &')")
        (tmp_path / "go").touch()
        wait_until(lambda: log.read_text().endswith("\n200000\n"), "the last line of a job from Python")
        assert log.stat().st_uid == NOBODY
        assert "syntax error" in shell("b echo ) &")

        assert shell.json(f"neighbours {odd}")["neighbours"][0]["interface"] + "@" in shell(f"{odd} ip link")
        assert shell('"link" echo a node') == "a node"
        assert f" is the node of {city}" in shell("nodes")

        assert "converged in" in shell(f"link b {city} down; cost b link 5  # two events")
        assert shell(f"path {city} /p/q") == f"{city} -> {odd} -> link -> b (distance 7, matching /p)"
        assert shell(f"why {city} /p b") == "b is not a next hop: the link has no carrier"
        assert shell("pingall /p /nowhere 30").splitlines()[1:] == [
            *(f"{quote(name)} -> b X" for name in sorted(NAMES)),
            "*** Results: 50% dropped (4/8 received); 4 Nack NoRoute",
        ]
        assert shell("pingall 30").endswith("0% dropped (4/4 received)")
        assert shell.json("counters b")["forwarder"]["producers"] == []
        assert shell("wait 0").startswith("wait 0.0: 0 messages")
        assert shell("links").count("down") == 1
        assert json.loads(shell("b dnrp show routes /p --json")) == shell.json("routes /p")

        shell(f"announce {city} /t all; announce link /t all")
        assert shell("tree /t") == f"{city} (root, anchor)\n  {odd}\n    link (anchor)"
        assert shell("draw /p p.svg") == "wrote p.svg"
        assert (tmp_path / "p.svg").stat().st_uid == NOBODY
        assert "CHECK FAILED" not in shell("wait 0")
        shell.interrupt()
    assert not (tmp_path / "pwned").exists()


def test_views_of_ils_from_a_second_terminal_with_routers_out_of_action(tmp_path):
    network = ["--topology", "ring:5", "--prefixes", 1, "--protocol", "ils", "--hello", 0, "--hold", 1]
    with running("shell", *network, "--out", tmp_path) as shell:
        trace = [*DNRP, "show", "trace", "/p", "--json", "--from-start", "--run", shell.run_id]
        with subprocess.Popen(trace, stdout=subprocess.PIPE) as follower:
            try:
                entries = map(json.loads, follower.stdout)
                assert next(entries)["kind"] == "ADJACENCY"
                shell("announce n0 /p")
                added = next(entry for entry in entries if entry["kind"] == "PREFIX_ADDED")
                assert (added["sender"], added["content"]["origin"]) == ("n0", "n0")
                state = next(entry for entry in entries if entry.get("router") == "n1")
                assert (state["kind"], state["content"]["successor"]) == ("STATE", "n0")
                assert shell("why n1 /p n2").endswith("3 from n0 without passing n1, which ranks it 2 of 2")
                assert "has no tree" in shell("tree /p")

                shell("crash n2; freeze n3")
                assert shell.json("routes /p")["absent"] == {"n2": "crashed", "n3": "frozen"}
                assert "n2 has crashed" in shell("counters n2")
                outside = dnrp("show", "routes", "/p", "--run", shell.run_id).stdout.splitlines()
                assert outside[2].split() == ["n1", "/p", "1", "n0", "n0"]
                assert outside[-2:] == ["n2: crashed", "n3: not answering"]
                shell.interrupt()
                assert [entry["event"] for entry in entries if entry["kind"] == "STEP"][
                    1
                ] == "crash n2; freeze n3"
                assert follower.wait() == 0
            finally:
                follower.kill()


def test_ndn_applications_outlive_a_link_and_pay_for_their_own_routes(tmp_path):
    program = "python tests/ndn/library_app.py appv2"
    network = ["--topology", "ring:4", "--prefixes", 1, "--cache", 0, "--hello", 0.1, "--hold", 30]
    bare_path = {**os.environ, "PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}
    with running("shell", *network, "--out", tmp_path, cwd=CHECKOUT, env=bare_path) as shell:
        shell(f"n0 tail -f /dev/null | {program} produce /app >/dev/null &")
        wait_until(lambda: shell("path n1 /app").startswith("n1 -> n0"), "the producer's route")
        assert shell(f"n1 {program} consume /app/1") == "intact"
        assert shell("wait 0").splitlines()[-1].startswith("wait 0.0: 0 messages")
        shell("link n0 n1 down")
        assert shell(f"n1 {program} consume /app/2") == "intact"
        forwarder = shell.json("counters n3")["forwarder"]
        assert forwarder["counters"]["data_out"] >= 1
        assert forwarder["cached"] == 0

        assert shell("serve n3 /s").startswith("serve n3 /s: ")
        assert "already serves" in shell("serve n3 /s")
        shell("watch n1 n2 no-hellos")
        watched = shell("ping n1 /s --count 1 --lifetime 30") + shell("watch off")
        assert "Data from n3" in watched and "HELLO" not in watched
        assert re.search(r"n1 -> n2 .* NDN Interest +/s/.*n2 -> n1 .* NDN Data +/s/", watched, re.DOTALL)
        shell("unserve n3 /s")
        assert shell("path n1 /s") == "n1 (no route)"

        # Between commands only the shell's thread can make the capture grow.
        size = (tmp_path / "capture.pcapng").stat().st_size
        wait_until(
            lambda: (tmp_path / "capture.pcapng").stat().st_size > size + 1000, "HELLOs in the capture"
        )
        assert "All checks held" in shell.end()
    rows = read_results(tmp_path)
    assert (rows[1]["event"], rows[-1]["event"]) == ("applications", "idle")
    assert int(rows[1]["updates"]) >= 3
    assert_rows_add_up(tmp_path)


def test_cli_opens_once_after_the_last_network(tmp_path):
    network = ["--topology", "line:2", "--prefixes", 1, "--trials", 1, "--out", tmp_path]
    with running("experiment", "link-failure", *network, "--cli") as shell:
        assert ": ils on 2 routers" in shell.greeting
        shell("link n0 n1 down")
        assert "Nack NoRoute" in shell("ping n0 /p --count 1")
        shell.interrupt()
    assert [row["kind"] for row in read_results(tmp_path / "ils-r1")][1:4] == [
        "link-failure",
        "link-recovery",
        "other",
    ]


def test_cli_opens_on_the_network_that_fails_a_check(tmp_path):
    scenario = tmp_path / "loop.toml"
    scenario.write_text('topology = "line:3"\nevents = ["link n0 n1 down"]\n[prefixes]\n"/p" = ["n0"]\n')
    protocols = f"{CHECKOUT}/tests/emulation/broken_dnrp.py,ils"
    with running("run", scenario, "--protocol", protocols, "--cli", "--out", tmp_path / "out") as shell:
        assert "CHECK FAILED: step 1 (link n0 n1 down): /p looped" in shell.greeting
        shell("link n0 n1 up")
        assert "CHECK FAILED: /p looped" in shell("withdraw n0 /p")
        shell.end(status=1)
