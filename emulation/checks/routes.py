"""Checks every router's route to every prefix against the true distances."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from math import fsum

from emulation.checks.loops import Routes
from emulation.checks.paths import ShortestPaths, differences
from router.right_routes import RouteJudge

Anchors = tuple[str, ...]
_NOWHERE: Routes = {}


class RouteChecker:
    """Remembers what it found right, and at the next check looks only at what may have become wrong.

    A route stays right while it, its neighbours' routes, the router's links, and the distances from
    the router and its neighbours to the anchors are all unchanged.
    """

    def __init__(self, next_hop_rule: str, names_anchors: bool = True) -> None:
        self._rule = next_hop_rule
        self._names_anchors = names_anchors
        self._paths: ShortestPaths | None = None
        self._verified: dict[str, tuple[Routes, Anchors]] = {}
        self._wrong: list[str] = []
        # The first two as they were before the links last changed.
        self._earlier: tuple[ShortestPaths | None, dict[str, tuple[Routes, Anchors]]] = None, {}

    def check(
        self,
        paths: ShortestPaths,
        tables: Mapping[str, Routes],
        anchors: Mapping[str, Collection[str]],
        changed: Iterable[str] | None = None,
    ) -> list[str]:
        """What is wrong; one example for each group of prefixes that share a table.

        `changed` holds every prefix whose routes or anchors differ from those of the last check, if that is known.
        """
        judge = self._judge(paths)
        if paths is not self._paths:
            earlier, self._earlier = self._earlier, (self._paths, dict(self._verified))
            # If a change was undone, most routes are again those that were found right before it.
            if earlier[0] is paths:
                self._paths, self._verified = earlier
            changed = None
        affected = _Affected(self._paths or paths, paths, self._rule)
        if changed is None:
            changed = [*anchors, *tables, *self._verified]
        prefixes, self._wrong, self._paths = dict.fromkeys([*changed, *self._wrong]), [], paths
        problems = []
        verdicts: dict[tuple[int, Anchors], bool] = {}
        for prefix in prefixes:
            old_routes, old_anchors = self._verified.pop(prefix, (_NOWHERE, None))
            routes, declared = tables.get(prefix, _NOWHERE), tuple(anchors.get(prefix, ()))
            if (key := (id(routes), declared)) not in verdicts:
                if declared and declared == old_anchors:
                    suspects: Collection[str] = affected.routers(declared, old_routes, routes)
                else:
                    suspects = paths.costs
                problem = next(judge.faults(routes, declared, suspects), None) if suspects else None
                verdicts[key] = problem is None
                if problem:
                    problems.append(f"wrong route to {prefix} at {problem}")
            if not verdicts[key]:
                self._wrong.append(prefix)
            elif routes or declared:
                self._verified[prefix] = (routes, declared)
        return problems

    def stretch(self) -> float | None:
        """The mean stretch of the routes that the last check found right. None if no router has a way to go.

        A route's stretch is the cost along the best next hops, over the shortest distance.
        """
        if self._paths is None:
            return None
        if self._rule != "any":  # the check has shown that every route is shortest
            costs = self._paths.costs
            has_routes = any(
                peer not in anchors
                for _, anchors in self._verified.values()
                for anchor in anchors
                for peer in costs.get(anchor, ())
            )
            return 1.0 if has_routes else None
        judge = self._judge(self._paths)
        totals: dict[tuple[int, Anchors], tuple[float, int]] = {}  # prefixes may share their routes
        for routes, anchors in self._verified.values():
            if (key := (id(routes), anchors)) not in totals:
                stretches = judge.stretches(routes, anchors)
                totals[key] = fsum(stretches), len(stretches)
        by_prefix = [totals[id(routes), anchors] for routes, anchors in self._verified.values()]
        pairs = sum(count for _, count in by_prefix)
        return fsum(total for total, _ in by_prefix) / pairs if pairs else None

    def _judge(self, paths: ShortestPaths) -> RouteJudge:
        return RouteJudge(
            paths.costs, paths.distances_to, paths.distances_from, self._rule, self._names_anchors
        )


class _Affected:
    """Which routes a step may have made wrong."""

    def __init__(self, before: ShortestPaths, after: ShortestPaths, rule: str) -> None:
        self._before, self._after = before, after
        self._relinked = after.changed_since(before)
        self._by_anchor: dict[str, set[str]] = {}
        # A ranking also depends on each neighbour's distances over paths that avoid the router.
        self._rerouted: defaultdict[str, set[str]] = defaultdict(set)
        if rule == "ranked" and self._relinked:
            for router, peers in after.costs.items():
                for peer in peers if len(peers) > 1 and router not in self._relinked else ():
                    old, new = before.distances_from(peer, router), after.distances_from(peer, router)
                    for anchor in differences(old, new):
                        self._rerouted[anchor].add(router)

    def routers(self, anchors: Anchors, old: Routes, new: Routes) -> set[str]:
        routers = self._relinked.union(*map(self._by_distances, anchors))
        if new is not old and new != old:
            changed = [router for router in self._after.costs if new.get(router) != old.get(router)]
            routers |= self._with_neighbours(changed)
        return routers

    def _by_distances(self, anchor: str) -> set[str]:
        if anchor not in self._by_anchor:
            moved = differences(self._before.distances_to(anchor), self._after.distances_to(anchor))
            self._by_anchor[anchor] = self._with_neighbours(moved) | self._rerouted[anchor]
        return self._by_anchor[anchor]

    def _with_neighbours(self, routers: Collection[str]) -> set[str]:
        return set(routers).union(*(self._after.costs.get(router, ()) for router in routers))
