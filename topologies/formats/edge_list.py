"""Edge lists and CSV: `A B [cost]` on each line, or columns named by a header."""

import ast
import re

from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import LINK_VALUES, Draft
from topologies.formats import attributes, columns, doubts, heading, ndnsim, table
from topologies.formats.columns import Layout
from topologies.formats.doubts import Record
from topologies.formats.table import SAY_COLUMNS, Row

_CLEAR_DECIMAL_COMMA = re.compile(r"0,\d+|\d+,(?:\d{1,2}|\d{4,})")
_THREE_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?!\d).*")


def read(text: str, stated_columns: str | None = None) -> Draft:
    """With `stated_columns` the user has said what the file means, so nothing is doubted."""
    draft = Draft()
    cut = table.split(text)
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
        doubts.check_degrees(records)

    decimal_commas = any(
        _CLEAR_DECIMAL_COMMA.fullmatch(value) for data in given if data for value in data.values()
    )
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
            data = {key: _with_decimal_point(key, value, row) for key, value in data.items()}
        attributes.add_link(draft, row.number, *ends, data)
    return draft


def _ends(row: Row, layout: Layout) -> tuple[str, str]:
    a, b = (row.cells[column] if column < len(row.cells) else "" for column in layout.ends)
    if not a or not b:
        raise row.refusal(
            "does not have the two routers that a link needs", "write 'A B [cost]' on every line"
        )
    return a, b


def _has_ndnsim_columns(row: Row, layout: Layout) -> bool:
    """Under a header too if there is an error model, which ndnSIM's usual header leaves out."""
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
    """Without a column's name, a value must show what it is."""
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


def _with_decimal_point(key: str, value: str, row: Row) -> str:
    """Other values with a decimal comma settle what 1,234 means, and put 1.234 in doubt."""
    match = _THREE_DECIMALS.fullmatch(value)
    if not match or not attributes.is_link_value(key):
        return value
    if match[1] == ".":
        raise row.refusal(
            f"has {quoted(value)}, which is ambiguous beside decimal commas", "leave out the point"
        )
    return value.replace(",", ".")
