"""Edge lists, CSV files and sheets: one link in each row.

`heading` finds the header, `columns` gives each column its meaning, and `doubts` refuses a guess that looks
wrong. A cell that says what it is wins over its column's name, and a name wins over any guess.
"""

import ast
from dataclasses import replace

from dnrp_common import table
from dnrp_common.errors import at
from dnrp_common.table import TextRow
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import LINK_VALUES, Draft
from topologies.formats import attributes, columns, doubts, heading, ndnsim, vocabulary
from topologies.formats.columns import QUOTE_OR_SAY, SAY_COLUMNS, SKIP, Layout
from topologies.formats.doubts import LinkRow
from topologies.formats.vocabulary import is_link_value, meaning


def read(text: str, stated_columns: str | None = None) -> Draft:
    draft = Draft()
    cut = table.split(text, vocabulary.names_routers)
    header = None
    if stated_columns is not None:
        layout, rows = columns.as_stated(stated_columns, cut, draft)
    else:
        header, rows = heading.separate(cut, draft)
        in_comment = any(header and header.number == comment.number for comment in cut.comments)
        layout = columns.by_header(header, rows, in_comment) if header else columns.without_header(rows)
        draft.guessed = layout.guessed or not layout.closed
    records = [_record(row, layout) for row in rows]
    if stated_columns is None:
        doubts.check_one_section(records, cut)
        if layout.guessed or cut.separator == table.SPACES:
            doubts.check_names(records, cut.separator)
    given = [None if _has_ndnsim_columns(row, layout) else _values(row, layout) for row in rows]
    if stated_columns is None:
        doubts.check_graph(records, layout.guessed)

    decimal_commas = values.show_decimal_commas(text for data in given if data for text in data.values())
    for (row, a, b), data in zip(records, given, strict=True):
        draft.imply_routers(row.number, a, b)
        if data is None:
            ndnsim.add_link(draft, row.number, row.cells, header.cells if header else [])
            continue
        if decimal_commas:
            with at(row.number):
                data |= {key: values.with_decimal_point(data[key]) for key in filter(is_link_value, data)}
        attributes.add_link(draft, row.number, a, b, data)
        draft.ignored.update(key for key, cell in data.items() if cell and meaning(key).kind == "label")
    if header:
        _note_columns(draft, header, layout, rows)
    return draft


def _note_columns(draft: Draft, header: TextRow, layout: Layout, rows: list[TextRow]) -> None:
    times = set()
    for column, name in enumerate(header.cells):
        kind, unit, _ = meaning(name)
        if column in layout.ends:
            draft.guessed |= kind in ("start", "end")
        elif kind in ("start", "end"):
            times.add(name)
        elif column not in layout.names and any(values.is_number(row.cell(column)) for row in rows):
            draft.note(f"took the column {quoted(name)} as the cost")
            if kind == "length":
                lengths = (row.cell(column) and row.cell(column) + (unit or "") for row in rows)
                draft.links = [replace(link, length=next(lengths)) for link in draft.links]
    if len(times) == 2:
        draft.ignored -= times
        draft.note("ignored the times, so every link is always up; a scenario's `schedule` would play them")


def _record(row: TextRow, layout: Layout) -> LinkRow:
    a, b = map(row.cell, layout.ends)
    if not a or not b:
        remedy = "write 'A B [cost]' on every line"
        if not row.cells[0]:
            remedy += ", or, for a matrix, only numbers under the same labels above and to the left"
        raise row.refusal("does not have the two routers that a link needs", remedy)
    if table.SPREADSHEET_ERROR.fullmatch(a) or table.SPREADSHEET_ERROR.fullmatch(b):
        raise row.refusal("has a spreadsheet's error in place of a router", "mend that cell")
    return LinkRow(row, a, b)


def _has_ndnsim_columns(row: TextRow, layout: Layout) -> bool:
    """`A B bandwidth metric ...`. A header wins, unless the row has an ns-3 class, which headers omit."""
    shaped = layout.ends == (0, 1) and values.is_bandwidth(row.cell(2)) and values.is_number(row.cell(3))
    return shaped and (2 not in layout.names or any("ns3::" in cell for cell in row.cells[5:]))


def _values(row: TextRow, layout: Layout) -> dict[str, str]:
    """The row's cells by name, without its routers."""
    width = max(layout.names, default=0) + 1
    if layout.closed and len(row.cells) > width:
        remedy = "a name or a number that holds the separator needs double quotes"
        raise row.refusal(f"has {len(row.cells)} columns, but the header has {width}", remedy)
    data: dict[str, str] = {}
    for column in range(max(width, len(row.cells))):
        cell, name = row.cell(column), layout.names.get(column)
        if column in layout.ends or name == SKIP or not (name or cell):
            continue
        speaks = "=" in cell or cell.startswith("{")
        keyed = [(name, cell)] if name and not (speaks and is_link_value(name)) else _keyed(cell, row)
        for key, value in keyed:
            if data.get(key) and value:
                raise row.refusal(f"has a second {key}, {quoted(cell)}", SAY_COLUMNS)
            data[key] = value or data.get(key, "")
    return data


def _keyed(cell: str, row: TextRow) -> list[tuple[str, str]]:
    """What a cell says that it is: a dictionary, `key=value`, or a quantity."""
    if cell.startswith("{"):
        try:
            return [(str(key), str(value)) for key, value in ast.literal_eval(cell).items()]
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            raise row.refusal("does not end in a dictionary of plain values", "write {'cost': 5}") from None
    key, equals, value = cell.partition("=")
    if equals:
        if not meaning(key).kind:
            raise row.refusal(f"has the unknown key {quoted(key)}", f"the keys are {', '.join(LINK_VALUES)}")
        return [(key, value)]
    unit = values.unit_of(cell)
    if unit is None:
        raise row.refusal(f"has {quoted(cell)} where a cost belongs", QUOTE_OR_SAY)
    if values.is_bandwidth(cell):
        return [("bw", cell)]
    return [("delay" if unit in values.SECONDS_IN else {"%": "loss", "km": "length"}.get(unit, "cost"), cell)]
