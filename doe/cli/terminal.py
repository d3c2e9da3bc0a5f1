"""Printing. Results go to standard output; progress and warnings go to standard error."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from ..observer import Observer
from ..study.instances import find_instances

if TYPE_CHECKING:
    import pandas as pd

    from analysis import Analysis, Tuning

    from ..study.definition import Study

_LOG_EVERY = 5.0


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

    words = analysis.words
    if isinstance(result, analysis.Analysis):
        for response in result.responses.values():
            if not response.constant:
                title = f"ANOVA of {response.title}, tested against {response.error_term}"
                show_table(words.anova_display(response), title, ("sum of squares", "share", "p robust", "p Holm"))
        show_table(words.pick_display(result), "The pick", ("p instances", "replications to settle"))
        if len(result.failures):
            show_table(words.failures_display(result.failures), "Failed runs")
    else:
        show_table(result.factors_display(), "The pick")
    print("", *result.summary(), sep="\n")
    print(f"\nReport: {folder / 'report.html'}\nTables, figures and pick.json are beside it.", flush=True)
    for warning in result.all_notes:
        note(f"Note: {warning}")


class _Reporter(Observer):
    """A bar on a terminal; a line every few seconds in a log."""

    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._start: tuple[float, int] | None = None
        self._logged = 0.0

    def note(self, message: str) -> None:
        self.finish()
        note(message)

    def progress(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self._start is None:
            self._start, self._logged = (now, done), now
            if sys.stderr.isatty():
                columns = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("left"))
                self._bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
                self._bar.add_task("", total=total, completed=done)
                self._bar.start()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif now - self._logged > max(_LOG_EVERY, (now - self._start[0]) / 10) and done > self._start[1]:
            left = (now - self._start[0]) * (total - done) / (done - self._start[1])
            note(f"{done:,} of {total:,} runs, {timedelta(seconds=round(left))} left")
            self._logged = now
        if done == total:
            self.finish()

    def finish(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = self._start = None


@contextmanager
def reporting(study: "Study", data: Path | None) -> Iterator[Observer]:
    """Follow a study. If its target is our own solver, compile that once, before any worker starts."""
    algorithm = {"solver.targets:dpso": "dpso", "solver.targets:dpso_ls": "dpso-ls"}.get(str(study.target.function))
    reporter = _Reporter()
    logging.disable()  # Dask logs tracebacks of faults that we report in our own words
    try:
        if algorithm:
            find_instances(study, data)  # missing files should be reported before the wait
            compile_solver(algorithm)
        yield reporter
    except KeyboardInterrupt:
        reporter.note("Interrupted. Finished runs are stored, and the same command resumes.")
        raise
    finally:
        reporter.finish()


def compile_solver(algorithm: str) -> None:
    import solver

    solver.warm_up(algorithm, lambda: note(f"Compiling {algorithm}. This takes some seconds, the first time only."))
