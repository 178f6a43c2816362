"""Readers, one to a format, and the choice among them by content."""

import re
from collections.abc import Callable
from itertools import islice

from dnrp_common.errors import Fault
from dnrp_common.text import line_at
from topologies.draft import Draft
from topologies.formats import (
    brite,
    edge_list,
    gml,
    minindn,
    ndnsim,
    node_link,
    rocketfuel,
    sndlib,
    xml_formats,
)
from topologies.limits import MAX_LINKS, MAX_ROUTERS

# `^` is the start of any line, so that comments and titles may come first.
READERS: dict[str, Callable[[str], Draft]] = {
    "edges": edge_list.read,
    "xml": xml_formats.read,
    "json": node_link.read,
    "gml": gml.read,
    "minindn": minindn.read,
    "sndlib": sndlib.read_native,
    "brite": brite.read,
    "ndnsim": ndnsim.read,
    "rocketfuel": rocketfuel.read_map,
    "latencies": rocketfuel.read_latencies,
}
_SIGNATURES = [
    (r"\A\s*<(?:[?!]|(?:\w+:)?(?:graphml|network|gexf|html)\b|[\w:]+\s+[\w:]+=)", "xml"),
    (r'\A(?:\s*(?://|#).*\n)*\s*(?:\{\s*["}]|\[\s*[\[{\]])', "json"),
    (r"^[ \t]*graph\s*\[", "gml"),
    (r"^[ \t]*\[(?:nodes|links|switches|stations)\][ \t]*(?:[#;].*)?$", "minindn"),
    (r"^[ \t]*(?:\?SNDlib|NODES[ \t]*\([ \t]*$)", "sndlib"),
    (r"^[ \t]*(?:Topology|Nodes):[ \t]*\([ \t]*\d", "brite"),
    (r"^[ \t]*(?:router|link)[ \t]*(?:#.*)?$", "ndnsim"),
    (r"^[ \t]*\d+[ \t]+@\S.*->", "rocketfuel"),
]
# These would otherwise pass for edge lists, or fail as ones with a puzzling message.
_UNSUPPORTED = {
    r"^[ \t]*(?:strict )?(?:di)?graph\b[^\n{]*\n?\{": "a Graphviz file",
    r"^\*vertices\b": "a Pajek file",
    r"\A%%MatrixMarket": "a Matrix Market file",
    r"^(?:from|import) (?:mininet|minindn)\b": "a Python script",
    r"^(?:topology|events)[ \t]*=": "a scenario",
    r"\Aversion https://git-lfs": "a Git LFS pointer",
}
# Nested formats are parsed whole before a draft counts anything, which is slow for a huge file.
_RECORD_LIMITS = [
    (r"node\s*\[", MAX_ROUTERS, "routers"),
    (r"<node\s", MAX_ROUTERS, "routers"),
    (r"edge\s*\[", MAX_LINKS, "links"),
    (r"<(?:edge|link)\s", MAX_LINKS, "links"),
    (r'"source"\s*:', MAX_LINKS, "links"),
    (r'"id"\s*:', MAX_ROUTERS + MAX_LINKS, "routers and links"),
]
_HEAD_LENGTH = 2**18  # every format shows itself in its first lines
_MARKDOWN_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def parse(text: str, file_name: str, format: str | None = None, columns: str | None = None) -> Draft:
    _refuse_if_huge(text)
    text = _MARKDOWN_FENCE.sub("", text)
    if columns:
        return edge_list.read(f"{columns}\n{text}")
    if format:
        if format not in READERS:
            raise Fault(f"unknown format {format!r}; choose from {', '.join(READERS)}")
        return READERS[format](text)
    head = text[: text.find("\n", _HEAD_LENGTH) + 1 or None]
    flags = re.MULTILINE | re.IGNORECASE
    for signature, name in _SIGNATURES:
        if re.search(signature, head, flags):
            return READERS[name](text)
    for signature, kind in _UNSUPPORTED.items():
        if re.search(signature, head, flags):
            raise Fault(f"looks like {kind}, which is not a topology format that can be read")
    if rocketfuel.names_latencies(file_name):
        return rocketfuel.read_latencies(text)
    return edge_list.read(text)


def _refuse_if_huge(text: str) -> None:
    for record, limit, what in _RECORD_LIMITS:
        if extra := next(islice(re.finditer(record, text), limit, None), None):
            raise Fault(f"more than the limit of {limit:,} {what}", line_at(text, extra.start()))
