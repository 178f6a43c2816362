"""The frame that every figure shares: size, type, title, legend and footer, and saving it.

Everything is placed by arithmetic, in inches. matplotlib's own layout would draw each figure twice more.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.text import Text

from dnrp_common.files import make_folder, replace_file
from dnrp_common.wording import printable
from experiments.analysis.measures import protocol_name
from experiments.analysis.saved_run import Subject
from experiments.report.page.markup import Picture

FIGURES_FOLDER = "figures"
WIDTH, MARGIN = 7.2, 0.1  # both columns of a paper
POINTS, INK, GREY = 8, "#1a1a1a", "#555555"
STYLED_PROTOCOLS = ("dnrp", "ils", "dnrp-lean")
_FONT = "DejaVu Sans"
_TITLE_POINTS, _FOOTER_POINTS, _LINE_SPACING = 10, 7, 1.35
_DPI = 160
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


def _wrapped(text: str, points: float) -> list[str]:
    room, lines = WIDTH - 2 * MARGIN, [""]
    for word in (shortened(word, room, points) for word in text.split()):
        if lines[-1] and inches_of(f"{lines[-1]} {word}", points) > room:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


class Sheet:
    """A figure with `height` inches for its panels, between a heading and a footer. A bare one has neither."""

    def __init__(
        self, run: Subject, title: str, height: float, note: str, legend: Sequence[Artist] = ()
    ) -> None:
        self._run = run
        self._paragraphs = [f"{run.setting} {note}", *run.caveats]
        footer = [
            line for text in self._paragraphs for line in _wrapped(text, _FOOTER_POINTS) if not run.bare
        ]
        footer_height = len(footer) * _FOOTER_POINTS * _LINE_SPACING / 72
        widest = max((inches_of(str(key.get_label())) + 0.55 for key in legend), default=1)
        columns = max(1, int((WIDTH - 2 * MARGIN) / widest))
        legend_at = MARGIN + (0 if run.bare else 0.22)
        self._top = legend_at + 0.02 + 0.18 * -(-len(legend) // columns)
        self._height = self._top + height + footer_height + MARGIN
        self.figure = Figure(figsize=(WIDTH, self._height), dpi=_DPI)
        if not run.bare:
            heading = shortened(title, WIDTH - 2 * MARGIN, _TITLE_POINTS)
            self.text(MARGIN, MARGIN - self._top, heading, size=_TITLE_POINTS, va="top")
        for number, line in enumerate(footer, 1):
            down = height + footer_height * number / len(footer)
            self.text(MARGIN, down, line, size=_FOOTER_POINTS, color=GREY)
        if legend:
            corner = MARGIN / WIDTH, 1 - legend_at / self._height
            self.figure.legend(handles=legend, ncols=columns, loc="upper left", bbox_to_anchor=corner)

    def text(self, left: float, down: float, text: str, **style: Any) -> None:
        """`down` counts from the top of the room for panels."""
        self.figure.text(left / WIDTH, 1 - (self._top + down) / self._height, text, **style)

    def axes(self, left: float, down: float, width: float, height: float) -> Axes:
        bottom = 1 - (self._top + down + height) / self._height
        axes = self.figure.add_axes((left / WIDTH, bottom, width / WIDTH, height / self._height))
        axes.xaxis.set_label_coords(0.5, -0.22 / height)
        axes.yaxis.set_label_coords(-0.4 / width, 0.5)
        return axes

    def save(self, name: str, caption: str) -> Picture:
        # One ligature makes matplotlib 3.11 cut a second subset of the font, which is most of a PDF's time.
        for text in self.figure.findobj(Text):
            if hasattr(text, "set_fontfeatures"):
                text.set_fontfeatures(["-liga"])
        png, pdf = io.BytesIO(), io.BytesIO()
        self.figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
        self.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        folder = self._run.folder / FIGURES_FOLDER
        make_folder(folder)
        replace_file(folder / f"{name}.png", png.getvalue())
        replace_file(folder / f"{name}.pdf", pdf.getvalue())
        return Picture(name, png.getvalue(), caption, " ".join(self._paragraphs))
