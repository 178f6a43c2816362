"""What each column of an edge list means: by --columns, else by the header, else by what it holds."""

import re
from itertools import combinations, starmap
from operator import eq
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import Fault
from dnrp_common.table import MAX_TITLES, TextRow, TextTable, is_value
from dnrp_common.wording import quoted, suggestion
from topologies.draft import LINK_VALUES, Draft
from topologies.formats import heading
from topologies.formats.vocabulary import Ends, folded, is_link_value, meaning, router_pairs

SKIP = "_"
SAY_COLUMNS = "say what each column is, as in --columns _,source,target,cost (_ skips one)"
QUOTE_OR_SAY = f"put a name that holds spaces in double quotes, or {SAY_COLUMNS}"
ARROW = re.compile("<?-+>?|[\u2013\u2192\u2194]")
_INTERFACE = re.compile(r"(?:eth|ethernet|port|swp|en[ops]|ge|gi|xe|et|fa|te)-?\d[\d/.]*", re.IGNORECASE)
_LINK_ID = re.compile(r"(?:l|e|link|edge)[_-]?\d+", re.IGNORECASE)
_UNCLEAR = "does not show which two columns hold the routers"
_MOST_COLUMNS = 30  # every pair of them is tried


class Layout(NamedTuple):
    """The routers' columns, and the name of each column that has one.

    In a column without a name, a value shows what it is, as `5ms` does, and a bare number is the cost.
    """

    ends: Ends
    names: dict[int, str]
    guessed: bool = False  # whether the routers' columns were found by what they hold
    closed: bool = False  # whether a cell beyond the named columns is an error


def as_stated(columns: str, table: TextTable, draft: Draft) -> tuple[Layout, list[TextRow]]:
    """Either the meaning of each column in turn, or which columns hold the two routers and perhaps the cost."""
    words = [word.strip() for word in columns.split(",")]
    are_numbers = all(re.fullmatch("[0-9]{1,4}", word) for word in words)
    picks = len(words) in (2, 3)
    ends = next(iter(router_pairs(words)), None)
    for row in table.rows[: MAX_TITLES + 1] if picks and not are_numbers else ():
        cells = [cell.casefold() for cell in row.cells]
        if all(word and word.casefold() in cells for word in words):
            # Words such as source, target and delay keep their meaning; other names go by their order.
            positions = [cells.index(word.casefold()) for word in words]
            if ends and (ends != (0, 1) or any(map(is_link_value, words))):
                positions = [positions[end] for end in ends]
            return _picked(positions, row.cells), heading.under(row, table.rows, draft)

    header, body = heading.separate(table, draft, guess=False)
    named, width = header.cells if header else [], heading.width_of(body)
    if picks and are_numbers:
        if wrong := [word for word in words if not 1 <= int(word) <= width]:
            raise Fault(f"--columns names column {wrong[0]}, and they are numbered from 1 to {width}")
        return _picked([int(word) - 1 for word in words], _padded(named, width)), body
    if not ends:
        raise Fault(
            f"--columns {quoted(columns)} must say which columns are source and target, as in "
            "_,source,target,cost; or give two names from the header, or two numbers"
        )
    for word in words:
        if not meaning(word).kind and (hint := suggestion(word, list(LINK_VALUES))):
            raise Fault(f"--columns has the unknown word {quoted(word)}{hint} Write {SKIP} to skip a column")
    if body and len(words) > max(width, len(named)):
        raise body[0].refusal(
            f"has fewer columns than the {len(words)} that --columns names", "leave some out"
        )
    return Layout(ends, _distinct(_padded(words, width), "--columns"), closed=True), body


def _picked(positions: list[int], names: list[str]) -> Layout:
    if len(set(positions)) < len(positions):
        raise Fault("--columns names one column twice")
    if len(positions) == 3:
        names = ["" if folded(name) == "cost" else name for name in names]
        names[positions[2]] = "cost"
    return Layout((positions[0], positions[1]), _distinct(names, "the header"), closed=True)


def _padded(names: list[str], width: int) -> list[str]:
    return names + [""] * (width - len(names))


def _distinct(names: list[str], owner: str, line: int | None = None) -> dict[int, str]:
    """A column whose name is blank or taken goes by its number."""
    distinct, seen = {}, {""}
    for column, name in enumerate(names):
        if is_link_value(name) and folded(name) in seen:
            raise Fault(f"{owner} has the column {quoted(folded(name))} twice", line)
        distinct[column] = name if name == SKIP or folded(name) not in seen else f"column {column + 1}"
        seen.add(folded(name))
    return distinct


def by_header(header: TextRow, body: list[TextRow], in_comment: bool) -> Layout:
    names = _distinct(header.cells, "the header", header.number)
    kinds = [meaning(name).kind for name in header.cells]
    has_values = not LINK_VALUES.keys().isdisjoint(kinds)
    free = [column for column, kind in enumerate(kinds) if kind in ("", "router", "source", "target")]
    pairs = router_pairs(header.cells)
    # `start` and `end` are routers only if no other columns are.
    if pairs and [kinds[end] for end in pairs[-1]] == ["start", "end"]:
        others = pairs[:-1] or _linked_pairs(body, _of_names(body, free))[:1]
        if not others and {"source", "target"} & set(kinds):
            raise header.refusal(_UNCLEAR, SAY_COLUMNS)
        pairs = others or pairs
    if not all(_determines(body, pairs[0], other) for other in pairs[1:]):
        raise header.refusal(_UNCLEAR, SAY_COLUMNS)
    ends = pairs[0] if pairs else _under_unknown_words(header, body, free, has_values)

    # Unless its words are sure, a header may be in another language, and the next number may be the cost.
    is_numbered = re.fullmatch(r"(.+)[1a] \1[2bz]", " ".join(map(folded, header.cells[:2])))
    is_sure = has_values or kinds[ends[0]] in ("source", "start") or bool(is_numbered)
    closed = is_sure and not in_comment
    unclaimed = ("", "time") if is_sure else ("", "time", "length")
    if not closed and "cost" not in kinds and abs(ends[0] - ends[1]) == 1:
        for column in range(max(ends) + 1, len(kinds)):
            if kinds[column] in unclaimed and any(map(is_value, _column(body, column))):
                del names[column]
    return Layout(ends, names, guessed=not pairs, closed=closed)


def _under_unknown_words(header: TextRow, body: list[TextRow], free: list[int], has_values: bool) -> Ends:
    named = _of_names(body, list(range(len(header.cells))))
    # One column of names beside numbers, as under `name,x,y`, is more often a table of routers or of results.
    if named == [0] and len(header.cells) > 2 and not has_values and not _are_link_ids(_column(body, 0)):
        raise header.refusal(_UNCLEAR, SAY_COLUMNS)
    named = [column for column in free if column in named]
    for candidates in (free, named if has_values else []):
        if len(candidates) == 2:
            return candidates[0], candidates[1]
    if has_values and free[:2] == [0, 1] and is_link_value(header.cells[2]):
        return 0, 1
    ends = _by_content(body)
    has_rival = set(named) - set(ends) and not _share(body, ends)
    if has_rival or any(is_link_value(header.cell(end)) for end in ends):
        raise header.refusal(_UNCLEAR, SAY_COLUMNS)
    return ends


def without_header(body: list[TextRow]) -> Layout:
    """Ids or a keyword may stand before the routers, and an arrow between them or a port after each."""
    first, second = ends = _by_content(body)
    skipped = {column: f"column {column + 1}" for column in range(second) if column != first}
    if ends == (0, 2) and all(map(ARROW.fullmatch, _column(body, 1))):
        skipped = {1: SKIP}
    elif ends == (0, 2) and _are_ports(body, ends):
        skipped[3] = "column 4"
    elif second - first > 1 or any(1 < len(set(_column(body, at))) < len(body) for at in skipped):
        raise body[0].refusal("does not show what its columns are", QUOTE_OR_SAY)
    return Layout(ends, skipped, guessed=True)


def _by_content(body: list[TextRow]) -> Ends:
    """The first two columns, unless two others hold the same routers and these do not."""
    width = min((len(row.cells) for row in body), default=0)
    if width < 3:
        return 0, 1
    if all(map(ARROW.fullmatch, _column(body, 1))):
        return 0, 2
    if all(map(str.isdigit, _column(body, 1) + _column(body, 2))) and _starts_with_labels(body):
        return 1, 2
    pairs = [] if _share(body, (0, 1)) else _linked_pairs(body, _of_names(body, list(range(width))))
    if len(pairs) > 1:
        raise body[0].refusal(_UNCLEAR, SAY_COLUMNS)
    return pairs[0] if pairs else (0, 1)


def _starts_with_labels(body: list[TextRow]) -> bool:
    """Where routers are numbers, `7 1 2` is a link of cost 2, or link 7 between routers 1 and 2."""
    first, second, third = (_column(body, column) for column in range(3))
    as_routers = nx.MultiGraph(zip(first, second, strict=True))
    as_labels = nx.Graph(zip(second, third, strict=True))
    labels_fit = bool(_linked_pairs(body, [1, 2])) and nx.is_connected(as_labels)
    routers_fit = nx.is_connected(as_routers)
    are_ids = len(set(first)) == len(first) and set(first).isdisjoint(as_labels)
    if set(first) in ({"link"}, {"edge"}) or (labels_fit and are_ids and not routers_fit):
        return True
    # The first column also counts the lines where the graph is a line or a ring.
    counts = any(first == [str(start + row) for row in range(len(body))] for start in (0, 1))
    degrees = [degree for _, degree in as_routers.degree]
    is_line = routers_fit and max(degrees) <= 2 and nx.is_graphical(degrees)
    only_first_loops = any(map(eq, first, second)) and not any(map(eq, second, third))
    is_keyword = len(set(first)) == 1 and len(set(second)) < len(second)
    doubtful = (labels_fit and (is_keyword or (counts and not is_line))) or (counts and only_first_loops)
    if len(body) > 1 and (doubtful or _are_link_ids(first)):
        remedy = "add --columns source,target,cost or --columns _,source,target"
        raise body[0].refusal("could be two routers and a cost, or a label and two routers", remedy)
    return False


def _column(body: list[TextRow], column: int) -> list[str]:
    return [row.cell(column) for row in body]


def _of_names(body: list[TextRow], columns: list[int]) -> list[int]:
    """Those that are full, and hold more than values and interfaces."""
    held = {column: _column(body, column) for column in columns[:_MOST_COLUMNS]}
    return [
        column
        for column, cells in held.items()
        if all(cells) and not all(is_value(cell) or _INTERFACE.fullmatch(cell) for cell in cells)
    ]


def _share(body: list[TextRow], ends: Ends) -> bool:
    return not set(_column(body, ends[0])).isdisjoint(_column(body, ends[1]))


def _linked_pairs(body: list[TextRow], columns: list[int]) -> list[Ends]:
    """The pairs in which some router is in both columns, none is linked to itself, and most rows differ."""
    found = []
    for a, b in combinations(columns, 2):
        pairs = {(row.cell(a), row.cell(b)) for row in body}
        if _share(body, (a, b)) and 2 * len(pairs) > len(body) and not any(starmap(eq, pairs)):
            found.append((a, b))
    return found


def _determines(body: list[TextRow], ends: Ends, other: Ends) -> bool:
    """Whether each name in `ends` goes with one name in `other`, as an id goes with its label."""
    pairs = {(row.cell(ends[side]), row.cell(other[side])) for row in body for side in (0, 1)}
    return len(pairs) == len(dict(pairs))


def _are_link_ids(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(map(_LINK_ID.fullmatch, cells))


def _are_ports(body: list[TextRow], ends: Ends) -> bool:
    """Each router is followed by something that it uses for one link only."""
    plugged = {(row.cell(end), row.cell(end + 1)) for row in body for end in ends}
    return len(plugged) == 2 * len(body) and all(re.fullmatch(r"\D*\d[\d/.]*", port) for _, port in plugged)
