"""What a run shows on the terminal: its progress, and a summary."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from statistics import fmean

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from experiments.storage.results import Row

_AVERAGED = ("messages", "frames", "bytes", "operations")


def console(at_least: int = 80) -> Console:
    """Users' names are never read as markup, and a pipe gets lines that are not folded."""
    width = max(shutil.get_terminal_size().columns, at_least) if sys.stdout.isatty() else 200
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True, width=width)


def plain_table(labels: Iterable[str], figures: Iterable[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=0, show_edge=False)
    for heading in labels:
        table.add_column(heading, overflow="fold")
    for heading in figures:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


class ProgressDisplay:
    """A bar on a terminal; elsewhere a line for each tenth of the steps."""

    def __init__(self, steps: int, live: bool) -> None:
        self._steps, self._done = steps, 0
        self._live = live and sys.stdout.isatty()
        self._quiet = not live
        columns = (BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn())
        label = TextColumn("{task.description}", markup=False)
        self._bar = Progress(*columns, label, transient=True, refresh_per_second=2, disable=not self._live)
        self._task = self._bar.add_task("starting the network", total=steps)

    def __enter__(self) -> "ProgressDisplay":
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def show(self, rows: Sequence[Row]) -> None:
        before, self._done = self._done, self._done + len(rows)
        if rows and not self._quiet:
            text = f"{rows[-1].protocol}: {rows[-1].event}"[:48]
            self._bar.update(self._task, completed=self._done, description=text)
            if not self._live and (not before or 10 * self._done // self._steps > 10 * before // self._steps):
                print(f"[{self._done}/{self._steps}] {text}", flush=True)


def summary(rows: Iterable[Row], kinds: Sequence[str] | None) -> Table:
    """Means for each kind of event, leaf and core links apart. `kinds` of None shows every kind."""
    groups: dict[tuple[str, str, int, str], list[Row]] = {}
    for row in rows:
        if kinds is None or row.kind in kinds:
            groups.setdefault((row.kind, row.link_class, row.replicas, row.protocol), []).append(row)
    table = plain_table(["mean of", ""], ["replicas", "n", *_AVERAGED, "ms", "loops"])
    order = list(dict.fromkeys(kind for kind, *_ in groups))
    for kind, link_class, replicas, protocol in sorted(
        groups, key=lambda key: (order.index(key[0]), key[1:3])
    ):
        group = groups[kind, link_class, replicas, protocol]
        means = [fmean(getattr(row, column) for row in group) for column in (*_AVERAGED, "convergence_ms")]
        table.add_row(
            f"{link_class} {kind}".strip(),
            protocol,
            str(replicas),
            str(len(group)),
            *(f"{mean:,.0f}" for mean in means),
            str(sum(row.loops for row in group)),
        )
    return table
