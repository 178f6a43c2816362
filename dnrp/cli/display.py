"""Tables on the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table

from dnrp_common.wording import printable

_TEXT_WIDTH = 100


def console(at_least: int = 80) -> Console:
    """Users' names are never read as markup, and a pipe gets lines that are not folded."""
    width = max(shutil.get_terminal_size().columns, at_least) if sys.stdout.isatty() else 200
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True, width=width)


def print_wrapped(*paragraphs: str) -> None:
    """A pipe gets each paragraph as one line."""
    width = min(shutil.get_terminal_size().columns, _TEXT_WIDTH)
    for paragraph in map(printable, paragraphs):
        print(textwrap.fill(paragraph, width, break_on_hyphens=False) if sys.stdout.isatty() else paragraph)


def plain_table(labels: Iterable[str], figures: Iterable[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=0, show_edge=False)
    for heading in labels:
        table.add_column(heading, overflow="fold")
    for heading in figures:
        table.add_column(heading, justify="right", no_wrap=True)
    return table
