"""A table as files in tables/: CSV with every digit, and LaTeX for a paper."""

from dnrp_common.files import make_folder, replace_file
from dnrp_common.wording import printable
from experiments.analysis.measures import CONVERGENCE_TIME, LOOP_TIME, ROUTES_TIME, UNREACHABLE_TIME
from experiments.analysis.saved_run import Subject
from experiments.analysis.tables import EVENTS_WITH_A_LOOP, Amount, ResultTable
from experiments.report.latex import latex_of
from experiments.storage.tables import write_cells, write_table

TABLES_FOLDER = "tables"
# Programs read the CSV files, so these columns keep the short headings with which they were released.
_IN_CSV = {
    ROUTES_TIME.title: "Routes right (ms)",
    CONVERGENCE_TIME.title: "Convergence (ms)",
    LOOP_TIME.title: "Looping (ms)",
    UNREACHABLE_TIME.title: "No route (ms)",
    EVENTS_WITH_A_LOOP: "With a loop",
}


def export(table: ResultTable, run: Subject, printed: ResultTable | None = None) -> None:
    """`printed` is the table as a paper shows it, if that differs."""
    folder = run.folder / TABLES_FOLDER
    make_folder(folder)
    if table.rows:
        write_table(folder / f"{table.name}.csv", type(table.rows[0]), table.rows)
    else:
        write_cells(folder / f"{table.name}.csv", _csv_lines(table))
    printed = printed or table
    notes = list(dict.fromkeys([printed.method, *printed.notes, *(() if run.bare else run.caveats)]))
    # The comments hold what a caption needs.
    comments = [f"% {printable(text)}\n" for text in (table.title, run.setting, *run.caveats)]
    latex = latex_of(printed, notes, run.choice.fits_a_column)
    replace_file(folder / f"{table.name}.tex", "".join([*comments, latex]).encode(errors="backslashreplace"))


def _csv_lines(table: ResultTable) -> list[tuple[object, ...]]:
    """A column with intervals is followed by one for each of their ends."""
    columns: list[list[object]] = []
    headings = [_IN_CSV.get(each, each) for each in (*table.labels, *table.figures)]
    for heading, *cells in zip(headings, *table.cells(), strict=True):
        columns.append([heading, *(cell.value if isinstance(cell, Amount) else cell for cell in cells)])
        intervals = [cell.interval if isinstance(cell, Amount) else None for cell in cells]
        for end, word in enumerate(("low", "high") if any(intervals) else ()):
            columns.append([f"{heading} {word}", *(interval and interval[end] for interval in intervals)])
    return list(zip(*columns, strict=True))
