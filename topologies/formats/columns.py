"""What each column of an edge list means: by --columns, else by the header, else by what it holds."""

import re
from collections.abc import Sequence
from itertools import combinations
from operator import eq
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted, suggestion
from topologies import values
from topologies.draft import LINK_VALUES, Draft
from topologies.formats import attributes, heading
from topologies.formats.table import MAX_TITLES, SAY_COLUMNS, Row, Table, is_value

SKIP = "_"
_ARROWS = ("-", "--", "->", "<->", "<-->", "-->", "\u2013", "\u2192", "\u2194")
_INTERFACE = re.compile(r"(?:eth|ethernet|port|swp|en[ops]|ge|gi|xe|et|fa|te)-?\d[\d/.]*", re.IGNORECASE)
_NOT_ROUTERS = re.compile(
    r".*(?:port|interface|iface|intf)(?:id|name|no)?[12abz]?|(?:link|edge)(?:id|name|no)?|index|nr|no|row"
)
_KEYWORDS = ({"link"}, {"edge"})
_LINK_ID = re.compile(r"(?:l|e|link|edge)[_-]?\d+", re.IGNORECASE)
_UNCLEAR = "does not show which two columns hold the routers"
_MOST_COLUMNS = 30  # every pair of them is tried

Ends = tuple[int, int]


class Layout(NamedTuple):
    """The routers' columns, and each column's name. `closed` forbids further columns.

    In a column without a name, each value must show what it is, as `5ms` and `cost=2` do.
    """

    ends: Ends
    names: Sequence[str | None] = ()
    closed: bool = False


def as_stated(columns: str, table: Table, draft: Draft) -> tuple[Layout, list[Row]]:
    """Either the meaning of each column in turn, or which columns hold the two routers and perhaps the cost."""
    words = [word.strip() for word in columns.split(",")]
    are_numbers = all(re.fullmatch("[0-9]{1,4}", word) for word in words)
    picks = len(words) in (2, 3)
    for index, row in enumerate(table.rows[: MAX_TITLES + 1] if picks and not are_numbers else ()):
        cells = [cell.casefold() for cell in row.cells]
        if all(word and word.casefold() in cells for word in words):
            _, body = heading.cut(table.rows, index, row, draft)
            # Words such as source, target and delay keep their meaning; other names go by their order.
            ends = attributes.end_columns(words)
            positions = [cells.index(word.casefold()) for word in words]
            has_meaning = ends and (ends != (0, 1) or any(map(attributes.is_link_value, words)))
            return _picked(
                [positions[end] for end in ends] if ends and has_meaning else positions, row.cells
            ), body

    header, body = heading.separate(table, draft, guess=False)
    width = max((len(row.cells) for row in body), default=0)
    unnamed = [f"column {number}" for number in range(1, width + 1)]
    if picks and are_numbers:
        if wrong := [word for word in words if not 1 <= int(word) <= width]:
            raise Fault(f"--columns names column {wrong[0]}, and they are numbered from 1 to {width}")
        named = header.cells if header else []
        return _picked([int(word) - 1 for word in words], [*named, *unnamed[len(named) :]]), body
    if not (ends := attributes.end_columns(words)):
        raise Fault(
            f"--columns {quoted(columns)} must say which columns are source and target, as in "
            "_,source,target,cost; or give two names from the header, or two numbers"
        )
    for index, word in enumerate(words):
        if (
            index not in ends
            and not attributes.role_of(word)
            and (hint := suggestion(word, list(LINK_VALUES)))
        ):
            raise Fault(f"--columns has the unknown word {quoted(word)}{hint} Write {SKIP} to skip a column")
    _refuse_repeated([word for word in words if attributes.is_link_value(word)], "--columns", None)
    if body and len(words) > max(width, len(header.cells) if header else 0):
        raise body[0].refusal(
            f"has fewer columns than the {len(words)} that --columns names", "leave some out"
        )
    return Layout(ends, [*words, *unnamed[len(words) :]], closed=True), body


def _picked(positions: list[int], names: list[str]) -> Layout:
    if len(set(positions)) < len(positions):
        raise Fault("--columns names one column twice")
    if len(positions) == 3:
        names = [SKIP if attributes.folded(name) == "cost" else name for name in names]
        names[positions[2]] = "cost"
    return Layout((positions[0], positions[1]), names, closed=True)


def by_header(header: Row, body: list[Row], draft: Draft) -> Layout:
    cells = header.cells
    ends = attributes.router_columns(cells)
    other = ends and attributes.other_router_columns(cells, ends)
    if ends and other and not _determines(body, ends, other):
        raise header.refusal(_UNCLEAR, SAY_COLUMNS)
    if (
        attributes.end_columns(cells)
        or attributes.numbers_its_ends(cells)
        or any(map(attributes.is_link_value, cells))
    ):
        _refuse_repeated(
            [cell for cell in cells if attributes.is_link_value(cell)], "the header", header.number
        )
        return Layout(ends or _among_named(header, body), cells, closed=True)

    # No word is known, as in another language. A number after two neighbouring routers is still the cost.
    candidates = _candidates(cells)
    if not ends and len(candidates) == 2 < len(cells) and header.cells != header.text.split():
        ends = candidates[0], candidates[1]
    if not ends:
        ends = _by_content(body)
        others = [column for column in candidates if column not in ends]
        unsure = set(_column(body, ends[0])).isdisjoint(_column(body, ends[1]))
        if unsure and any(_holds_names(_column(body, column)) for column in others):
            raise header.refusal(_UNCLEAR, SAY_COLUMNS)
    # Names beside numbers, as under `name,x,y`, are more often a table of routers or of results.
    numeric = [all(map(values.is_number, _column(body, column))) for column in range(len(cells))]
    name_then_numbers = len(cells) > 2 and not numeric[0] and all(numeric[1:])
    if name_then_numbers and not attributes.router_columns(cells) and not _are_link_ids(_column(body, 0)):
        raise header.refusal(_UNCLEAR, SAY_COLUMNS)
    first, second = ends
    names: list[str | None] = list(cells)
    for column in range(max(ends) + 1, len(cells)) if abs(first - second) == 1 else ():
        held = [cell for cell in _column(body, column) if cell]
        if column in candidates and any(map(is_value, held)):
            names[column] = None
            if all(map(values.is_number, held)):
                draft.note(f"took the column {quoted(cells[column])} as the cost")
    return Layout(ends, names)


def without_header(body: list[Row], draft: Draft) -> Layout:
    first, second = ends = _by_content(body)
    if ends == (0, 1):
        if len(body) > 2 and _counts_rows(_column(body, 0)) and all(map(str.isdigit, _column(body, 2))):
            draft.note(
                "took column 1 as routers, though it counts the lines; if it is a label, add --columns 2,3"
            )
        return Layout(ends)
    before = [column for column in range(second) if column != first]
    if ends == (0, 2) and set(_column(body, 1)) <= set(_ARROWS):
        return Layout(ends, [SKIP] * 3)
    if second - first == 1 and all(_labels_rows(_column(body, column)) for column in before):
        draft.note(
            f"took columns {first + 1} and {second + 1} as the routers, and what is before them as labels"
        )
        return Layout(ends, [SKIP] * (second + 1))
    if ends == (0, 2) and _are_ports(body, ends):
        draft.note("took columns 1 and 3 as the routers, and columns 2 and 4 as their ports")
        return Layout(ends, [SKIP] * 4)
    remedy = f"put a name that holds spaces in double quotes, or {SAY_COLUMNS}"
    raise body[0].refusal("does not show what its columns are", remedy)


def _refuse_repeated(names: list[str], owner: str, line: int | None) -> None:
    keys = list(map(attributes.folded, names))
    for key in keys:
        if keys.count(key) > 1:
            raise Fault(f"{owner} has the column {quoted(key)} twice", line)


def _determines(body: list[Row], ends: Ends, other: Ends) -> bool:
    """Whether each name in `ends` goes with one name in `other`, as an id goes with its label."""
    pairs = {
        pair
        for end, beside in zip(ends, other, strict=True)
        for pair in zip(_column(body, end), _column(body, beside), strict=True)
    }
    return len(pairs) == len(dict(pairs))


def _candidates(cells: list[str]) -> list[int]:
    return [
        column
        for column, cell in enumerate(cells)
        if attributes.role_of(cell) is None and not _NOT_ROUTERS.fullmatch(attributes.folded(cell))
    ]


def _among_named(header: Row, body: list[Row]) -> Ends:
    """The header names a link's values, but not its routers in words that are known."""
    candidates = _candidates(header.cells)
    if len(candidates) < 2:
        candidates = [column for column, cell in enumerate(header.cells) if attributes.role_of(cell) is None]
    words = [column for column in candidates if _holds_names(_column(body, column))]
    for narrowed in (candidates, words):
        if len(narrowed) == 2:
            return narrowed[0], narrowed[1]
    if candidates[:2] == [0, 1] and attributes.is_link_value(header.cells[2]):
        return 0, 1
    numbers = [column for column in candidates if not _counts_rows(_column(body, column))]
    if len(pairs := _linked_pairs(body, words if len(words) > 1 else numbers)) == 1:
        return pairs[0]
    raise header.refusal(_UNCLEAR, SAY_COLUMNS)


def _by_content(body: list[Row]) -> Ends:
    """The first two columns, unless two others hold the same routers and these do not."""
    width = min((len(row.cells) for row in body), default=0)
    if width < 3:
        return 0, 1
    first, second, third = (_column(body, column) for column in range(3))
    if set(second) <= set(_ARROWS):
        return 0, 2
    if all(map(str.isdigit, second + third)) and _starts_with_labels(body):
        return 1, 2
    if not set(first).isdisjoint(second):
        return 0, 1
    pairs = _linked_pairs(body, [column for column in range(width) if _holds_names(_column(body, column))])
    if len(pairs) > 1:
        raise body[0].refusal(_UNCLEAR, SAY_COLUMNS)
    return pairs[0] if pairs else (0, 1)


def _starts_with_labels(body: list[Row]) -> bool:
    """Where routers are numbers, `7 1 2` is a link of cost 2, or link 7 between routers 1 and 2."""
    first, second, third = (_column(body, column) for column in range(3))
    apart, distinct = set(first).isdisjoint(second + third), len(set(first))
    sound = _are_links(second, third) and _is_connected(second, third)
    if set(first) in _KEYWORDS or (
        sound and apart and distinct == len(first) and not _is_connected(first, second)
    ):
        return True
    if _counts_rows(first):
        only_first_loops = any(map(eq, first, second)) and not any(map(eq, second, third))
        doubtful = len(body) > 1 and (only_first_loops or (sound and not _is_line_or_ring(first, second)))
    else:
        is_keyword = sound and apart and distinct == 1 and len(set(second)) < len(second)
        doubtful = is_keyword or _are_link_ids(first)
    if doubtful:
        remedy = "add --columns source,target,cost or --columns _,source,target"
        raise body[0].refusal("could be two routers and a cost, or a label and two routers", remedy)
    return False


def _column(body: list[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in body]


def _holds_names(cells: list[str]) -> bool:
    return all(cells) and not all(is_value(cell) or _INTERFACE.fullmatch(cell) for cell in cells)


def _linked_pairs(body: list[Row], candidates: list[int]) -> list[Ends]:
    held = {column: _column(body, column) for column in candidates[:_MOST_COLUMNS]}
    return [(a, b) for a, b in combinations(held, 2) if _are_links(held[a], held[b])]


def _are_links(sources: list[str], targets: list[str]) -> bool:
    """Some router is in both columns, none is linked to itself, and most rows differ."""
    pairs = list(zip(sources, targets, strict=True))
    shared = not set(sources).isdisjoint(targets)
    return shared and all(a != b for a, b in pairs) and 2 * len(set(pairs)) > len(pairs)


def _is_connected(sources: list[str], targets: list[str]) -> bool:
    return bool(nx.is_connected(nx.Graph(zip(sources, targets, strict=True))))


def _is_line_or_ring(sources: list[str], targets: list[str]) -> bool:
    graph = nx.Graph(zip(sources, targets, strict=True))
    simple = graph.number_of_edges() == len(sources) and not nx.number_of_selfloops(graph)
    return simple and max(degree for _, degree in graph.degree) <= 2 and bool(nx.is_connected(graph))


def _are_link_ids(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(map(_LINK_ID.fullmatch, cells))


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(number) for number in range(start, start + len(cells))] for start in (0, 1))


def _labels_rows(cells: list[str]) -> bool:
    """Whether these are ids (all different) or a keyword (all equal). Numbers must be consecutive."""
    if all(map(values.is_number, cells)):
        whole = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,18}", cell)]
        return len(whole) == len(cells) and whole == list(range(whole[0], whole[0] + len(whole)))
    return len(set(cells)) in (1, len(cells))


def _are_ports(body: list[Row], ends: Ends) -> bool:
    """Each router is followed by something that it uses for one link only."""
    plugged = [(*row.cells[end : end + 2], "")[:2] for row in body for end in ends]
    return len(set(plugged)) == len(plugged) and all(
        re.fullmatch(r"\D*\d[\d/.]*", port) for _, port in plugged
    )
