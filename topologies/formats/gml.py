"""GML. networkx refuses most of the Topology Zoo's files, for repeated labels or links."""

import html
import re
from dataclasses import dataclass, field

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies.draft import Draft
from topologies.formats import attributes

_TOKEN = re.compile(r'\s+|#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


@dataclass
class _Block:
    key: str
    line: int
    fields: dict[str, list[str]] = field(default_factory=dict)
    blocks: list["_Block"] = field(default_factory=list)

    def children(self, key: str) -> list["_Block"]:
        return [block for block in self.blocks if block.key.lower() == key]

    def take(self, key: str) -> str:
        found = self.fields.pop(key, [])
        if len(found) != 1:
            raise Fault(f"{self.key} needs one {key}, and has {len(found)}", self.line)
        return found[0]

    def flat(self) -> dict[str, str]:
        """A repeated key is a list; joined, it fails wherever one number is needed."""
        return {key: " ".join(found) for key, found in self.fields.items()}


def read(text: str) -> Draft:
    graphs = _parse(text).children("graph")
    if len(graphs) != 1:
        raise Fault(f"holds {len(graphs)} graphs; exactly one is needed")
    draft = Draft()
    for node in graphs[0].children("node"):
        key = node.take("id")
        drawn = {name: value for block in node.children("graphics") for name, value in block.flat().items()}
        drawn.update(zip("xy", node.fields.get("pos", []), strict=False))
        attributes.add_router(draft, node.line, key, drawn | node.flat())
    for edge in graphs[0].children("edge"):
        attributes.add_link(draft, edge.line, edge.take("source"), edge.take("target"), edge.flat())
    return draft


def _parse(text: str) -> _Block:
    stack = [_Block("file", 1)]
    key = None
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.isspace() or token.startswith("#"):
            pass
        elif token == '"':
            raise Fault("a quote is not closed", line)
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None:
            if not token[0].isalpha() and token[0] != "_":
                raise Fault(f"expected a GML key, found {quoted(token)}", line)
            key = token
        elif token == "]":
            raise Fault(f"{quoted(key)} has no value", line)
        elif token == "[":
            stack[-1].blocks.append(_Block(key, line))
            stack.append(stack[-1].blocks[-1])
            key = None
        else:
            stack[-1].fields.setdefault(key.lower(), []).append(_unescaped(token.strip('"')))
            key = None
        line += token.count("\n")
    if len(stack) > 1:
        raise Fault(f"{quoted(stack[-1].key)} is not closed; is the file cut short?", stack[-1].line)
    return stack[0]


def _unescaped(value: str) -> str:
    # html.unescape alone also rewrites names without a semicolon, as in "R&regional".
    return re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), value)
