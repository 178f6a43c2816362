"""GraphML. networkx would invent a router for a misspelt link end, and gives no line numbers."""

from xml.etree.ElementTree import Element

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.xml_tree import line_of, required


def read(root: Element) -> Draft:
    graphs = list(root.iter("graph"))
    if not graphs:
        raise Fault("holds no <graph>", line_of(root))
    if len(graphs) > 1:
        raise Fault("holds a second or nested <graph>; exactly one is needed", line_of(graphs[1]))
    if (hyperedge := graphs[0].find("hyperedge")) is not None:
        raise Fault("holds a <hyperedge>; a link joins exactly two routers", line_of(hyperedge))

    keys = root.findall("key")
    names = {required(key, "id"): _name(key) for key in keys}
    node_defaults, edge_defaults = _defaults(keys, "node"), _defaults(keys, "edge")
    draft = Draft()
    for node in graphs[0].findall("node"):
        data = _drawn_by_yed(node) | node_defaults | _data(node, names)
        attributes.add_router(draft, line_of(node), required(node, "id"), data)
    for edge in graphs[0].findall("edge"):
        ends = required(edge, "source"), required(edge, "target")
        attributes.add_link(draft, line_of(edge), *ends, edge_defaults | _data(edge, names))
    return draft


def _name(key: Element) -> str:
    return key.get("attr.name") or required(key, "id")


def _defaults(keys: list[Element], owner: str) -> dict[str, str]:
    return {
        _name(key): default
        for key in keys
        if key.get("for", "all") in (owner, "all") and (default := key.findtext("default"))
    }


def _data(element: Element, names: dict[str, str]) -> dict[str, str]:
    found = {}
    for data in element.findall("data"):
        key = required(data, "key")
        if key not in names:
            raise Fault(f"<data> uses the undeclared key {quoted(key)}", line_of(data))
        if data.text and data.text.strip():
            found[names[key]] = data.text
    return found


def _drawn_by_yed(node: Element) -> dict[str, str]:
    drawn = {"label": node.findtext(".//NodeLabel", "")}
    if (geometry := node.find(".//Geometry")) is not None and (y := geometry.get("y")):
        # yEd's y grows downwards.
        drawn |= {"x": geometry.get("x", ""), "y": y[1:] if y.startswith("-") else f"-{y}"}
    return drawn
