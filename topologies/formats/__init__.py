"""Readers, one to a format, and the choice among them by content."""

import re
from collections.abc import Callable
from functools import partial
from itertools import islice

from dnrp_common.errors import Fault
from dnrp_common.text import line_at
from dnrp_common.wording import quoted
from topologies.draft import Draft
from topologies.formats import (
    brite,
    caida,
    dot,
    edge_list,
    foreign,
    gml,
    hpcc,
    matrix,
    minindn,
    ndnsim,
    node_link,
    repetita,
    rocketfuel,
    sndlib,
    xml_formats,
)
from topologies.limits import MAX_LINKS, MAX_ROUTERS

READERS: dict[str, Callable[[str], Draft]] = {
    "edges": edge_list.read,
    "matrix": matrix.read,
    "graphml": xml_formats.read,
    "dot": dot.read,
    "json": node_link.read,
    "gml": gml.read,
    "minindn": minindn.read,
    "sndlib": sndlib.read_native,
    "sndlib-xml": xml_formats.read,
    "repetita": repetita.read,
    "repetita-ms": partial(repetita.read, delay_unit="ms"),
    "hpcc": hpcc.read,
    "caida": caida.read,
    "brite": brite.read,
    "ndnsim": ndnsim.read,
    "rocketfuel": rocketfuel.read_map,
    "latencies": rocketfuel.read_latencies,
}
# `^` is the start of any line, so that comments and titles may come first.
_SIGNATURES = [
    (r"\A\s*<(?:[?!]|(?:\w+:)?(?:graphml|network|gexf|html)\b|[\w:]+\s+[\w:]+=)", "graphml"),
    (r'\A(?:\s*(?://|#).*\n)*\s*(?:\{\s*["}]|\[\s*[\[{\]])', "json"),
    (r'(?:^|\*/)[ \t]*(?:strict\s+)?(?:di)?graph(?:\s+(?:[\w.]+|"[^"]*"))?\s*\{', "dot"),
    (r"^[ \t]*graph\s*\[", "gml"),
    (r"^[ \t]*NODES(?:[ \t]+\d+)?\s+label[ \t]+x[ \t]+y\b", "repetita"),
    (r"^[ \t]*\[(?:nodes|links|switches|stations)\][ \t]*(?:[#;].*)?$", "minindn"),
    (r"^[ \t]*(?:\?SNDlib|NODES[ \t]*\([ \t]*$)", "sndlib"),
    (r"^[ \t]*(?:Topology|Nodes):[ \t]*\([ \t]*\d", "brite"),
    (r"^[ \t]*(?:router|link)[ \t]*(?:#.*)?$", "ndnsim"),
    (r"^[ \t]*\d+[ \t]+@\S.*->", "rocketfuel"),
    (hpcc.SIGNATURE, "hpcc"),
]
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
    if format and format not in READERS:
        raise Fault(f"unknown format {quoted(format)}; choose from {', '.join(READERS)}")
    if columns is None:
        return READERS[format or _recognise(text, file_name)](text)
    if format not in (None, "edges"):
        raise Fault(f"--columns is for edge lists, not for --format {format}")
    return edge_list.read(text, columns)


def _recognise(text: str, file_name: str) -> str:
    head = text[: text.find("\n", _HEAD_LENGTH) + 1 or None]
    for signature, name in _SIGNATURES:
        if re.search(signature, head, re.MULTILINE | re.IGNORECASE):
            return name
    foreign.refuse_text(head)
    if rocketfuel.names_latencies(file_name):
        return "latencies"
    if minindn.has_only_links(head):
        return "minindn"
    if caida.is_caida(head):
        return "caida"
    return "matrix" if matrix.is_matrix(text) else "edges"


def _refuse_if_huge(text: str) -> None:
    for record, limit, what in _RECORD_LIMITS:
        if extra := next(islice(re.finditer(record, text), limit, None), None):
            raise Fault(f"more than the limit of {limit:,} {what}", line_at(text, extra.start()))
