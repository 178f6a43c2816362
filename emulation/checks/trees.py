"""Checks the trees to all anchors against networkx."""

from collections.abc import Iterator, Mapping

from emulation.checks.paths import ShortestPaths
from router.protocol import Branch


def tree_faults(
    paths: ShortestPaths,
    anchors: Mapping[str, Mapping[str, bool]],
    branches: Mapping[str, Mapping[str, Branch]],
) -> Iterator[str]:
    """`branches` maps each router to its place in each prefix's tree.

    In each partition the root is the smallest anchor that asked for a tree, and the tree is exactly
    the union of one shortest path from every anchor to it.
    """
    wanted = {prefix for prefix, routers in anchors.items() if any(routers.values())}
    for prefix in sorted(wanted.union(*branches.values())):
        actual = {router: own[prefix] for router, own in branches.items() if prefix in own}
        present = {router: asks for router, asks in anchors.get(prefix, {}).items() if router in paths.costs}
        if fault := _fault(paths, present, actual):
            yield f"the tree of {prefix} is wrong: {fault}"


def _fault(paths: ShortestPaths, anchors: dict[str, bool], actual: dict[str, Branch]) -> str | None:
    children: dict[str, set[str]] = {}
    for anchor in anchors:
        root = min(
            (r for r, asks in anchors.items() if asks and r in paths.distances_to(anchor)), default=None
        )
        if root is None:
            continue
        distances, router = paths.distances_to(root), anchor
        while True:
            if router not in actual or actual[router].root != root:
                return f"{router} is not on the tree rooted at {root}"
            children.setdefault(router, set())
            parent = actual[router].parent
            if router == root and parent is None:
                break
            costs = paths.costs[router]
            if (
                parent is None
                or parent not in costs
                or costs[parent] + distances[parent] != distances[router]
            ):
                return f"{router} joined {parent}, which is not on a shortest path to {root}"
            children.setdefault(parent, set()).add(router)
            router = parent
    for router, branch in actual.items():
        if router not in children:
            return f"{router} is on it, but leads to no anchor"
        if set(branch.children) != children[router]:
            return f"{router} has the children {list(branch.children)}, not {sorted(children[router])}"
    return None
