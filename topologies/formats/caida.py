"""CAIDA's AS relationships: `AS|AS|relationship`, and in the second series a source."""

import re

from dnrp_common import table
from topologies.draft import Draft
from topologies.formats.vocabulary import names_routers

_LINK = re.compile(r"[0-9]+ [0-9]+ (-1|0|1|2)(?: [^\d\s].*)?")


def is_caida(text: str) -> bool:
    """Providers are marked -1 and peers 0, and neither can be a cost."""
    lines = table.lines_of(text)
    sample = [" ".join(re.findall(r'[^\s,;|"]+', line.text)) for line in lines.rows]
    marks = [link[1] for link in map(_LINK.fullmatch, sample) if link]
    if 2 * len(marks) < len(sample) or not marks:
        return False
    with_bars = "|" in lines.rows[-1].text
    if with_bars or any("relationship" in comment.text.lower() for comment in lines.comments):
        return "-1" in marks or (with_bars and set(marks) == {"0"})
    return set(marks) == {"-1", "0"} and len(marks) == len(sample)


def read(text: str) -> Draft:
    draft = Draft(notes=["each AS became a router; relationships are ignored, so every link has cost 1"])
    for row in table.split(text, names_routers).rows:
        if not _LINK.fullmatch(" ".join(row.cells)):
            raise row.refusal(
                "is not 'AS|AS|relationship', such as 1|2|-1", "start it with # if it is a title"
            )
        draft.imply_routers(row.number, *row.cells[:2])
        draft.add_link(row.number, row.cells[0], row.cells[1])
    return draft
