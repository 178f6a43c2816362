"""An Excel workbook as the CSV text of one sheet, in which a line's number is its row's."""

import csv
import io
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from dnrp_common.errors import Fault
from dnrp_common.table import MAX_TITLES, HeaderTest
from dnrp_common.wording import examples, quoted

_MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_CELLS = 5_000_000

Sheet = list[list[str]]


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def sheet_text(data: bytes, is_header: HeaderTest) -> tuple[str, list[str]]:
    """The first visible sheet that has a header, or else the first that holds anything; and notes."""
    sheets = {title: rows for title, rows in _sheets(data).items() if any(map(any, rows))}
    if not sheets:
        raise Fault("is a workbook whose visible sheets are empty")
    headed = (title for title, rows in sheets.items() if any(map(is_header, _top(rows))))
    chosen = next(headed, next(iter(sheets)))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(sheets.pop(chosen))
    return text.getvalue(), [f"read the sheet {quoted(chosen)}, and not {examples(sheets)}"] if sheets else []


def _top(rows: Sheet) -> Sheet:
    return [row for row in rows if any(row)][: MAX_TITLES + 1]


def _sheets(data: bytes) -> dict[str, Sheet]:
    try:
        from openpyxl import load_workbook
    except ImportError:  # a checkout that was updated, but not set up again
        raise Fault("reading a workbook needs openpyxl; run scripts/setup.sh, or save it as CSV") from None

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MAX_UNPACKED_BYTES:
            raise Fault(f"unpacks to more than the limit of {_MAX_UNPACKED_BYTES:,} bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part here
            computed = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            typed = load_workbook(io.BytesIO(data), read_only=True)
            visible = [sheet for sheet in computed.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _rows(sheet, typed[sheet.title]) for sheet in visible}
    except Fault:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise Fault(f"is a damaged workbook ({error}); save it again, or as CSV") from None


def _rows(computed: Any, typed: Any) -> Sheet:
    for sheet in (computed, typed):
        sheet.reset_dimensions()  # some programs state a wrong size
    rows: Sheet = []
    size = 0
    for cells, formulas in zip(computed.iter_rows(), typed.iter_rows(), strict=True):
        size += len(cells) + 1
        if size > _MAX_CELLS:
            raise Fault(f"has more than the limit of {_MAX_CELLS:,} cells")
        for cell, formula in zip(cells, formulas, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                where = f"{computed.title}!{formula.coordinate}"
                raise Fault(f"the formula in {where} has no result; open the workbook and save it again")
        rows.append(list(map(_text, cells)))
    return rows


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type != "n":
        return " ".join(str(cell.value).split())
    number = Decimal(f"{cell.value:.15g}")  # the digits that Excel shows
    if "%" in cell.number_format and '"' not in cell.number_format and "\\" not in cell.number_format:
        return f"{(number * 100).normalize():f}%"
    return f"{number:f}"
