"""What a command prints about its run: the progress, the summary, the conclusions and the folder."""

import shlex
from pathlib import Path

from dnrp.progress import Progress
from emulation.model.wiring import LOGS_FOLDER
from experiments.storage.run_folder import RunFolder


class Commentary(Progress):
    """Use it in a `with` block, at whose end the report is written and the folder is named."""

    _results: Path | None = None

    def __enter__(self) -> "Commentary":
        return self

    def __exit__(self, *_: object) -> None:
        if self._results:
            print(f"Results: {self._results}", flush=True)

    def ended(self, folder: RunFolder, kept: bool, broke_off: bool) -> None:
        super().ended(folder, kept, broke_off)
        if not broke_off:
            from dnrp.cli.summary import print_summary

            self._results = folder.shown
            print_summary(folder.path, folder.plan.measured_kinds or folder.plan.workload.kinds)
            if _simulated_code_has_logged(folder):
                print(
                    f"To read what your code printed: dnrp show log ROUTER --run {shlex.quote(str(folder.shown))}"
                )
        elif 0 < len(folder.unfinished()) < len(folder.jobs):
            print(
                f"To go on, repeat the command with --out {shlex.quote(str(folder.shown))} --resume",
                flush=True,
            )


def _simulated_code_has_logged(folder: RunFolder) -> bool:
    """A user who prints in the simulator looks for it on the terminal. Without a capture, nothing else makes logs."""
    quiet = [job for job in folder.jobs if job.options.backend == "sim" and not job.options.capture]
    return any((folder.folder_of(job) / LOGS_FOLDER).is_dir() for job in quiet)
