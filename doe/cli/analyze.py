import shlex
import sys
from collections.abc import Container
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import doe
from userfiles.numbers import parse_number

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
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="The time limit, to score time-outs by.")] = None,
    penalty: Annotated[float | None, Option(metavar="K", help="A time-out counts as K limits. [default: 10]")] = None,
    failure: Annotated[list[str] | None, Option(metavar="COL=VALUE", help="What a failed run counts as.")] = None,
    sheet: options.Sheet = None,
    figures: Annotated[str, Option(metavar="png|svg|pdf", help="Also save figures in this format.")] = "png",
    out: options.Out = None,
    verbose: options.Verbose = False,
) -> None:
    """Analyse a study's folder, or your own table of results."""
    from ..analysis_loader import analysis
    from ..results import stored_result
    from ..study.instances import hash_path
    from .terminal import show_result

    analysis.check_figure_format(figures)
    # The words after `--response a` arrive as arguments, beside the path.
    path = next((Path(word) for word in source if Path(word).exists()), Path(source[0]))
    responses = [*(response or []), *(word for word in source if Path(word) != path)]
    if path.is_dir() or path.name == "study.sqlite":
        folder = path if path.is_dir() else path.parent
        if any(
            [factors, block, paired, instance, maximize, best_known, surface, log, sheet, timeout, penalty, failure]
        ):
            raise doe.InputError(
                f"{folder} is a study, which knows its own factors and goals. For those options, give its runs.csv."
            )
        result = stored_result(folder, out or folder, response=_names(responses, ()), order=order, normalize=normalize)
        show_result(result, out or folder, verbose)
        result.write(out or folder, figure_format=figures)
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
        timeout=timeout,
        penalty=analysis.PENALTY if penalty is None else penalty,
        failure=dict(map(_failure_value, failure or [])),
    )
    folder = out or Path(f"{path.stem}-analysis")
    command = shlex.join(["doe", *sys.argv[1:]])
    table.provenance.update({"Command": command, f"SHA-256 of {path.name}": hash_path(path)})
    show_result(table, folder, verbose)
    table.write(folder, figure_format=figures)


def _names(given: list[str], columns: Container[str]) -> list[str]:
    """Split at commas, except within a column's own name."""
    return [name.strip() for text in given for name in ([text] if text in columns else text.split(",")) if name.strip()]


def _failure_value(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    number = parse_number(value.strip())
    if not name or number is None:
        raise doe.InputError(f"--failure is {text!r}. Give a response and a number, as in --failure cost=1e6.")
    return name.strip(), number
