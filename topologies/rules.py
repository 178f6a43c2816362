"""The rules, the same for every format, that turn a draft into a simple graph with whole costs."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import networkx as nx

from dnrp_common.errors import Fault
from dnrp_common.wording import counted, examples, listed, quoted, suggestion
from topologies import values
from topologies.draft import LINK_VALUES, Draft, DraftLink
from topologies.limits import MAX_COST, MAX_NAME_BYTES
from topologies.model import OPTIONAL_LINK_VALUES, Topology, cost_attributes, cost_out, digest_of

_UNIT_COST = Decimal(1)
_PLAUSIBLE_DELAY = 200e-6  # seconds; 40 km of fibre


def finish(name: str, draft: Draft, asymmetric: bool) -> Topology:
    if not draft.routers:
        raise Fault("holds no routers")
    _check_unreadable(draft)
    names = _router_names(draft)
    links = _distinct_links(draft, names, asymmetric)
    whole = whole_costs(draft, {cost for link in links.values() for cost in _both_costs(link)})

    # A canonical order, so that equal digests give equal runs whatever the order of the file.
    graph = nx.Graph(**({"geographic": True} if draft.geographic else {}))
    for key in sorted(names, key=lambda key: _natural_order(names[key])):
        declared = draft.routers[key]
        given = {"pos": declared.pos, "cache": declared.cache, **declared.attributes}
        graph.add_nodes_from(
            [(names[key], {kind: value for kind, value in given.items() if value is not None})]
        )
    rank = {router: index for index, router in enumerate(graph)}
    for ends in sorted(links, key=lambda ends: sorted(rank[end] for end in ends)):
        link = links[ends]
        a, b = names[link.a], names[link.b]
        costs = cost_attributes(a, b, *(whole[cost] for cost in _both_costs(link)))
        optional = {kind: value for kind in OPTIONAL_LINK_VALUES if (value := getattr(link, kind))}
        ports = {"port_at": dict(zip((a, b), link.ports, strict=True))} if link.ports else {}
        graph.add_edge(a, b, **costs, delay=link.delay, loss=link.loss, **optional, **ports)
    _drop_clashing_ports(draft, graph)
    _note_directions(draft, graph, asymmetric)
    _note_blanks(draft)
    _note_tiny_delays(draft)
    _note_bandwidths(draft, graph)
    _note_similar_names(draft, graph)
    _note_components(draft, graph)
    if draft.ignored:
        draft.note(f"ignored the link attributes {', '.join(map(quoted, sorted(draft.ignored)))}")
    if draft.unapplied_options:
        options = examples(sorted(draft.unapplied_options))
        draft.note(f"the router options {options} have no effect, unless a protocol reads its `attributes`")
    return Topology(name, graph, digest_of(graph), tuple(draft.notes))


def _check_unreadable(draft: Draft) -> None:
    """Among numbers, a cell that is none is a mistake. Where no cell is a number, they describe the links."""
    for kind, fault in sorted(draft.unreadable.items()):
        if any(getattr(link, kind) for link in draft.links):
            raise Fault(f"{fault.cause}; mend it, or leave it blank", fault.line)
        where = f"on line {fault.line}, " if fault.line else ""
        draft.note(f"gave no link a {kind}: {where}{fault.cause}")


def _natural_order(name: str) -> tuple[list[int | str], str]:
    parts = re.split("([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _router_names(draft: Draft) -> dict[str, str]:
    labels = {key: router.label for key, router in draft.routers.items()}
    names = {key: label or key for key, label in labels.items()}
    unlabelled = [key for key, label in labels.items() if not label]
    if 0 < len(unlabelled) < len(labels):
        draft.note(
            f"named {counted(len(unlabelled), 'router')} without a label by id: {examples(unlabelled)}"
        )

    uses = Counter(names.values())
    repeated = [key for key, label in labels.items() if label and uses[label] > 1]
    for key in repeated:
        while uses[names[key]]:
            names[key] += f"_{key}"
        uses[names[key]] += 1
    if repeated:
        renamed = examples(names[key] for key in repeated)
        draft.note(f"added the id to {counted(len(repeated), 'repeated label')}: {renamed}")

    for key, name in names.items():
        if problem := _name_problem(name):
            raise Fault(f"router name {quoted(name)} {problem}", draft.routers[key].line)
    return names


def _name_problem(name: str) -> str | None:
    if not name:
        return "is empty"
    if any(unicodedata.category(char) in ("Cc", "Cs") for char in name):
        return "holds a control character"
    if len(name.encode()) > MAX_NAME_BYTES:
        return f"is longer than {MAX_NAME_BYTES} bytes"
    return None


def _cost(link: DraftLink) -> Decimal:
    return link.cost or _UNIT_COST


def _both_costs(link: DraftLink) -> tuple[Decimal, Decimal]:
    return _cost(link), link.back_cost or _cost(link)


def _merit(link: DraftLink) -> tuple[Decimal, float, float, float, float, float]:
    return _cost(link), link.delay, link.loss, -(link.bw or math.inf), link.jitter, -(link.queue or math.inf)


def _distinct_links(
    draft: Draft, names: dict[str, str], asymmetric: bool
) -> dict[tuple[str, str], DraftLink]:
    records: dict[tuple[str, str], list[DraftLink]] = {}
    loops = []
    for link in draft.links:
        for end in (link.a, link.b):
            if end not in names:
                raise Fault(f"link to the undeclared router {quoted(end)}{suggestion(end, names)}", link.line)
        a, b = sorted((names[link.a], names[link.b]))
        if a == b:
            loops.append(a)
        else:
            records.setdefault((a, b), []).append(link)

    if loops:
        draft.note(f"dropped {counted(len(loops), 'self-loop')}, at {examples(loops)}")
    if repeats := sum(len(same) - 1 for same in records.values()):
        pairs = examples(" - ".join(ends) for ends, same in records.items() if len(same) > 1)
        draft.note(f"merged {counted(repeats, 'parallel or reversed link')}: {pairs}")
    kept = {ends: merged(draft, ends, same, asymmetric) for ends, same in records.items()}
    note_unequal(draft)
    costless = sum(link.cost is None for link in draft.links)
    if 0 < costless < len(draft.links):
        draft.note(f"gave cost 1 to {counted(costless, 'link')} without a cost")
    return kept


def merged(draft: Draft, ends: tuple[str, str], same: list[DraftLink], asymmetric: bool) -> DraftLink:
    """The best of the records of one link. If `asymmetric`, the way back keeps the best cost of its own."""
    best = min(same, key=_merit)
    back_cost = min((_cost(link) for link in same if link.a == best.b), default=_cost(best))
    if back_cost != _cost(best) and asymmetric:
        best = replace(best, back_cost=back_cost)
        # That cost is kept, so the note below must not say that it was dropped.
        same = [replace(link, cost=best.cost) if link.a == best.b else link for link in same]
    elif back_cost != _cost(best):
        draft.note("some links have another cost in each direction; --asymmetric keeps both")
    if unlike := [link for link in same if _merit(link) != _merit(best)]:
        worst = max(unlike, key=_merit)
        kinds = [kind for kind in LINK_VALUES if best.shown(kind) != worst.shown(kind)] or ["delay"]
        taken, left = (listed(map(link.shown, kinds)) for link in (best, worst))
        draft.unequal.append(f"{quoted(' - '.join(ends))} took the cheapest or fastest, {taken}, over {left}")
    return best


def note_unequal(draft: Draft) -> None:
    if unequal := list(dict.fromkeys(draft.unequal)):
        more = f"; and {len(unequal) - 3:,} more" if len(unequal) > 3 else ""
        draft.note(f"where directions or parallel links differ, {'; '.join(unequal[:3])}{more}")


def _drop_clashing_ports(draft: Draft, graph: nx.Graph) -> None:
    for router in graph:
        ports = Counter(link["port_at"][router] for link in graph[router].values() if "port_at" in link)
        if repeated := [port for port, uses in ports.items() if uses > 1]:
            draft.note(
                f"numbered all ports anew, from 0: {quoted(router)} has two links at port {repeated[0]}"
            )
            for _, _, link in graph.edges(data=True):
                link.pop("port_at", None)


def _note_directions(draft: Draft, graph: nx.Graph, asymmetric: bool) -> None:
    if uneven := [(a, b) for a, b, costs in graph.edges(data="cost_from") if costs]:
        a, b = uneven[0]
        there, back = cost_out(a, b, graph[a][b]), cost_out(b, a, graph[a][b])
        draft.note(
            f"kept a cost for each direction on {len(uneven):,} of {counted(graph.number_of_edges(), 'link')}: "
            f"{quoted(a)} to {quoted(b)} costs {there:,}, and the way back costs {back:,}"
        )
    elif asymmetric:
        draft.note("the topology gives every link the same cost in both directions")


def whole_costs(draft: Draft, costs: set[Decimal]) -> dict[Decimal, int]:
    """Scale by the least power of ten that makes every cost whole; failing that, the greatest that fits."""
    ascending = sorted(costs)
    scale = Decimal(1)
    while any(cost * scale % 1 for cost in ascending) and ascending[-1] * scale * 10 <= MAX_COST - len(costs):
        scale *= 10
    whole: dict[Decimal, int] = {}
    previous = 0
    for cost in ascending:
        # Rounding must not make different costs equal, nor any cost zero.
        previous = whole[cost] = max(round(cost * scale), previous + 1)
    if previous > MAX_COST:
        raise Fault(f"its fractional costs cannot be kept in order within 1 to {MAX_COST:,}")
    if any(whole[cost] != cost * scale for cost in ascending):
        draft.note(
            f"multiplied every cost by {int(scale):,} and rounded it, keeping different costs in order"
        )
    elif scale > 1:
        draft.note(f"multiplied every cost by {int(scale):,} to make it whole")
    return whole


def _note_blanks(draft: Draft) -> None:
    for kind, lines in sorted(draft.blanks.items()):
        meaning = "no limit" if kind in ("bw", "queue") else "0"
        first = f", first on line {lines[0]}" if lines[0] else ""
        draft.note(f"took a blank {kind} as {meaning} on {counted(len(lines), 'link')}{first}")
    instant = sum(not link.delay for link in draft.links)
    if 0 < instant < len(draft.links) and "delay" not in draft.blanks:
        draft.note(f"no delay was given, or 0, for {instant:,} of {len(draft.links):,} links; they have none")


def _note_tiny_delays(draft: Draft) -> None:
    longest = max((link.delay for link in draft.links), default=0)
    if draft.bare_delays and 0 < longest < _PLAUSIBLE_DELAY:
        draft.note(
            f"the delays are implausibly small: the longest is {longest * 1e6:g} microseconds, "
            "so check the unit that their numbers were taken in"
        )


def _note_bandwidths(draft: Draft, graph: nx.Graph) -> None:
    if rates := [rate for _, _, rate in graph.edges(data="bw") if rate]:
        span = " to ".join(map(values.bandwidth_text, sorted({min(rates), max(rates)})))
        links = counted(graph.number_of_edges(), "link")
        draft.note(f"limited {len(rates):,} of {links} to the bandwidth given, {span}")


def _note_similar_names(draft: Draft, graph: nx.Graph) -> None:
    spellings: dict[str, list[str]] = {}
    numbers: dict[str, list[str]] = {}
    for name in graph:
        spellings.setdefault(name.casefold(), []).append(name)
        if whole := re.fullmatch(r"0*([0-9]+)(?:\.0+)?", name):
            numbers.setdefault(whole[1], []).append(name)
    for groups, how in ((spellings, "case"), (numbers, "zeros")):
        if similar := [" / ".join(names) for names in groups.values() if len(names) > 1]:
            draft.note(
                f"kept apart routers whose names differ only in {how}, and may be one: {examples(similar)}"
            )


def _note_components(draft: Draft, graph: nx.Graph) -> None:
    sizes = [len(component) for component in nx.connected_components(graph)]
    if len(sizes) > 1:
        draft.note(
            f"not connected: kept all {len(sizes):,} components; "
            f"the largest has {max(sizes):,} of {len(graph):,} routers"
        )
    if isolated := list(nx.isolates(graph)):
        draft.note(f"kept {counted(len(isolated), 'router')} without links: {examples(isolated)}")
