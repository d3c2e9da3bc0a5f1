"""Printing. Results go to standard output; progress and warnings go to standard error."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from analysis.interface import Analysis, Tuning


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show_table(table: "pd.DataFrame", title: str, optional: Iterable[str] = ()) -> None:
    """Print a table of text. On a narrow terminal the `optional` columns go, in that order."""
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 400)
    for name in optional:
        widths = (max([*map(len, str(column).split()), *map(len, table[column])]) + 2 for column in table)
        if sum(widths) > console.width:
            table = table.drop(columns=name, errors="ignore")
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for index, column in enumerate(table):
        words = str(column).replace(" ", "\n", 1) if sys.stdout.isatty() else str(column)
        grid.add_column(Text(words), justify="right" if index else "left", overflow="fold")
    for row in table.itertuples(index=False):
        grid.add_row(*(Text(str(cell)) for cell in row))
    console.print(Text(f"\n{title}", style="bold"), grid)


def show_result(result: "Analysis | Tuning", folder: Path) -> None:
    from ..analysis_loader import analysis

    if isinstance(result, analysis.Analysis):
        for response in result.responses.values():
            if not response.constant:
                title = f"ANOVA of {response.title}, tested against {response.error_term}"
                show_table(analysis.anova_display(response), title, ("sum of squares", "share", "p robust", "p Holm"))
        show_table(analysis.pick_display(result), "The pick", ("p instances", "replications to settle"))
        if len(result.failures):
            show_table(analysis.failures_display(result.failures), "Failed runs")
    else:
        show_table(result.factors_display(), "The pick")
    print("", *result.summary(), sep="\n")
    print(f"\nReport: {folder / 'report.html'}\nTables, figures and pick.json are beside it.", flush=True)
    for warning in result.all_notes:
        note(f"Note: {warning}")


def compile_solver(algorithm: str) -> None:
    import solver

    solver.warm_up(algorithm, lambda: note(f"Compiling {algorithm}. This takes some seconds, the first time only."))
