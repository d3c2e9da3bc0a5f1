import csv
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import doe
from userfiles.spreadsheet import guard

from . import options


def ask(
    study: options.StudyName,
    runs: Annotated[int, Option(metavar="N", min=1, help="How many.")] = 1,
    out: options.Out = None,
    design: Annotated[bool, Option("--design", help="The study's whole design instead, in random order.")] = False,
    augment: options.Augment = None,
    ranges: options.Ranges = None,
    front: options.Front = False,
) -> None:
    """Print runs to make by hand, as CSV. Fill in their results for `doe tell`."""
    from .terminal import note

    table = doe.ask(study, out, runs=runs, design=design, augment=augment, ranges=ranges or (), front=front)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in (table.columns, *table.itertuples(index=False)):
        writer.writerow(
            "" if cell != cell else cell if isinstance(cell, int | float) else guard(str(cell)) for cell in row
        )
    if len(table) < (augment or runs):
        note("No further setting is left, and the study is deterministic, so none is repeated.")


def tell(
    study: options.StudyName,
    file: Annotated[
        Path, Argument(metavar="FILE", help="Rows from `doe ask` with their results, or runs of your own.")
    ],
    out: options.Out = None,
    amend: Annotated[bool, Option("--amend", help="Replace what was told before under the same ids.")] = False,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    verbose: options.Verbose = False,
) -> None:
    """Store the results of runs made by hand, and report the best setting so far."""
    from ..by_hand.driver import store_results
    from .terminal import deliver

    deliver(*store_results(doe.load_study(study), file, out, amend, sheet=sheet, encoding=encoding), verbose)
