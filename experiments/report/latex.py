"""A table as LaTeX that needs no package and fits a column, or else the text width, of the class `article`.

The layout is worked out here from the widths of the letters, so that the file is a plain tabular that a user can edit.
Three things make a table narrower, in this order: its leading labels become headings above their lines, its
cells are wrapped, and its columns are divided among several tabulars.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

from dnrp_common.wording import printable
from experiments.analysis.tables import Amount, Cell, ResultTable

# In points, and a little less than those of `article`, whose columns are narrower than IEEE's or ACM's.
COLUMN_WIDTH, TEXT_WIDTH = 226, 341
_GAP = 6  # between two columns
_LONGEST_WORD = 64  # a longer one is broken
_NARROWEST_NOTE = 150
_ITALICS = 1.1  # times as wide as upright letters, at most
_MOST_LINES = 40  # in one tabular, since a page cannot break within it
# The widths of Computer Modern at 8 points, rounded up. Times and Libertine are narrower.
_WIDTHS = {
    character: width
    for width, characters in (
        (2.4, ".,:;'!|il[]"),
        (2.9, " -fj"),
        (3.4, "()rstI"),
        (4.3, '0123456789acegoz/*$?"\\^~{}'),
        (4.8, "bdhknpquvxyS"),
        (7.1, "mw%#@&"),
        (8.8, "MW"),
    )
    for character in characters
}
_OTHER_WIDTH = 6.7
_SELF_EXPLAINING = ("event", "links", "protocol", "comparison", "measure")  # their values need no name
_SIGNS = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # At the start of a line, these two would be read as a part of the \\ before them.
    **{character: "{" + character + "}" for character in "[*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MICRO SIGN}": r"$\mu$",
    **dict(
        zip(
            "ßæÆœŒøØłŁ",
            (rf"\{n}{{}}" for n in ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"]),
            strict=True,
        )
    ),
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _command(character: str) -> str | None:
    """How LaTeX sets the character without a package. None if it cannot."""
    if character.isascii() or character in _SIGNS:
        return _SIGNS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return None


def _settable(text: str) -> str:
    """What LaTeX lacks is spelled out, as in Python and as in the figures."""
    return "".join(
        c if _command(c) else ascii(c)[1:-1] for c in printable(unicodedata.normalize("NFC", text))
    )


def _escaped(text: str) -> str:
    # Two hyphens would become a dash, and !` a Spanish mark.
    return re.sub(r"(?<=-)(?=-)|(?<=[!?])(?=`)", "{}", "".join(_command(c) or "" for c in text))


def _width(text: str) -> float:
    return sum(_WIDTHS.get(character, _OTHER_WIDTH) for character in text)


def _wrapped(text: str, room: float) -> list[str]:
    """A line is wider than `room` only if it is one word."""
    lines = [""]
    for word in _settable(text).split():
        is_long = _width(word) > max(room, _LONGEST_WORD)
        # A long word breaks after a punctuation mark, or else anywhere, but not within a spelled-out character.
        parts = re.findall(r"\\u\w{4}|[^\W_]{1,7}[^\w\\]?|.", word) if is_long else [word]
        for part in (f" {parts[0]}", *parts[1:]):
            limit = room if part.startswith(" ") else max(room, _LONGEST_WORD)
            if lines[-1] and _width(lines[-1] + part) > limit:
                lines.append("")
            lines[-1] = (lines[-1] + part).lstrip()
    return lines


def _lines_of(cell: Cell, room: float) -> list[str]:
    """An interval stands below its mean."""
    if not isinstance(cell, Amount):
        return _wrapped(cell, room)
    if _width(cell.range_text) > room:
        return [str(cell), *cell.range_text.replace(" to ", " to\n").splitlines()]
    return [str(cell), *cell.range_text.splitlines()]


class _Column(NamedTuple):
    cells: list[list[str]]  # the lines of its heading, and those of each cell
    width: float
    narrower: "_Column | None"  # the same column with more lines, if it can be wrapped further

    @staticmethod
    def of(cells: Sequence[Cell], room: float = TEXT_WIDTH) -> "_Column":
        lines = [_lines_of(cell, room) for cell in cells]
        width = max(_width(line) for each in lines for line in each)
        narrower = _Column.of(cells, width - 1) if width <= room and width else None
        return _Column(lines, width, narrower if narrower and narrower.width < width else None)


def _total_width(columns: Sequence[_Column]) -> float:
    return sum(column.width for column in columns) + _GAP * (len(columns) - 1)


def _height(columns: Sequence[_Column]) -> int:
    return sum(max(map(len, cells)) for cells in zip(*(column.cells for column in columns), strict=True))


def _fitted(columns: list[_Column], room: float) -> list[_Column]:
    """The columns, wrapped until they fit or can be wrapped no further. Each step adds as few lines as it can."""
    while _total_width(columns) > room:
        choices = [
            [*columns[:at], column.narrower, *columns[at + 1 :]]
            for at, column in enumerate(columns)
            if column.narrower
        ]
        if not choices:
            break
        columns = min(choices, key=lambda choice: (_height(choice), _total_width(choice)))
    return columns


def _blocks(label: _Column, figures: list[_Column], room: float) -> list[list[_Column]]:
    """As few tabulars as fit, each with the label and an equal share of the figures."""
    for count in range(1, len(figures) + 1):
        size = -(-len(figures) // count)
        blocks = [_fitted([label, *figures[at : at + size]], room) for at in range(0, len(figures), size)]
        if size == 1 or all(_total_width(block) <= room for block in blocks):
            return blocks
    return [_fitted([label], room)]


def latex_of(table: ResultTable, notes: Sequence[str], is_narrow: bool) -> str:
    """`notes` are printed below the table. If `is_narrow`, it is made to fit one column at any cost."""
    # The last label that tells lines apart keeps its column, and the others go into the headings.
    telling = [each for each in table.labels if len({words.get(each) for words, _ in table.lines}) > 1]
    last = (telling or table.labels)[-1]
    leading = [each for each in table.labels if each != last]
    headings = [
        ", ".join(
            words[label] if label.lower() in _SELF_EXPLAINING else f"{label} {words[label]}"
            for label in leading
            if words.get(label)
        )
        for words, _ in table.lines
    ]
    label = _Column.of([last, *(words.get(last, "") for words, _ in table.lines)])
    figures = [
        _Column.of([heading, *(cells.get(heading, "") for _, cells in table.lines)])
        for heading in table.figures
    ]
    blocks = _blocks(label, figures, COLUMN_WIDTH)
    if not is_narrow and (len(blocks) > 1 or _height(blocks[0]) > _MOST_LINES):
        blocks = _blocks(label, figures, TEXT_WIDTH)
    tabulars = [
        tabular
        for block in blocks
        for tabular in _tabulars(block, headings, notes if block is blocks[-1] else ())
    ]
    style = r"\fontsize{8}{10}\selectfont\setlength{\tabcolsep}{" + f"{_GAP / 2:g}pt" + "}"
    body = "\\par\\medskip\n".join("\\noindent" + tabular for tabular in tabulars)
    return f"{{{style}%\n{body}}}\n"


def _tabulars(columns: list[_Column], headings: list[str], notes: Sequence[str]) -> Iterator[str]:
    """One tabular, or several if it would be taller than a page. `headings` has each line's own."""

    def lines_of(cells: Sequence[list[str]]) -> list[str]:
        return [" & ".join(map(_escaped, line)) + r" \\" for line in zip_longest(*cells, fillvalue="")]

    def across(text: str, font: str = "") -> list[str]:
        lines = _wrapped(text, max(_total_width(columns), _NARROWEST_NOTE) / (_ITALICS if font else 1))
        return [
            rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{{font}{_escaped(line)}}} \\"
            for line in lines
            if line
        ]

    head, *body = zip(*(column.cells for column in columns), strict=True)
    tallest = max(map(len, head))
    top = [
        r"\begin{tabular}{@{}l" + "r" * (len(columns) - 1) + "@{}}",
        r"\hline",
        *lines_of([[""] * (tallest - len(lines)) + lines for lines in head]),
    ]
    pages: list[list[str]] = [[]]
    for heading, members in groupby(zip(headings, body, strict=True), lambda member: member[0]):
        opening = [r"\hline", *across(heading, r"\itshape ")]
        for at, (_, cells) in enumerate(members):
            if len(pages[-1]) >= _MOST_LINES - (0 if at else 8):  # a group seldom has more lines
                pages.append([])
            pages[-1] += [*(opening if not at or not pages[-1] else ()), *lines_of(cells)]
            if max(map(len, cells)) > 1:
                pages[-1][-1] += "[2pt]"  # shows where a line with wrapped cells ends
    for page in pages:
        foot = across(" ".join(notes)) if page is pages[-1] else []
        yield "\n".join([*top, *page, r"\hline", *foot, r"\end{tabular}"])
