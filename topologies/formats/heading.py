"""Telling an edge list's titles and header from its links."""

import re
from collections import Counter
from typing import NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies.draft import Draft
from topologies.formats.attributes import ROUTER_WORD, end_columns, folded, role_of
from topologies.formats.table import MAX_TITLES, Row, Table, is_value

_NUMBERED_PAIR = re.compile(rf"({ROUTER_WORD})[1a] \1[2bz]")


class Header(NamedTuple):
    row: Row
    source: int
    target: int


def separate(table: Table, draft: Draft) -> tuple[Header | None, list[Row]]:
    """A row is set aside only if no other row uses its words as routers, so a mistyped link is an error."""
    rows = table.rows
    distinct = {tuple(row.cells) for row in rows}
    uses = Counter(cell for cells in distinct for cell in set(cells) if cell)
    header, start = None, 0
    for index, row in enumerate(rows[: MAX_TITLES + 1]):
        found = _as_header(row, rows[index + 1 :])
        names = [row.cells[found.source], row.cells[found.target]] if found else row.cells[:2]
        # Routers A and B may stand under the header "A,B,cost", which cannot be a link.
        if any(uses[name] > 1 for name in names) and not (found and len(row.cells) > 2):
            break
        if found:
            header, start = found, index + 1
            break
        if start == index and _is_title(row, rows[index + 1 :]):
            start += 1

    if header is None and _is_count_line(rows):
        start = 1
    for row in rows[: start - bool(header)]:
        draft.note(f"skipped line {row.number} as a title: {quoted(row.text.strip())}")
    body = rows[start:]
    if header:
        return header, [row for row in body if row.cells != header.row.cells]
    if len(body) > 2 and all(uses[name] == 1 for name in body[0].cells[:2]):
        first = body[0]
        draft.note(
            f"read line {first.number}, {quoted(first.text)}, as a link; start it with # if it is a title"
        )
    return _commented_header(table), body


def _as_header(row: Row, below: list[Row]) -> Header | None:
    if any(map(is_value, row.cells)):
        return None
    roles = [role_of(cell) for cell in row.cells]
    unclaimed = [index for index, role in enumerate(roles) if role is None]
    # "Links from A to B" and "Backbone with link costs" are titles: a header is as wide as some row.
    fits = any(len(other.cells) >= len(row.cells) for other in below)
    if ends := end_columns(row.cells):
        is_prose = len(unclaimed) > 2 and row.cells == row.text.split() and "\t" not in row.text and not fits
        return None if is_prose else Header(row, *ends)
    if fits and len(unclaimed) >= 2 and any(role and role.kind != "irrelevant" for role in roles[2:]):
        return Header(row, *unclaimed[:2])
    # "node1 node2" is a link in a file of routers called node3 and node4.
    pair = _NUMBERED_PAIR.fullmatch(" ".join(map(folded, row.cells[:2])))
    if (
        pair
        and below
        and not any(folded(cell).startswith(pair[1]) for other in below for cell in other.cells)
    ):
        return Header(row, 0, 1)
    return None


def _commented_header(table: Table) -> Header | None:
    """Only a comment made wholly of known column names counts; prose does not."""
    for comment in reversed(table.preamble):
        for row in (comment, comment._replace(cells=re.split(r"[\s,;|]+", comment.text))):
            ends = end_columns(row.cells)
            if ends and len(row.cells) > 2 and sum(role_of(cell) is None for cell in row.cells) == 2:
                return Header(row, *ends)
    return None


def _has_link_shape(row: Row) -> bool:
    return len(row.cells) >= 2 and all(row.cells[:2]) and (len(row.cells) == 2 or is_value(row.cells[2]))


def _is_title(row: Row, below: list[Row]) -> bool:
    if not any(map(_has_link_shape, below[:MAX_TITLES])):
        return False
    if len(row.cells) > 2 and is_value(row.cells[-1]):  # "New York Boston 3" is a link that lacks quotes
        return False
    narrower = len(row.cells) == 2 and len(below) > 1 and all(len(other.cells) > 2 for other in below)
    return narrower or not _has_link_shape(row)


def _is_count_line(rows: list[Row]) -> bool:
    """Some tools start with the numbers of routers and links."""
    if len(rows) < 2 or not re.fullmatch(r"[0-9]{1,9} [0-9]{1,9}", " ".join(rows[0].cells)):
        return False
    routers, links = map(int, rows[0].cells)
    if routers + links == len(rows) - 1 and all(len(row.cells) == 3 for row in rows[1:]):
        raise Fault(
            "looks like an Inet file, which lists routers before links; keep only the links", rows[0].number
        )
    if (routers, links) != (len({name for row in rows[1:] for name in row.cells[:2]}), len(rows) - 1):
        return False
    if all(len(row.cells) == 2 for row in rows) and set(rows[0].cells) <= {
        c for r in rows[1:] for c in r.cells
    }:
        cause = "could be a link or the numbers of routers and links; start it with # or move it down"
        raise Fault(cause, rows[0].number)
    return True
