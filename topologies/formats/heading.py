"""Telling an edge list's titles and header from its links."""

import re
from collections import Counter

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies.draft import Draft, tidy
from topologies.formats.attributes import end_columns, folded, is_link_value, role_of, router_columns
from topologies.formats.table import MAX_TITLES, Row, Table, is_value

_COUNTS_OR_LINK = "could be a link or the numbers of routers and links"


def separate(table: Table, draft: Draft, guess: bool = True) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the links. Without `guess`, a first row that could be a link is one."""
    rows = table.rows
    uses = Counter(
        cell for cells in {tuple(map(tidy, row.cells)) for row in rows} for cell in set(cells) if cell
    )
    # A row is set aside only if no other row uses its words as routers, so a mistyped link is an error.
    unused = 0
    for index, row in enumerate(rows[: MAX_TITLES + 1]):
        ends = router_columns(row.cells) or (0, 1)
        used = any(uses[tidy(cell)] > 1 for column, cell in enumerate(row.cells) if column in ends)
        # Routers A and B may stand under the header "A,B,cost", which cannot be a link.
        if is_known_header(row, rows[index + 1 :]) and (len(row.cells) > 2 or not used):
            return cut(rows, index, row, draft)
        if used:
            break
        unused += 1

    if _is_count_line(rows):
        return _commented_header(table), cut(rows, 1, None, draft)[1]
    start = 0
    for row in rows[:unused]:
        if _is_header_by_content(row, rows[start + 1 :], guess):
            draft.note(f"took line {row.number} as a header or title: {quoted(row.text.strip())}")
            return cut(rows, start, row, draft)
        if not _is_title(row, rows[start + 1 :]):
            break
        start += 1
    return _commented_header(table), cut(rows, start, None, draft)[1]


def cut(rows: list[Row], titles: int, header: Row | None, draft: Draft) -> tuple[Row | None, list[Row]]:
    for row in rows[:titles]:
        draft.note(f"skipped line {row.number} as a title: {quoted(row.text.strip())}")
    return header, [row for row in rows[titles:] if not header or row.cells != header.cells]


def is_known_header(row: Row, below: list[Row]) -> bool:
    """Whether its words show that a row names the columns."""
    if any(map(is_value, row.cells)):
        return False
    unclaimed = sum(role_of(cell) is None for cell in row.cells)
    # "Links from A to B" and "Backbone with link costs" are titles: a header is as wide as some row.
    fits = any(len(other.cells) >= len(row.cells) for other in below)
    may_be_prose = row.cells == row.text.split() and "\t" not in row.text
    if end_columns(row.cells):
        return fits or unclaimed <= 2 or not may_be_prose
    if fits and unclaimed >= 2 and any(map(is_link_value, row.cells[2 * may_be_prose :])):
        return True
    if not (ends := router_columns(row.cells)) or not below:
        return False
    # "node1 node2" is a link in a file of routers called node3 and node4.
    stem = folded(row.cells[ends[0]])[:-1]
    alike = len(stem) > 1 and any(folded(cell).startswith(stem) for other in below for cell in other.cells)
    return not alike


def _is_header_by_content(row: Row, below: list[Row], guess: bool) -> bool:
    """For a row in any language, whose first two words are used nowhere else."""
    if not below or any(map(is_value, row.cells)) or len(row.cells) < 2:
        return False
    if not len(below[0].cells) <= len(row.cells) <= max(len(other.cells) for other in below):
        return False
    patterns = {_pattern(cell) for other in below for cell in other.cells[:2]}
    alike = [_pattern(cell) in patterns - {None} for cell in row.cells[:2]]
    if any(map(is_value, below[0].cells)) and not all(alike):
        return True  # words above numbers
    if any(alike) or not guess or len(below) < 2 or _is_title(row, below):
        return False
    if None not in patterns:
        return True
    remedy = "start it with # if it is a header, or add --columns source,target if it is a link"
    raise row.refusal("could be a header, or a link apart from all the others", remedy)


def _pattern(name: str) -> str | None:
    """What r1 shares with r2, and a with b. Names such as Paris have no pattern."""
    if len(name) == 1 and name.isalpha():
        return "A" if name.isupper() else "a"
    return re.sub(r"\d+", "0", name) if re.search(r"\d", name) else None


def _commented_header(table: Table) -> Row | None:
    """Only a comment made wholly of known column names counts; prose does not."""
    for comment in reversed(table.preamble):
        for row in (comment, comment._replace(cells=re.split(r"[\s,;|]+", comment.text))):
            unknown = sum(role_of(cell) is None for cell in row.cells)
            if end_columns(row.cells) and len(row.cells) > 2 and unknown == 2:
                return row
    return None


def _has_link_shape(row: Row) -> bool:
    return (
        len(row.cells) >= 2
        and all(row.cells[:2])
        and (len(row.cells) == 2 or any(map(is_value, row.cells[2:])))
    )


def _is_title(row: Row, below: list[Row]) -> bool:
    if not any(map(_has_link_shape, below[:MAX_TITLES])):
        return False
    if len(row.cells) > 2 and is_value(row.cells[-1]):  # "New York Boston 3" is a link that lacks quotes
        return False
    patterns = {_pattern(cell) for other in below for cell in other.cells[:2]} - {None}
    if len(row.cells) > 1 and all(_pattern(cell) in patterns - {"0"} for cell in row.cells[:2]):
        return False
    narrower = len(row.cells) == 2 and len(below) > 1 and all(len(other.cells) > 2 for other in below)
    return narrower or not (_has_link_shape(row) and (len(row.cells) == 2 or is_value(row.cells[2])))


def _is_count_line(rows: list[Row]) -> bool:
    """Some tools start with the numbers of routers and links."""
    if len(rows) < 2 or not re.fullmatch(r"[0-9]{1,9} [0-9]{1,9}", " ".join(rows[0].cells)):
        return False
    routers, links = map(int, rows[0].cells)
    if routers + links == len(rows) - 1 and all(len(row.cells) == 3 for row in rows[1:]):
        cause = "looks like an Inet file, which lists routers before links; keep only the links"
        raise Fault(cause, rows[0].number)
    names = {name for row in rows[1:] for name in row.cells[:2]}
    # Where only this line lacks a cost, it may count routers without links too.
    narrower = len(rows) > 2 and all(len(row.cells) > 2 for row in rows[1:])
    if narrower and links == len(rows) - 1 and routers > len(names):
        raise rows[0].refusal(_COUNTS_OR_LINK, "start it with # or give it a cost")
    if (routers, links) != (len(names), len(rows) - 1):
        return False
    if all(len(row.cells) == 2 for row in rows) and set(rows[0].cells) <= names:
        raise rows[0].refusal(_COUNTS_OR_LINK, "start it with # or move it down")
    return True
