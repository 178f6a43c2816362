"""Edge lists and CSV: `A B [cost]` on each line, or columns named by a header."""

import ast
import re

from dnrp_common.errors import at
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import LINK_VALUES, Draft
from topologies.formats import attributes, columns, doubts, heading, ndnsim, table
from topologies.formats.columns import Layout
from topologies.formats.doubts import Record
from topologies.formats.table import SAY_COLUMNS, Row


def read(text: str, stated_columns: str | None = None) -> Draft:
    """With `stated_columns` the user has said what the file means, so the checks in `doubts` are skipped."""
    draft = Draft()
    cut = table.split(text)
    header = None
    if stated_columns is not None:
        layout, rows = columns.as_stated(stated_columns, cut, draft)
    else:
        header, rows = heading.separate(cut, draft)
        layout = columns.by_header(header, rows, draft) if header else columns.without_header(rows, draft)
    records = [Record(row, _ends(row, layout)) for row in rows]
    if not stated_columns:
        doubts.check_names(records, cut, layout.closed)
    given = [None if _has_ndnsim_columns(row, layout) else _link_values(row, layout) for row in rows]
    if not stated_columns:
        doubts.check_graph(records, bool(header and attributes.router_columns(header.cells)))

    decimal_commas = values.show_decimal_commas(text for data in given if data for text in data.values())
    for (row, ends), data in zip(records, given, strict=True):
        draft.imply_routers(row.number, *ends)
        if cut.separator == table.SPACES and any(
            re.search("[,;|]", name) and not table.is_quoted(name, row.text) for name in ends
        ):
            draft.note("columns were split at spaces, so commas, semicolons and bars are part of names")
        if data is None:
            ndnsim.add_link(draft, row.number, row.cells)
            continue
        if decimal_commas:
            with at(row.number):
                data |= {
                    key: values.with_decimal_point(data[key])
                    for key in filter(attributes.is_link_value, data)
                }
        attributes.add_link(draft, row.number, *ends, data)
    return draft


def _ends(row: Row, layout: Layout) -> tuple[str, str]:
    a, b = (row.cells[column] if column < len(row.cells) else "" for column in layout.ends)
    if not a or not b:
        remedy = "write 'A B [cost]' on every line"
        if not row.cells[0]:
            remedy += ", or, for a matrix, only numbers under the same labels above and to the left"
        raise row.refusal("does not have the two routers that a link needs", remedy)
    if table.SPREADSHEET_ERROR.fullmatch(a) or table.SPREADSHEET_ERROR.fullmatch(b):
        raise row.refusal("has a spreadsheet's error in place of a router", "mend that cell")
    return a, b


def _has_ndnsim_columns(row: Row, layout: Layout) -> bool:
    """`A B bandwidth metric ...`. A header wins, unless the row has an ns-3 class, which headers omit."""
    cells = row.cells
    shaped = len(cells) > 3 and values.is_bandwidth(cells[2]) and values.is_number(cells[3])
    return (
        shaped and layout.ends == (0, 1) and (not layout.closed or any("ns3::" in cell for cell in cells[5:]))
    )


def _link_values(row: Row, layout: Layout) -> dict[str, str]:
    width = len(layout.names)
    if layout.closed and len(row.cells) > width:
        remedy = "a name or a number that holds the separator needs double quotes"
        raise row.refusal(f"has {len(row.cells)} columns, but the header has {width}", remedy)
    data: dict[str, str] = {}
    for column in range(max(width, len(row.cells))):
        cell = row.cells[column] if column < len(row.cells) else ""
        name = layout.names[column] if column < width else None
        if column in layout.ends:
            continue
        if name is not None:
            data[name] = cell
            continue
        for key, value in _labelled(cell, row) if cell else ():
            if key in data:
                raise row.refusal(f"has a second {key}, {quoted(cell)}", SAY_COLUMNS)
            data[key] = value
    return data


def _labelled(cell: str, row: Row) -> list[tuple[str, str]]:
    """The keys and values in a cell of an unnamed column: a dictionary, `key=value`, or a quantity."""
    if cell.startswith("{"):
        try:
            return [(str(key), str(value)) for key, value in ast.literal_eval(cell).items()]
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            raise row.refusal("does not end in a dictionary of plain values", "write {'cost': 5}") from None
    key, equals, value = cell.partition("=")
    if equals:
        if attributes.role_of(key) is None:
            raise row.refusal(f"has the unknown key {quoted(key)}", f"the keys are {', '.join(LINK_VALUES)}")
        return [(key, value)]
    if values.is_bandwidth(cell):
        return [("bw", cell)]
    unit = values.unit_of(cell)
    if unit is None:
        remedy = f"put a name that holds spaces in double quotes, or {SAY_COLUMNS}"
        raise row.refusal(f"has {quoted(cell)} where a cost belongs", remedy)
    return [("delay" if unit in values.SECONDS_IN else "loss" if unit == "%" else "cost", cell)]
