"""results.csv: one row for each step."""

import csv
import io
import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

from emulation.errors import InputError
from topologies.text import read_text

RESULTS_FILE = "results.csv"
_MAX_BYTES = 2**30


@dataclass(frozen=True)
class Row:
    protocol: str
    replicas: int
    trial: int
    step: int
    event: str  # starts with a word of the event language, so no spreadsheet takes it for a formula
    messages: int
    frames: int
    bytes: int
    entries: int
    updates: int
    queries: int
    replies: int
    retransmissions: int
    acks: int
    hellos: int
    operations: int
    convergence_ms: float
    loops: int
    correct: bool
    kind: str
    link_class: str
    senders: int
    unnoticed_links: int


COLUMNS = tuple(field.name for field in fields(Row))


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    cells = ([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue().encode()


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    replace_file(path, _lines([COLUMNS, *map(astuple, rows)]))


def append_rows(path: Path, rows: Iterable[Row]) -> None:
    """Whole rows or none, even on a full disk."""
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(_lines(map(astuple, rows)))
    except OSError:
        os.truncate(path, size)
        raise


def replace_file(path: Path, data: bytes) -> None:
    """Whatever happens, the file is either the old one or the new one."""
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_rows(path: Path) -> list[Row]:
    """Also reads the file as a spreadsheet saves it again."""
    lines = read_text(path, _MAX_BYTES)[0].split("\n")
    csv.field_size_limit(_MAX_BYTES)  # a step may hold any number of events
    start = next((at for at, line in enumerate(lines) if "convergence_ms" in line.lower()), 0)
    reader = csv.reader(lines[start:], delimiter=max(",;\t", key=lines[start].count))
    rows = []
    try:
        header = [name.strip().lower() for name in next(reader, [])]
        if wrong := [column for column in COLUMNS if header.count(column) != 1]:
            raise ValueError(f"the header must name each of these once: {', '.join(wrong)}")
        columns = [(field, header.index(field.name)) for field in fields(Row)]
        for cells in reader:
            if not "".join(cells).strip():
                continue
            if len(cells) <= max(at for _, at in columns) or "".join(cells[len(header) :]).strip():
                raise ValueError(f"{len(cells)} cells under a header of {len(header)}")
            rows.append(Row(*(_cell(field.name, field.type, cells[at].strip()) for field, at in columns)))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {start + max(reader.line_num, 1)}: {error}") from None
    return rows


def _cell(column: str, sort: object, text: str) -> Any:
    if sort is str:
        return text
    if sort is bool and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if sort is int and text.isascii() and text.isdigit():
        return int(text)
    # Two decimals at most are written, so a comma before three digits would be a thousands separator.
    whole, _, decimals = text.replace(",", ".").partition(".")
    if sort is float and text.isascii() and (whole + decimals).isdigit() and len(decimals) != 3:
        return float(f"{whole}.{decimals}")
    expected = {bool: "true or false", int: "a whole number"}.get(sort, "a number such as 1234.56")  # type: ignore[call-overload]
    raise ValueError(f"{column} must be {expected}, not {text!r}")
