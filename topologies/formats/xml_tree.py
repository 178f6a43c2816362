"""XML elements that know their line. Entities are refused, never expanded."""

from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from dnrp_common.errors import Fault

_LINE = "source line"  # no real attribute has a space in its name


class _Builder(ElementTree.TreeBuilder):
    def __init__(self, skipped_lines: int) -> None:
        super().__init__()
        self.parser = DefusedXMLParser(target=self)
        self._expat = self.parser.parser
        self._skipped_lines = skipped_lines

    @property
    def line(self) -> int:
        return int(self._expat.CurrentLineNumber) + self._skipped_lines

    def start(self, tag: str, attributes: dict[str, str], /) -> ElementTree.Element:
        return super().start(tag.rpartition("}")[2], attributes | {_LINE: str(self.line)})

    def end(self, tag: str, /) -> ElementTree.Element:
        return super().end(tag.rpartition("}")[2])


def parse(text: str) -> ElementTree.Element:
    """Tags lose their namespace."""
    body = text.lstrip()
    builder = _Builder(text.count("\n", 0, len(text) - len(body)))
    try:
        builder.parser.feed(body)
        root: ElementTree.Element = builder.parser.close()
    except DefusedXmlException:
        raise Fault("declares an XML entity; entities are not expanded", builder.line) from None
    except ElementTree.ParseError as error:
        raise Fault(f"is not well-formed XML: {ErrorString(error.code)}", builder.line) from None
    return root


def line_of(element: ElementTree.Element) -> int:
    return int(element.attrib[_LINE])


def required(element: ElementTree.Element, name: str) -> str:
    """An attribute, or the text of a child, that must be there."""
    if value := (element.get(name) or element.findtext(name) or "").strip():
        return value
    raise Fault(f"<{element.tag}> has no {name}", line_of(element))
