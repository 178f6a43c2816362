"""`--prefixes FILE`: names, URLs or domains, one to a line or in a column of a table."""

import hashlib
import os
import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from dnrp_common import table
from dnrp_common.errors import Fault, reading
from dnrp_common.table import MAX_TITLES, TextRow
from dnrp_common.text import MAX_FILE_BYTES, read_text
from dnrp_common.wording import counted, printable, quoted
from router.limits import MAX_PREFIXES, RouterError
from router.names import canonical_prefix
from topologies.formats.vocabulary import folded, meaning

_SCHEME = re.compile(r"^[a-z][a-z0-9+.-]*://", re.IGNORECASE)
_NDN_NAME = re.compile(r"^(?:ndn:|(?:ccnx?|lci):(?!//))?(?=/)")  # the match is the scheme, if there is one
_DOMAIN = re.compile(r"(?:[\w*-]+\.)+[^\W\d][\w-]*\.?(?::\d+)?(?:[/?#]|$)")
_LABEL = re.compile(r"[a-z][a-z0-9-]*")  # a domain without a dot
_ADDRESS = re.compile(r"\d+(?:\.\d+){3}(?:[:/]|$)")
_HEADING = re.compile(r"(?:name|(?:web)?site|host(?:name)?)s?")
_SAMPLE = 200  # rows
_SPACE_REMEDY = "write %20 for a space in a name, or put a header such as 'prefix router' above the columns"
# Experiments announce the first two themselves, and NDN never routes the others.
_RESERVED = re.compile(r"/(?:new|everywhere)/\d+$|/(?:localhost|localhop)(?:/|$)")


@dataclass(frozen=True)
class PrefixFile:
    name: str
    prefixes: tuple[str, ...]  # in the order of the file, which decides their anchors
    notes: tuple[str, ...]

    @property
    def digest(self) -> str:
        return hashlib.sha256("\n".join(self.prefixes).encode()).hexdigest()


def read_prefixes(path: Path) -> PrefixFile:
    with reading(path):
        if os.path.isfile(path) and os.path.getsize(path) > MAX_FILE_BYTES:
            raise _too_long(path, f"is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        text, notes = read_text(path, sheet=_is_header)
        if (lines := text.count("\n")) >= table.MAX_ROWS:
            raise _too_long(
                path, f"has {lines:,} lines, and an experiment takes up to {MAX_PREFIXES - 1:,} prefixes"
            )
        cells = _cells(text, notes)
        prefixes = tuple(dict.fromkeys(_prefix(row, cell) for row, cell in cells))
        if not 0 < len(prefixes) < MAX_PREFIXES:
            cause = f"holds {len(prefixes):,} prefixes; an experiment takes 1 to {MAX_PREFIXES - 1:,}"
            raise _too_long(path, cause) if prefixes else Fault(cause)
    row, cell = cells[0]
    if cell != prefixes[0]:
        notes.insert(0, f"read {quoted(cell)} on line {row.number} as the prefix {quoted(prefixes[0])}")
    if repeats := len(cells) - len(prefixes):
        notes.append(f"dropped {counted(repeats, 'repeat')} of an earlier prefix")
    return PrefixFile(
        printable(str(path)), prefixes, tuple(printable(f"{path.name}: {note}") for note in notes)
    )


def _too_long(path: Path, cause: str) -> Fault:
    return Fault(f"{cause}. To take the first N lines: head -n N {shlex.quote(str(path))} > first.txt")


def _has_path(cell: str) -> bool:
    """Whether the cell is an NDN name or a URL."""
    return bool(_NDN_NAME.match(cell) or _SCHEME.match(cell))


def _is_name(cell: str) -> bool:
    return _has_path(cell) or bool(_DOMAIN.match(cell) or _ADDRESS.match(cell))


def _is_header(cells: list[str]) -> bool:
    return not any(map(_is_name, cells)) and any(map(_heads_names, cells))


def _heads_names(cell: str) -> bool:
    return meaning(cell).kind == "prefix" or bool(_HEADING.fullmatch(folded(cell)))


def _cells(text: str, notes: list[str]) -> list[tuple[TextRow, str]]:
    """Each row with its name."""
    cut = table.split(text, _is_header, _separator_of_names)
    if not (rows := cut.rows):
        return []
    start = next((at for at, row in enumerate(rows[:_SAMPLE]) if any(map(_is_name, row.cells))), 0)
    header = next((row for row in rows[: min(start, MAX_TITLES + 1)] if _is_header(row.cells)), None)
    column = _column_of_names(rows[start : start + _SAMPLE], header)
    of_domains = bool(_DOMAIN.match(rows[start].cell(column)))
    # A list of domains may begin with some that have no dot, such as com. A title looks unlike the rows below it.
    while (
        of_domains and start and rows[start - 1] != header and _is_like(rows[start - 1], rows[start], column)
    ):
        start -= 1
    above, body = rows[:start], [row for row in rows[start:] if not header or row.cells != header.cells]
    notes += [f"skipped line {row.number}: {quoted(row.text.strip())}" for row in above if row != header]
    if any(len(row.cells) > 1 for row in body):
        notes.append(f"took the names from column {column + 1}, and ignored the others")
    for row in body:
        if cut.separator == table.SPACES and not header and _may_go_on(row, column):
            raise row.refusal("has a space in its name, or else a second column", _SPACE_REMEDY)
        cell = row.cell(column)
        if re.search(r"\s", cell) or not (_is_name(cell) or (of_domains and _LABEL.fullmatch(cell))):
            raise row.refusal(
                "is not one name, URL or domain", "write /a/b, https://a.org/b or a.org, with %20 for a space"
            )
    return [(row, row.cell(column)) for row in body]


def _column_of_names(sample: list[TextRow], header: TextRow | None) -> int:
    """The column that the header names. Otherwise the first of NDN names or URLs, and otherwise the first of domains.

    A column of IP addresses is taken only if it is the only column: in a log, those are the clients.
    """
    width = max(len(row.cells) for row in sample)

    def holding(test: Callable[[str], object]) -> list[int]:
        """The columns in which at least half of the cells pass the test."""
        counts = [sum(bool(test(row.cell(column))) for row in sample) for column in range(width)]
        return [column for column, count in enumerate(counts) if 2 * count >= len(sample)]

    named = [column for column in holding(_is_name) if header and _heads_names(header.cell(column))]
    if not (found := named or holding(_has_path) or holding(_DOMAIN.match)) and width > 1:
        raise sample[0].refusal("has no column of names, URLs or domains", "cut the names out, one to a line")
    return (found or [0])[0]


def _is_like(row: TextRow, below: TextRow, column: int) -> bool:
    numbers, numbers_below = ([table.is_value(cell) for cell in each.cells] for each in (row, below))
    return numbers == numbers_below and bool(_LABEL.fullmatch(row.cell(column)))


def _may_go_on(row: TextRow, column: int) -> bool:
    """Whether a line starts with a path, after any numbers, and then has a word that could be more of that path."""
    cell, following = row.cell(column), row.cell(column + 1)
    is_word = "/" in following or (bool(following) and not table.is_value(following))
    is_first = all(map(table.is_value, row.cells[:column]))
    return (
        is_first
        and "/" in _SCHEME.sub("", cell)
        and not row.quotes(cell)
        and is_word
        and not _has_path(following)
    )


def _separator_of_names(splits: table.Splits) -> str:
    """A mark separates only if every line of names has it. In a list of bare URLs, commas are part of them."""
    sample = [row.text.strip() for row in splits["\t"] if re.search(r"/|\w\.\w", row.text)]
    for mark in splits:
        in_urls = all(
            _SCHEME.match(line) and "/" in _SCHEME.sub("", line).partition(mark)[0] for line in sample
        )
        if sample and all(mark in line for line in sample) and (mark.isspace() or not in_urls):
            return mark
    return "\t"


def _prefix(row: TextRow, cell: str) -> str:
    try:
        prefix = _from_name(cell) if _NDN_NAME.match(cell) else canonical_prefix(_from_url(cell))
    except RouterError as error:
        raise Fault(str(error), row.number) from None
    if _RESERVED.match(prefix):
        raise row.refusal("is a name that the experiments or NDN keep for themselves", "leave it out")
    return prefix


def _from_name(name: str) -> str:
    name = _NDN_NAME.sub("ndn:", name) if name[0] != "/" else name
    try:
        return canonical_prefix(name)
    except RouterError:  # `=` marks a component's type only in words such as v=3
        return canonical_prefix(name.replace("=", "%3D"))


def _from_url(url: str) -> str:
    """The host, then each part of the path. The query stays in the last part; the scheme and fragment go."""
    address, mark, query = _SCHEME.sub("", url).partition("#")[0].partition("?")
    host, *parts = address.split("/")
    parts = [host.rpartition("@")[2].lower().rstrip("."), *filter(None, parts)]
    if mark and (len(parts) == 1 or address.endswith("/")):
        parts.append("")
    parts[-1] += mark + query
    return "".join(f"/{quote(unquote_to_bytes(part), safe='')}" for part in parts)
