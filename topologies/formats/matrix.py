"""Adjacency matrices, with labels above, to the left, both or neither. An entry is a link's cost."""

import re
from typing import NamedTuple

from dnrp_common.errors import Fault
from topologies import values
from topologies.draft import Draft
from topologies.formats import table
from topologies.formats.table import MAX_TITLES, Row

_NO_LINK = re.compile(
    r"|[-+]?0*[.,]?0*(?:e[-+]?\d+)?|-1(?:[.,]0*)?|\+?inf(?:inity)?|\u221e|nan|n/?a|none|\u2013", re.IGNORECASE
)


class Matrix(NamedTuple):
    titles: list[Row]
    columns: list[str]  # the router of each
    rows: list[tuple[Row, str, list[str]]]  # with its router and its entries
    labelled_twice: bool

    @property
    def diagonal(self) -> list[str]:
        place = {name: column for column, name in enumerate(self.columns)}
        return [entries[place[name]] for _, name, entries in self.rows]


def is_matrix(text: str) -> bool:
    """No edge list passes: an empty diagonal would make its last cost 0, and it has no four numbers in a row."""
    matrix = _find(text)
    if matrix is None:
        return False
    if matrix.labelled_twice or (
        any(len(row.cells) > 2 for row, _, _ in matrix.rows) and all(map(_NO_LINK.fullmatch, matrix.diagonal))
    ):
        return True
    entries = [tuple(entries) for _, _, entries in matrix.rows]
    return len(entries) > 3 and entries == list(zip(*entries, strict=True))


def read(text: str) -> Draft:
    matrix = _find(text)
    if matrix is None:
        raise Fault("is not a square matrix of numbers; labels may stand above it, to its left, or both")
    draft = Draft(notes=[f"skipped line {row.number} as a title" for row in matrix.titles])
    draft.note("read an adjacency matrix: an entry is a link's cost, and 0, -1, inf or a blank is no link")
    for row, name, _ in matrix.rows:
        draft.add_router(row.number, name)
    seen: dict[tuple[str, str], str] = {}
    for row, name, entries in matrix.rows:
        for other, entry in zip(matrix.columns, entries, strict=True):
            if not _NO_LINK.fullmatch(entry):
                if seen.get((other, name)) != entry:  # a mirrored entry is the same link
                    draft.add_link(row.number, name, other, cost=entry)
                seen[name, other] = entry
    above = sum(a != b and (b, a) in seen for a, b in seen)
    if 0 < above < sum(a != b for a, b in seen):
        draft.note("the matrix is not symmetric; an entry in either direction gave a two-way link")
    return draft


def _find(text: str) -> Matrix | None:
    lines = table.lines_of(text)
    # Even the shortest matrix has a separator for each row, which rules out a long edge list at once.
    if len(lines.content) > max((len(line) for _, line in lines.content), default=0) + MAX_TITLES + 1:
        return None
    for separator in ("\t", ";", ",", "|", table.SPACES):
        try:
            rows = table.rows_of(lines.content, separator)
        except Fault:
            continue
        for titles in range(min(MAX_TITLES + 1, len(rows) - 1)):
            if matrix := _square(rows[:titles], rows[titles:]):
                return matrix
            if sum(map(values.is_number, rows[titles].cells)) > 1:
                break
    return None


def _square(titles: list[Row], rows: list[Row]) -> Matrix | None:
    top, below = rows[0].cells, rows[1:]
    left = [row.cells[0] for row in below]
    labels = top[-len(below) :]
    has_corner = len(top) == len(below) + 1 and not values.is_number(top[0])
    # Labels that are numbers could be entries, unless the rows are one cell wider.
    wider = all(len(row.cells) > len(top) for row in below)
    lacks_corner = len(top) == len(below) and (wider or not values.is_number(top[0]))
    if len(below) > 1 and (has_corner or lacks_corner) and all(left) and sorted(labels) == sorted(left):
        return _matrix(titles, labels, below, left, labelled_twice=True)
    numbers = [str(number) for number in range(len(rows))]
    left = [row.cells[0] for row in rows]
    return (
        _matrix(titles, numbers, rows, None)
        or (None if any(map(values.is_number, left)) else _matrix(titles, left, rows, left))
        or _matrix(titles, top, below, None)
    )


def _matrix(
    titles: list[Row],
    columns: list[str],
    rows: list[Row],
    left: list[str] | None,
    labelled_twice: bool = False,
) -> Matrix | None:
    size = len(columns)
    if size < 2 or len(rows) != size or len(set(columns)) < size or not all(columns):
        return None
    found = []
    for row, name in zip(rows, left or columns, strict=True):
        entries = row.cells[1:] if left else row.cells
        if labelled_twice or not rows[0].cells[0]:  # a triangle, or blanks at the end
            entries = entries + [""] * (size - len(entries))
        if len(entries) != size or not all(
            _NO_LINK.fullmatch(each) or values.is_number(each) for each in entries
        ):
            return None
        found.append((row, name, entries))
    return Matrix(titles, columns, found, labelled_twice)
