"""Signs that an edge list's two columns are not routers after all. Each is refused, with what to do."""

import re
from collections import Counter
from collections.abc import Container
from typing import NamedTuple

import networkx as nx

from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import tidy
from topologies.formats import attributes
from topologies.formats.table import SAY_COLUMNS, SPACES, Row, Table, is_quoted, is_value

_SEPARATORS = ",;|"
_NUMBER_BESIDE_SEPARATOR = re.compile(r"^[\d.]+[,;|]|[,;|][\d.]+$")
_ADDRESS = re.compile(r"\d+(?:\.\d+){3}(?:/\d+)?")
_JOINERS = ("<->", "->", "--", "-", ":", "_", "/")  # these are common in names too
_ONE_SEPARATOR = "use one separator on every line, or put names in double quotes"
_ONE_SECTION = "keep only the links, or add --columns source,target if every line is one"


class Record(NamedTuple):
    row: Row
    ends: tuple[str, str]


def check_names(records: list[Record], table: Table, has_header: bool) -> None:
    """`has_header` says that a header names the two columns, which leaves fewer doubts."""
    _check_sections(records, table, has_header)
    names = {name for record in records for name in record.ends}
    # Names that stand in both columns show that the lines were split in the right place.
    sure = {a for _, (a, _) in records} & {b for _, (_, b) in records}
    for row, ends in records:
        for name in ends:
            if not is_quoted(name, row.text) and (table.separator == SPACES or not has_header):
                _check_name(row, name, names, table.separator)
                if not sure and not values.is_number(name) and _NUMBER_BESIDE_SEPARATOR.search(name):
                    raise row.refusal(f"mixes separators: {quoted(name)} holds a number", _ONE_SEPARATOR)
    if not has_header:
        _check_joined_pairs(records)
        _check_trailing_values(records)
        _check_for_missing_names(records)


def _check_name(row: Row, name: str, names: set[str], separator: str) -> None:
    stray = name.strip(_SEPARATORS) != name or name in _JOINERS[:4] or re.search("[^:]:$", name)
    if separator == SPACES and stray:
        raise row.refusal(f"has a stray separator in {quoted(name)}", "write 'A B [cost]' on every line")
    if (
        "=" in name
        or name[0] in "[{"
        or any(name.count(left) != name.count(right) for left, right in ("()", "[]", "{}"))
    ):
        remedy = "write 'A B [cost]', with the name in double quotes if it is one"
        raise row.refusal(f"would have a router called {quoted(name)}", remedy)
    parts = re.split(rf"[\s{_SEPARATORS}]+", name)
    if len(parts) > 1 and names.issuperset(parts):
        raise row.refusal(f"mixes separators: {quoted(name)} is several routers", _ONE_SEPARATOR)


def _check_joined_pairs(records: list[Record]) -> None:
    """Refuse `A,B 5` and `A-B 5`, where one column holds both routers."""
    for side in (0, 1):
        joined, others = ([ends[each] for _, ends in records] for each in (side, 1 - side))
        if not records or is_quoted(joined[0], records[0].row.text) or not set(joined).isdisjoint(others):
            continue
        for mark in (*_SEPARATORS, " ", *_JOINERS):
            pairs = [name.strip("()[]").split(mark) for name in joined]
            if any(len(pair) < 2 for pair in pairs) or any(mark in other for other in others):
                continue
            shared = not {pair[0] for pair in pairs}.isdisjoint(pair[1] for pair in pairs)
            valued = all(map(is_value, others))
            distinct = len(set(joined)) == len(joined) > 1
            if (mark in _SEPARATORS and (shared or valued or len(pairs[0]) > 2)) or (
                valued and (shared or distinct)
            ):
                cause = f"mixes separators: {quoted(joined[0])} looks like two routers, joined by {mark!r}"
                raise records[0].row.refusal(cause, _ONE_SEPARATOR)


def _check_trailing_values(records: list[Record]) -> None:
    """Refuse `A,B 5` split at its comma: `B 5` is no name if B is a router, or differs on every line."""
    sources = {a for _, (a, _) in records}
    names = sources | {b for _, (_, b) in records}
    heads = [_without_trailing_values(b, sources) for _, (_, b) in records]
    on_every_line = len(set(heads) - names) == len(heads) > 2 and all(
        _without_trailing_values(a) == a for a in sources
    )
    for (row, (a, b)), head in zip(records, heads, strict=True):
        is_router = on_every_line or is_value(head) or (head in names and head != a)
        if head != b and is_router and b not in sources and not is_quoted(b, row.text):
            raise row.refusal(
                f"mixes separators: {quoted(b)} looks like a router and numbers", _ONE_SEPARATOR
            )


def _without_trailing_values(name: str, routers: Container[str] = ()) -> str:
    while (last := re.fullmatch(rf"(.+)[ {_SEPARATORS}](.+)", name)) and is_value(last[2]):
        name = last[1]
        if name in routers:
            break
    return name


def _check_for_missing_names(records: list[Record]) -> None:
    """Refuse `A 2.5`, and `A 5` among rows like `A B 5`: the number is a cost, and a router is missing."""
    full = [ends for row, ends in records if len(row.cells) > 2]
    numbers_are_costs = bool(full) and not any(values.is_number(name) for ends in full for name in ends)
    for row, (a, b) in records:
        if is_quoted(b, row.text) or is_value(a):
            continue
        is_cost = len(row.cells) == 2 and values.is_number(b) and (numbers_are_costs or not b.isdigit())
        if is_cost or values.unit_of(b) in ("ms", "us", "%") or values.is_bandwidth(b):
            remedy = "put it in double quotes if it is a name"
            raise row.refusal(
                f"lacks a router: {quoted(b)} looks like a {'cost' if is_cost else 'value'}", remedy
            )


def _check_sections(records: list[Record], table: Table, has_header: bool) -> None:
    """A list of routers above the links would be read as links too."""
    uses = Counter(name for _, ends in records for name in ends)
    for row, ends in records[1:]:
        if (
            attributes.end_columns(row.cells)
            and not any(map(is_value, row.cells))
            and max(map(uses.__getitem__, ends)) == 1
        ):
            raise row.refusal("is the header of a second section", _ONE_SECTION)

    above = [
        row for row in table.preamble if re.match(r"(?i)(?:nodes|vertices|routers)\W*(?:\(.*)?$", row.text)
    ]
    for comment in table.comments if above else ():
        if re.match(r"(?i)(?:links|edges)\W*(?:\(.*)?$", comment.text):
            raise comment.refusal("starts a second section", _ONE_SECTION)

    # Routers are listed once each, with names beside their numbers or addresses, or the other way round.
    differ = [_is_numeric(a) != _is_numeric(b) for _, (a, b) in records]
    listed = differ.index(False) if False in differ else 0
    declared = {a for _, (a, _) in records[:listed]}
    if (
        not has_header
        and 1 < listed == len(declared)
        and all(declared.issuperset(ends) for _, ends in records[listed:])
    ):
        raise records[listed].row.refusal("starts a second section, after a list of routers", _ONE_SECTION)


def _is_numeric(name: str) -> bool:
    return values.is_number(name) or _ADDRESS.fullmatch(name) is not None


def check_graph(records: list[Record], has_header: bool) -> None:
    """Columns that do not hold routers tend to give a graph in many small pieces."""
    links = [(tidy(a), tidy(b)) for _, (a, b) in records if a != b]
    graph = nx.Graph(links)
    if not links or nx.is_connected(graph):
        return
    row, (a, b) = records[0]
    would = f"would link {quoted(a)} and {quoted(b)}, but then"
    if len(graph) == 2 * graph.number_of_edges():
        raise row.refusal(f"{would} no router has two links (ids or ports?)", SAY_COLUMNS)
    if not has_header and {a for a, _ in links}.isdisjoint(b for _, b in links):
        raise row.refusal(f"{would} no router is in both columns and the graph falls apart", SAY_COLUMNS)
    # A line such as `3 links`, or the column numbers that pandas writes as a header.
    for row, ends in (records[0], records[-1]):
        pair = set(map(tidy, ends))
        apart = len(pair) == 2 and all(graph.degree[name] == 1 for name in pair)
        if apart and any(map(values.is_number, pair)) and not any(map(values.is_number, set(graph) - pair)):
            remedy = "start it with #, or add --columns source,target if it is a link"
            raise row.refusal("looks like a header or a total, not like the links", remedy)
