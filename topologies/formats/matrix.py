"""Adjacency matrices, with labels above, to the left, both or neither. An entry is a link's cost."""

import re
from typing import NamedTuple

from dnrp_common import table
from dnrp_common.errors import Fault, at
from dnrp_common.table import MAX_TITLES, TextRow
from topologies import values
from topologies.draft import Draft

_NO_LINK = re.compile(
    r"|[-+]?0*[.,]?0*(?:e[-+]?\d+)?|-1(?:[.,]0*)?|\+?inf(?:inity)?|\u221e|nan|n/?a|none|\u2013", re.IGNORECASE
)


class Matrix(NamedTuple):
    titles: list[TextRow]
    columns: list[str]  # the router of each
    rows: list[tuple[TextRow, str, list[str]]]  # with its router and its entries
    labelled_twice: bool

    @property
    def diagonal(self) -> list[str]:
        place = {name: column for column, name in enumerate(self.columns)}
        return [entries[place[name]] for _, name, entries in self.rows]


def is_matrix(text: str) -> bool:
    """True if it has labels on both sides, an empty diagonal, or is symmetric and cannot be an edge list."""
    matrix = _find(text)
    if matrix is None:
        return False
    if matrix.labelled_twice or (
        any(len(row.cells) > 2 for row, _, _ in matrix.rows) and all(map(_NO_LINK.fullmatch, matrix.diagonal))
    ):
        return True
    entries = [tuple(entries) for _, _, entries in matrix.rows]
    only_bits = len(entries) == 3 and {entry for row in entries for entry in row} <= {"0", "1"}
    return (len(entries) > 3 or only_bits) and entries == list(zip(*entries, strict=True))


def read(text: str) -> Draft:
    matrix = _find(text)
    if matrix is None:
        raise Fault("is not a square matrix of numbers; labels may stand above it, to its left, or both")
    numbers = [str(number) for number in range(len(matrix.rows))]
    first_row, _, entries = matrix.rows[0]
    if len(numbers) > 3 and matrix.columns == entries == numbers == [
        row.cells[0] for row, _, _ in matrix.rows
    ]:
        remedy = "leave the first cell blank if they are labels, or add labels if they are costs"
        raise first_row.refusal("could be labels or costs", remedy)
    draft = Draft(
        notes=[f"skipped line {row.number} as a title" for row in matrix.titles],
        guessed=not matrix.labelled_twice,
    )
    draft.note("read an adjacency matrix: an entry is a link's cost, and 0, -1, inf or a blank is no link")
    for row, name, _ in matrix.rows:
        draft.add_router(row.number, name)
    decimal_commas = values.show_decimal_commas(entry for _, _, entries in matrix.rows for entry in entries)
    seen: dict[tuple[str, str], str] = {}
    for row, name, entries in matrix.rows:
        for other, entry in zip(matrix.columns, entries, strict=True):
            if not _NO_LINK.fullmatch(entry):
                if seen.get((other, name)) != entry:  # a mirrored entry is the same link
                    with at(row.number):
                        cost = values.with_decimal_point(entry) if decimal_commas else entry
                    draft.add_link(row.number, name, other, cost=cost)
                seen[name, other] = entry
    above = sum(a != b and (b, a) in seen for a, b in seen)
    if 0 < above < sum(a != b for a, b in seen):
        draft.note("the matrix is not symmetric; an entry in either direction gave a two-way link")
    if len(numbers) > 3 and above == len(numbers) * (len(numbers) - 1):
        draft.note("every pair of routers is linked; where a large number means no link, write 0 instead")
    return draft


def _find(text: str) -> Matrix | None:
    lines = table.lines_of(text)
    # A matrix has about as many columns as rows, which rules out a long edge list at once.
    if len(lines.rows) > max((len(line.text) for line in lines.rows), default=0) + MAX_TITLES + 1:
        return None
    for separator in table.SEPARATORS:
        try:
            rows = table.rows_of(lines.rows, separator)
        except Fault:
            continue
        for titles in range(min(MAX_TITLES + 1, len(rows) - 1)):
            if matrix := _square(rows[:titles], rows[titles:]):
                return matrix
            if sum(map(values.is_number, rows[titles].cells)) > 1:
                break
    return None


def _square(titles: list[TextRow], rows: list[TextRow]) -> Matrix | None:
    numbers = [str(number) for number in range(len(rows))]
    left = [row.cells[0] for row in rows]
    return (
        _labelled_twice(titles, rows[0].cells, rows[1:])
        or _matrix(titles, numbers, rows, None)
        or (None if any(map(_is_entry, left)) else _matrix(titles, left, rows, left))
        or _matrix(titles, rows[0].cells, rows[1:], None)
    )


def _labelled_twice(titles: list[TextRow], top: list[str], rows: list[TextRow]) -> Matrix | None:
    """The labels show the shape, so rows may be short, as in a triangle, and a bad entry is a bad cost."""
    size, left = len(rows), [row.cells[0] for row in rows]
    labels, widest = top[-size:], max(len(row.cells) for row in rows)
    # Labels that are numbers could be entries, unless the rows are one cell wider.
    fits = len(top) in (size, size + 1) and (not values.is_number(top[0]) or widest > len(top))
    if (
        not fits
        or sorted(labels) != sorted(set(left))
        or not all(left)
        or not max(size, 3) <= widest <= size + 1
    ):
        return None
    found = [(row, row.cells[0], (row.cells[1:] + [""] * size)[:size]) for row in rows]
    numeric = sum(_is_entry(entry) for _, _, entries in found for entry in entries)
    return Matrix(titles, labels, found, labelled_twice=True) if 2 * numeric > size * size else None


def _matrix(
    titles: list[TextRow], columns: list[str], rows: list[TextRow], left: list[str] | None
) -> Matrix | None:
    size = len(columns)
    if size < 2 or len(rows) != size or len(set(columns)) < size or not all(columns):
        return None
    found = []
    for row, name in zip(rows, left or columns, strict=True):
        entries = row.cells[1:] if left else row.cells
        if not rows[0].cells[0]:  # where blanks mean no link, those at a row's end have been dropped
            entries = entries + [""] * (size - len(entries))
        if len(entries) != size or not all(map(_is_entry, entries)):
            return None
        found.append((row, name, entries))
    return Matrix(titles, columns, found, labelled_twice=False)


def _is_entry(cell: str) -> bool:
    return bool(_NO_LINK.fullmatch(cell)) or values.is_number(cell)
