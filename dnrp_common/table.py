"""Splitting a table into rows and cells, whatever separates them. What the cells mean is up to the caller."""

import csv
import re
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)  # in the order in which they are tried
MAX_TITLES = 5  # lines above a header
NUMBER = r"[-+\u2212]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
QUANTITY = re.compile(rf"({NUMBER})\s*([^\d\s]*)")
SPREADSHEET_ERROR = re.compile(r"#(?:N/?[AV]|[A-Z/0]+[!?])")

# The separators, each with how odd it is to find it inside a name.
_ODDNESS = {SPACES: 1, "\t": 9, ";": 9, ",": 3, "|": 9}
_ODDNESS_OF_THIRD_NAME = 8
_ODDNESS_OF_ONE_CELL = 50
_SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 6
_MAX_LINE = 10_000
MAX_ROWS = 250_000
_BLANK_OR_RULE = re.compile(r'[\s,;|"]*|(?=.*(?:---|===))[-=+:|\s]*|```\w*')
_TUPLE = re.compile(r"\(([^(),]*,[^()]*)\)")
_TUPLE_CELL = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|(\{.*\}|[^,\s][^,]*))""")
# networkx ends its lines with a dictionary.
_WORD = re.compile(r"""\{(?:['"].*)?\}(?=\s*$)|(?:"[^"]*"|[^\s"])+""")

HeaderTest = Callable[[list[str]], bool]


class TextRow(NamedTuple):
    number: int
    text: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def quotes(self, cell: str) -> bool:
        return '"{}"'.format(cell.replace('"', '""')) in self.text

    def refusal(self, cause: str, remedy: str) -> Fault:
        return Fault(f"{quoted(self.text.strip())} {cause}; {remedy}", self.number)


class TextTable(NamedTuple):
    separator: str
    rows: list[TextRow]
    comments: list[TextRow]  # without their marks, and not split


Splits = dict[str, list[TextRow]]  # the same rows, as each separator splits them


def is_value(cell: str) -> bool:
    """Whether the cell is a number with any unit, a `key=value` or a dictionary, and so is no name."""
    return bool(QUANTITY.fullmatch(cell.strip())) or "=" in cell or cell.startswith("{")


def split(text: str, is_header: HeaderTest, judge: Callable[[Splits], str] | None = None) -> TextTable:
    """The separator is the one that the text declares, or else the one that gives it a header.

    If neither decides, `judge` chooses by the first rows. By default, these are taken to be a list of links.
    """
    lines = lines_of(text)
    if rows := _tuples(lines.rows):
        return TextTable(",", rows, lines.comments)
    separator = lines.separator or header_separator(lines.rows[: MAX_TITLES + 1], is_header)
    if not separator:
        sample = lines.rows[:_SAMPLE_ROWS]
        splits = {mark: [_try_split(line, mark) for line in sample] for mark in SEPARATORS}
        separator = (judge or _separator_of_links)(splits)
    return TextTable(separator, rows_of(lines.rows, separator), lines.comments)


def header_separator(lines: list[TextRow], is_header: HeaderTest) -> str:
    """The separator that splits one of these lines into a header of several cells. It is empty if none does."""
    for mark in SEPARATORS[:-1]:  # spaces would make a header of many a title
        if any(len(cells := _try_split(line, mark).cells) > 1 and is_header(cells) for line in lines):
            return mark
    return ""


def lines_of(text: str) -> TextTable:
    """A table whose rows are not split yet. Its separator is empty unless the text declares one."""
    separator = ""
    rows: list[TextRow] = []
    comments: list[TextRow] = []
    for number, line in enumerate(text.split("\n"), 1):
        row = TextRow(number, line, [])
        if re.match(rf"{SPREADSHEET_ERROR.pattern}[,;|\t]", line):  # it would pass for a comment
            raise row.refusal("starts with a spreadsheet's error", "mend that cell")
        if line.lstrip().startswith(("#", "%", "//")):
            comments.append(row._replace(text=line.strip().lstrip("#%/ \t")[:_MAX_LINE].replace('"', "")))
        elif not rows and (declared := re.fullmatch(r'"?sep=([,;|\t])"? *', line)):  # Excel's hint
            separator = declared[1]
        elif len(line) > _MAX_LINE:
            raise Fault(f"is over {_MAX_LINE:,} characters long, too long for a row of a table", number)
        elif len(rows) == MAX_ROWS:
            raise Fault(f"more than the limit of {MAX_ROWS:,} rows", number)
        elif not _BLANK_OR_RULE.fullmatch(line):
            rows.append(row)
    return TextTable(separator, rows, comments)


def rows_of(lines: list[TextRow], separator: str) -> list[TextRow]:
    rows = [line._replace(cells=cells) for line in lines if (cells := cells_of(line, separator))]
    while rows and not any(row.cells[0] for row in rows):  # a sheet that does not start in column A
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def cells_of(row: TextRow, separator: str) -> list[str]:
    # Between commas, "Router #1" is a name, so there a comment needs a space after its mark.
    marks = re.finditer(r"\s#" if separator == SPACES else r"\s#(?:\s|$)", row.text)
    end = next((mark.start() for mark in marks if row.text.count('"', 0, mark.start()) % 2 == 0), None)
    line = row.text[:end]
    if separator == SPACES:
        if line.count('"') % 2:
            raise Fault("a quote is not closed", row.number)
        return [word if word.startswith("{") else word.replace('"', "") for word in _WORD.findall(line)]
    cells = next(csv.reader([line + separator], delimiter=separator, skipinitialspace=True))
    if cells[-1]:  # the separator added above was swallowed
        raise Fault("a quote is not closed", row.number)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _tuples(lines: list[TextRow]) -> list[TextRow]:
    """Rows as Python prints them: a tuple on each line, or a list of tuples."""
    between = "\n".join(_TUPLE.sub("\0", line.text).strip() for line in lines)
    if not re.fullmatch(r"\[[\s,\0]*\]|\0 *,?(?:\n\0 *,?)*", between):
        return []
    return [
        TextRow(line.number, match[0], ["".join(cell).strip() for cell in _TUPLE_CELL.findall(match[1])])
        for line in lines
        for match in _TUPLE.finditer(line.text)
    ]


def _separator_of_links(splits: Splits) -> str:
    """The only separator that puts some name in two columns, or else the one whose rows look least odd."""
    # The first line may be a title, which says nothing about the rows below it, so it only breaks ties.
    first = 1 if len(splits[SPACES]) > 2 else 0
    repeating = [mark for mark, rows in splits.items() if _repeats_names(rows[first:])]
    if len(repeating) == 1 and repeating != [SPACES]:
        return repeating[0]
    odd = {mark: list(map(_oddness, splits[mark])) for mark in _ODDNESS}
    best = min(odd, key=lambda mark: (sum(odd[mark][first:]), sum(odd[mark])))
    if best == SPACES and not any(odd[SPACES]) and all(each < _ODDNESS_OF_THIRD_NAME for each in odd["\t"]):
        # `Hub<tab>Router 1` could be two cells or three.
        for by_tabs, by_spaces in zip(splits["\t"], splits[SPACES], strict=True):
            if all(by_tabs.cells[:2]) and by_tabs.cells[:2] != by_spaces.cells[:2]:
                if all(re.fullmatch(NUMBER, by_spaces.cell(column)) for column in (2, 3)):
                    return "\t"
                raise by_tabs.refusal("mixes tabs and spaces", "use only one, or put names in double quotes")
    return best


def _try_split(line: TextRow, separator: str) -> TextRow:
    try:
        return line._replace(cells=cells_of(line, separator))
    except Fault:
        return line


def _repeats_names(rows: list[TextRow]) -> bool:
    columns = zip(*(row.cells[:_SAMPLE_COLUMNS] for row in rows), strict=False)
    names = [{cell for cell in column if cell and not is_value(cell)} for column in columns]
    return any(a & b for a, b in combinations(names, 2))


def _oddness(row: TextRow) -> int:
    """How unlike two names and some values the row is."""
    cells = [cell for cell in row.cells if cell]
    if len(cells) < 2:
        return _ODDNESS_OF_ONE_CELL
    bare = "".join(name for name in cells[:2] if not row.quotes(name))
    total = sum(oddness * bare.count(mark) for mark, oddness in _ODDNESS.items())
    if len(cells) > 2 and not is_value(cells[2]):
        total += _ODDNESS_OF_THIRD_NAME
    return total
