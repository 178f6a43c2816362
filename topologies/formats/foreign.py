"""Well-known formats that are not read. They are refused by name, or they would be taken for edge lists."""

import re
from collections.abc import Collection

from dnrp_common.errors import Fault

_BY_SIGNATURE = {
    r"^[ \t]*-[ \t]*endpoints:|^topology:\s+(?:nodes|kinds|defaults):": "a containerlab file",
    r"^lab:[ \t]*$": "a Cisco Modeling Labs file",
    r"^[ \t]*(?:nodes|links|edges|topology|routers):[ \t]*(?:\[.*|\n[ \t]*(?:- |[\w.-]+:))": "a YAML file",
    r"\A---[ \t]*\n[\w-]+:": "a YAML file",
    r"^\*(?:vertices|edges|arcs)\b": "a Pajek file",
    r"\A%%MatrixMarket": "a Matrix Market file",
    r"^p[ \t]+(?:edge|col|sp|max|min|tw)[ \t]+\d+[ \t]+\d+": "a DIMACS file",
    r"\A\s*(?:#.*\n)*LEDA\.GRAPH": "a LEDA file",
    r"\A\s*dl[\s,]+n[ \t]*=": "a UCINET DL file",
    r"\A\s*\(tlp\b": "a Tulip file",
    r"\Anodedef>": "a GDF file",
    r"\A>>(?:graph6|sparse6|digraph6)<<": "a graph6 file",
    r"\A33D32945 STP|^SECTION Graph$": "a SteinLib file",
    r"^(?:NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION": "a TSPLIB file",
    r"^GRAPH \(#nodes|^\* GraphBase graph": "a GT-ITM file",
    r"^link L\d+:[ \t]+N\d|^node N\d+:": "a CAIDA ITDK file",
    r"^T\t\d{9,}\t\d{9,}$|^M\t[\d.]{7,}\t\w+\t\d+$": "a CAIDA AS links file",
    r"^[ \t]*(?:graph|flowchart)[ \t]+(?-i:TD|TB|BT|LR|RL)[ \t]*(?:;.*)?$": "a Mermaid diagram",
    r"\A#.*\n# GMT .*\n#": "a networkx adjacency list",
    r"^@startuml": "a PlantUML diagram",
    r"^[ \t]*\$\w+[ \t]+(?:duplex|simplex)-link\b": "an ns-2 script",
    r"^[ \t]*(?:submodules|connections(?: allowunconnected)?):": "an OMNeT++ NED file",
    r"^#include [<\"]": "C or C++ source, such as an ns-3 program",
    r"^\w+\[(?:\d+|image)\]=": "a Kathar\u00e1 or Netkit lab.conf",
    r"^node n\d+ \{": "a CORE or IMUNES file",
    r"^(?:topology|events)[ \t]*=": "a scenario",
    r"\Aversion https://git-lfs": "a Git LFS pointer",
}
_BY_JSON_KEY = {
    "elements": "a Cytoscape file",
    "project_id": "a GNS3 project",
    "switches": "a MiniEdit or P4 topology",
    "adjacency": "networkx's adjacency JSON",
    "features": "a GeoJSON file",
    "contacts": "HDTN's contact plan",
    "graphs": "a JSON Graph Format file",
}
_BY_XML_ROOT = {
    "gexf": "a GEXF file",
    "gxl": "a GXL file",
    "graph": "an XGMML file",
    "mxfile": "a draw.io diagram",
    "svg": "an SVG picture",
    "lab": "an EVE-NG lab",
    "rspec": "a GENI RSpec",
    "scenario": "a CORE scenario",
}
ION, HDTN, THE_ONE = "ION's contact plan", "HDTN's contact plan", "a connection trace of The ONE"
_SCHEDULES = {
    r"^[ \t]*a[ \t]+(?:contact|range)[ \t]+[-+]?\d\S*[ \t]+[-+]?\d\S*[ \t]+\S+[ \t]+\S": ION,
    r'\A\s*\{[^\[]*"contacts"\s*:\s*\[': HDTN,
    r"^[ \t]*[\d.]+[ \t]+CONN[ \t]+\S+[ \t]+\S+[ \t]+(?:up|down)\b": THE_ONE,
}


def kind_of_schedule(text: str) -> str | None:
    return next((kind for sign, kind in _SCHEDULES.items() if re.search(sign, text, re.MULTILINE)), None)


def refuse_text(head: str) -> None:
    if (schedule := kind_of_schedule(head)) == ION:
        raise Fault(f"looks like {ION}; name it as a scenario's `schedule`, which then needs no topology")
    if schedule:
        raise _refusal(schedule)
    if re.search(r"^(?:from|import) (?:mininet|minindn|ipmininet)\b", head, re.MULTILINE):
        raise Fault("looks like a Python script; to run it and take one of its topos, name it with --custom")
    for signature, kind in _BY_SIGNATURE.items():
        if re.search(signature, head, re.MULTILINE | re.IGNORECASE):
            raise _refusal(kind)


def refuse_json(keys: Collection[str]) -> None:
    for key, kind in _BY_JSON_KEY.items():
        if key in keys:
            raise _refusal(kind)


def refuse_xml(root: str) -> None:
    if root in _BY_XML_ROOT:
        raise _refusal(_BY_XML_ROOT[root])


def _refusal(kind: str) -> Fault:
    return Fault(
        f"looks like {kind}, which cannot be read as a topology; list its links as 'A B [cost]' instead"
    )
