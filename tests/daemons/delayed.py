"""Checks that daemons feel link delays. It needs root and a kernel with netem, so scripts/test-vm.sh runs it."""

import socket
import time

import networkx

import dnrp
from emulation.namespaces.syscalls import inside_network_of

BABEL = "babel:hello=2:update=4"
EXPERIMENTAL = 0x88B6  # an EtherType that no router here uses
SLACK = 0.15  # seconds; an emulated processor is slow


def travel_time(net, a, b):
    """The seconds that the quickest of a few frames takes from a to b."""
    ends = net.mininet[a].connectionsTo(net.mininet[b])[0]
    sockets = []
    for end in ends:
        with inside_network_of(end.node.pid):
            sockets.append(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM))
        sockets[-1].bind((end.name, EXPERIMENTAL))
    times = []
    with sockets[0] as sender, sockets[1] as receiver:
        receiver.settimeout(30)
        for _ in range(5):
            began = time.monotonic()
            sender.sendto(bytes(50), (ends[0].name, EXPERIMENTAL, 0, 0, b"\xff" * 6))
            receiver.recv(100)
            times.append(time.monotonic() - began)
    return min(times)


def check_events():
    with dnrp.Network("line:3", {"/a": "n0"}, protocol=BABEL, settle=3, delay=0, bw=10) as net:
        for events, delay in [
            ("link n0 n1 delay=400ms", 0.4),  # netem joins a rate limit
            ("link n0 n1 bw=0", 0.4),
            ("link n0 n1 delay=0", 0),
            ("link n0 n1 delay=200ms bw=1mbit; link n0 n1 down; link n0 n1 up", 0.2),
        ]:
            net.step(events)
            times = travel_time(net, "n0", "n1"), travel_time(net, "n1", "n0")
            print(f"{events}: {times[0]:.3f} s there, {times[1]:.3f} s back")
            assert all(delay <= each < delay + SLACK for each in times)
        net.step("link n0 n1 delay=1s; link n1 n2 delay=1s")
        announced = net.step("announce n0 /b")
        print(f"a prefix crosses two links of 1 s in {announced.routes_ms:.0f} ms")
        assert announced.routes_ms >= 2000


def check_topology():
    graph = networkx.Graph([("a", "b", {"delay": "300ms"}), ("b", "c", {"delay": "0ms"})])
    with dnrp.Network(graph, {"/a": "a"}, protocol=BABEL, settle=3) as net:
        far, near = travel_time(net, "a", "b"), travel_time(net, "b", "c")
        print(f"the topology's links of 300 and 0 ms take {far:.3f} and {near:.3f} s")
        assert 0.3 <= far < 0.3 + SLACK and near < SLACK


if __name__ == "__main__":
    check_events()
    check_topology()
