"""Which figures a run gets. Importing this loads matplotlib."""

from experiments.report.cost_figure import cost_figure
from experiments.report.event_figure import event_figure
from experiments.report.event_trace import Trace
from experiments.report.markup import Picture
from experiments.report.replica_figures import paper_figures, replicas_figure
from experiments.report.saved_run import SavedRun
from experiments.report.sheet import house_style


def draw_costs(run: SavedRun) -> list[Picture]:
    with house_style():
        if run.experiment == "paper":
            return paper_figures(run)
        pictures = [cost_figure(run)]
        if run.has_trials and len(run.replica_counts) > 1:
            pictures.append(replicas_figure(run, run.experiment))
        return pictures


def draw_event(run: SavedRun, trace: Trace) -> Picture:
    with house_style():
        return event_figure(run, trace)
