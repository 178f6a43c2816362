"""Links from Python: keywords, and Mininet's own ways of changing them."""

import pytest

import dnrp


def test_link_flags_are_varied_saved_and_repeated(tmp_path):
    options = {
        "topology": "line:3",
        "backend": "sim",
        "protocol": "ils",
        "trials": 1,
        "prefixes": 3,
        "jobs": 1,
    }
    run = dnrp.experiment(
        "prefix-add", **options, delay="5ms", vary={"bw": ["10kbit", 0]}, out=tmp_path / "a"
    )
    slow, fast = (row for row in run.rows if row.kind == "prefix-add")
    assert (slow.bw, fast.bw) == (0.01, 0) and fast.convergence_ms in (5, 10)
    assert slow.convergence_ms == pytest.approx(
        fast.convergence_ms * (1 + 0.8 * slow.bytes / 2 / 5), abs=0.02
    )
    with dnrp.Network(scenario=next((tmp_path / "a").glob("*0.01/scenario.toml"))) as net:
        assert [row.convergence_ms for row in net.play() if row.kind == "prefix-add"] == [slow.convergence_ms]
    with pytest.raises(dnrp.InputError, match="jitter must be a time from 0 to 10s"):
        dnrp.Network("line:2", backend="sim", jitter="1 min")


@pytest.mark.mininet
def test_mininets_habits_work_and_the_checks_follow():
    with dnrp.Network("line:4", {"/p": ["n0"]}) as net:
        mininet, n0 = net.mininet, net.mininet["n0"]

        link = mininet.addLink(n0, "n3", delay="1ms")
        assert (link.intf1.name, link.intf2.name, net.route("n3", "/p").distance) == ("n0-eth1", "n3-eth1", 1)
        link.intf1.config(bw=1.5, max_queue_size=80)
        assert "rate 1500Kbit" in n0.cmd("tc qdisc show dev n0-eth1")
        assert "limit 80p" in mininet["n3"].cmd("tc qdisc show dev r3-eth1")  # by its other name
        mininet.configLinkStatus("n0", "n3", "down")
        assert net.route("n3", "/p").distance == 3
        n0.cmd("ip link set n0-eth1 up")
        assert net.route("n3", "/p").distance == 1
        n0.cmd("ip link del n0-eth1")
        net.step("link n0 n3 up")
        assert "rate 1500Kbit" in n0.cmd("tc qdisc show dev n0-eth1")
        n0.cmd("ip link set n0-eth0 down; ip link set n0-eth0 up")
        assert net.route("n1", "/p").distance == 1
        mininet.configLinkStatus("n1", "n2", "down")
        assert mininet.addLink("n1", "n2").intf1.name == "n1-eth1"  # it restores the link that was there

        # A queue of the user's own applies too, and its drops are counted.
        n0.cmd("tc qdisc add dev n0-eth0 root tbf rate 1mbit burst 1600 limit 1600")
        assert net.step("; ".join(f"announce n0 /{n}/{'x' * 900}" for n in range(6))).queue_drops > 0

        for call, advice in [
            (lambda: mininet.delLinkBetween(n0, mininet["n1"]), "link n0 n1 down"),
            (lambda: mininet.addLink("n0", "n1"), "already a link"),
            (lambda: mininet.addHost("h9"), "no new node"),
            (lambda: link.intf1.config(enable_red=True), "cannot set enable_red"),
            (lambda: mininet.configLinkStatus("n0", "n7", "up"), "unknown node 'n7'"),
        ]:
            with pytest.raises(dnrp.InputError, match=advice):
                call()
        n0.cmd("ip link set n0-eth1 down")
    assert [row.event for row in net.rows if row.event.startswith(("link", "connect"))] == [
        "connect n0 n3 delay=1ms",
        "link n0 n3 bw=1.5mbit queue=80",
        "link n0 n3 down",
        "link n0 n3 up (by hand)",
        "link n0 n3 down (by hand)",
        "link n0 n3 up",
        "link n0 n1 down; link n0 n1 up (by hand)",
        "link n1 n2 down",
        "connect n1 n2",
        "link n0 n3 down (by hand)",
    ]
