"""The plain sentences that end a run."""

from experiments.report.claims import RIVALS
from experiments.report.cost_sections import other_story
from experiments.report.saved_run import SavedRun


def conclusions(run: SavedRun) -> list[str]:
    return [story for kind in run.measured_kinds if (story := other_story(run, RIVALS, kind))]
