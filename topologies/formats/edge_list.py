"""Edge lists and CSV: `A B [cost]` on each line, or columns named by a header."""

import ast
import re

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import Draft
from topologies.formats import attributes, heading, ndnsim, table
from topologies.formats.heading import Header
from topologies.formats.table import Row

_CLEAR_DECIMAL_COMMA = re.compile(r"0,\d+|\d+,(?:\d{1,2}|\d{4,})")
_THREE_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?!\d).*")


def read(text: str) -> Draft:
    draft = Draft()
    cut = table.split(text)
    header, rows = heading.separate(cut, draft)
    if header:
        _check_columns(header)
    else:
        _check_for_missing_names(rows)
    records = [(row, *(_by_header(row, header) if header else _by_shape(row))) for row in rows]
    decimal_commas = any(
        _CLEAR_DECIMAL_COMMA.fullmatch(value) for _, _, data in records for value in data.values()
    )
    for row, ends, data in records:
        for name in ends:
            _check_name(draft, row, name, cut.separator)
        draft.imply_routers(row.number, *ends)
        if _has_ndnsim_columns(row) and (header is None or len(row.cells) > 6):
            ndnsim.add_link(draft, row.number, row.cells)
            continue
        if decimal_commas:
            data = {key: _with_decimal_point(key, value, row) for key, value in data.items()}
        attributes.add_link(draft, row.number, *ends, data)
    return draft


def _has_ndnsim_columns(row: Row) -> bool:
    return len(row.cells) > 3 and values.is_bandwidth(row.cells[2]) and values.is_number(row.cells[3])


def _check_columns(header: Header) -> None:
    names = [name for name in map(attributes.folded, header.row.cells) if name]
    for name in names:
        if names.count(name) > 1:
            raise Fault(f"the header has the column {quoted(name)} twice", header.row.number)


def _check_for_missing_names(rows: list[Row]) -> None:
    """`A 2.5`, or `A 5` among rows like `A B 5`, has lost a router; it has not gained one called 5."""
    full = [row.cells[:2] for row in rows if len(row.cells) > 2]
    numbers_are_costs = bool(full) and not any(values.is_number(name) for ends in full for name in ends)
    for row in rows:
        if [values.is_number(cell) for cell in row.cells] != [False, True]:
            continue
        if numbers_are_costs or not row.cells[1].isdigit():
            cause = f"{quoted(row.cells[1])} looks like a cost, so a router is missing; add a cost if it is a name"
            raise Fault(cause, row.number)


def _by_header(row: Row, header: Header) -> tuple[tuple[str, str], dict[str, str]]:
    columns = header.row.cells
    if len(row.cells) > len(columns) and not (len(row.cells) == 7 and _has_ndnsim_columns(row)):
        cause = f"has {len(row.cells)} columns, but the header on line {header.row.number} has {len(columns)}"
        raise Fault(cause, row.number)
    cells = row.cells + [""] * len(columns)
    ends = header.source, header.target
    data = {column: cells[index] for index, column in enumerate(columns) if index not in ends}
    return (cells[header.source], cells[header.target]), data


def _by_shape(row: Row) -> tuple[tuple[str, str], dict[str, str]]:
    """Without a header, each value after the names must show what it is."""
    a, b, *rest = [*row.cells, ""]
    data: dict[str, str] = {}
    for cell in [] if _has_ndnsim_columns(row) else filter(None, rest):
        for key, value in _labelled(cell, row):
            if key in data:
                cause = f"{quoted(cell)} would be a second {key}; expected 'A B [cost]', or a header row"
                raise Fault(cause, row.number)
            data[key] = value
    return (a, b), data


def _labelled(cell: str, row: Row) -> list[tuple[str, str]]:
    if cell.startswith("{"):
        try:
            return [(str(key), str(value)) for key, value in ast.literal_eval(cell).items()]
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            raise Fault(f"{quoted(cell)} is not a dictionary of plain values", row.number) from None
    key, equals, value = cell.partition("=")
    if equals:
        if attributes.role_of(key) is None:
            raise Fault(f"unknown key {quoted(key)}; use cost, delay, loss, bw, queue or jitter", row.number)
        return [(key, value)]
    if values.is_bandwidth(cell):
        return [("bw", cell)]
    unit = values.unit_of(cell)
    if unit is None:
        cause = f"cost {quoted(cell)} is not a number; if a name holds spaces, put it in double quotes"
        raise Fault(cause, row.number)
    return [("delay" if unit in values.SECONDS_IN else "loss" if unit == "%" else "cost", cell)]


def _check_name(draft: Draft, row: Row, name: str, separator: str) -> None:
    if not name:
        raise Fault(f"a link needs two routers, found {quoted(row.text.strip())}", row.number)
    if separator != table.SPACES or table.is_quoted(name, row.text):
        return
    if name.strip(",;|") != name or name in ("-", "--", "->", "<->"):
        raise Fault(f"{quoted(name)} holds a stray separator; write 'A B [cost]' on every line", row.number)
    if re.search("[,;|]", name):
        draft.note("columns were split at spaces, so commas, semicolons and bars are part of names")


def _with_decimal_point(key: str, value: str, row: Row) -> str:
    """Other values with a decimal comma settle what 1,234 means, and put 1.234 in doubt."""
    match = _THREE_DECIMALS.fullmatch(value)
    role = attributes.role_of(key)
    if not match or not role or role.kind == "irrelevant":
        return value
    if match[1] == ".":
        raise Fault(
            f"{quoted(value)} is ambiguous in a file with decimal commas; leave out the point", row.number
        )
    return value.replace(",", ".")
