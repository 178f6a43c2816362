"""The figures. The modules in here load matplotlib, which is slow, so others import them only when they draw."""

from collections.abc import Sequence
from typing import NamedTuple


class Picture(NamedTuple):
    """A figure that has been written to figures/NAME.png and .pdf."""

    name: str
    title: str
    note: str
    legend: bytes  # this and the tiles are PNGs, cut from the figure
    tiles: Sequence[bytes]
