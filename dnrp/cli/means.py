"""The table of means that ends a run on the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Sequence

from rich.table import Table

from dnrp.cli.display import console, plain_table
from dnrp_common.wording import printable
from experiments.analysis.captions import time_note
from experiments.analysis.groups import Group
from experiments.analysis.measures import (
    BYTES,
    CONVERGENCE_TIME,
    MESSAGES,
    OPERATIONS,
    ROUTES_TIME,
    TIMEOUTS,
    WIRE_BYTES,
    number,
    parameter_heading,
    value_text,
)
from experiments.analysis.samples import LINK_KINDS, samples
from experiments.analysis.saved_run import SavedRun

_MOST_LINES, _WIDTH = 60, 100
_HEADINGS = {
    MESSAGES: "mean\nmessages",
    BYTES: "mean\nbytes",
    WIRE_BYTES: "mean wire\nbytes",
    OPERATIONS: "mean\noperations",
    ROUTES_TIME: "mean ms to\nroutes right",
    CONVERGENCE_TIME: "mean ms to\nconverge",
    TIMEOUTS: "mean\ntimeouts",
}


def print_means(run: SavedRun, kinds: Sequence[str]) -> None:
    if kinds:
        print()
        console(at_least=_WIDTH).print(_table(run, kinds), soft_wrap=False)
        print_wrapped(f"{run.setting} {time_note(run)}")


def print_wrapped(*paragraphs: str) -> None:
    """A pipe gets each paragraph as one line."""
    width = min(shutil.get_terminal_size().columns, _WIDTH)
    for paragraph in map(printable, paragraphs):
        print(textwrap.fill(paragraph, width, break_on_hyphens=False) if sys.stdout.isatty() else paragraph)


def _table(run: SavedRun, kinds: Sequence[str]) -> Table:
    """The cases of a link event stand apart, unless there are several kinds and the table would be too long."""
    groups = run.groups(kinds)
    if len(kinds) > 1 and len(groups) * len(run.protocols) > _MOST_LINES:
        groups = run.groups(kinds, cases_apart=False)
    table = plain_table(
        ["", *(printable(parameter_heading(name)) for name in run.axes), ""],
        ["events", *(_HEADINGS[m] for m in run.main_measures), "with a\nloop"],
    )
    for group in groups:
        labels = [
            _name(run, group, len(kinds) > 1),
            *(value_text(group.condition.values()[name]) for name in run.axes),
        ]
        for protocol, sample in samples(run, group).items():
            means = [number(mean.mean) if (mean := sample.mean(each)) else "" for each in run.main_measures]
            table.add_row(
                *map(printable, [*labels, protocol]), str(len(sample.rows)), *means, str(sample.looped)
            )
            labels = [""] * len(labels)
    return table


def _name(run: SavedRun, group: Group, with_kind: bool) -> str:
    if group.kind not in LINK_KINDS:
        return group.kind
    if not with_kind:
        return group.case.label
    # The kind's line holds all of its events, and the cases stand indented below it.
    return group.kind if group.case == run.cases(group.kind)[0] else f"  {group.case.label}"
