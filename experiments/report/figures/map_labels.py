"""Routers' names on a map, each where it covers no other."""

from collections.abc import Mapping, Sequence
from itertools import product

from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from experiments.report.figures.sheet import GREY, inches_of, shortened
from topologies.model import Point

_POINTS, _LONGEST = 6.5, 0.9
_CLEARANCES = (5, 11, 20, 30)  # in points. Beyond the first, a line leads from the name to its router.
_LEADER = {"arrowstyle": "-", "linewidth": 0.4, "color": GREY, "linestyle": ":", "shrinkA": 0, "shrinkB": 1}
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.4}


def name_routers(
    axes: Axes, points: Mapping[str, Point], central: Sequence[str], rest: Sequence[str]
) -> None:
    """`central` come first and in bold. A name that finds no free side is left out."""
    axes.autoscale_view()
    axes.apply_aspect()
    in_points = axes.transData + axes.figure.dpi_scale_trans.inverted()
    at = {router: tuple(72 * in_points.transform(point)) for router, point in points.items()}
    frame = Bbox(72 * axes.bbox.transformed(axes.figure.dpi_scale_trans.inverted()).get_points()).padded(3)
    taken = [Bbox([at[router], at[router]]).padded(2.5) for router in (*central, *rest)]
    for router in (*central, *rest):
        text, is_central = shortened(router, _LONGEST, _POINTS), router in central
        width, height = 72 * inches_of(text, _POINTS) * (1.15 if is_central else 1), _POINTS + 1
        for clearance, (across, up) in product(_CLEARANCES[is_central:], _SIDES):
            offset = across * (clearance + width / 2), up * (clearance + height / 2)
            x, y = at[router][0] + offset[0], at[router][1] + offset[1]
            box = Bbox.from_bounds(x - width / 2, y - height / 2, width, height)
            if not box.count_overlaps(taken) and all(frame.contains(*corner) for corner in box.corners()):
                taken.append(box)
                leader = _LEADER if clearance > _CLEARANCES[0] else None
                label = axes.annotate(
                    text, points[router], offset, textcoords="offset points", arrowprops=leader
                )
                label.set(ha="center", va="center", size=_POINTS, bbox=_BACKING, zorder=5)
                label.set_fontweight("bold" if is_central else "normal")
                break
