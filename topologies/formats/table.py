"""Splitting an edge list into rows and cells, whatever separates them."""

import csv
import re
from typing import NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies import values
from topologies.formats.attributes import end_columns
from topologies.formats.lines import words
from topologies.limits import MAX_LINKS

SPACES = " "
MAX_TITLES = 5
# How unlikely each separator is inside a name without quotes. Ties go to the first.
_ODDNESS = {SPACES: 1, "\t": 9, ";": 9, ",": 3, "|": 9}
_ODDNESS_OF_TEXT_FOR_COST = 8
_ODDNESS_OF_ONE_CELL = 50
_SAMPLE_ROWS = 200
_MAX_LINE = 10_000
_COMMENT_MARKS = ("#", "%", "//")


class Row(NamedTuple):
    number: int
    text: str
    cells: list[str]


class Table(NamedTuple):
    separator: str
    preamble: list[Row]  # the comments above the first row, one of which may name the columns
    rows: list[Row]


def split(text: str) -> Table:
    lines: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    separator = None
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith(_COMMENT_MARKS):
            if not lines:
                comments.append((number, line.strip().lstrip("#%/ \t")[:_MAX_LINE].replace('"', "")))
        elif not lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"? *', line)):  # Excel's hint
            separator = declared[1]
        elif len(line) > _MAX_LINE:
            raise Fault(f"is over {_MAX_LINE:,} characters long; is this a topology?", number)
        elif not re.fullmatch(r'[\s,;|"]*', line):
            lines.append((number, line))
        if len(lines) > MAX_LINKS + _SAMPLE_ROWS:
            raise Fault(f"more than the limit of {MAX_LINKS:,} links", number)

    separator = separator or _likeliest_separator(lines[:_SAMPLE_ROWS])
    rows = [Row(number, line, _cells(line, number, separator)) for number, line in lines]
    rows = [row for row in rows if row.cells]
    while rows and not any(row.cells[0] for row in rows):  # a sheet that does not start in column A
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    preamble = [Row(number, line, _cells(line, number, separator)) for number, line in comments]
    return Table(separator, preamble, rows)


def _cells(line: str, number: int, separator: str) -> list[str]:
    if separator == SPACES:
        line = _without_comment(line, r"\s#")
        # networkx.write_edgelist ends each line with a dictionary.
        if attached := re.fullmatch(r"""(.*?)\s(\{(?:['"].*)?\})\s*""", line):
            return [*words(attached[1], number), attached[2]]
        return words(line, number)
    # Here "Router #1" is a name, so a comment needs a space after its mark.
    line = _without_comment(line, r"\s#(?:\s|$)")
    try:
        cells = next(csv.reader([line + separator], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Fault(str(error), number) from None
    if cells[-1]:  # the separator added above was swallowed
        raise Fault("a quote is not closed", number)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_comment(line: str, mark: str) -> str:
    for match in re.finditer(mark, line):
        if line.count('"', 0, match.start()) % 2 == 0:
            return line[: match.start()]
    return line


def _likeliest_separator(lines: list[tuple[int, str]]) -> str:
    """Names may hold commas and spaces, and costs commas: take the split that leaves the least odd cells."""
    for mark in _ODDNESS:
        if mark != SPACES and any(end_columns(line.split(mark)) for _, line in lines[: MAX_TITLES + 1]):
            return mark
    oddness = {mark: [_oddness(line, number, mark) for number, line in lines] for mark in _ODDNESS}
    # The first line may be a title, which says nothing about the rows below it, so it only breaks ties.
    first = 1 if len(lines) > 2 else 0
    best = min(oddness, key=lambda mark: (sum(oddness[mark][first:]), sum(oddness[mark])))
    both_fit = not any(oddness[SPACES]) and all(odd < _ODDNESS_OF_TEXT_FOR_COST for odd in oddness["\t"])
    return _tabs_or_spaces(lines) if best == SPACES and both_fit else best


def _tabs_or_spaces(lines: list[tuple[int, str]]) -> str:
    """`Hub<tab>Router 1` could be a link to "Router 1", or one of cost 1."""
    for number, line in lines:
        by_tabs, by_spaces = _cells(line, number, "\t"), _cells(line, number, SPACES)
        if all(by_tabs[:2]) and by_tabs[:2] != by_spaces[:2]:
            if len(by_spaces) > 3 and all(map(values.is_number, by_spaces[2:4])):
                return "\t"  # spaces would give two costs
            cause = f"{quoted(line)} mixes tabs and spaces; use only one, or put names in double quotes"
            raise Fault(cause, number)
    return SPACES


def _oddness(line: str, number: int, separator: str) -> int:
    try:
        cells = [cell for cell in _cells(line, number, separator) if cell]
    except Fault:
        return _ODDNESS_OF_ONE_CELL
    if len(cells) < 2:
        return _ODDNESS_OF_ONE_CELL
    bare = [name for name in cells[:2] if not is_quoted(name, line)]
    total = sum(weight * name.count(mark) for name in bare for mark, weight in _ODDNESS.items())
    return total + _ODDNESS_OF_TEXT_FOR_COST * (len(cells) > 2 and not is_value(cells[2]))


def is_quoted(cell: str, line: str) -> bool:
    return '"{}"'.format(cell.replace('"', '""')) in line


def is_value(cell: str) -> bool:
    return values.unit_of(cell) is not None or "=" in cell or cell.startswith("{")
