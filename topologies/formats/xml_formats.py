"""The choice among XML formats, by root element."""

from dnrp_common.errors import Fault
from topologies.draft import Draft
from topologies.formats import foreign, graphml, sndlib, xml_tree

_READERS = {"graphml": graphml.read, "network": sndlib.read_xml}


def read(text: str) -> Draft:
    if text.lstrip()[:14].lower().startswith(("<!doctype html", "<html")):
        raise Fault("is a web page; download the raw file instead")
    root = xml_tree.parse(text)
    foreign.refuse_xml(root.tag)
    if root.tag not in _READERS:
        raise Fault(f"<{root.tag}> is neither GraphML nor an SNDlib network", xml_tree.line_of(root))
    return _READERS[root.tag](root)
