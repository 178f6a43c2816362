"""What a saved run has to show, which depends on whether it had steps, a schedule or the delivery experiment.

The terminal, report.html, the files in tables/ and `dnrp.Run` all ask the view, so none of them knows a workload.
The figures are imported only when they are drawn, because matplotlib is slow to import.
"""

from collections.abc import Iterable

from dnrp_common.wording import counted, quoted, suggestion
from experiments.analysis.conclusions import advice_on_repetitions, conclusions, who_looped, who_won
from experiments.analysis.consumers import Consumers
from experiments.analysis.datasets import Dataset
from experiments.analysis.delivery import Deliveries, delivery_table
from experiments.analysis.events import EventCosts
from experiments.analysis.flows import traffic_table
from experiments.analysis.hourly import Hours
from experiments.analysis.repeating import advice_on_orders
from experiments.analysis.samples import FEWEST_VALUES, OPEN
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import ResultTable, means_table
from experiments.analysis.verdicts import Comparison, headlines
from experiments.planning.scenario import OTHER, TRAFFIC
from experiments.report.figures import Picture


def view_of(run: SavedRun) -> "View":
    if run.windows:
        return ScheduleView(run)
    return DeliveryView(run) if run.experiment == "delivery" and not run.has_trials else View(run)


def offered_measures() -> list[str]:
    """The columns that --measures can name in some run, apart from protocols' own metrics."""
    return [each.column for dataset in Dataset.__subclasses__() for each in dataset.offered]


def complaint_about(chosen: Iterable[str], available: Iterable[str]) -> str:
    known = list(dict.fromkeys(available))
    for column in chosen:
        if column not in known:
            hint = suggestion(column, known) or f"; its measures are {', '.join(known) or 'none'}"
            return f"--measures names {quoted(column)}, which the run does not measure{hint}"
    return ""


class View:
    title = "Traffic"  # of the section that holds its tables and figures
    judges_events = True  # false where the steps are no sample of what routing costs

    def __init__(self, run: SavedRun) -> None:
        self.run = run
        self.events = EventCosts(run)  # every view shows these, in a section of their own
        self._consumers = Consumers(run)
        self._flows = self._consumers.rows
        # Each of these gets verdicts, a table of means and figures.
        self.datasets: list[Dataset] = [self._consumers] if self._flows else []

    def comparisons(self) -> list[Comparison]:
        judged = [*self.datasets, self.events] if self.judges_events else self.datasets
        return [each for dataset in judged for each in dataset.comparisons]

    def closing_comparisons(self) -> list[Comparison]:
        """The comparisons with which a run ends.

        Where a script's flows are judged, this leaves out the mean cost of its assorted steps, most of which
        only start, stop and wait for those flows.
        """
        if self.run.choice.measures or not self._consumers.comparisons:
            return self.comparisons()
        return [each for each in self.comparisons() if each.group.kind != OTHER]

    def conclusions(self) -> list[str]:
        of_routing = [each for each in self.closing_comparisons() if each.group.kind != TRAFFIC]
        advice = advice_on_orders(self.run, headlines(self.run, of_routing))
        return [*self._findings(), *self._consumers.cautions(), *advice]

    def _findings(self) -> list[str]:
        closing = self.closing_comparisons()
        is_of_flows = not self.run.has_trials and {each.group.kind for each in closing} == {TRAFFIC}
        return conclusions(self.run, closing, self._consumers.how_far() if is_of_flows else "")

    def complaint(self) -> str:
        """Names a chosen measure that the run has no values for. It is empty if there is none."""
        if not self.run.choice.measures:
            return ""
        available = [
            each.column for data in (self.events, *self.datasets) for each in data.available_measures()
        ]
        return complaint_about(self.run.choice.measures, available)

    def tables(self) -> list[ResultTable]:
        tables = [*map(means_table, self.datasets), self._table_of_flows()]
        return [table for table in tables if table.lines]

    def figures(self) -> list[Picture]:
        """Draws and saves them."""
        pictures = []
        for dataset in self.datasets:
            from experiments.report.figures.costs import draw_means

            pictures += draw_means(dataset)
        if self._flows:
            from experiments.report.figures.flows import draw_traffic
            from experiments.report.figures.latency import draw_latencies

            pictures += [*draw_latencies(self._consumers), draw_traffic(self.run, self._flows)]
        return pictures

    def _table_of_flows(self) -> ResultTable:
        return traffic_table(self.run, self._flows)


class ScheduleView(View):
    """Churn, or a user's own schedule. Its verdicts are on the cost of an hour."""

    title = Hours.title
    judges_events = False

    def __init__(self, run: SavedRun) -> None:
        super().__init__(run)
        self._hours = Hours(run)
        self.datasets.insert(0, self._hours)

    def _findings(self) -> list[str]:
        if not self._hours.rows:
            return []
        return list(filter(None, [who_won(self.run, self.comparisons()), self._checks(), self._how_far()]))

    def figures(self) -> list[Picture]:
        from experiments.report.figures.hourly import draw_maps, draw_windows

        return [*draw_maps(self._hours), *super().figures(), *draw_windows(self._hours)]

    def _checks(self) -> str:
        rows = self._hours.rows
        where = {}
        for protocol in self.run.protocols:
            if loops := [row.loops > 0 for row in rows if row.protocol == protocol]:
                where[protocol] = ""
                if any(loops):
                    where[protocol] = f"in {sum(loops):,} of {counted(len(loops), 'window')}"
                elif any(row.loops for row in self._hours.spilled.values() if row.protocol == protocol):
                    where[protocol] = "after the last window"
        checks = counted(sum(row.checks for row in rows), "time")
        return f"{who_looped(where)} Before the schedule ended, the routes were checked at rest {checks}."

    def _how_far(self) -> str:
        if self.run.repetitions >= FEWEST_VALUES:
            sentence = f"The verdicts are on the cost for each hour, {self.run.scope}."
            return sentence + advice_on_repetitions(self.run) if self.comparisons() else ""
        flags = "--placements 5" if "placements" in self.run.parameters else "--trials 5 --skew 0.01"
        return f"Intervals and verdicts need {FEWEST_VALUES} runs that differ. Try {flags}."


class DeliveryView(View):
    title = "Delivery of Interests"
    judges_events = False  # they are chosen for the flows that cross them

    def __init__(self, run: SavedRun) -> None:
        super().__init__(run)
        self._deliveries = Deliveries(run)
        self.datasets.insert(0, self._deliveries)

    def _findings(self) -> list[str]:
        if not (comparisons := self.comparisons()):
            return []
        sentences = [
            who_won(self.run, comparisons),
            "These results hold for the average of the flows, and one placement of the anchors. An event that no flow "
            "noticed has no verdict. With a shorter --interval, the flows notice shorter outages.",
        ]
        if any(each.pairs.outcome == OPEN for each in comparisons):
            sentences.append("To settle the open verdicts, try more --trials.")
        return list(filter(None, sentences))

    def figures(self) -> list[Picture]:
        from experiments.report.figures.delivery import draw_flows

        rows = self._deliveries.rows
        return [draw_flows(self.run, rows), *super().figures()] if rows else super().figures()

    def _table_of_flows(self) -> ResultTable:
        return delivery_table(self.run, self._deliveries.rows)
