"""Why a step cost what it did, from its own journal entries and messages."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter, itemgetter
from typing import NamedTuple

from dnrp_common.wording import counted, listed
from emulation.model.events import quote
from router.journal import JournalEntry
from router.records import Kind, Record

_LOSSES_NAMED, _ORIGINS_NAMED = 2, 4
_USUAL_CHANGES = 2  # a route is lost, and found again
_LSA_KINDS = (Kind.ADJACENCY, Kind.PREFIX_ADDED, Kind.PREFIX_REMOVED)


class Loss(NamedTuple):
    """Prefixes to which equally many routers lost their route, and had none when the step ended."""

    prefixes: list[str]
    routers: int
    everywhere: bool


class LongestSearch(NamedTuple):
    ms: float
    router: str
    prefix: str


@dataclass
class Cause:
    prefixes: set[str] = field(default_factory=set)  # whose route changed anywhere
    # For each router at which any did, how often each prefix's route changed.
    routers: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    losses: list[Loss] = field(default_factory=list)  # the widest first
    # For each prefix, how often each router went from PASSIVE to ACTIVE.
    searches: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    longest: LongestSearch | None = None
    # The prefix with the most searches, or else the most changes of route. Sentences name it wherever it fits.
    busiest: str = ""

    def name(self, prefixes: Collection[str]) -> str:
        example = self.busiest if self.busiest in prefixes else min(prefixes)
        return f"{len(prefixes):,} prefixes (such as {example})" if len(prefixes) > 1 else example


def find_cause(journal: Iterable[JournalEntry], routers: int) -> Cause:
    """`routers` is how many the network has. Nothing from before the step is needed, so this is quick."""
    entries, cause = sorted(journal, key=attrgetter("time")), Cause()
    _follow_routes(cause, entries, routers)
    _follow_searches(cause, entries)
    changes: Counter[str] = Counter()
    for counts in cause.routers.values():
        changes.update(counts)
    searches = Counter({prefix: counts.total() for prefix, counts in cause.searches.items()})
    cause.busiest = max(
        sorted(changes | searches), key=lambda each: (searches[each], changes[each]), default=""
    )
    return cause


def _follow_routes(cause: Cause, entries: Sequence[JournalEntry], routers: int) -> None:
    lost: defaultdict[str, set[str]] = defaultdict(set)  # by router
    dead = set()
    for entry in entries:
        if entry.killed:
            dead.add(entry.router)
            lost.pop(entry.router, None)
        for route, prefixes in entry.changes:
            dead.discard(entry.router)
            cause.routers[entry.router].update(prefixes)
            cause.prefixes.update(prefixes)
            (lost[entry.router].difference_update if route else lost[entry.router].update)(prefixes)
    alike = defaultdict(list)
    for prefix, count in Counter(prefix for prefixes in lost.values() for prefix in prefixes).items():
        alike[count].append(prefix)
    cause.losses = [
        Loss(sorted(alike[count]), count, count + len(dead) == routers)
        for count in sorted(alike, reverse=True)
    ]


def _follow_searches(cause: Cause, entries: Sequence[JournalEntry]) -> None:
    began: defaultdict[str, dict[str, float]] = defaultdict(dict)  # by router and prefix

    def end(router: str, prefixes: Iterable[str], time: float) -> None:
        starts = [(began[router].pop(prefix), prefix) for prefix in prefixes if prefix in began[router]]
        if starts:
            start, prefix = min(starts)
            ms = round(1000 * (time - start), 2)
            if not cause.longest or ms > cause.longest.ms:
                cause.longest = LongestSearch(ms, router, prefix)

    for entry in entries:
        active = began[entry.router]
        if entry.killed:
            end(entry.router, list(active), entry.time)
        for search, prefixes in entry.searches:
            if search is None:
                end(entry.router, prefixes, entry.time)
                continue
            for prefix in prefixes:
                if prefix not in active:
                    active[prefix] = entry.time
                    cause.searches[prefix][entry.router] += 1


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def route_sentences(cause: Cause) -> Iterator[str]:
    if not cause.prefixes:
        yield "No route changed."
        return
    yield f"Routes to {cause.name(cause.prefixes)} changed, at {counted(len(cause.routers), 'router')}."
    for prefixes, routers, everywhere in cause.losses[:_LOSSES_NAMED]:
        if everywhere:
            yield f"{cause.name(prefixes)} lost {'their' if prefixes[1:] else 'its'} last anchor."
        else:
            yield f"{counted(routers, 'router')} lost the way to every anchor of {cause.name(prefixes)}."
    if rest := [prefix for loss in cause.losses[_LOSSES_NAMED:] for prefix in loss.prefixes]:
        yield f"Fewer routers lost the way to {cause.name(rest)}."


def restlessness_sentences(cause: Cause) -> Iterator[str]:
    """This is how counting to infinity, or trying one path after another, shows."""
    most = [(*counts.most_common(1)[0], router) for router, counts in sorted(cause.routers.items()) if counts]
    prefix, count, router = max(most, key=itemgetter(1), default=("", 0, ""))
    if count > _USUAL_CHANGES:
        yield f"{quote(router)} changed its route to {prefix} {_times(count)}, the most of any router."


def search_sentences(cause: Cause) -> Iterator[str]:
    """There must have been a search."""
    prefix, counts = cause.busiest, cause.searches[cause.busiest]
    router = max(sorted(counts), key=counts.__getitem__)
    how_often = f"{_times(counts.total())} in all; {quote(router)} did so {_times(counts[router])}"
    if counts[router] == 1:
        how_often = "once each" if len(counts) > 1 else "once"
    if len(cause.searches) > 1:
        active = set().union(*cause.searches.values())
        yield f"{counted(len(active), 'router')} went ACTIVE, for {len(cause.searches):,} prefixes."
        yield f"The busiest prefix was {prefix}, for which {counted(len(counts), 'router')} went ACTIVE {how_often}."
    else:
        yield f"{counted(len(counts), 'router')} went ACTIVE for {prefix}, {how_often}."
    if longest := cause.longest:
        yield (
            f"The longest diffusing computation was for {longest.prefix}, "
            f"and kept {quote(longest.router)} ACTIVE for {longest.ms:,.1f} ms."
        )


def flood_sentences(sent: Iterable[tuple[str, Record]]) -> Iterator[str]:
    """These sentences are for link state. `sent` has each record of the step's messages, with its receiver."""
    copies: Counter[tuple[tuple[str, int, int, str], str]] = Counter()  # of each LSA, by receiver
    for receiver, (kind, number, origin, items) in sent:
        if kind in _LSA_KINDS:
            for item in ("",) if kind == Kind.ADJACENCY else items:
                copies[(origin, kind, number, item), receiver] += 1
    if not copies:
        return
    lsas = {lsa for lsa, _ in copies}
    origins = sorted({origin for origin, *_ in lsas})
    whose = listed(map(quote, origins)) if len(origins) <= _ORIGINS_NAMED else f"{len(origins):,} routers"
    news = sum(receiver != origin for (origin, *_), receiver in copies)
    flooded = f"Routers flooded {counted(len(lsas), 'link-state advertisement')}, from {whose}."
    in_all, duplicates = counted(copies.total(), "copy"), counted(copies.total() - news, "duplicate")
    yield f"{flooded} They sent {in_all}, including {duplicates}."
