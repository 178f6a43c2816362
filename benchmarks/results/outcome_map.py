"""One figure of wins, draws and losses: a row for each condition, and a column for each event and measure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from experiments.analysis.measures import MESSAGES, OPERATIONS, ROUTES_TIME, WIRE_BYTES, event_name
from experiments.analysis.samples import DRAW, HIGHER, LOWER, OPEN, Pairs
from experiments.planning.comparison import ComparisonChoice
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PREFIX_ADD, PREFIX_DELETE
from experiments.report.figures import sheet

_KINDS = (LINK_FAILURE, LINK_RECOVERY, PREFIX_ADD, PREFIX_DELETE)
_MEASURES = {MESSAGES: "msgs", WIRE_BYTES: "bytes", OPERATIONS: "ops", ROUTES_TIME: "time"}
COLUMNS = [(kind, measure) for kind in _KINDS for measure in _MEASURES]
WORDS = {LOWER: "win", DRAW: "draw", OPEN: "open", HIGHER: "loss"}
# For greyscale, a cell's ratio, its weight and its brackets repeat the outcome.
_COLOURS = {LOWER: "#8fc7ec", DRAW: "#dddddd", OPEN: "#ffffff", HIGHER: "#f4b183"}
_LABELS, _ROW, _ROWS_ABOVE, _ROWS_BELOW, _GAP = 2.05, 0.175, 2.3, 1.9, 0.25  # inches, then rows, then columns
_POINTS = 7
_NOTE = (
    "Each cell is the mean cost under DNRP or DNRP-lean, over that under its rival. Bold: a win or a loss. "
    "In brackets: open, as it varied too much to tell. msgs: messages. bytes: wire bytes. ops: operations. "
    "time: until the routes are right, from link delays alone."
)


class MapRow(NamedTuple):
    label: str
    cells: Sequence[Pairs]  # for COLUMNS


@dataclass(frozen=True)
class _AllRuns:
    folder: Path
    bare: bool = False
    choice: ComparisonChoice = field(default_factory=ComparisonChoice)
    setting: str = (
        "Simulated, across 5 placements. Unless stated: 1,200 prefixes, 1 replica, links of cost 1."
    )
    protocols: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)


def throughout(cells: Sequence[Pairs]) -> str | None:
    """The outcome that all of them share, if there is one."""
    outcomes = {cell.outcome for cell in cells}
    return outcomes.pop() if len(outcomes) == 1 else None


def draw_map(panels: Mapping[str, Sequence[MapRow]], folder: Path) -> Path:
    height = _ROW * (_ROWS_ABOVE + max(map(len, panels.values())) + _ROWS_BELOW)
    with sheet.house_style():
        legend = [
            Patch(facecolor=_COLOURS[outcome], edgecolor=sheet.GREY, linewidth=0.4, label=word)
            for outcome, word in WORDS.items()
        ]
        title = "Where DNRP wins, draws and loses"
        page = sheet.Sheet(_AllRuns(folder), title, 2 * len(panels), height, legend, _NOTE)
        # A panel is as wide as two tiles.
        for tile, (heading, rows) in zip(page.tiles[::2], panels.items(), strict=True):
            tile.text(sheet.MARGIN, _ROW, heading, weight="bold", size=_POINTS + 0.5)
            axes = tile.axes(_LABELS, 0, 2 * sheet.WIDTH - _LABELS - sheet.MARGIN, height)
            axes.set(xlim=(0, _left(len(COLUMNS)) - _GAP), ylim=(height / _ROW - _ROWS_ABOVE, -_ROWS_ABOVE))
            axes.set_axis_off()
            _draw_panel(axes, rows)
        page.save("map")
    return folder / sheet.FIGURES_FOLDER / "map.png"


def _left(column: int) -> float:
    return column + _GAP * (column // len(_MEASURES))


def _draw_panel(axes: Axes, rows: Sequence[MapRow]) -> None:
    def write(x: float, y: float, text: str, **style: str | float) -> None:
        axes.text(x, y, text, {"ha": "center", "va": "center", "size": _POINTS} | style)

    def cell(column: int, top: float, outcome: str, text: str) -> None:
        box = Rectangle((_left(column), top), 1, 1, facecolor=_COLOURS[outcome], edgecolor="white")
        axes.add_patch(box)
        weight = "bold" if outcome in (LOWER, HIGHER) else "normal"
        write(_left(column) + 0.5, top + 0.55, text, weight=weight, size=_POINTS - 1)

    last = len(rows) + 0.25
    for top, label in [*enumerate(row.label for row in rows), (last, "The same in every row")]:
        write(-0.15, top + 0.55, label, ha="right", style="italic" if top == last else "normal")
    for column, (kind, measure) in enumerate(COLUMNS):
        if column % len(_MEASURES) == 0:
            write(_left(column) + len(_MEASURES) / 2, -1.3, event_name(kind))
        write(_left(column) + 0.5, -0.4, _MEASURES[measure], size=_POINTS - 1)
        found = [row.cells[column] for row in rows]
        for top, pairs in enumerate(found):
            cell(column, top, pairs.outcome, _ratio(pairs))
        if outcome := throughout(found):
            cell(column, last, outcome, WORDS[outcome])


def _ratio(pairs: Pairs) -> str:
    ratio = pairs.means[0] / pairs.means[1]
    text = f"{ratio:.{0 if ratio >= 10 else 1 if ratio >= 2 else 2}f}"
    return f"({text})" if pairs.outcome == OPEN else text
