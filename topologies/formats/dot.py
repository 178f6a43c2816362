"""Graphviz's DOT, parsed by pydot. networkx's reader would miss the links in subgraphs, and defaults."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from dnrp_common.errors import Fault
from dnrp_common.text import line_at
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import Draft
from topologies.formats import attributes

# pydot takes about 2 ms for a link, and twice as long for each level of braces.
_MAX_LINKS = 20_000
_MAX_DEPTH = 6
_NO_LINE = 0  # pydot does not say where a statement stands
_STRING = r'"(?:[^"\\]|\\.)*"'
_NEGATIVE = r"(?<![\w.])-(?:\d+\.?\d*|\.\d+)"
_MARK = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?\*/|#[^\n]*|[{{}}\[\];]|--|->|{_NEGATIVE}", re.DOTALL)
_FOR_DRAWING = re.compile(
    r"(?:arrow|font|head|tail|label|lhead|ltail|pen|fill).*|colou?r|style|dir|pos|lp|len|minlen|constraint|xlabel|tooltip|url"
)

Values = dict[str, str]
Link = tuple[str, str, Values, Values]  # its routers, the defaults in force, and its own attributes


def read(text: str) -> Draft:
    reader = _Reader()
    graph = _parse(text)
    reader.visit(graph, {}, {})
    draft = Draft()
    for name, given in reader.routers.items():
        x, y, *_ = *given.get("pos", "").rstrip("!").split(","), ""
        # A label with escapes, fields or HTML is a picture, not a name.
        label = "" if re.search(r"[\\|<]", given.get("label", "")) else given.get("label", "")
        attributes.add_router(draft, _NO_LINE, name, {"x": x, "y": y} | given | {"label": label})
    links = _strict(reader.links, graph["type"] == "digraph") if graph["strict"] else reader.links
    for a, b, defaults, own in links:
        given = defaults | own
        if values.unit_of(given.get("label", "")) is not None:
            draft.note('ignored numbers in the labels of links; write cost=5 or delay="5ms" instead')
        if "invis" in given.get("style", ""):
            draft.note("kept links with style=invis, which a drawing does not show")
        used = {key: value for key, value in given.items() if not _FOR_DRAWING.fullmatch(key.lower())}
        with attributes.on_link(a, b):
            attributes.add_link(draft, _NO_LINE, a, b, used)
    return draft


def _strict(links: list[Link], is_directed: bool) -> list[Link]:
    """In a strict graph, naming a link again changes its attributes."""
    distinct: dict[object, Link] = {}
    for a, b, defaults, own in links:
        *_, kept = distinct.setdefault((a, b) if is_directed else frozenset((a, b)), (a, b, defaults, {}))
        kept.update(own)
    return list(distinct.values())


def _for_pydot(text: str) -> str:
    """Rewrite valid DOT that pydot refuses: `;` between attributes, and a negative number as a name."""
    in_brackets = False

    def rewritten(mark: re.Match[str]) -> str:
        nonlocal in_brackets
        if mark[0] in "[]":
            in_brackets = mark[0] == "["
        if mark[0] == ";" and in_brackets:
            return ","
        return f'"{mark[0]}"' if re.fullmatch(_NEGATIVE, mark[0]) else mark[0]

    return _MARK.sub(rewritten, text)


def _parse(text: str) -> Mapping[str, Any]:
    _check_size(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # pydot's use of pyparsing
        try:
            from pydot.dot_parser import GraphParser
        except ImportError:  # a checkout that was updated, but not set up again
            raise Fault(
                "reading DOT needs pydot 4; run scripts/setup.sh, or pip install 'pydot>=4'"
            ) from None
        from pyparsing import ParseBaseException

        try:
            # pydot's own entry point prints its errors, and ignores whatever follows the graph.
            graphs = GraphParser.parser.parse_string(_for_pydot(text), parse_all=True)
        except ParseBaseException as error:
            remedy = (
                "quote names and values that hold more than letters, digits and _, "
                "and write {a b} -- c [cost=1, loss=0] for several"
            )
            raise Fault(
                f"is not valid DOT at {quoted(error.line[error.col - 1 :])}; {remedy}", error.lineno
            ) from None
    if len(graphs) != 1:
        raise Fault(f"holds {len(graphs)} graphs; exactly one is needed")
    return dict(graphs[0].obj_dict)


def _check_size(text: str) -> None:
    depth = links = 0
    for mark in _MARK.finditer(text):
        depth += {"{": 1, "}": -1}.get(mark[0], 0)
        links += mark[0] in ("--", "->")
        if depth > _MAX_DEPTH:
            raise Fault(f"nests braces more than {_MAX_DEPTH} deep", line_at(text, mark.start()))
        if links > _MAX_LINKS:
            cause = f"more than the limit of {_MAX_LINKS:,} links for DOT; write an edge list"
            raise Fault(cause, line_at(text, mark.start()))
    if depth > 0:
        raise Fault("a brace is not closed; is the file cut short?")


class _Reader:
    def __init__(self) -> None:
        self.routers: dict[str, Values] = {}
        self.links: list[Link] = []

    def visit(self, graph: Mapping[str, Any], for_routers: Values, for_links: Values) -> list[str]:
        """The routers in `graph`. Defaults hold from where they are set to the end of their braces."""
        statements = [
            (item["sequence"], kind, item)
            for kind in ("nodes", "edges", "subgraphs")
            for same in graph[kind].values()
            for item in same
        ]
        members: list[str] = []
        previous: tuple[object, list[str]] = None, []
        for _, kind, item in sorted(statements, key=lambda statement: statement[0]):
            if kind == "subgraphs":
                members += self.visit(item, for_routers, for_links)
            elif kind == "edges":
                first, second = item["points"]
                # In a chain, the group in the middle is an end twice, but its own links count once.
                sources = previous[1] if first == previous[0] else self._end(first, for_routers, for_links)
                targets = self._end(second, for_routers, for_links)
                previous = second, targets
                self.links += [(a, b, for_links, _values(item)) for a in sources for b in targets]
                members += sources + targets
            elif item["name"] == "node":
                for_routers = for_routers | _values(item)
            elif item["name"] == "edge":
                for_links = for_links | _values(item)
            elif item["name"] != "graph":
                [name] = self._end(item["name"], for_routers, for_links)
                self.routers[name] |= _values(item)
                members.append(name)
        return list(dict.fromkeys(members))

    def _end(self, point: str | Mapping[str, Any], for_routers: Values, for_links: Values) -> list[str]:
        if not isinstance(point, str):
            return self.visit(point, for_routers, for_links)
        without_port = re.match(rf"{_STRING}|<.*>|[^:]*", point, re.DOTALL)
        name = _unquoted(without_port[0] if without_port else point)
        self.routers.setdefault(name, dict(for_routers))
        return [name]


def _values(item: Mapping[str, Any]) -> Values:
    for key, value in item["attributes"].items():
        # DOT reads delay=5us as delay=5, followed by an attribute called us.
        if value is None and (
            key.lower() in values.SECONDS_IN or values.has_rate_unit(f"1{key}") or key[0] in "eE"
        ):
            raise Fault(f'a value that ends in {quoted(key)} needs double quotes, as in delay="5ms"')
    return {_unquoted(key): _unquoted(value or "true") for key, value in item["attributes"].items()}


def _unquoted(word: str) -> str:
    return word[1:-1].replace("\\\n", "").replace('\\"', '"') if word.startswith('"') else word
