"""The output of the BRITE generator."""

import re

from dnrp_common.errors import Fault
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.lines import check_count, content_lines, expect

_HEADING = re.compile(r"(nodes|edges):\s*\(\s*(\d{1,9})\s*\):?", re.IGNORECASE)
_NODE = r"(\d+)\s+(\S+)\s+(\S+)(?:\s.*)?"
_EDGE = r"\d+\s+(\d+)\s+(\d+)\s+\S+\s+(\S+)\s.*"


def read(text: str) -> Draft:
    draft = Draft(notes=["ignored the bandwidths, for which BRITE states no unit"])
    promised: dict[str, tuple[int, int]] = {}
    section = None
    for number, line in content_lines(text):
        if heading := _HEADING.fullmatch(line):
            section = heading[1].lower()
            promised[section] = int(heading[2]), number
        elif section == "nodes":
            key, x, y = expect(_NODE, line, number, "'id x y ...'").groups()
            attributes.add_router(draft, number, key, {"x": x, "y": y})
        elif section == "edges":
            a, b, delay = expect(_EDGE, line, number, "'id from to length delay bandwidth ...'").groups()
            unknown = re.fullmatch(r"-1(?:[.,]0*)?", delay)
            draft.add_link(number, a, b, {"delay": "ms"}, delay=None if unknown else delay)

    for section, found in (("nodes", len(draft.routers)), ("edges", len(draft.links))):
        if section not in promised:
            raise Fault(f"has no '{section.title()}: ( count )' line; is the file cut short?")
        count, number = promised[section]
        check_count(count, found, section, number)
    return draft
