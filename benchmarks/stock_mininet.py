"""The yardstick: unmodified Mininet builds and stops the bare namespaces. Prints both times."""

import json
import time

import setuptools  # noqa: F401  # supplies the distutils that Mininet imports
from mininet.net import Mininet

import topologies


def main() -> None:
    graph = topologies.load().graph
    Mininet.inited = True  # leaves the machine's sysctls alone, and only makes the yardstick quicker
    began = time.monotonic()
    net = Mininet(controller=None)
    try:
        hosts = {router: net.addHost(f"h{index}") for index, router in enumerate(graph)}
        for a, b in graph.edges:
            net.addLink(hosts[a], hosts[b])
        net.start()
        built = time.monotonic()
    finally:
        net.stop()
    print(json.dumps([built - began, time.monotonic() - built]))


if __name__ == "__main__":
    main()
