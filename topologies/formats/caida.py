"""CAIDA's AS relationships: `AS|AS|relationship`, and in the second series a source."""

import re

from topologies.draft import Draft
from topologies.formats.lines import content_lines, expect

_LINE = r"(\d+)\s*[|\s]\s*(\d+)\s*[|\s]\s*(-1|0|1|2)(?:\|\w*)?"


def is_caida(text: str) -> bool:
    """Providers are marked -1 and peers 0, and neither can be a cost."""
    named = re.search(r"(?im)^#.*relationship", text)
    if not re.search(r"(?m)[|\s](?:-1|0)\b" if named else r"(?m)^\s*\d+ *\| *\d+ *\| *(?:-1|0)\b", text):
        return False
    return all(re.fullmatch(_LINE, line) for _, line in content_lines(text))


def read(text: str) -> Draft:
    draft = Draft(notes=["each AS became a router; relationships are ignored, so every link has cost 1"])
    for number, line in content_lines(text):
        a, b, _ = expect(_LINE, line, number, "'AS|AS|relationship', such as 1|2|-1").groups()
        draft.imply_routers(number, a, b)
        draft.add_link(number, a, b)
    return draft
