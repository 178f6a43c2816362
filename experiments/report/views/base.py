"""What a saved run has to show beside its mean costs. A workload with results of its own subclasses View.

The terminal, report.html, the files in tables/ and `dnrp.Run` all ask the view, so none of them knows a workload.
"""

from typing import TYPE_CHECKING

from experiments.analysis.conclusions import conclusions
from experiments.analysis.flows import traffic_table
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import ResultTable
from experiments.analysis.verdicts import Comparison, compare_protocols
from experiments.storage.side_tables import TRAFFIC_FILE, TrafficRow

if TYPE_CHECKING:
    from experiments.report.figures import Picture


class View:
    title = "Traffic"  # of the section that holds its tables and figures

    def __init__(self, run: SavedRun) -> None:
        self.run = run

    def comparisons(self) -> list[Comparison]:
        """Those that get a verdict."""
        return compare_protocols(self.run)

    def conclusions(self) -> list[str]:
        return conclusions(self.run, self.comparisons())

    def tables(self) -> list[ResultTable]:
        return [traffic_table(self.run, self._flows)] if self._flows else []

    def figures(self) -> list["Picture"]:
        """Draws and saves them."""
        if not self._flows:
            return []
        from experiments.report.figures.flows import draw_traffic  # matplotlib is slow to import

        return [draw_traffic(self.run, self._flows)]

    @property
    def _flows(self) -> list[TrafficRow]:
        return self.run.read(TRAFFIC_FILE, TrafficRow)
