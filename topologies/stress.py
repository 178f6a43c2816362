"""A layout in which distance on the page follows distance in hops.

networkx's spring layout buries the core of an ISP map under its leaves, and its Kamada-Kawai needs scipy.
"""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from topologies.model import Point

_PIVOTS = 40
_MAX_REFINED = 1_500  # refining weighs every pair of routers
_MAX_ROUNDS = 200
_PAIR_BUDGET = 60_000_000


def stress_layout(graph: nx.Graph, routers: list[str]) -> dict[str, Point]:
    """Lay out one connected component."""
    if len(routers) <= 2:
        return {router: (float(index), 0.0) for index, router in enumerate(routers)}
    stride = 1 if len(routers) <= _MAX_REFINED else len(routers) // _PIVOTS
    searches = (nx.single_source_shortest_path_length(graph, source) for source in routers[::stride])
    hops = np.array([[found[router] for router in routers] for found in searches], dtype=float)
    points = _projected(hops[:: max(1, len(hops) // _PIVOTS)])
    if stride == 1:
        points = _refined(points, hops)
    return {router: (float(p.real), float(p.imag)) for router, p in zip(routers, points, strict=True)}


def _projected(hops: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Pivot MDS: the two main axes of the distances from a few routers."""
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, strengths, axes = np.linalg.svd(centred, full_matrices=False)
    x, y = axes[:2] * np.sqrt(strengths[:2, None])
    points = (x + 1j * y) * hops.max() / np.ptp(x)
    # Leaves of one router land on one spot, which refining could not split.
    jitter = np.random.default_rng(0).normal(scale=0.1, size=(2, len(points)))
    return np.asarray(points + jitter[0] + 1j * jitter[1], dtype=np.complex128)


def _refined(points: NDArray[np.complex128], hops: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Stress majorisation: move each router towards where the others would have it."""
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    weights /= weights.sum(axis=1, keepdims=True)
    pushes = weights * hops
    for _ in range(min(_MAX_ROUNDS, _PAIR_BUDGET // hops.size)):
        strength = pushes / np.maximum(np.abs(points[:, None] - points), 1e-9)
        wanted = points * strength.sum(axis=1) + np.einsum("ij,j->i", weights - strength, points)
        points = 0.1 * points + 0.9 * wanted  # a full step can swing back and forth
    return points
