"""Three signs that an edge list's two columns are not routers after all: its names, its parts, its graph."""

import re
from typing import NamedTuple

import networkx as nx

from dnrp_common.table import SPACES, TextRow, TextTable, is_value
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import tidy
from topologies.formats.columns import ARROW, SAY_COLUMNS
from topologies.formats.heading import pattern
from topologies.formats.vocabulary import names_routers

_SEPARATORS = r"[\s,;|]+"
_NUMBERED = re.compile(r"[^\W\d]+-?\d+")
_ONE_SEPARATOR = "use one separator on every line, or put names in double quotes"
_ONE_SECTION = "keep only the links, or add --columns source,target if every line is one"


class LinkRow(NamedTuple):
    row: TextRow
    a: str
    b: str


def check_names(records: list[LinkRow], separator: str) -> None:
    """A name without quotes must not look like a piece of syntax, several cells, or a value."""
    sources, targets = {a for _, a, _ in records}, {b for _, _, b in records}
    names = sources | targets
    full = [name for row, *ends in records if len(row.cells) > 2 for name in ends]
    numbers_are_costs = bool(full) and not any(map(values.is_number, full))
    for row, a, b in records:
        for name, other in ((a, b), (b, a)):
            if row.quotes(name):
                continue
            unmatched = any(name.count(left) != name.count(right) for left, right in ("()", "[]", "{}"))
            if separator == SPACES and (re.search("^[,;|]|[,;|]$|[^:]:$", name) or ARROW.fullmatch(name)):
                raise row.refusal(
                    f"has a stray separator in {quoted(name)}", "write 'A B [cost]' on every line"
                )
            if "=" in name or name[0] in "[{" or unmatched:
                remedy = "write 'A B [cost]', with the name in double quotes if it is one"
                raise row.refusal(f"would have a router called {quoted(name)}", remedy)
            head, *rest = parts = re.split(_SEPARATORS, name)
            if rest and names.issuperset(parts):
                raise row.refusal(f"mixes separators: {quoted(name)} is several routers", _ONE_SEPARATOR)
            is_router = is_value(head) or (head in names and head != other)
            if rest and is_router and name not in sources and all(map(is_value, rest)):
                raise row.refusal(f"mixes separators: {quoted(name)} is a router and numbers", _ONE_SEPARATOR)
        is_cost = len(row.cells) == 2 and values.is_number(b) and (numbers_are_costs or not b.isdigit())
        is_quantity = values.unit_of(b) in ("ms", "us", "%") or values.is_bandwidth(b)
        if (is_cost or is_quantity) and not row.quotes(b) and not is_value(a):
            cause = f"lacks a router: {quoted(b)} looks like a {'cost' if is_cost else 'value'}"
            raise row.refusal(cause, "put it in double quotes if it is a name")
    # A name in both columns shows that the lines were split in the right place.
    if records and sources.isdisjoint(targets) and _split_better(records):
        raise records[0].row.refusal(
            "mixes separators: it looks like two routers and a number", _ONE_SEPARATOR
        )


def _split_better(records: list[LinkRow]) -> bool:
    """Whether splitting the names further gives two routers and numbers on every line, as in `a-b 5`."""
    _, a, b = records[0]
    if any(re.search(r"^[\d.]+[,;|]|[,;|][\d.]+$", name) and not values.is_number(name) for name in (a, b)):
        return not records[0].row.quotes(a) and not records[0].row.quotes(b)
    pairs = set()
    for row, a, b in records:
        parts = re.split(r"(?:<?-+>?|[\s,;|:_/])+" if is_value(b) else _SEPARATORS, f"{a} {b}")
        if row.quotes(a) or row.quotes(b) or len(parts) < 3 or not all(map(is_value, parts[2:])):
            return False
        pairs.add((parts[0], parts[1]))
    # "Paris,Router 1" is no such line if the others have a Router too.
    all_differ = len({second for _, second in pairs}) == len(records) > 2
    return all_differ or bool(re.search("[,;|]", a + b)) or (is_value(b) and len(pairs) > 1)


def check_one_section(records: list[LinkRow], table: TextTable) -> None:
    """A list of routers above the links would be read as links too. A file is cut where its look changes."""
    names = [name for _, *ends in records for name in ends]
    for row, a, b in records[1:]:
        if (
            not any(map(is_value, row.cells))
            and pattern(a) is None
            and names_routers(row.cells)
            and names.count(a) == names.count(b) == 1
        ):
            raise row.refusal("is the header of a second section", _ONE_SECTION)

    gaps = (at for at in range(1, len(records)) if records[at].row.number > records[at - 1].row.number + 1)
    like_ends = (at for at, (_, a, b) in enumerate(records) if _is_numeric(a) == _is_numeric(b))
    titles = [
        comment.text for comment in table.comments if records and comment.number < records[0].row.number
    ]
    announced = any(
        re.match(r"(?i)(?:nodes|vertices|routers|devices)\W*(?:\(.*)?$", title) for title in titles
    )
    for cut in (next(gaps, 0), next(like_ends, 0)):
        listed, beside = {a for _, a, _ in records[:cut]}, {b for _, _, b in records[:cut]}
        # Each router is listed once, the rest of the file links only those, and beside them stand no routers.
        if not 1 < cut == len(listed) or not listed.issuperset(names[2 * cut :]):
            continue
        patterns = set(map(pattern, listed)) - {None}
        like_routers = all(pattern(name) in patterns or _NUMBERED.fullmatch(name) for name in beside)
        if announced or (listed.isdisjoint(beside) and not like_routers):
            raise records[cut].row.refusal("starts a second section, after a list of routers", _ONE_SECTION)


def _is_numeric(name: str) -> bool:
    return values.is_number(name) or re.fullmatch(r"\d+(?:\.\d+){3}(?:/\d+)?", name) is not None


def check_graph(records: list[LinkRow], guessed: bool) -> None:
    """Columns that do not hold routers tend to give a graph in many small pieces."""
    links = [(tidy(a), tidy(b)) for _, a, b in records if a != b]
    graph = nx.Graph(links)
    if not links or nx.is_connected(graph):
        return
    row, a, b = records[0]
    would = f"would link {quoted(a)} and {quoted(b)}, but then"
    if len(graph) == 2 * graph.number_of_edges():
        raise row.refusal(f"{would} no router has two links (ids or ports?)", SAY_COLUMNS)
    if guessed and {a for a, _ in links}.isdisjoint(b for _, b in links):
        raise row.refusal(f"{would} no router is in both columns and the graph falls apart", SAY_COLUMNS)
    # A line such as `3 links`, or the column numbers that pandas writes as a header.
    for row, *ends in (records[0], records[-1]):
        pair = set(map(tidy, ends))
        apart = len(pair) == 2 and all(graph.degree[name] == 1 for name in pair)
        if apart and any(map(values.is_number, pair)) and not any(map(values.is_number, set(graph) - pair)):
            remedy = "start it with #, or add --columns source,target if it is a link"
            raise row.refusal("looks like a header or a total, not like the links", remedy)
