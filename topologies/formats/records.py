"""Tables of timed rows, read with the same separators, titles, names and units as tables of links."""

from collections.abc import Sequence
from typing import NamedTuple

from dnrp_common import table
from dnrp_common.errors import at
from dnrp_common.table import MAX_TITLES, TextRow
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import tidy
from topologies.formats.heading import comment_names
from topologies.formats.vocabulary import header_words, router_pairs, timed_meaning

Shape = tuple[str, ...]  # the vocabulary's kinds of the columns that a table must have


class Records(NamedTuple):
    columns: dict[str, int]  # the column of each kind in the shape that fitted, in the order of the shape
    header: TextRow
    rows: list[TextRow]
    titles: list[TextRow]
    comments: list[TextRow]  # those above the first row
    decimal_commas: bool

    def name(self, kind: str) -> str:
        return self.header.cells[self.columns[kind]]

    def required(self, row: TextRow, column: int) -> str:
        cell = tidy(row.cell(column))
        if not cell or table.SPREADSHEET_ERROR.fullmatch(cell):
            raise row.refusal(f"has nothing under {quoted(self.header.cells[column])}", "fill in that cell")
        return cell

    def value(self, row: TextRow, column: int) -> str:
        """The cell, with any number in it written without groups, and with the file's decimal commas settled."""
        cell = values.ungrouped(tidy(row.cell(column)))
        with at(row.number):
            return values.with_decimal_point(cell) if self.decimal_commas else cell


def read_records(text: str, shapes: Sequence[Shape]) -> Records | None:
    """Read a table by the first of `shapes` that its header fits, such as `("time", "event")`. None if none does."""
    cut = table.split(text, lambda cells: bool(columns_of(cells, shapes)))
    header = next((row for row in _possible_headers(cut) if columns_of(row.cells, shapes)), None)
    if header is None:
        return None
    body = [row for row in cut.rows if row.number > header.number and row.cells != header.cells]
    for row in body:
        if len(row.cells) > len(header.cells):
            cause = f"has {len(row.cells)} columns, but the header has {len(header.cells)}"
            raise row.refusal(cause, "a cell that holds the separator needs double quotes")
    return Records(
        columns_of(header.cells, shapes),
        header,
        body,
        titles=[row for row in cut.rows if row.number < header.number],
        comments=[comment for comment in cut.comments if body and comment.number < body[0].number],
        decimal_commas=values.show_decimal_commas(cell for row in body for cell in row.cells),
    )


def _possible_headers(cut: table.TextTable) -> list[TextRow]:
    top = cut.rows[: MAX_TITLES + 1]
    if cut.separator == table.SPACES:
        top = [row._replace(cells=header_words(row.text)) for row in top]
    above = [comment for comment in cut.comments if top and comment.number < top[0].number]
    return top + [comment._replace(cells=comment_names(comment.text)) for comment in reversed(above)]


def columns_of(names: list[str], shapes: Sequence[Shape]) -> dict[str, int]:
    """The column of each kind in the first shape whose kinds are all there. It is empty if there is no such shape."""
    kinds = [timed_meaning(name).kind for name in names]
    found = {kind: column for column, kind in reversed(list(enumerate(kinds)))}
    if pairs := router_pairs(
        ["" if kind in ("start", "end") else name for name, kind in zip(names, kinds, strict=True)]
    ):
        found["source"], found["target"] = pairs[0]
    shape = next((shape for shape in shapes if found.keys() >= set(shape)), ())
    return {kind: found[kind] for kind in shape}
