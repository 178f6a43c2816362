"""Rocketfuel's router maps (.cch) and latencies. Its weights are a plain edge list."""

import re

from dnrp_common.wording import counted
from topologies.draft import Draft
from topologies.formats.lines import content_lines, expect

_ROUTER = r"(\d+)\s+@[^<>]*->((?:\s*(?:<\d+>|\{-?\d+\}))*)\s*=.*"


def read_map(text: str) -> Draft:
    draft = Draft()
    external = 0
    for number, line in content_lines(text):
        if re.match(r"-\d+\s", line):
            external += 1
            continue
        uid, neighbours = expect(_ROUTER, line, number, "'id @place (count) -> <id> ... =name'").groups()
        draft.add_router(number, uid)
        for neighbour in re.findall(r"<(\d+)>", neighbours):
            draft.add_link(number, uid, neighbour)
    draft.add_undeclared()
    if external:
        draft.note(
            f"dropped {counted(external, 'router')} of other networks (negative ids), with their links"
        )
    return draft


def names_latencies(file_name: str) -> bool:
    """Latencies and weights look the same inside, so only the name tells them apart."""
    return "latencies.int" in file_name.lower()


def read_latencies(text: str) -> Draft:
    draft = Draft(
        notes=["by the file's name, the third column is a delay in milliseconds; every cost is 1"],
        guessed=True,
    )
    for number, line in content_lines(text):
        a, b, delay = expect(r"(\S+)\s+(\S+)\s+(\S+)", line, number, "'router router latency'").groups()
        draft.imply_routers(number, a, b)
        draft.add_link(number, a, b, {"delay": "ms"}, delay=delay)
    return draft
