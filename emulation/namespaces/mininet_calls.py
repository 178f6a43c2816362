"""Mininet's own calls for changing links. Each becomes an event, so that the checks follow it."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import setuptools  # noqa: F401  # supplies the distutils that Mininet imports
from mininet.link import Intf, Link
from mininet.net import Mininet

from dnrp_common.errors import InputError
from emulation.model.events import Event, parse_step, quote, suggest

# TCLink's options: the property that each sets, and the unit of a bare number.
_OPTIONS = {
    "bw": ("bw", "mbit"),
    "delay": ("delay", "us"),
    "jitter": ("jitter", "us"),
    "loss": ("loss", "%"),
    "max_queue_size": ("queue", ""),
}
_WITHOUT_EFFECT = ("cls", "use_tbf", "use_hfsc")  # a rate is always tbf's


def _refuse(events: tuple[Event, ...]) -> NoReturn:
    raise InputError(f"here links change by events only; use: {'; '.join(map(str, events))}")


def _assignments(options: Mapping[str, Any], call: str) -> list[str]:
    words = []
    for key, value in options.items():
        if key in _OPTIONS and value is not None:
            name, unit = _OPTIONS[key]
            words.append(quote(f"{name}={value}{unit if str(value)[-1:].isdigit() else ''}"))
        elif key not in (*_OPTIONS, *_WITHOUT_EFFECT):
            raise InputError(f"{call} cannot set {key} here; it takes {', '.join(_OPTIONS)}")
    return words


class RouterIntf(Intf):  # type: ignore[misc]
    def config(self, **options: Any) -> dict[str, Any]:
        """Sets both directions of the link, and leaves alone what is not named.

        Mininet also calls this as it makes the interface, with nothing to set.
        """
        up = options.pop("up", None)
        changes = [" ".join(_assignments(options, "config")), {True: "up", False: "down"}.get(up)]
        if any(changes):
            net = self.link.net
            ends = net.ends(self.link.intf1.node, self.link.intf2.node)
            net.step("; ".join(f"link {ends} {change}" for change in changes if change))
        return {}


class RouterLink(Link):  # type: ignore[misc]
    net: "RouterNet"

    @classmethod
    def makeIntfPair(cls, *args: Any, **kwargs: Any) -> None:
        """`Nodes` has made the pair already."""

    def stop(self) -> None:
        """The pair goes with its namespaces."""

    def delete(self) -> NoReturn:
        ends = self.net.ends(self.intf1.node, self.intf2.node)
        raise InputError(f"a link cannot be deleted; to take it out of use, the event is: link {ends} down")


class RouterNet(Mininet):  # type: ignore[misc]
    def __init__(self) -> None:
        Mininet.inited = True  # its own set-up would change the machine's sysctls for good
        super().__init__(controller=None, link=RouterLink, intf=RouterIntf, build=False)
        self.routers: dict[str, str] = {}  # by their nodes' names
        # Runs events as one step. A session sets its own, which records the step.
        self.perform: Callable[[tuple[Event, ...]], object] = _refuse

    def step(self, text: str) -> None:
        self.perform(parse_step(text))

    def ends(self, *nodes: Any) -> str:
        """The routers of these nodes, or of these names, as words of an event."""
        return " ".join(quote(self._router(node)) for node in nodes)

    def register_link(self, *args: Any, **options: Any) -> None:
        """Tell Mininet of a pair that the testbed has made."""
        super().addLink(*args, **options).net = self

    def addLink(self, node1: Any, node2: Any, port1: Any = None, port2: Any = None, **options: Any) -> Any:
        ends = self.ends(node1, node2)
        cost = [quote(str(options.pop("cost")))] if "cost" in options else []
        if port1 is not None or port2 is not None:
            raise InputError(f"the testbed numbers the ports itself; leave them out, or use: connect {ends}")
        self.step(" ".join(["connect", ends, *cost, *_assignments(options, "addLink")]))
        # The link is not the newest if it had failed, and has now been restored.
        pair = {self._router(node1), self._router(node2)}
        return next(
            link
            for link in self.links
            if {self._router(link.intf1.node), self._router(link.intf2.node)} == pair
        )

    def configLinkStatus(self, src: Any, dst: Any, status: str) -> None:
        self.step(f"link {self.ends(src, dst)} {quote(str(status))}")

    def addHost(self, *args: Any, **options: Any) -> Any:
        self._refuse_once_built()
        return super().addHost(*args, **options)

    def addSwitch(self, *args: Any, **options: Any) -> None:
        self._refuse_once_built()

    def delNode(self, node: Any, nodes: Any = None) -> NoReturn:
        raise InputError(
            f"a node cannot be deleted; to stop its router, the event is: crash {self.ends(node)}"
        )

    def _refuse_once_built(self) -> None:
        if self.built:
            raise InputError("a running network takes no new node; put it in the topology, and `connect` it")

    def _router(self, node: Any) -> str:
        name = str(getattr(node, "name", node))
        if name not in self.routers and name not in self.routers.values():
            raise InputError(f"unknown node {name!r}{suggest(name, self.routers)}")
        return self.routers.get(name, name)
