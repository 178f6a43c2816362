"""`--prefixes FILE`: names, URLs or domains, one to a line or in a column of a table."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from dnrp_common import table
from dnrp_common.errors import Fault, reading
from dnrp_common.table import MAX_TITLES, TextRow
from dnrp_common.text import read_text
from dnrp_common.wording import counted, printable, quoted
from router.limits import MAX_PREFIXES, RouterError
from router.names import canonical_prefix
from topologies.formats.vocabulary import meaning

_SCHEME = re.compile(r"^[a-z][a-z0-9+.-]*://", re.IGNORECASE)
_DOMAIN = re.compile(r"(?:[\w*-]+\.)+[^\W\d][\w-]*\.?(?::\d+)?(?:[/?#]|$)|\d+(?:\.\d+){3}(?:[:/]|$)")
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
    text, notes = read_text(path, sheet=_is_header)
    with reading(path):
        cells = _cells(text, notes)
        prefixes = tuple(dict.fromkeys(_prefix(row, cell) for row, cell in cells))
        if not 0 < len(prefixes) < MAX_PREFIXES:
            raise Fault(f"holds {len(prefixes):,} prefixes; an experiment takes 1 to {MAX_PREFIXES - 1:,}")
    row, cell = cells[0]
    if cell != prefixes[0]:
        notes.insert(0, f"read {quoted(cell)} on line {row.number} as the prefix {quoted(prefixes[0])}")
    if repeats := len(cells) - len(prefixes):
        notes.append(f"dropped {counted(repeats, 'repeat')} of an earlier prefix")
    return PrefixFile(
        printable(str(path)), prefixes, tuple(printable(f"{path.name}: {note}") for note in notes)
    )


def _is_name(cell: str) -> bool:
    return cell.startswith(("/", "ndn:/")) or bool(_SCHEME.match(cell) or _DOMAIN.match(cell))


def _is_header(cells: list[str]) -> bool:
    return not any(map(_is_name, cells)) and any(map(_heads_names, cells))


def _heads_names(cell: str) -> bool:
    return meaning(cell).kind == "prefix" or cell.lower() in ("name", "names")


def _cells(text: str, notes: list[str]) -> list[tuple[TextRow, str]]:
    """Each row with its name. The column is the one that a header names, or else the first that holds names."""
    rows = table.split(text, _is_header, _separator_of_names).rows
    start = next((at for at, row in enumerate(rows[: MAX_TITLES + 2]) if any(map(_is_name, row.cells))), 0)
    above, body = rows[:start], rows[start:]
    if not body:
        return []
    holding = [column for column, cell in enumerate(body[0].cells) if _is_name(cell)]
    header = next((row for row in above if _is_header(row.cells)), None)
    named = [column for column in holding if header and _heads_names(header.cell(column))]
    column = (named or holding or [0])[0]
    notes += [f"skipped line {row.number}: {quoted(row.text.strip())}" for row in above if row != header]
    if any(len(row.cells) > 1 for row in body):
        notes.append(f"took the names from column {column + 1}, and ignored the others")
    return [(row, row.cell(column)) for row in body if not header or row.cells != header.cells]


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
    if not _is_name(cell) or re.search(r"\s", cell):
        raise row.refusal(
            "is not one name, URL or domain", "write /a/b, https://a.org/b or a.org, with %20 for a space"
        )
    try:
        prefix = _from_name(cell) if cell.startswith(("/", "ndn:")) else canonical_prefix(_from_url(cell))
    except RouterError as error:
        raise Fault(str(error), row.number) from None
    if _RESERVED.match(prefix):
        raise row.refusal("is a name that the experiments or NDN keep for themselves", "leave it out")
    return prefix


def _from_name(name: str) -> str:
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
