import shlex
import sys
from collections.abc import Container
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import doe

from . import options


def analyze(
    source: Annotated[list[str], Argument(metavar="DIR|TABLE", help="A study's folder, or a CSV, TSV or xlsx table.")],
    response: Annotated[list[str] | None, Option(metavar="COL...", help="What to analyse. The first decides.")] = None,
    factors: Annotated[str | None, Option(metavar="A,B", help="The factors. [default: the other columns]")] = None,
    block: Annotated[str | None, Option(metavar="COL", help="A classical additive block.")] = None,
    paired: Annotated[str | None, Option(metavar="COL", help="The seed or replication that settings share.")] = None,
    instance: Annotated[str | None, Option(metavar="COL", help="The problem instance.")] = None,
    order: Annotated[int | None, Option(metavar="K", min=1, help="Interactions up to K factors. [default: 2]")] = None,
    maximize: Annotated[bool, Option("--maximize", help="Higher is better.")] = False,
    normalize: Annotated[str | None, Option(metavar="gap|rank", help="Put instances on one scale.")] = None,
    best_known: Annotated[str | None, Option(metavar="COL", help="Measure gaps from this column.")] = None,
    surface: Annotated[bool, Option("--surface", help="Fit a quadratic surface to numeric factors.")] = False,
    log: Annotated[str | None, Option(metavar="A,B", help="Factors that a surface takes on a log scale.")] = None,
    sheet: options.Sheet = None,
    figures: Annotated[str, Option(metavar="png|svg|pdf", help="Also save figures in this format.")] = "png",
    out: options.Out = None,
) -> None:
    """Analyse a study's folder, or your own table of results."""
    from ..analysis_loader import analysis
    from ..study.instances import hash_path
    from .terminal import show_result

    # The words after `--response a` arrive as arguments, beside the path.
    path = next((Path(word) for word in source if Path(word).exists()), Path(source[0]))
    responses = [*(response or []), *(word for word in source if Path(word) != path)]
    if path.is_dir() or path.name == "study.sqlite":
        folder = path if path.is_dir() else path.parent
        if any([factors, block, paired, instance, maximize, best_known, surface, log, sheet]):
            raise doe.InputError(
                f"{folder} is a study, which knows its own factors and goals. For those options, give its runs.csv."
            )
        result = doe.analyze(
            folder,
            out,
            response=_names(responses, ()),
            order=order,
            normalize=normalize,
            figure_format=figures,
        )
        show_result(result, out or folder)
        return

    frame = analysis.read_table(path, sheet=sheet)
    if not response:
        raise doe.InputError(f"Name the column to analyse with --response. {path} has: {', '.join(frame.columns)}.")
    table = analysis.analyze(
        frame,
        _names(responses, frame.columns),
        factors=_names([factors], frame.columns) if factors else None,
        block=block,
        paired=paired,
        instance=instance,
        order=order or 2,
        maximize=maximize,
        normalize=normalize or ("gap" if best_known else "none"),
        best_known=best_known,
        surface=surface or None,
        log=_names([log], frame.columns) if log else (),
    )
    folder = out or Path(f"{path.stem}-analysis")
    command = shlex.join(["doe", *sys.argv[1:]])
    table.provenance.update({"Command": command, f"SHA-256 of {path.name}": hash_path(path)})
    table.write(folder, figure_format=figures)
    show_result(table, folder)


def _names(given: list[str], columns: Container[str]) -> list[str]:
    """Split at commas, except within a column's own name."""
    return [name.strip() for text in given for name in ([text] if text in columns else text.split(",")) if name.strip()]
