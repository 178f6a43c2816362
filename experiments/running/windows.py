"""Plays a schedule, and adds each window to windows.csv as it ends."""

from typing import TYPE_CHECKING

from experiments.planning.scenario import CHECK, WINDOW, Step
from experiments.planning.schedule import Schedule
from experiments.storage.tables import append_rows, write_table
from experiments.storage.windows import WINDOWS_FILE, WindowRow

if TYPE_CHECKING:
    from experiments.running.runner import Recording


def play_schedule(schedule: Schedule, recording: "Recording") -> None:
    """Up to the first window that fails a check. After the last, the network settles and is checked."""
    timekeeper, path = recording.network.timekeeper, recording.network.folder / WINDOWS_FILE
    write_table(path, WindowRow, [], dict(recording.job.varied))
    with timekeeper.one_origin():
        for window in schedule.windows():
            label = f"window from {window.start:.10g} s to {window.end:.10g} s"
            result = recording.step(Step(window.events, kind=WINDOW), label, as_window=True)
            row = WindowRow.of(
                recording.rows[-1],
                start_s=window.start,
                events=len(window.entries),
                late_ms=round(1000 * max(timekeeper.step_delays, default=0.0), 2),
                # A mean over all prefixes is tiny in each window, and rounding would bias the sum.
                unreachable_ms=round(result.unreachable_ms, 6),
                checks=result.checks,
            )
            append_rows(path, [row])
            if recording.problems:
                return
    recording.step(Step((), kind=CHECK), "check at the end")
