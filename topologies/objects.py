"""Graphs that are already in Python: networkx's, Mininet's and our own."""

from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from dnrp_common.errors import Fault
from dnrp_common.wording import listed, printable, quoted
from topologies import values
from topologies.draft import Draft
from topologies.formats import attributes, minindn
from topologies.formats.vocabulary import folded
from topologies.model import BY_END, Topology

_NO_LINE = 0
_GRAPH_UNITS = {"delay": "s", "jitter": "s", "loss": "", "bw": "bit"}
_MININET_BOOKKEEPING = ("node1", "node2", "port1", "port2", "isSwitch", "cls")


def name_of(source: object) -> str:
    name = getattr(source, "name", None)
    return printable(name if name and isinstance(name, str) else type(source).__name__)


def read(source: Any, asymmetric: bool) -> Draft:
    if isinstance(source, Topology):
        return _from_networkx(source.graph, Draft(notes=list(source.notes)))
    if isinstance(source, nx.Graph):
        draft = Draft()
        for _, _, link in source.edges(data=True):
            if any(values.is_number(str(link.get(kind) or "")) for kind in ("delay", "latency", "jitter")):
                draft.note("times without a unit were taken as seconds")
                break
        return _from_networkx(source, draft)
    # Not isinstance, because importing Mininet takes time and sets up its logging.
    if hasattr(source, "iterLinks") and not isinstance(source, type):
        return _from_mininet(source, asymmetric)
    raise Fault("a topology is a name, a path, a networkx graph, or an instance of Mininet's Topo")


def _from_networkx(graph: nx.Graph, draft: Draft) -> Draft:
    draft.geographic = bool(graph.graph.get("geographic"))
    for node, data in graph.nodes(data=True):
        pos = data.get("pos")
        axes = (
            dict(zip("xy", pos, strict=False))
            if isinstance(pos, Iterable) and not isinstance(pos, str)
            else {}
        )
        # In Python a router is known by its key, so a label must not rename it.
        given = _texts(axes | data, without=("label", "name"))
        attributes.add_router(draft, _NO_LINE, _router_name(node), given)
    for a, b, data in graph.edges(data=True):
        ends = _router_name(a), _router_name(b)
        with attributes.on_link(*ends):
            attributes.add_link(draft, _NO_LINE, *ends, _texts(data, without=BY_END), _GRAPH_UNITS)
            attributes.add_ends(draft, a, b, data)
    return draft


def _from_mininet(topo: Any, asymmetric: bool) -> Draft:
    draft = Draft()
    for node in topo.g.nodes():
        options = _texts(topo.nodeInfo(node), without=_MININET_BOOKKEEPING)
        cache = options.pop("cache", None)
        draft.add_router(_NO_LINE, str(node), cache=cache, attributes=attributes.further_attributes(options))
        draft.unapplied_options.update(options)
    if any(map(topo.isSwitch, topo.g.nodes())):
        draft.note("every host and every switch became a router")
    for _, _, info in topo.iterLinks(withInfo=True):
        with attributes.on_link(info["node1"], info["node2"]):
            _add_mininet_link(draft, info, asymmetric)
    return draft


def _add_mininet_link(draft: Draft, info: Mapping[str, Any], asymmetric: bool) -> None:
    """`params1` and `params2` shape one direction each, and an option of the whole link overrides them."""
    shared = _texts(info, without=(*_MININET_BOOKKEEPING, "params1", "params2"))
    there, back = (_texts(info.get(end) or {}) | shared for end in ("params1", "params2"))
    a, b = str(info["node1"]), str(info["node2"])
    by_end = {"port_at": {a: info["port1"], b: info["port2"]}}
    if asymmetric and "cost" in there | back:
        by_end["cost_from"] = {a: there.pop("cost", 1), b: back.pop("cost", 1)}
    options = back | there
    differing = [key for key in options if key in minindn.LINK_KEYS and there.get(key) != back.get(key)]
    if differing:
        taken = listed(f"{key}={options[key]}" for key in differing)
        draft.unequal.append(f"{quoted(f'{a} - {b}')} took {taken} for both directions")
    minindn.add_link(draft, _NO_LINE, a, b, options, typed=False)
    attributes.add_ends(draft, a, b, by_end)


def _router_name(node: object) -> str:
    """A tuple, as in networkx's grids, gets the name that it has in node-link JSON."""
    return f"({','.join(map(str, node))})" if isinstance(node, tuple) else str(node)


def _texts(data: Mapping[Any, object], without: tuple[str, ...] = ()) -> dict[str, str]:
    dropped = set(map(folded, without))
    return {
        str(key): str(value)
        for key, value in data.items()
        if value is not None and folded(str(key)) not in dropped
    }
