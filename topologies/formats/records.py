"""Tables other than links, such as schedules, read with the same separators, titles, names and units."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dnrp_common import table
from dnrp_common.errors import Fault, at, reading
from dnrp_common.table import MAX_TITLES, TextRow
from dnrp_common.text import read_text
from dnrp_common.wording import examples, quoted
from topologies import values
from topologies.draft import tidy
from topologies.formats.heading import comment_names, width_of
from topologies.formats.vocabulary import header_words, meaning, router_pairs

Shape = Sequence[str]  # the vocabulary's kinds of the columns that a table must have


class Records(NamedTuple):
    shape: Shape
    rows: list[tuple[int, dict[str, str]]]  # each row's line, and its cells by kind
    notes: list[str]


def read_records(path: Path, *shapes: Shape) -> Records:
    """Read a table whose header fits one of `shapes`, such as `("time", "event")`.

    A bare number gets the unit that its column's name gives, so 5 under `time (ms)` comes back as `5ms`.
    """

    def is_header(cells: list[str]) -> bool:
        return any(_columns(cells, shape) for shape in shapes)

    text, notes = read_text(path, sheet=is_header)
    with reading(path):
        cut = table.split(text, is_header)
        header = next((row for row in _possible_headers(cut) if is_header(row.cells)), None)
        if header is None:
            raise Fault(f"needs a header such as {' or '.join(','.join(shape) for shape in shapes)}")
        shape, columns = next((shape, found) for shape in shapes if (found := _columns(header.cells, shape)))
        body = [row for row in cut.rows if row.number > header.number and row.cells != header.cells]
        notes += [f"skipped line {row.number} as a title" for row in cut.rows if row.number < header.number]
        unused = [column for column in range(width_of(body)) if column not in columns.values()]
        if unused:
            notes.append(f"ignored {examples(header.cell(each) or f'column {each + 1}' for each in unused)}")
        commas = values.show_decimal_commas(cell for row in body for cell in row.cells)
        return Records(shape, [(row.number, _cells(row, header, columns, commas)) for row in body], notes)


def _possible_headers(cut: table.TextTable) -> list[TextRow]:
    top = cut.rows[: MAX_TITLES + 1]
    if cut.separator == table.SPACES:
        top = [row._replace(cells=header_words(row.text)) for row in top]
    above = [comment for comment in cut.comments if top and comment.number < top[0].number]
    return top + [comment._replace(cells=comment_names(comment.text)) for comment in reversed(above)]


def _columns(names: list[str], shape: Shape) -> dict[str, int]:
    """The column of each kind in `shape`; empty unless every one is there."""
    found = {meaning(name).kind: column for column, name in reversed(list(enumerate(names)))}
    others = ["" if meaning(name).kind in ("start", "end") else name for name in names]
    if pairs := router_pairs(others):
        found["source"], found["target"] = pairs[0]
    return {kind: found[kind] for kind in shape} if found.keys() >= set(shape) else {}


def _cells(row: TextRow, header: TextRow, columns: dict[str, int], decimal_commas: bool) -> dict[str, str]:
    if len(row.cells) > len(header.cells):
        cause = f"has {len(row.cells)} columns, but the header has {len(header.cells)}"
        raise row.refusal(cause, "a cell that holds the separator needs double quotes")
    cells = {}
    for kind, column in columns.items():
        cell, unit = tidy(row.cell(column)), meaning(header.cells[column]).unit
        if not cell or table.SPREADSHEET_ERROR.fullmatch(cell):
            raise row.refusal(f"has nothing under {quoted(header.cells[column])}", "fill in that cell")
        if kind not in ("source", "target") and values.is_number(number := values.ungrouped(cell)):
            with at(row.number):
                if decimal_commas:
                    number = values.with_decimal_point(number)
                cell = f"{values.number(number, kind):f}{unit or ''}"
        cells[kind] = cell
    return cells
