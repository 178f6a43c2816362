"""What a run with a schedule shows, be it churn or a user's own: the cost of an hour, and its course."""

from functools import cached_property
from typing import TYPE_CHECKING

from dnrp_common.wording import counted
from experiments.analysis.conclusions import advice_on_repetitions, who_looped, who_won
from experiments.analysis.hourly import Hours
from experiments.analysis.intervals import FEWEST_VALUES
from experiments.analysis.measures import parameter_heading, protocol_name, value_text
from experiments.analysis.tables import Amount, Cell, Line, ResultTable
from experiments.analysis.verdicts import Comparison
from experiments.report.views.base import View

if TYPE_CHECKING:
    from experiments.report.figures import Picture

_NOTES = (
    "Messages and wire bytes include routine updates, but no HELLOs.",
    "Looping: some prefix had a loop. No route: a router's route to a prefix led nowhere, on average.",
)


class ScheduleView(View):
    title = "Cost for each hour"

    @cached_property
    def _hours(self) -> Hours:
        return Hours(self.run)

    def comparisons(self) -> list[Comparison]:
        """Their means are for an hour."""
        return self._hours.comparisons

    def conclusions(self) -> list[str]:
        if not self._hours.rows:
            return []
        return list(filter(None, [who_won(self.run, self.comparisons()), self._checks(), self._how_far()]))

    def tables(self) -> list[ResultTable]:
        run, hours = self.run, self._hours
        lines: list[Line] = []
        for condition in run.conditions:
            words = {parameter_heading(name): value_text(condition.values()[name]) for name in run.axes}
            for protocol in run.protocols:
                means = {each.title: hours.mean(condition, protocol, each) for each in hours.measures}
                if any(means.values()):
                    figures: dict[str, Cell] = {
                        title: Amount(mean.mean, mean.cost_interval()) if mean else ""
                        for title, mean in means.items()
                    }
                    lines.append((words | {"Protocol": protocol_name(protocol)}, figures))
        return [*([ResultTable("hourly", self.title, lines, _NOTES)] if lines else []), *super().tables()]

    def figures(self) -> list["Picture"]:
        from experiments.report.figures import break_even, windows  # matplotlib is slow to import

        kinds = (break_even.draw_maps, windows.draw_curves, windows.draw_windows)
        return [*(picture for draw in kinds for picture in draw(self._hours)), *super().figures()]

    def _checks(self) -> str:
        rows = self._hours.rows
        where = {}
        for protocol in self.run.protocols:
            if loops := [row.loops > 0 for row in rows if row.protocol == protocol]:
                where[protocol] = (
                    f"in {sum(loops):,} of {counted(len(loops), 'window')}" if any(loops) else ""
                )
        checks = counted(sum(row.checks for row in rows), "time")
        return f"{who_looped(where)} Before the end, routes were checked at rest {checks}."

    def _how_far(self) -> str:
        if self.run.repetitions >= FEWEST_VALUES:
            scope = self.run.scope + advice_on_repetitions(self.run)
            return f"The verdicts are on the cost for each hour, {scope}." if self.comparisons() else ""
        flags = "--placements 5" if "placements" in self.run.parameters else "--trials 5 --skew 0.01"
        return f"Intervals and verdicts need {FEWEST_VALUES} runs that differ; try {flags}."
