"""Readers, one to a format, and the choice among them by content."""

import re
from collections.abc import Callable

from topologies.draft import Draft
from topologies.errors import Fault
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

# `^` is the start of any line, so that comments and titles may come first.
_SIGNATURES: list[tuple[str, Callable[[str], Draft]]] = [
    (r"\A\s*<(?:[?!]|(?:\w+:)?(?:graphml|network|gexf|html)\b|[\w:]+\s+[\w:]+=)", xml_formats.read),
    (r'\A(?:\s*(?://|#).*\n)*\s*(?:\{\s*["}]|\[\s*[\[{\]])', node_link.read),
    (r"^[ \t]*graph\s*\[", gml.read),
    (r"^[ \t]*\[(?:nodes|links|switches|stations)\][ \t]*(?:[#;].*)?$", minindn.read),
    (r"^[ \t]*(?:\?SNDlib|NODES[ \t]*\([ \t]*$)", sndlib.read_native),
    (r"^[ \t]*(?:Topology|Nodes):[ \t]*\([ \t]*\d", brite.read),
    (r"^[ \t]*(?:router|link)[ \t]*(?:#.*)?$", ndnsim.read),
    (r"^[ \t]*\d+[ \t]+@\S.*->", rocketfuel.read_map),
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
_MARKDOWN_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def parse(text: str, file_name: str) -> Draft:
    text = _MARKDOWN_FENCE.sub("", text)
    flags = re.MULTILINE | re.IGNORECASE
    for signature, read in _SIGNATURES:
        if re.search(signature, text, flags):
            return read(text)
    for signature, kind in _UNSUPPORTED.items():
        if re.search(signature, text, flags):
            raise Fault(f"looks like {kind}, which is not a topology format that can be read")
    if rocketfuel.names_latencies(file_name):
        return rocketfuel.read_latencies(text)
    return edge_list.read(text)
