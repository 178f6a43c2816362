"""A run's CSV files. Each kind of row is a dataclass whose fields are the columns."""

import csv
import dataclasses
import io
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, Field, fields
from itertools import chain
from math import isfinite
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar, get_args

from dnrp_common.errors import InputError
from dnrp_common.files import append_to, replace_file, replacing
from dnrp_common.table import TextRow, header_separator
from dnrp_common.text import read_text
from experiments.planning.values import Value, Varied

_MAX_BYTES = 2**30
# A spreadsheet saves true and false in its own language.
_TRUE = (
    "TRUE 1 WAHR VRAI VERDADERO VERDADEIRO VERO WAAR SANT SAND SANN TOSI PRAWDA PRAVDA IGAZ DOĞRU CERT ИСТИНА"
)
_FALSE = "FALSE 0 FALSCH FAUX FALSO ONWAAR FALSKT FALSK USANN EPÄTOSI FAŁSZ NEPRAVDA HAMIS YANLIŞ FALS ЛОЖЬ"
_TRUTHS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_WHOLE = re.compile(r"([0-9]+)(?:[.,]00?)?")  # pandas writes 3.0; three zeros could be thousands
_WITH_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?[eE][-+]?[0-9]{1,2}")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_FURTHER = ("varied", "metrics")
_EXPECTED: dict[object, str] = {bool: "true or false", int: "a whole number"}

Metrics = tuple[tuple[str, float | None], ...]  # a protocol's own figures, by name


class TableRow:
    """A subclass's last field is `varied`. That is no column itself: each varied parameter has its own.

    So it is with `metrics`, if the subclass has that field.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    PRECISE: ClassVar[tuple[str, ...]] = ()  # the columns that are written with more than two decimals
    varied: Varied

    def __getattr__(self, name: str) -> Any:
        """A varied parameter or a metric is an attribute too, as in `row.loss`."""
        for parameter, value in self._further_cells().items():
            if parameter == name:
                return value
        raise AttributeError(f"a row has no column {name!r}")

    def as_dict(self) -> dict[str, Any]:
        return {column: getattr(self, column) for column in columns_of(type(self))} | self._further_cells()

    def _further_cells(self) -> dict[str, Any]:
        return {name: value for each in _FURTHER for name, value in vars(self).get(each, ())}


R = TypeVar("R", bound=TableRow)


def network_column() -> str:
    """The name of a row's network in the manifest. It depends on what else ran, so equal rows may differ in it."""
    return dataclasses.field(default="", compare=False)


def columns_of(kind: type[TableRow]) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind) if each.name not in _FURTHER)


def _text_of(value: object) -> str:
    """A spreadsheet would run text that starts like a formula, so such text gets a leading apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    return "" if value is None else str(value).lower()


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_text_of, row) for row in rows)
    return text.getvalue().encode()


def write_table(path: Path, kind: type[R], rows: Sequence[R], varied: Iterable[str] = ()) -> list[str]:
    """Returns the header. `varied` names the varied parameters, for a file that has no rows yet."""
    lines = [row.as_dict() for row in rows]
    header = dict.fromkeys(chain(*lines) if lines else [*columns_of(kind), *varied])
    write_cells(path, [header, *(map(line.get, header) for line in lines)])
    return list(header)


def write_cells(path: Path, lines: Iterable[Iterable[object]]) -> None:
    replace_file(path, _lines(lines))


class GrowingTable(Generic[R]):
    """A file that can be read after each row, although a row may bring new columns, such as a protocol's metrics."""

    def __init__(self, path: Path, kind: type[R], rows: list[R], varied: Iterable[str]) -> None:
        self.rows, self._path, self._kind = rows, path, kind
        self._header = write_table(path, kind, rows, varied)

    def add(self, row: R) -> None:
        cells = row.as_dict()
        if cells.keys() <= set(self._header):
            _append(self._path, [map(cells.get, self._header)])
        else:
            self._header = write_table(self._path, self._kind, [*self.rows, row])
        self.rows.append(row)


def append_rows(path: Path, rows: Iterable[TableRow]) -> None:
    """The rows must have the columns that the file has."""
    _append(path, (row.as_dict().values() for row in rows))


def _append(path: Path, lines: Iterable[Iterable[object]]) -> None:
    """Writes whole rows or none, even on a full disk."""
    data = _lines(lines)
    with append_to(path, buffering=0) as file:
        size = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
        except OSError:
            file.truncate(size)
            raise


def read_table(path: Path, kind: type[R], vary: Mapping[str, Sequence[Value]] | None = None) -> list[R]:
    """Also reads the file as a spreadsheet saves it again. `vary` is the manifest's `parameters.vary`."""
    vary = vary or {}
    known = [field for field in fields(kind) if field.name not in _FURTHER]
    required = [field.name for field in known if field.default is MISSING]
    lines = read_text(path, _MAX_BYTES)[0].split("\n")
    csv.field_size_limit(_MAX_BYTES)  # a step may hold any number of events
    # A title may stand above the header.
    start = next(
        (at for at, line in enumerate(lines) if 2 * sum(map(line.lower().count, required)) > len(required)), 0
    )
    separator = header_separator(
        [TextRow(start, lines[start], [])], lambda cells: 2 * len(cells) > len(required)
    )
    reader = csv.reader(lines[start:], delimiter=separator or ",")
    rows = []
    try:
        titles = [name.strip() for name in next(reader, [])]
        header = [name.lower() for name in titles]
        present = [field for field in known if field.name in required or field.name in header]
        names = [*(field.name for field in present), *vary]
        places = {name: _places(name, titles, names) for name in names}
        if wrong := [name for name in names if len(places[name]) != 1]:
            raise ValueError(f"the header must name each of these once: {', '.join(wrong)}")
        positions = {name: places[name][0] for name in names}
        others = [at for at, name in enumerate(header) if name and at not in positions.values()]
        metrics = {_cell("", str, titles[at]): at for at in others}
        for cells in reader:
            if not "".join(cells).strip():
                continue
            if len(cells) <= max(positions.values()) or "".join(cells[len(header) :]).strip():
                raise ValueError(f"{len(cells)} cells under a header of {len(header)}")
            texts = {name: cells[at].strip() for name, at in positions.items()}
            values = {
                field.name: _cell(field.name, field.type, texts[field.name], field.name in kind.PRECISE)
                for field in present
            }
            values["varied"] = tuple((name, _varied_cell(name, vary[name], texts[name])) for name in vary)
            if "metrics" in kind.__dataclass_fields__:
                values["metrics"] = tuple(
                    (name, _metric_cell(cells[at : at + 1])) for name, at in metrics.items()
                )
            rows.append(kind(**values))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {start + max(reader.line_num, 1)}: {error}") from None
    return rows


def _places(name: str, titles: list[str], names: list[str]) -> list[int]:
    """Where a header has this column. Case matters only between two of the `names`, such as A.k and a.k."""
    return [
        at
        for at, title in enumerate(titles)
        if title == name or (title.lower() == name.lower() and title not in names)
    ]


def join_tables(path: Path, parts: Iterable[Path]) -> None:
    """Write the rows of files that have the same header into one. Without any, nothing is written."""
    if not (present := [part for part in parts if part.is_file()]):
        return
    with replacing(path) as joined:
        for part in present:
            with part.open("rb") as file:
                if part is not present[0]:
                    file.readline()
                shutil.copyfileobj(file, joined)  # a table of Interests may be larger than the memory


def _metric_cell(cell: list[str]) -> float | None:
    """A user may have added a column of notes, so a cell that holds no number is just empty."""
    with suppress(ValueError):
        if isfinite(value := float("".join(cell).replace(",", "."))):
            return int(value) if value.is_integer() else value
    return None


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


def _cell(column: str, sort: object, text: str, precise: bool = False) -> Any:
    if get_args(sort):  # a column that may be empty
        return _cell(column, get_args(sort)[0], text, precise) if text else None
    if sort is str:
        return text[1:] if text == _text_of(text[1:]) else text
    if sort is bool and text.upper() in _TRUTHS:
        return _TRUTHS[text.upper()]
    if sort is int and (match := _WHOLE.fullmatch(text)):
        return int(match[1])
    if precise and text[:1] == "-" and text[1:2].isdigit():  # a time before second 0
        return -_cell(column, sort, text[1:], precise)
    if sort is float and _WITH_EXPONENT.fullmatch(text):
        return float(text.replace(",", "."))
    # Where two decimals at most are written, a mark before three digits would be a thousands separator.
    whole, _, decimals = text.replace(",", ".").partition(".")
    if sort is float and text.isascii() and (whole + decimals).isdigit() and (precise or len(decimals) != 3):
        return float(f"{whole}.{decimals}")
    raise ValueError(f"{column} must be {_EXPECTED.get(sort, 'a number such as 1234.56')}, not {text!r}")
