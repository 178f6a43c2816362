"""Telling a table's titles and header from its links."""

import re
from collections import Counter

from dnrp_common.errors import Fault
from dnrp_common.table import MAX_TITLES, SPACES, TextRow, TextTable, is_value
from dnrp_common.wording import quoted
from topologies.draft import Draft, tidy
from topologies.formats.vocabulary import header_words, is_link_value, meaning, router_pairs


def separate(table: TextTable, draft: Draft, guess: bool = True) -> tuple[TextRow | None, list[TextRow]]:
    """The header, if any, and the links. Without `guess`, a first row that could be a link is one."""
    rows = table.rows
    uses = Counter(cell for cells in {tuple(map(tidy, row.cells)) for row in rows} for cell in set(cells))
    # A row is set aside only if no other row uses its words as routers, so a mistyped link is an error.
    apart = 0
    for index, row in enumerate(rows[: MAX_TITLES + 1]):
        if table.separator == SPACES and '"' not in row.text:
            row = row._replace(cells=header_words(" ".join(row.cells)))
        ends = next(iter(router_pairs(row.cells)), (0, 1))
        used = any(row.cell(end) and uses[tidy(row.cell(end))] > 1 for end in ends)
        # Routers A and B may stand under the header "A,B,cost", which cannot be a link.
        if _names_columns(row, rows[index + 1 :]) and (len(row.cells) > 2 or not used):
            return row, under(row, rows, draft)
        if used:
            break
        apart += 1

    if _starts_with_counts(rows):
        draft.note(f"took line {rows[0].number} as the numbers of routers and links")
        return _commented_header(table, rows[1:]), rows[1:]
    start = 0
    while start < min(apart, len(rows) - 1) and not _is_link(rows[start], rows[start + 1 :], guess):
        row, start = rows[start], start + 1
        fits = len(rows[start].cells) <= len(row.cells) <= width_of(rows[start:])
        if fits and len(row.cells) > 1 and not any(map(is_value, row.cells)):
            draft.note(f"took line {row.number} as a header or title: {quoted(row.text.strip())}")
            return row, under(row, rows, draft)
    _note_titles(rows[:start], draft)
    return _commented_header(table, rows[start:]), rows[start:]


def under(header: TextRow, rows: list[TextRow], draft: Draft) -> list[TextRow]:
    """The rows below a header, without its repeats."""
    _note_titles([row for row in rows if row.number < header.number], draft)
    repeat = next(row.cells for row in rows if row.number == header.number)
    return [row for row in rows if row.number > header.number and row.cells != repeat]


def _note_titles(titles: list[TextRow], draft: Draft) -> None:
    for row in titles:
        draft.note(f"skipped line {row.number} as a title: {quoted(row.text.strip())}")


def width_of(rows: list[TextRow]) -> int:
    return max((len(row.cells) for row in rows), default=0)


def pattern(name: str) -> str | None:
    """What r1 shares with r2, and a with b. Names such as Paris have no pattern."""
    if len(name) == 1 and name.isalpha():
        return "A" if name.isupper() else "a"
    return re.sub(r"\d+", "0", name) if re.search(r"\d", name) else None


def _patterns(rows: list[TextRow]) -> set[str | None]:
    return {pattern(cell) for row in rows for cell in row.cells[:2]}


def _names_columns(row: TextRow, below: list[TextRow]) -> bool:
    """Whether the vocabulary shows that a row is a header."""
    if any(map(is_value, row.cells)):
        return False
    # "Links from A to B" and "Backbone with link costs" are titles: a header is as wide as some row.
    may_be_prose = not re.search("[,;|\t]", row.text)
    surplus = row.cells[width_of(below) :] if below else []
    if may_be_prose and surplus and sum(not meaning(cell).kind for cell in row.cells) > 1:
        return False
    if pairs := router_pairs(row.cells):
        # "node1 node2" is a link among routers called node3 and node4.
        name = row.cells[pairs[0][0]]
        is_alike = name[-1].isdigit() and pattern(name) in _patterns(below)
        return any(map(is_link_value, row.cells)) or not is_alike
    named = [column for column, cell in enumerate(row.cells) if is_link_value(cell)]
    return bool(named) and len(row.cells) - len(named) >= 2 and (named[-1] >= 2 or not may_be_prose)


def _commented_header(table: TextTable, body: list[TextRow]) -> TextRow | None:
    """The last comment above the links that lists their columns. Prose does not count."""
    for comment in reversed(
        [comment for comment in table.comments if body and comment.number < body[0].number]
    ):
        names = comment_names(comment.text)
        pairs = router_pairs(names)
        last_router = max(pairs[0]) if pairs else 1
        # Without words for the routers, it takes letters as in "x y delay", or a unit as in "delay(ms)".
        is_list = pairs or (
            any(map(is_link_value, names[2:]))
            and (len(names[0] + names[1]) == 2 or any(meaning(name).unit for name in names[2:]))
        )
        sure = names[width_of(body) :] + (names[:last_router] if pairs and pairs[0] != (0, 1) else [])
        if is_list and last_router < width_of(body) and all(meaning(name).kind for name in sure):
            return comment._replace(cells=names)
    return None


def comment_names(comment: str) -> list[str]:
    """The names in a comment such as `Format: src dst delay (ms)`."""
    listed = comment.rpartition(":")[2].strip()
    if re.search("[,;|\t]", listed):
        return [name.strip() for name in re.split("[,;|]|\t+", listed.strip(",;|"))]
    return header_words(listed)


def _is_link(row: TextRow, below: list[TextRow], guess: bool) -> bool:
    """For a row in any language, whose first two words are used nowhere else."""
    patterns = _patterns(below)
    alike = [pattern(row.cell(column)) in patterns - {None} for column in (0, 1)]
    if all(alike) or any(map(is_value, row.cells[2:3] + row.cells[2:][-1:])):
        return True
    if not all(row.cells[:2]) or len(row.cells) not in {len(other.cells) for other in below} - {1}:
        return False
    if any(map(is_value, below[0].cells)):  # words above numbers are a header
        return any(map(is_value, row.cells))
    if any(alike) or not guess or len(below) < 2:
        return True
    if None in patterns:
        remedy = "start it with # if it is a header, or add --columns source,target if it is a link"
        raise row.refusal("could be a header, or a link apart from all the others", remedy)
    return False


def _starts_with_counts(rows: list[TextRow]) -> bool:
    """Some tools start with the numbers of routers and links."""
    if len(rows) < 2 or not re.fullmatch(r"[0-9]{1,9} [0-9]{1,9}", " ".join(rows[0].cells)):
        return False
    first, *body = rows
    routers, links = map(int, first.cells)
    if routers + links == len(body) and all(len(row.cells) == 3 for row in body):
        raise Fault(
            "looks like an Inet file, which lists routers before links; keep only the links", first.number
        )
    names = {name for row in body for name in row.cells[:2]}
    fits = (routers, links) == (len(names), len(body))
    # Where only this line lacks a cost, it may count routers without links too.
    counts_more = links == len(body) > 1 and routers > len(names) and all(len(row.cells) > 2 for row in body)
    if counts_more or (fits and width_of(body) == 2 and names.issuperset(first.cells)):
        raise first.refusal(
            "could be a link or the numbers of routers and links", "start it with # or move it down"
        )
    return fits
