"""Contacts and outages, from the rows that a reader found to periods that can be played."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from math import inf
from typing import NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.table import QUANTITY
from dnrp_common.wording import counted, listed, quoted
from experiments.planning.schedule_files.times import NEVER, Moment, origin_of, since
from topologies import values
from topologies.draft import LINK_VALUES, Draft, DraftLink
from topologies.formats import attributes
from topologies.formats.vocabulary import meaning


class WrittenPeriod(NamedTuple):
    line: int
    a: str
    b: str
    start: Moment
    end: Moment
    is_outage: bool
    values: Mapping[str, str]  # the text of its delay, rate and so on, each under the name of its column


class Period(NamedTuple):
    start: float
    end: float  # inf if it has none
    is_outage: bool
    link: DraftLink  # its line, its routers and its values


def read_periods(rows: Sequence[WrittenPeriod], directed: bool, notes: list[str]) -> list[Period]:
    """The periods that have two routers and some length. `directed` is whether the format's contacts are one-way."""
    # A date at the end of a period that starts at a relative time is a way to write "for ever".
    rows = [row._replace(end=NEVER) if row.end.dated and not row.start.dated else row for row in rows]
    endless = (row.line for row in rows if row.end == NEVER and row.a != row.b)
    note_rows(notes, "took {} to have no end", endless)
    origin = origin_of(((moment, row.line) for row in rows for moment in (row.start, row.end)), notes)
    for row in rows:
        if row.end.seconds < row.start.seconds:
            start, end = since(origin, row.start), since(origin, row.end)
            raise Fault(f"it ends at {end:.10g} s, before it starts at {start:.10g} s", row.line)
    note_rows(notes, "dropped {} between a router and itself", (row.line for row in rows if row.a == row.b))
    rows = [row for row in rows if row.a != row.b]
    note_rows(notes, "dropped {} of no length", (row.line for row in rows if row.start == row.end))
    rows = [row for row in rows if row.start != row.end]
    if not rows:
        raise Fault("has no contact or outage of any length between two routers")
    periods = [
        Period(since(origin, row.start), since(origin, row.end), row.is_outage, link)
        for row, link in zip(rows, _links(rows, notes), strict=True)
    ]
    notes.insert(0, _first_row(periods))
    _note_one_way(periods, directed, notes)
    return periods


def note_rows(notes: list[str], text: str, lines: Iterable[int], noun: str = "row") -> None:
    """Note what was done with the rows on these lines, if there are any. Their number replaces the {} in `text`."""
    if distinct := set(lines):
        notes.append(f"{text.format(counted(len(distinct), noun))}, first on line {min(distinct)}")


def _links(rows: Sequence[WrittenPeriod], notes: list[str]) -> list[DraftLink]:
    """Each row's values, read as those of a topology's links are."""
    names = dict.fromkeys(name for row in rows for name in row.values)
    usable = [name for name in names if _is_usable(name, rows, notes)]
    draft = Draft()
    for row in rows:
        attributes.add_link(
            draft, row.line, row.a, row.b, {name: row.values.get(name, "") for name in usable}
        )
    notes += draft.notes + [f"ignored the column {quoted(name)}" for name in sorted(draft.ignored)]
    contacts = {row.line for row in rows if not row.is_outage}
    for kind, lines in sorted(draft.blanks.items()):
        text = f"found no {kind} for {{}}, and used the topology's {kind} if it has one"
        note_rows(notes, text, contacts.intersection(lines), "contact")
    return draft.links


def _is_usable(name: str, rows: Sequence[WrittenPeriod], notes: list[str]) -> bool:
    """Whether to apply this column. It goes for all rows, so that no link is fast only because its value was lost.

    The column is left out if it holds words, or a number that no link can take, such as the delay to Mars.
    The file is refused if a column of numbers has a cell that is not a number, or is ambiguous.
    """
    lines = {row.values[name]: row.line for row in reversed(rows) if row.values.get(name)}
    for text, line in sorted(lines.items(), key=lambda each: each[1]):
        draft = Draft()
        try:
            attributes.add_link(draft, line, "", "", {name: text})
            for fault in draft.unreadable.values():
                raise fault
        except Fault as fault:
            if not _is_clear_number(text) and any(cell[0].isdigit() for cell in lines):
                raise Fault(fault.cause, line) from None
            notes.append(f"applied no {meaning(name).kind} at all, because on line {line}, {fault.cause}")
            return False
    return True


def _is_clear_number(text: str) -> bool:
    with suppress(Fault):
        if quantity := QUANTITY.fullmatch(text):
            values.number(quantity[1], "")
            return True
    return False


def _first_row(periods: Sequence[Period]) -> str:
    """How the file was read, so that a wrong reading shows at once."""
    kinds = {"contact": False, "outage": True}
    counts = {
        noun: len({each.link.line for each in periods if each.is_outage == kind})
        for noun, kind in kinds.items()
    }
    start, end, is_outage, link = periods[0]
    given = [link.shown(kind) for kind in LINK_VALUES if getattr(link, kind) and not is_outage]
    rows = listed(counted(count, noun) for noun, count in counts.items() if count)
    ends, state = quoted(f"{link.a} - {link.b}"), "down" if is_outage else "up"
    until = "the end" if end == inf else f"{end:.10g} s"
    reading = f"line {link.line} says that the link {ends} is {state} from {start:.10g} s to {until}"
    return f"read {rows}; {reading}" + (f", with {listed(given)}" if given else "")


def _note_one_way(periods: Sequence[Period], directed: bool, notes: list[str]) -> None:
    """A table's contacts are one-way if it lists any of them a second time, for the way back."""
    spans: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    contacts = sorted((each for each in periods if not each.is_outage), key=lambda each: each.start)
    for start, end, _, link in contacts:
        joined = spans[link.a, link.b]
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))

    def has_way_back(contact: Period) -> bool:
        back = spans.get((contact.link.b, contact.link.a), [])
        latest = bisect_right(back, (contact.start, inf))
        return latest > 0 and contact.end <= back[latest - 1][1]

    one_way = [contact.link.line for contact in contacts if not has_way_back(contact)]
    if directed or len(one_way) < len(contacts):
        note_rows(
            notes,
            "made {} two-way, since a link here works both ways or not at all",
            one_way,
            "one-way contact",
        )
