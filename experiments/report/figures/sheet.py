"""The frame that every figure shares: size, type, title, legend and footer, and saving it.

A figure is a grid of tiles, each as wide as one column of a paper and readable by itself. Its files have two tiles
to a row, or one if the user chose few measures. The page gets them one by one, so that a phone can show them below
one another.

Everything is placed by arithmetic, in inches. matplotlib's own layout would draw each figure twice more.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from math import ceil
from typing import Any, NamedTuple

import matplotlib
import numpy
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.image import imsave
from matplotlib.lines import Line2D
from matplotlib.text import Text

from dnrp_common.files import make_folder, replace_file
from dnrp_common.wording import printable
from experiments.analysis.measures import protocol_name
from experiments.analysis.saved_run import Subject
from experiments.report.figures import Picture

FIGURES_FOLDER = "figures"
WIDTH, MARGIN = 3.6, 0.1  # of a tile
POINTS, INK, GREY = 8, "#1a1a1a", "#555555"
STYLED_PROTOCOLS = ("dnrp", "ils", "dnrp-lean", "ils-lean")
_FONT = "DejaVu Sans"
_TITLE_POINTS, _FOOTER_POINTS, _LINE_SPACING = 10, 7, 1.35
_DPI = 160
_TALLEST_COLUMN = 8  # of tiles; a taller figure would leave no room for its caption
# Okabe and Ito's colours. Shape, fill and dashes repeat the difference for greyscale.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv"
_DASHES = ("-", "--", ":", "-.")
_STYLE = {
    "font.family": _FONT,
    "font.size": POINTS,
    "text.color": INK,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "axes.titlesize": POINTS + 0.5,
    "axes.titley": 1.0,  # a fixed place spares a search for one
    "axes.titlepad": 5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "hatch.linewidth": 0.4,
    "grid.color": "#e2e2e2",
    "grid.linewidth": 0.5,
    "xtick.labelsize": POINTS - 0.5,
    "ytick.labelsize": POINTS - 0.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.columnspacing": 1,
    "legend.handletextpad": 0.5,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this. It also keeps a user's matplotlibrc out."""
    defaults: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if "backend" not in key}
    with matplotlib.rc_context(defaults | _STYLE):
        yield


def series_style(index: int) -> dict[str, Any]:
    colour = _COLOURS[index % len(_COLOURS)]
    return {
        "color": colour,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markerfacecolor": "white" if index % 2 else colour,
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def protocol_style(run: Subject, protocol: str) -> dict[str, Any]:
    """The built-in protocols look the same in every run."""
    return series_style(list(dict.fromkeys([*STYLED_PROTOCOLS, *run.protocols])).index(protocol))


def protocol_legend(run: Subject, **changes: Any) -> list[Line2D]:
    return [
        Line2D([], [], label=shortened(protocol_name(each), 1.5), **protocol_style(run, each) | changes)
        for each in run.protocols
    ]


@cache
def _ems(character: str) -> float:
    font = get_font(findfont(_FONT))
    font.set_size(10, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 2**16 / 10


def inches_of(text: str, points: float = POINTS) -> float:
    return 1.04 * sum(map(_ems, text)) * points / 72  # hinting widens text a little


def shortened(text: str, inches: float, points: float = POINTS) -> str:
    """Any text of a user's passes through here. What the font lacks is spelled out, as in Python."""
    font = get_font(findfont(_FONT))
    text = "".join(c if font.get_char_index(ord(c)) else ascii(c)[1:-1] for c in printable(text[:300]))
    if inches_of(text, points) <= inches:
        return text
    while text and inches_of(text + "…", points) > inches:
        text = text[:-1]
    return text + "…"


def wrapped(text: str, room: float, points: float = POINTS) -> list[str]:
    lines = [""]
    for word in (shortened(word, room, points) for word in text.split()):
        if lines[-1] and inches_of(f"{lines[-1]} {word}", points) > room:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


class Tile(NamedTuple):
    """A part of a figure. Places within it count from its upper left corner."""

    figure: Figure
    left: float
    top: float
    height: float

    def place(self, left: float, down: float) -> tuple[float, float]:
        """As shares of the whole figure."""
        width, height = self.figure.get_size_inches()
        return (self.left + left) / width, 1 - (self.top + down) / height

    def text(self, left: float, down: float, text: str, **style: Any) -> None:
        self.figure.text(*self.place(left, down), text, **style)

    def axes(self, left: float, down: float, width: float, height: float) -> Axes:
        (x0, y0), (x1, y1) = self.place(left, down + height), self.place(left + width, down)
        axes = self.figure.add_axes((x0, y0, x1 - x0, y1 - y0))
        axes.xaxis.set_label_coords(0.5, -0.22 / height)
        axes.yaxis.set_label_coords(-0.4 / width, 0.5)
        return axes

    def cut_from(self, pixels: Any) -> bytes:
        left, top = round(self.left * _DPI), round(self.top * _DPI)
        return _png(pixels[top : top + round(self.height * _DPI), left : left + round(WIDTH * _DPI)])


def _png(pixels: Any) -> bytes:
    file = io.BytesIO()
    imsave(file, pixels.copy(), format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
    return file.getvalue()


class Sheet:
    """A figure of `tiles` tiles, each `height` inches high, between a title and a footer. A bare one has neither.

    `note` says how to read this figure, and `method` what the page says once for all of them.
    """

    def __init__(
        self,
        run: Subject,
        title: str,
        tiles: int,
        height: float,
        legend: Sequence[Artist],
        note: str,
        method: str = "",
    ) -> None:
        self._folder = run.folder / FIGURES_FOLDER
        self._caption = title, note
        abreast = 1 if run.choice.fits_a_column and tiles * height <= _TALLEST_COLUMN else min(tiles, 2)
        width = WIDTH * abreast
        room = width - 2 * MARGIN
        heading = [] if run.bare else wrapped(title, room, _TITLE_POINTS)[:2]
        paragraphs = [] if run.bare else [f"{run.setting} {note} {method}", *run.caveats]
        footer = [line for text in paragraphs for line in wrapped(text, room, _FOOTER_POINTS)]
        widest = max(inches_of(str(key.get_label())) + 0.42 for key in legend)
        columns = max(1, int((WIDTH - MARGIN) / widest))
        legend_at, legend_height = 0.05 + 0.2 * len(heading), 0.08 + 0.18 * ceil(len(legend) / columns)
        tiles_at = legend_at + legend_height
        footer_at, pitch = tiles_at + height * ceil(tiles / abreast), _FOOTER_POINTS * _LINE_SPACING / 72

        self.figure = Figure(figsize=(width, footer_at + pitch * len(footer) + MARGIN), dpi=_DPI)
        self._legend = Tile(self.figure, 0, legend_at, legend_height)
        self.tiles = [
            Tile(self.figure, WIDTH * (at % abreast), tiles_at + height * (at // abreast), height)
            for at in range(tiles)
        ]
        whole = Tile(self.figure, 0, 0, 0)
        for number, line in enumerate(heading, 1):
            whole.text(MARGIN, 0.2 * number, line, size=_TITLE_POINTS)
        for number, line in enumerate(footer, 1):
            whole.text(MARGIN, footer_at + pitch * number, line, size=_FOOTER_POINTS, color=GREY)
        corner = self._legend.place(MARGIN, 0.06)
        self.figure.legend(handles=legend, ncols=columns, loc="upper left", bbox_to_anchor=corner)

    def save(self, name: str) -> Picture:
        # One ligature makes matplotlib 3.11 cut a second subset of the font, which is most of a PDF's time.
        for text in self.figure.findobj(Text):
            if hasattr(text, "set_fontfeatures"):
                text.set_fontfeatures(["-liga"])
        canvas: Any = FigureCanvasAgg(self.figure)
        canvas.draw()
        pixels, pdf = numpy.array(canvas.buffer_rgba()), io.BytesIO()
        self.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        make_folder(self._folder)
        replace_file(self._folder / f"{name}.png", _png(pixels))
        replace_file(self._folder / f"{name}.pdf", pdf.getvalue())
        tiles = [tile.cut_from(pixels) for tile in self.tiles]
        return Picture(name, *self._caption, self._legend.cut_from(pixels), tiles)
