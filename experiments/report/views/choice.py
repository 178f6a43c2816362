"""Chooses the view of a saved run, by what the run holds."""

from experiments.analysis.saved_run import SavedRun
from experiments.report.views.base import View
from experiments.report.views.delivery import DeliveryView
from experiments.report.views.schedule import ScheduleView


def view_of(run: SavedRun) -> View:
    if run.windows:
        return ScheduleView(run)
    return DeliveryView(run) if run.experiment == "delivery" else View(run)
