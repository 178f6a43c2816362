"""results.csv: one row for each step."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, get_args

from dnrp_common.errors import InputError
from dnrp_common.files import append_to, replace_file
from dnrp_common.text import read_text

RESULTS_FILE = "results.csv"
_MAX_BYTES = 2**30
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")

Value = str | int | float | bool
Varied = tuple[tuple[str, Value], ...]  # each varied parameter's name, and its value for one network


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
    # Runs of release 0.1 lack the columns from here on. None means "not measured".
    placement: int = 1
    wire_bytes: int | None = None
    routes_ms: float | None = None
    timeouts: int | None = None
    cuts_anchor: bool | None = None
    core_wait_ms: float | None = None
    varied: Varied = ()  # not a column itself: each varied parameter has its own

    def __getattr__(self, name: str) -> Any:
        """A varied parameter is an attribute too, as in `row.loss`."""
        for parameter, value in vars(self).get("varied", ()):
            if parameter == name:
                return value
        raise AttributeError(f"a row has no column {name!r}")

    def as_dict(self) -> dict[str, Any]:
        return {column: getattr(self, column) for column in COLUMNS} | dict(self.varied)


_FIELDS = [field for field in fields(Row) if field.name != "varied"]
COLUMNS = tuple(field.name for field in _FIELDS)


def _text_of(value: object) -> str:
    """A spreadsheet would run text that starts like a formula, so such text gets a leading apostrophe."""
    if isinstance(value, str):
        return "'" * value.startswith(_FORMULA_STARTS) + value
    return "" if value is None else str(value).lower()


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_text_of, row) for row in rows)
    return text.getvalue().encode()


def write_rows(path: Path, rows: Sequence[Row], varied: Iterable[str] = ()) -> None:
    """`varied` names the varied parameters, for a file that has no rows yet."""
    header = rows[0].as_dict() if rows else [*COLUMNS, *varied]
    replace_file(path, _lines([header, *(row.as_dict().values() for row in rows)]))


def append_rows(path: Path, rows: Iterable[Row]) -> None:
    """Whole rows or none, even on a full disk."""
    data = _lines(row.as_dict().values() for row in rows)
    with append_to(path, buffering=0) as file:
        size = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
        except OSError:
            file.truncate(size)
            raise


def read_rows(path: Path, vary: Mapping[str, Sequence[Value]] | None = None) -> list[Row]:
    """Also reads the file as a spreadsheet saves it again. `vary` is the manifest's `parameters.vary`."""
    vary = vary or {}
    lines = read_text(path, _MAX_BYTES)[0].split("\n")
    csv.field_size_limit(_MAX_BYTES)  # a step may hold any number of events
    start = next((at for at, line in enumerate(lines) if "convergence_ms" in line.lower()), 0)
    reader = csv.reader(lines[start:], delimiter=max(",;\t", key=lines[start].count))
    rows = []
    try:
        header = [name.strip().lower() for name in next(reader, [])]
        present = [field for field in _FIELDS if field.default is MISSING or field.name in header]
        names = [*(field.name for field in present), *vary]
        if wrong := [name for name in names if header.count(name) != 1]:
            raise ValueError(f"the header must name each of these once: {', '.join(wrong)}")
        positions = {name: header.index(name) for name in names}
        for cells in reader:
            if not "".join(cells).strip():
                continue
            if len(cells) <= max(positions.values()) or "".join(cells[len(header) :]).strip():
                raise ValueError(f"{len(cells)} cells under a header of {len(header)}")
            texts = {name: cells[at].strip() for name, at in positions.items()}
            values = {field.name: _cell(field.name, field.type, texts[field.name]) for field in present}
            varied = tuple((name, _varied_cell(name, vary[name], texts[name])) for name in vary)
            rows.append(Row(**values, varied=varied))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {start + max(reader.line_num, 1)}: {error}") from None
    return rows


def _varied_cell(column: str, values: Sequence[Value], text: str) -> Value:
    for value in values:
        if isinstance(value, str):
            if text in (value, _text_of(value)):
                return value
            continue
        with suppress(ValueError):
            if value == (
                _cell(column, bool, text) if isinstance(value, bool) else float(text.replace(",", "."))
            ):
                return value
    raise ValueError(f"{column} is {text!r}, but the run had only {', '.join(map(str, values))}")


def _cell(column: str, sort: object, text: str) -> Any:
    if get_args(sort):  # a column that may be empty
        return _cell(column, get_args(sort)[0], text) if text else None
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
