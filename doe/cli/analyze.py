import os
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

import doe
from userfiles.names import split_names
from userfiles.numbers import parse_number

from . import options
from .tables import asking_with, default_folder, record_source, repeating

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".jsonl", ".json", ".gz", ".parquet")


class _Changes(NamedTuple):
    """The keys under a study's [analysis] that the options replace. None leaves a key as it is."""

    order: int | None
    normalize: str | None
    transform: str | None
    limits: list[str] | None
    model: str | None
    covariates: list[str] | None


def analyze(
    source: Annotated[
        list[str], Argument(metavar="DIR|TABLE...", help="A study's folder, or files that make one table.")
    ],
    response: Annotated[
        list[str] | None, Option(metavar="COL[:min|:max]...", help="What to analyse. The first decides.")
    ] = None,
    factors: Annotated[str | None, Option(metavar="A,B", help="The factors. [default: found from the table]")] = None,
    block: Annotated[str | None, Option(metavar="A,B", help="Additive blocks; two for a Latin square.")] = None,
    whole_plot: Annotated[str | None, Option(metavar="A,B", help="The columns that name a split plot's plots.")] = None,
    paired: Annotated[str | None, Option(metavar="A,B", help="The seed or replication that settings share.")] = None,
    folds: options.Folds = None,
    test_share: options.TestShare = None,
    instance: Annotated[str | None, Option(metavar="A,B", help="The problem instance.")] = None,
    unpaired: Annotated[
        bool, Option("--unpaired", help="Take no column for a seed, instance or block unasked.")
    ] = False,
    status: options.Status = None,
    ok: options.Ok = None,
    failed: options.Failed = None,
    replicates: options.Replicates = None,
    where: options.Where = None,
    split: options.Split = None,
    transpose: options.Transpose = False,
    ignore: options.Ignore = None,
    all_rows: options.AllRows = False,
    deduplicate: options.Deduplicate = False,
    no_guess: options.NoGuess = False,
    order: Annotated[int | None, Option(metavar="K", min=1, help="All interactions of up to K factors.")] = None,
    model: Annotated[str | None, Option(metavar="FORMULA", help='The terms, such as "a + b * c".')] = None,
    covariate: Annotated[list[str] | None, Option(metavar="A,B", help="Measurements to adjust for.")] = None,
    maximize: options.Maximize = False,
    normalize: Annotated[str | None, Option(metavar="gap|rank", help="Put instances on one scale.")] = None,
    best_known: Annotated[str | None, Option(metavar="COL", help="Measure gaps from this column.")] = None,
    surface: Annotated[bool | None, Option(help="Fit a quadratic surface to numeric factors.")] = None,
    run_only: Annotated[bool, Option("--run-only", help="Pick only among the settings that were run.")] = False,
    log: Annotated[str | None, Option(metavar="A,B", help="Factors that a surface takes on a log scale.")] = None,
    timeout: options.Timeout = None,
    penalty: options.Penalty = None,
    failure: Annotated[list[str] | None, Option(metavar="COL=VALUE", help="What a failed run counts as.")] = None,
    transform: Annotated[str | None, Option(metavar="NAME", help="log, sqrt, reciprocal or box-cox.")] = None,
    limit: Annotated[list[str] | None, Option(metavar='"COL <= VALUE"', help="A bound on the pick's mean.")] = None,
    signal_to_noise: Annotated[bool | None, Option(help="Add Taguchi's ratios.")] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    figures: options.Figures = "png",
    out: options.Out = None,
    verbose: options.Verbose = False,
) -> None:
    """Analyse a study's folder, or your own table of results."""
    from ..analysis_loader import analysis
    from .terminal import deliver

    analysis.check_figure_format(figures)
    paths, more = _paths_and_responses(source)
    path, responses = paths[0], [*(response or []), *more]
    if folder := _study_folder(paths):
        roles = [factors, block, whole_plot, paired, instance, unpaired, status, ok, failed, replicates, best_known]
        reading = [ignore, where, split, transpose, sheet, encoding, all_rows, deduplicate, no_guess, folds, test_share]
        method = [maximize, surface is not None, run_only, log, timeout, penalty, failure, signal_to_noise is not None]
        if any([*roles, *reading, *method]):
            raise doe.InputError(
                f"{folder} is a study, which knows its own factors and goals. For those options, give its runs.csv."
            )
        changes = _Changes(order, normalize, transform, limit or None, model, split_names(covariate or [], ()) or None)
        _analyze_study(folder, out or folder, responses, changes, figures, verbose)
        return

    frame = analysis.read_table(paths, sheet=sheet, encoding=encoding)
    if not response and not replicates:
        responses = []
    more_words = repeating(figures=figures != "png" and figures, out=str(out or ""), verbose=verbose)
    with asking_with(more_words):
        table = analysis.analyze(
            frame,
            _response_names(responses, list(frame.columns)),
            factors=factors,
            block=block,
            paired=paired,
            instance=instance,
            maximize=maximize,
            normalize=normalize or ("gap" if best_known else "none"),
            best_known=best_known,
            timeout=timeout,
            status=status,
            unpaired=unpaired,
            penalty=analysis.PENALTY if penalty is None else penalty,
            failure=dict(map(_failure_value, failure or [])),
            transpose=transpose,
            model=model,
            surface=surface,
            run_only=run_only,
            signal_to_noise=signal_to_noise,
            all_rows=all_rows,
            deduplicate=deduplicate,
            guess=not no_guess,
            covariates=covariate or (),
            folds=folds or (),
            test_share=test_share,
            **_given(
                whole_plot=whole_plot,
                order=order,
                transform=transform,
                limits=limit,
                log=log,
                ok=ok,
                failed=failed,
                replicates=replicates,
                ignore=ignore,
                where=where,
                split=split,
            ),
        )
    record_source(table.provenance, paths, more_words)
    deliver(replace(table, inputs=tuple(paths)), out or default_folder(path, "analysis"), verbose, figures)


def _study_folder(paths: list[Path]) -> Path | None:
    """None if the paths are a table's files."""
    if len(paths) > 1 and any(each.is_dir() for each in paths):
        raise doe.InputError("A study's folder is analysed by itself. To combine studies, give their runs.csv files.")
    if paths[0].is_dir():
        return paths[0]
    return paths[0].parent if paths[0].name == "study.sqlite" else None


def _analyze_study(
    folder: Path, out: Path, responses: list[str], changes: _Changes, figures: str, verbose: bool
) -> None:
    from ..results import stored_result
    from .terminal import deliver, exit_if_beyond_limits

    result = stored_result(folder, out, split_names(responses, ()), changes._asdict(), figures)
    order, normalize, transform, limits, model, covariates = changes
    if words := repeating(
        response=responses,
        order=order,
        normalize=normalize,
        transform=transform,
        limit=limits,
        model=model,
        covariate=covariates,
    ):
        result.provenance["This analysis"] = shlex.join(["doe", "analyze", str(folder), *words])
    deliver(result, out, verbose, figures)
    exit_if_beyond_limits(result)


def _given(**values: Any) -> dict[str, Any]:
    """The options that the user set. The others keep the defaults of `analysis.analyze`."""
    return {name: value for name, value in values.items() if value}


def _response_names(words: list[str], columns: list[str]) -> list[str]:
    """Each is a column's name, with or without :min or :max."""
    return split_names(words, [*columns, *(f"{name}:{goal}" for name in columns for goal in ("min", "max"))])


def _paths_and_responses(words: list[str]) -> tuple[list[Path], list[str]]:
    """The words after `--response a` arrive as arguments, beside the paths."""

    def names_a_file(word: str) -> bool:
        return Path(word).suffix.lower() in _SUFFIXES or (os.path.exists(word) and any(mark in word for mark in "./"))  # noqa: PTH110

    paths = [word for word in words if names_a_file(word)]
    paths = paths or [word for word in words if os.path.exists(word)][:1] or words[:1]  # noqa: PTH110 (Path's raises on long names)
    return list(map(Path, paths)), [word for word in words if word not in paths]


def _failure_value(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    number = parse_number(value.strip())
    if not name or number is None:
        raise doe.InputError(f"--failure is {text!r}. Give a response and a number, as in --failure cost=1e6.")
    return name.strip(), number
