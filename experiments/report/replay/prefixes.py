"""Which prefixes a replay offers. A step may touch thousands, but most of them fare alike."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from dnrp_common.errors import InputError
from dnrp_common.wording import quoted, suggestion
from experiments.step.saved_step import SavedStep
from router.records import FIRST_OPAQUE_KIND

MOST_OFFERED = 40


class Offer(NamedTuple):
    prefix: str
    alike: int  # how many others it stands for


def offers(steps: Sequence[SavedStep], wanted: str | None, named: Sequence[str]) -> list[Offer]:
    """First comes the wanted prefix, then those that the step's explanations name, and then the costliest.

    A prefix's cost is the number of entries that name it, and then its number of changes of route.
    """
    sent: Counter[tuple[str, ...]] = Counter()
    changed: Counter[tuple[str, ...]] = Counter()
    for step in steps:
        records = (record for message in step.messages for record in message.records)
        sent.update(record.items for record in records if record.kind < FIRST_OPAQUE_KIND)
        changed.update(tuple(prefixes) for entry in step.journal for _, prefixes in entry.changes)
    known = list(dict.fromkeys(prefix for step in steps for prefix in step.prefixes))
    if wanted is not None and wanted not in known:
        raise InputError(
            f"step {steps[0].row.step} has no prefix {quoted(wanted)}{suggestion(wanted, known)}"
        )

    # Prefixes fare alike if they have the same anchors, and are only ever named together.
    lists = list({**sent, **changed})
    named_in: defaultdict[str, list[int]] = defaultdict(list)
    for index, prefixes in enumerate(lists):
        for prefix in prefixes:
            named_in[prefix].append(index)
    anchors = steps[0].world().anchors
    groups: defaultdict[object, list[str]] = defaultdict(list)
    for prefix in known:
        fate = tuple(named_in[prefix]), frozenset(anchors.get(prefix, ()))
        groups[fate if len(known) > MOST_OFFERED else prefix].append(prefix)

    first = list(dict.fromkeys(prefix for prefix in (wanted, *named) if prefix is not None))

    def rank(offer: Offer) -> tuple[int, int, int]:
        own = [lists[index] for index in named_in[offer.prefix]]
        place = first.index(offer.prefix) if offer.prefix in first else len(first)
        return place, -sum(sent[each] for each in own), -sum(changed[each] for each in own)

    found = [
        Offer(next((prefix for prefix in first if prefix in group), min(group)), len(group) - 1)
        for group in groups.values()
    ]
    return sorted(found, key=rank)
