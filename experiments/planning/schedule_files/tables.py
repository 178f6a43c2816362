"""Schedules that are tables. The header says whether the rows are events, contacts or outages."""

import re

from dnrp_common.errors import Fault, InputError, at
from dnrp_common.table import TextRow
from dnrp_common.wording import examples, quoted
from emulation.model.events import Pause, parse_step
from emulation.model.events.pauses import seconds_in
from experiments.planning.schedule import Timed
from experiments.planning.schedule_files.periods import WrittenPeriod
from experiments.planning.schedule_files.times import (
    NEVER,
    Moment,
    origin_of,
    read_length,
    read_moment,
    since,
)
from topologies.draft import LINK_VALUES
from topologies.formats.records import Records
from topologies.formats.vocabulary import OUTAGE, folded, link_state, timed_meaning

EVENTS = ("time", "event")
_SPANS = [
    *((first, second) for first in ("start", "down") for second in ("end", "up", "duration")),
    ("time", "duration"),
]
SHAPES = [*((*span, "source", "target") for span in _SPANS), EVENTS]
ADVICE = (
    "write start,end,source,target above the times at which links are up; "
    "down_at,up_at,source,target above the times at which they are down; or time,event"
)
_NO_VALUE = re.compile(r"|-|nan|n/?a|none|null", re.IGNORECASE)
_OPEN_END = re.compile(
    rf"{_NO_VALUE.pattern}|-1(?:[.,]0*)?|\+?inf(?:inity)?|\u221e|never|open|ongoing", re.IGNORECASE
)
_STATED_UNIT = re.compile(
    r"\b(?:(times?(?:stamps?)?(?:\s+are)?\s+in)|in|units?)\W+([^\W\d]{2,})", re.IGNORECASE
)
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def read_events(records: Records, notes: list[str]) -> list[tuple[Timed, int]]:
    """Each event with its time and its line."""
    (unit,) = _units(records, ["time"], notes)
    rows = []
    for row in records.rows:
        with at(row.number):
            moment = read_moment(_time_text(records, row, "time"), "time", unit)
            try:
                events = parse_step(records.required(row, records.columns["event"]))
            except InputError as error:
                raise Fault(str(error)) from None
            if any(isinstance(event, Pause) for event in events):
                raise Fault("a schedule takes no `wait` or `at`; give each time a row of its own")
        rows += [(moment, event, row.number) for event in events]
    origin = origin_of(((moment, line) for moment, _, line in rows), notes)
    _note_unused(records, [], notes)
    return [(Timed(since(origin, moment), event), line) for moment, event, line in rows]


def read_written_periods(records: Records, notes: list[str]) -> list[WrittenPeriod]:
    first, second, *_ = records.columns
    # Under up_at,down_at a link comes up and then goes down, so those rows are contacts.
    is_up_first = (first, second) == ("down", "up") and records.columns["up"] < records.columns["down"]
    if is_up_first and "up" in records.name("up").lower():
        first, second = second, first
    only_outages = (
        first == "down"
        or second == "up"
        or bool(OUTAGE.search(records.name(second)) and second == "duration")
    )
    start_unit, end_unit = _units(records, [first, second], notes)
    state = None if only_outages else _state_column(records)
    valued = [
        column for column, name in enumerate(records.header.cells) if timed_meaning(name).kind in LINK_VALUES
    ]
    valued = [] if only_outages else valued
    periods = []
    for row in records.rows:
        with at(row.number):
            a, b = (records.required(row, records.columns[end]) for end in ("source", "target"))
            start = read_moment(_time_text(records, row, first), records.name(first), start_unit)
            text = records.value(row, records.columns[second])
            if _OPEN_END.fullmatch(text):
                end = NEVER
            elif second == "duration":
                end = Moment(
                    round(start.seconds + read_length(text, records.name(second), end_unit), 9), start.dated
                )
            else:
                end = read_moment(text, records.name(second), end_unit)
            is_outage = only_outages if state is None else _is_outage(records, row, state)
        cells = {records.header.cells[column]: records.value(row, column) for column in valued}
        given = {
            name: cell for name, cell in cells.items() if not is_outage and not _NO_VALUE.fullmatch(cell)
        }
        periods.append(WrittenPeriod(row.number, a, b, start, end, is_outage, given))
    _note_unused(records, valued if state is None else [*valued, state], notes)
    return periods


def mentions_outages(records: Records, file_name: str) -> bool:
    """Whether the file speaks of outages anywhere but in the columns that decide what its rows are."""
    routers = records.columns["source"], records.columns["target"]
    cells = {cell for row in records.rows for column, cell in enumerate(row.cells) if column not in routers}
    texts = [file_name, *(row.text for row in (*records.titles, *records.comments))]
    texts += [
        name for column, name in enumerate(records.header.cells) if column not in records.columns.values()
    ]
    return any(map(OUTAGE.search, texts)) or "down" in map(link_state, cells)


def _time_text(records: Records, row: TextRow, kind: str) -> str:
    records.required(row, records.columns[kind])
    return records.value(row, records.columns[kind])


def _units(records: Records, kinds: list[str], notes: list[str]) -> list[str | None]:
    """The unit of the bare numbers in each of these columns of times, where the file states one."""
    names = [records.name(kind) for kind in kinds]
    units = [timed_meaning(name).unit for name in names]
    stated = next(filter(None, units), None)
    if not stated:
        return [_unit_in_remarks(records, notes)] * len(kinds)
    if None in units and seconds_in(f"1{stated}") != 1:
        named, bare = names[units.index(stated)], names[units.index(None)]
        # A start and an end are on one clock, but a duration often has a unit of its own.
        shared = "duration" not in kinds
        taken = f"in {stated} too" if shared else "in seconds"
        notes.append(f"only {quoted(named)} has a unit; took bare numbers under {quoted(bare)} to be {taken}")
        return [stated] * len(kinds) if shared else units
    return units


def _unit_in_remarks(records: Records, notes: list[str]) -> str | None:
    for remark in (*records.titles, *records.comments):
        for of_times, unit in _STATED_UNIT.findall(remark.text):
            if seconds_in(f"1{unit}") in (None, 1):
                continue
            if of_times:
                notes.append(f"took the times to be in {unit}, as line {remark.number} says")
                return str(unit)
            notes.append(
                f"took the times to be in seconds, though line {remark.number} mentions {unit}; "
                f"a time's unit belongs in its column's name, as in start_{unit}"
            )
    return None


def _state_column(records: Records) -> int | None:
    """The column that says whether the link is up or down during each row, if there is one."""
    for column, name in enumerate(records.header.cells):
        if column in records.columns.values():
            continue
        kind, cells = timed_meaning(name).kind, {row.cell(column).lower() for row in records.rows} - {""}
        if (
            kind == "state"
            or (kind in ("type", "event") and any(map(link_state, cells)))
            or (_state_asked_by(name) and cells and cells <= _TRUTH.keys())
        ):
            return column
    return None


def _state_asked_by(name: str) -> str:
    """The state that a yes means in a column such as `is_up` or `failed`. One called `contact` numbers the rows."""
    word = folded(name).removeprefix("is")
    return "" if word == "contact" else link_state(word)


def _is_outage(records: Records, row: TextRow, column: int) -> bool:
    name, word = records.header.cells[column], records.required(row, column)
    if asked := _state_asked_by(name):
        return _TRUTH[word.lower()] == (asked == "down")
    if not (state := link_state(word)):
        raise Fault(
            f"{name} {quoted(word)} does not say whether the link is up or down in that time; "
            "write up or down, or remove the row"
        )
    return state == "down"


def _note_unused(records: Records, used: list[int], notes: list[str]) -> None:
    notes += [f"skipped line {row.number} as a title" for row in records.titles]
    filled = {column for row in records.rows for column, cell in enumerate(row.cells) if cell}
    if unused := sorted(filled - {*records.columns.values(), *used}):
        names = examples(records.header.cell(each) or f"number {each + 1}" for each in unused)
        notes.append(f"ignored the {'column' if len(unused) == 1 else 'columns'} {names}")
