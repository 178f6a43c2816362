"""SNDlib networks, native and XML. Demands, capacities and set-up costs play no part in routing."""

from xml.etree.ElementTree import Element

from dnrp_common.errors import Fault, at
from topologies import values
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.lines import content_lines, expect
from topologies.formats.xml_tree import line_of, required

_NODE = r"([^\s()]+)(?:\s*\(\s*(\S+?),?\s+([^\s)]+)\s*\))?"
_LINK = r"[^\s()]+\s*\(\s*(\S+)\s+([^\s)]+)\s*\)(?:\s*[^\s(]+\s+\S+\s+(\S+)\s.*)?"

_LinkRecord = tuple[int, str, str, str | None]


def read_native(text: str) -> Draft:
    draft = Draft()
    links: list[_LinkRecord] = []
    section, opened = None, 0
    for number, line in content_lines(text):
        if section is None:
            if not line.startswith("?"):
                section = expect(r"(\w+)\s*\(", line, number, "a section such as 'NODES ('")[1].upper()
                opened = number
        elif line == ")":
            # Later sections nest their brackets, and nothing in them is needed.
            if section == "LINKS":
                return _with_links(draft, links)
            section = None
        elif section == "NODES":
            name, x, y = expect(_NODE, line, number, "'name ( longitude latitude )'").groups()
            attributes.add_router(draft, number, name, {"x": x or "", "y": y or ""})
        elif section == "LINKS":
            link = expect(_LINK, line, number, "'id ( source target )' and four numbers")
            links.append((number, link[1], link[2], link[3]))
    if section:
        raise Fault(f"section {section} is not closed; is the file cut short?", opened)
    raise Fault("has no LINKS section; is it an SNDlib network file?")


def read_xml(root: Element) -> Draft:
    draft = Draft()
    for node in root.iterfind("networkStructure/nodes/node"):
        pos = {axis: node.findtext(f"coordinates/{axis}", "") for axis in "xy"}
        attributes.add_router(draft, line_of(node), required(node, "id"), pos)
    links = [
        (line_of(link), required(link, "source"), required(link, "target"), link.findtext("routingCost"))
        for link in root.iterfind("networkStructure/links/link")
    ]
    _with_links(draft, links)
    draft.geographic = root.find("networkStructure/nodes[@coordinatesType='pixel']") is None
    return draft


def _with_links(draft: Draft, links: list[_LinkRecord]) -> Draft:
    draft.geographic = True
    draft.note("ignored the demands and capacities, which describe a planning problem")
    for number, a, b, cost in links:
        with at(number):
            # SNDlib writes zero where it has no routing cost.
            draft.add_link(number, a, b, cost=cost if cost and values.number(cost, "routing cost") else None)
    return draft
