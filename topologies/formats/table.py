"""Splitting an edge list into rows and cells, whatever separates them."""

import csv
import re
from itertools import combinations
from typing import NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies import values
from topologies.formats.attributes import router_columns
from topologies.formats.lines import words
from topologies.limits import MAX_LINKS

SPACES = " "
MAX_TITLES = 5
SAY_COLUMNS = "say what each column is, as in --columns _,source,target,cost (_ skips one)"
# The separator with the least penalty wins, or the first of equals. These are for one inside a name.
_PENALTIES = {SPACES: 1, "\t": 9, ";": 9, ",": 3, "|": 9}
_PENALTY_FOR_TEXT_AS_COST = 8
_PENALTY_FOR_ONE_CELL = 50
_SAMPLE_ROWS = 200
_MAX_ROUTER_COLUMN = 6
_MAX_LINE = 10_000
_COMMENT_MARKS = ("#", "%", "//")
SPREADSHEET_ERROR = re.compile(r"#(?:N/?[AV]|[A-Z/0]+[!?])")
_ERROR_THEN_SEPARATOR = re.compile(rf"{SPREADSHEET_ERROR.pattern}[,;|\t]")  # it would pass for a comment
_BLANK_OR_RULE = re.compile(r'[\s,;|"]*|(?=.*(?:---|===))[-=+:|\s]*')
_TUPLE = re.compile(r"\(([^(),]*,[^()]*)\)")
_TUPLE_CELL = re.compile(r"""\s*('[^']*'|"[^"]*"|\{.*\}|[^,\s][^,]*)""")


class Row(NamedTuple):
    number: int
    text: str
    cells: list[str]

    def refusal(self, cause: str, remedy: str) -> Fault:
        return Fault(f"{quoted(self.text.strip())} {cause}; {remedy}", self.number)


class Table(NamedTuple):
    separator: str
    preamble: list[Row]  # the comments above the first row, one of which may name the columns
    comments: list[Row]  # the others
    rows: list[Row]


class Lines(NamedTuple):
    content: list[tuple[int, str]]
    comments: list[tuple[int, str]]
    separator: str | None  # if the file declares one


def split(text: str) -> Table:
    lines = lines_of(text)
    if rows := _tuples(lines.content):
        return Table(",", [], [], rows)
    separator = lines.separator or _likeliest_separator(lines.content[:_SAMPLE_ROWS])
    rows = rows_of(lines.content, separator)
    comments = [Row(number, line, _cells(line, number, separator)) for number, line in lines.comments]
    above = sum(comment.number < rows[0].number for comment in comments) if rows else 0
    return Table(separator, comments[:above], comments[above:], rows)


def lines_of(text: str) -> Lines:
    content: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    separator = None
    for number, line in enumerate(text.split("\n"), 1):
        if _ERROR_THEN_SEPARATOR.match(line):
            raise Row(number, line, []).refusal("starts with a spreadsheet's error", "mend that cell")
        if line.lstrip().startswith(_COMMENT_MARKS):
            comments.append((number, line.strip().lstrip("#%/ \t")[:_MAX_LINE].replace('"', "")))
        elif not content and (declared := re.fullmatch(r'"?sep=([,;|\t])"? *', line)):  # Excel's hint
            separator = declared[1]
        elif len(line) > _MAX_LINE:
            raise Fault(f"is over {_MAX_LINE:,} characters long; is this a topology?", number)
        elif not _BLANK_OR_RULE.fullmatch(line):
            content.append((number, line))
        if len(content) > MAX_LINKS + _SAMPLE_ROWS:
            raise Fault(f"more than the limit of {MAX_LINKS:,} links", number)
    return Lines(content, comments, separator)


def rows_of(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    rows = [Row(number, line, _cells(line, number, separator)) for number, line in lines]
    rows = [row for row in rows if row.cells]
    while rows and not any(row.cells[0] for row in rows):  # a sheet that does not start in column A
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def _tuples(lines: list[tuple[int, str]]) -> list[Row] | None:
    """Links as Python prints them: a tuple on each line, or a list of tuples."""
    if not lines or not lines[0][1].lstrip().startswith(("(", "[")):
        return None
    between = "\n".join(_TUPLE.sub("\0", line).strip() for _, line in lines)
    if not re.fullmatch(r"\[[\s,\0]*\]|\0 *,?(?:\n\0 *,?)*", between):
        return None
    return [
        Row(number, match[0], [_without_quotes(cell) for cell in _TUPLE_CELL.findall(match[1])])
        for number, line in lines
        for match in _TUPLE.finditer(line)
    ]


def _without_quotes(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] in "'\"" else cell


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
    """Names may hold commas and spaces, and costs commas: take the split with the least penalty."""
    for mark in _PENALTIES:
        if mark != SPACES and any(_is_header(line.split(mark)) for _, line in lines[: MAX_TITLES + 1]):
            return mark
    # Routers appear in two columns. If only one way to split shows that, it is the way.
    showing = [mark for mark in _PENALTIES if _repeats_names(lines, mark)]
    if len(showing) == 1 and showing != [SPACES]:
        return showing[0]
    penalty = {mark: [_penalty(line, number, mark) for number, line in lines] for mark in _PENALTIES}
    # The first line may be a title, which says nothing about the rows below it, so it only breaks ties.
    first = 1 if len(lines) > 2 else 0
    best = min(penalty, key=lambda mark: (sum(penalty[mark][first:]), sum(penalty[mark])))
    both_fit = not any(penalty[SPACES]) and all(each < _PENALTY_FOR_TEXT_AS_COST for each in penalty["\t"])
    return _tabs_or_spaces(lines) if best == SPACES and both_fit else best


def _repeats_names(lines: list[tuple[int, str]], separator: str) -> bool:
    try:
        rows = [_cells(line, number, separator) for number, line in lines[len(lines) > 2 :]]
    except Fault:
        return False
    columns = [
        {cell for cell in column if cell and not is_value(cell)} for column in zip(*rows, strict=False)
    ]
    return any(not a.isdisjoint(b) for a, b in combinations(columns[:_MAX_ROUTER_COLUMN], 2))


def _is_header(cells: list[str]) -> bool:
    return bool(router_columns(cells)) and not any(is_value(cell.strip()) for cell in cells)


def _tabs_or_spaces(lines: list[tuple[int, str]]) -> str:
    """`Hub<tab>Router 1` could be a link to "Router 1", or one of cost 1."""
    for number, line in lines:
        by_tabs, by_spaces = _cells(line, number, "\t"), _cells(line, number, SPACES)
        if all(by_tabs[:2]) and by_tabs[:2] != by_spaces[:2]:
            if len(by_spaces) > 3 and all(map(values.is_number, by_spaces[2:4])):
                return "\t"  # spaces would give two costs
            remedy = "use only one, or put names in double quotes"
            raise Row(number, line, by_tabs).refusal("mixes tabs and spaces", remedy)
    return SPACES


def _penalty(line: str, number: int, separator: str) -> int:
    try:
        cells = [cell for cell in _cells(line, number, separator) if cell]
    except Fault:
        return _PENALTY_FOR_ONE_CELL
    if len(cells) < 2:
        return _PENALTY_FOR_ONE_CELL
    bare = [name for name in cells[:2] if not is_quoted(name, line)]
    total = sum(weight * name.count(mark) for name in bare for mark, weight in _PENALTIES.items())
    return total + _PENALTY_FOR_TEXT_AS_COST * (len(cells) > 2 and not is_value(cells[2]))


def is_quoted(cell: str, line: str) -> bool:
    return '"{}"'.format(cell.replace('"', '""')) in line


def is_value(cell: str) -> bool:
    return values.unit_of(cell) is not None or "=" in cell or cell.startswith("{")
