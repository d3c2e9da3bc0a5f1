"""Printing. Results go to standard output; progress and warnings go to standard error."""

import os
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from userfiles.printable import printable

if TYPE_CHECKING:
    import pandas as pd

    from analysis.interface import Analysis, Ranking, Tuning

_PATIENCE = 2.0
_MOST_FACTORS_FOR_RATIOS = 5
"""With more factors, only --verbose prints the signal-to-noise ratios."""


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def _width() -> int:
    return max(40, min(shutil.get_terminal_size().columns, 100))


def wrapped(text: str, first: str = "", later: str = "") -> str:
    # A name and its value stay on one line.
    lines = textwrap.wrap(
        printable(text).replace(" = ", "\0=\0"),
        _width(),
        initial_indent=first,
        subsequent_indent=later,
        break_on_hyphens=False,
        break_long_words=False,  # a path stays whole
    )
    return "\n".join(lines).replace("\0", " ")


def show_table(table: "pd.DataFrame", title: str, optional: Iterable[str] = (), whole: bool = True) -> None:
    """Print a table of text. If it is too wide, `optional` columns go in order, unless it is `whole` and piped."""
    console = Console(
        highlight=False,
        width=400
        if whole and not sys.stdout.isatty() and "COLUMNS" not in os.environ
        else shutil.get_terminal_size().columns,
    )
    for name in optional:
        widths = (max(map(len, [column, *table[column]])) + 2 for column in table)
        if sum(widths) > console.width:
            table = table.drop(columns=name, errors="ignore")
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for index, column in enumerate(table):
        words = str(column).replace(" ", "\n", 1) if whole and sys.stdout.isatty() else str(column)
        grid.add_column(Text(printable(words)), justify="right" if index else "left", overflow="fold")
    for row in table.itertuples(index=False):
        grid.add_row(*(Text(printable(str(cell))) for cell in row))
    console.print(Text(f"\n{title}", style="bold"), grid)


def deliver(result: "Analysis | Tuning", folder: Path, verbose: bool, figure_format: str = "png") -> None:
    """The verdict need not wait for the figures."""
    _show_result(result, verbose)
    write_report(result, folder, figure_format)


def _show_result(result: "Analysis | Tuning", verbose: bool) -> None:
    from ..analysis_loader import analysis

    if isinstance(result, analysis.Tuning):
        if result.front:
            show_table(result.front_display(), "The front" if result.confirmed else "The front so far", whole=verbose)
        table = result.factors_display(whole=verbose)
        show_table(table, "The pick" if result.confirmed else "The best setting so far", ["p screening"], whole=verbose)
        if len(table) < len(result.factors):
            print(f"{len(result.factors) - len(table)} more factors are in the report, or with --verbose.")
        advice, factors, details, command = analysis.Verdict(result.summary(), [], [])
    else:
        advice, factors, details, command = analysis.verdict(result)
        for line in analysis.roles(result):
            print(wrapped(line))
        if not result.deciding.constant:
            lines = analysis.model_words.model_lines(result.deciding)
            lines[-1] += (
                " --model changes the terms." if result.roles else " `model` under [analysis] changes the terms."
            )
            print("", *(wrapped(line, later="  ") for line in lines), sep="\n")
        if verbose:
            for response in result.responses.values():
                if not response.constant:
                    title = f"ANOVA of {response.title}, tested against {response.error_term}"
                    show_table(
                        analysis.anova_display(response), title, ("sum of squares", "share", "p robust", "p Holm")
                    )
            show_table(analysis.coefficients_display(result.deciding), "Coefficients, in the factors' own units")
            print(wrapped(analysis.model_words.equation(result.deciding), later="  "))
            show_table(analysis.pick_display(result), "The pick", ("p instances", "replications to settle"))
        elif not result.deciding.nearly_constant:
            table, rest = analysis.short_anova(result.deciding)
            if len(table):
                title = f"ANOVA of {result.deciding.title}, tested against {result.deciding.error_term}"
                show_table(table, title, ["aliases", "effect (95% CI)"], whole=False)
            if rest:
                print(wrapped(rest))
        if result.signal_to_noise and (verbose or len(result.pick.evidence) <= _MOST_FACTORS_FOR_RATIOS):
            title = "Signal-to-noise ratios in dB (higher is better)"
            show_table(analysis.response_table(result.signal_to_noise, "ratio"), title, whole=verbose)
    if verbose and len(result.failures):
        show_table(analysis.failures_display(result.failures), "Failed runs")
    print(
        "",
        *map(wrapped, advice),
        *(wrapped(line, "  ", "    ") for line in factors),
        *map(wrapped, details),
        *(f"  {printable(line)}" for line in command),
        sep="\n",
        flush=True,
    )


def show_ranking(ranking: "Ranking", verbose: bool = False) -> None:
    from ..analysis_loader import analysis

    for line in ranking.roles:
        print(wrapped(line))
    show_table(analysis.ranking_words.ranks_display(ranking), "Ranks (1 is best)", ["median", "mean"], whole=verbose)
    words = analysis.ranking_words
    pairs = words.pairs_display(ranking, None if verbose else ranking.reference)
    if verbose:
        show_table(pairs, f"All pairs, by {words.pair_test(ranking)}")
    else:
        name, own = printable(ranking.reference), "against" if ranking.control else "algorithm"
        title = f"{'Against ' * bool(ranking.control)}{name}, by {words.pair_test(ranking)}"
        show_table(pairs.drop(columns=own), title, [pairs.columns[3]], whole=False)
        if len(pairs) < len(ranking.comparisons):
            print("The other pairs are in the report, or with --verbose.")
    if len(ranking.groups):
        show_table(analysis.groups_display(ranking).table, "Gaps to the best known values", ["seconds"], whole=verbose)
    if len(ranking.per_instance) and ranking.unit == "instance":
        print("", wrapped(analysis.marks_in_words(ranking)), sep="\n")
    print("", *map(wrapped, ranking.summary()), sep="\n", flush=True)


def write_report(result: "Analysis | Tuning | Ranking", folder: Path, figure_format: str) -> None:
    for warning in result.all_notes:
        note(wrapped(f"Note: {warning}"))
    report = result.write(folder, figure_format=figure_format)
    print(f"\nReport, tables and figures: {report}", flush=True)


@contextmanager
def patience(task: str) -> Iterator[None]:
    """Once the block has taken two seconds, say what it is doing, and then again now and then."""
    ended, began = threading.Event(), time.monotonic()

    def report() -> None:
        pause = _PATIENCE
        while not ended.wait(pause):
            note(f"{task} ({time.monotonic() - began:.0f} s so far)")
            pause = max(5, (time.monotonic() - began) / 2)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def exit_if_beyond_limits(result: "Analysis | Tuning") -> None:
    """The verdict has said so already."""
    if any(check.broken for check in result.limits):
        sys.exit(1)


def compile_solver(algorithm: str) -> None:
    import solver

    solver.warm_up(algorithm, lambda: note(f"Compiling {algorithm}. This takes some seconds, the first time only."))
