"""Puts tables and figures into the page. Its sentences are left to whoever reads the new numbers."""

import re
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.files import make_folder, replace_file
from experiments.analysis.tables import Cell, ResultTable


def publish(piece: ResultTable | Path, page: Path) -> Path:
    """A figure goes into the folder named after the page. Returns the file that was written."""
    if isinstance(piece, Path):
        make_folder(page.with_suffix(""))
        target, content = page.with_suffix("") / piece.name, piece.read_bytes()
    else:
        target, content = page, _with_table(page, piece).encode()
    replace_file(target, content)
    return target


def _with_table(page: Path, table: ResultTable) -> str:
    mark = f"<!-- table: {table.name} -->"
    text, places = re.subn(
        rf"^{re.escape(mark)}\n+(\|.*\n)*",
        lambda _: f"{mark}\n\n{_markdown(table)}",
        page.read_text(encoding="utf-8"),
        flags=re.MULTILINE,
    )
    if not places:
        raise InputError(f"{page} lacks the line {mark}, which says where that table goes")
    return text


def _markdown(table: ResultTable) -> str:
    lines: list[list[Cell]] = [[*table.labels, *table.figures], *table.cells()]
    head, *body = (f"| {' | '.join(map(str, cells))} |".replace("  ", " ") for cells in lines)
    rule = "|" + "---|" * len(table.labels) + "--:|" * len(table.figures)
    return "\n".join([head, rule, *body, ""])
