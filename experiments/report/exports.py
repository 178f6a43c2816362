"""A table as files in tables/: CSV with every digit, and a LaTeX tabular that needs no package."""

from pathlib import Path

from dnrp_common.files import make_folder, replace_file
from dnrp_common.wording import printable
from experiments.analysis.tables import Amount, Cell, ResultTable
from experiments.storage.tables import write_cells, write_table

TABLES_FOLDER = "tables"
_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    # At the start of a line, these two would be read as a part of the \\ before them.
    | {character: "{" + character + "}" for character in "[*"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\N{MINUS SIGN}": "$-$",
        "\N{MULTIPLICATION SIGN}": r"$\times$",
    }
)


def export(table: ResultTable, run_folder: Path) -> None:
    folder = run_folder / TABLES_FOLDER
    make_folder(folder)
    if table.rows:
        write_table(folder / f"{table.name}.csv", type(table.rows[0]), table.rows)
    else:
        write_cells(folder / f"{table.name}.csv", _csv_lines(table))
    replace_file(folder / f"{table.name}.tex", _tabular(table).encode())


def _csv_lines(table: ResultTable) -> list[tuple[object, ...]]:
    """A column with intervals is followed by one for each of their ends."""
    columns: list[list[object]] = []
    for heading, *cells in zip([*table.labels, *table.figures], *table.cells(), strict=True):
        columns.append([heading, *(cell.value if isinstance(cell, Amount) else cell for cell in cells)])
        intervals = [cell.interval if isinstance(cell, Amount) else None for cell in cells]
        for end, word in enumerate(("low", "high") if any(intervals) else ()):
            columns.append([f"{heading} {word}", *(interval and interval[end] for interval in intervals)])
    return list(zip(*columns, strict=True))


def _tabular(table: ResultTable) -> str:
    def text(cell: Cell) -> str:
        whole = f"{cell} {cell.range_text}".strip() if isinstance(cell, Amount) else cell
        return printable(whole).translate(_LATEX)

    head = " & ".join(map(text, [*table.labels, *table.figures])) + r" \\"
    body = (" & ".join(map(text, cells)) + r" \\" for cells in table.cells())
    begin = r"\begin{tabular}{" + "l" * len(table.labels) + "r" * len(table.figures) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
