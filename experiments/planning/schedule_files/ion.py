"""The contact plan of ION, NASA's software for delay-tolerant networks, as its manual page ionrc(5) defines it.

    a contact START STOP FROM TO BYTES_PER_SECOND [CONFIDENCE]
    a range START STOP ONE OTHER LIGHT_SECONDS
    @ TIME

A contact is one-way. A range is no link: it gives the delay of the contacts that it covers. A time is a date, or
+SECONDS after the reference time, which `@` sets. ION's other commands do not concern links.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from dnrp_common.errors import Fault, at
from dnrp_common.wording import examples, quoted
from experiments.planning.schedule_files.periods import WrittenPeriod, note_rows
from experiments.planning.schedule_files.times import Moment, read_length, read_moment
from topologies import values
from topologies.formats.lines import content_lines

_USAGE = {
    "contact": "a contact START STOP FROM TO RATE [CONFIDENCE]",
    "range": "a range START STOP ONE OTHER SECONDS",
}


def read(text: str, notes: list[str]) -> list[WrittenPeriod]:
    reference = Moment(0.0, False)
    contacts, others = [], []
    ranges: defaultdict[tuple[str, str], list[WrittenPeriod]] = defaultdict(list)
    unscheduled, unsure = [], []
    for line, content in content_lines(text):
        with at(line):
            match words := content.partition("#")[0].split():
                case ["@", time]:
                    reference = _moment(time, reference)
                case ["a", "contact", "-1", *_]:
                    others.append("a contact -1")  # it only registers a node
                case ["a", "contact", _, stop, _, _, rate, *_] if "0" in (stop, rate):
                    unscheduled.append(line)
                case ["a", "contact" | "range" as kind, start, stop, a, b, *numbers] if _fit(kind, numbers):
                    period = WrittenPeriod(
                        line, a, b, _moment(start, reference), _moment(stop, reference), False, {}
                    )
                    if kind == "range":
                        ranges[a, b].append(period._replace(values={"delay": f"{numbers[0]}s"}))
                    else:
                        contacts.append(
                            period._replace(values={"rate": f"{numbers[0]}Bps"} if numbers else {})
                        )
                        unsure += [line for each in numbers[1:] if values.number(each, "confidence") < 1]
                case ["a", "contact" | "range" as kind, *_]:
                    raise Fault(f"expected '{_USAGE[kind]}', not {quoted(content)}")
                case ["c" | "d", "contact" | "range", *_]:
                    raise Fault(
                        f"{quoted(content)} alters the plan; write that change into its `a {words[1]}` line"
                    )
                case [_, *_]:
                    others.append(" ".join(word for word in words[:2] if word.isalpha()) or words[0])
    notes.append("took it as ION's plan, whose rates are in bytes per second and whose ranges are delays")
    note_rows(notes, "dropped {}, which ION does not schedule either", unscheduled, "hypothetical contact")
    note_rows(notes, "took {} with a confidence below 1 as certain", unsure, "contact")
    if others:
        notes.append(f"ignored the commands {examples(others)}")
    return [
        part
        for contact in contacts
        for part in _with_delays(contact, ranges[contact.a, contact.b] + ranges[contact.b, contact.a])
    ]


def _fit(kind: str, numbers: list[str]) -> bool:
    return all(map(values.is_number, numbers)) and (
        len(numbers) == 1 if kind == "range" else len(numbers) <= 2
    )


def _moment(text: str, reference: Moment) -> Moment:
    if text.startswith("+"):
        return Moment(reference.seconds + read_length(text, "time", None), reference.dated)
    return read_moment(text, "time")


def _with_delays(contact: WrittenPeriod, ranges: Sequence[WrittenPeriod]) -> Iterator[WrittenPeriod]:
    """The contact, cut wherever a range begins or ends. Each part gets the delay of the first range that covers it."""
    ranges = [each for each in ranges if each.start < contact.end and contact.start < each.end]
    cuts = {
        moment for each in ranges for moment in (each.start, each.end) if contact.start < moment < contact.end
    }
    for start, end in pairwise([contact.start, *sorted(cuts), contact.end]):
        delay = next((each.values for each in ranges if each.start <= start and end <= each.end), {})
        yield contact._replace(start=start, end=end, values={**contact.values, **delay})
