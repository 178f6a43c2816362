"""REPETITA's .graph files. Links name routers by their place in the list, and go one way each."""

import re
from collections import Counter
from dataclasses import replace

from dnrp_common.errors import Fault
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.lines import check_count, content_lines, expect

_HEADING = re.compile(r"(nodes|edges)(?:\s+(\d{1,9}))?", re.IGNORECASE)
_COLUMNS = ("label x y", "label src dest weight bw delay")
_NODE = r"(\S.*?)\s+(\S+)\s+(\S+)"
_EDGE = r"\S+\s+(\d{1,9})\s+(\d{1,9})\s+(\S+)\s+\S+\s+(\S+)"


def read(text: str, delay_unit: str = "us") -> Draft:
    # The format lets bandwidths have any unit that matches a file of demands.
    draft = Draft(notes=["ignored bandwidths, which have no fixed unit in REPETITA"])
    if delay_unit == "us":
        draft.guessed = True
        draft.note("took delays as microseconds; REPETITA's Rocketfuel graphs need --format repetita-ms")
    headings: dict[str, tuple[str | None, int]] = {}
    section = None
    edges = 0
    unanswered: Counter[tuple[str, ...]] = Counter()
    for number, line in content_lines(text):
        if heading := _HEADING.fullmatch(line):
            section = heading[1].lower()
            headings[section] = heading[2], number
        elif " ".join(line.lower().split()).startswith(_COLUMNS):
            continue
        elif section == "nodes":
            label, x, y = expect(_NODE, line, number, "'label x y'").groups()
            place = {"longitude": x, "latitude": y}
            attributes.add_router(draft, number, str(len(draft.routers)), {"label": label, **place})
        elif section == "edges":
            a, b, cost, delay = expect(_EDGE, line, number, "'label src dest weight bw delay'").groups()
            edges += 1
            if unanswered[b, a, cost, delay]:
                unanswered[b, a, cost, delay] -= 1
            else:
                unanswered[a, b, cost, delay] += 1
                draft.add_link(
                    number, str(int(a)), str(int(b)), {"delay": delay_unit}, cost=cost, delay=delay
                )
        else:
            draft.note(f"skipped line {number}, before NODES")

    for section, found in (("nodes", len(draft.routers)), ("edges", edges)):
        if section not in headings:
            raise Fault(f"has no {section.upper()} line; is the file cut short?")
        promised, number = headings[section]
        check_count(int(promised or found), found, section, number)
    if len({router.pos for router in draft.routers.values()}) == 1:  # all zeros stand for no coordinates
        draft.routers = {key: replace(router, pos=None) for key, router in draft.routers.items()}
    return draft
