import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import doe
from userfiles.output import Output
from userfiles.output.names import ranking_files

from ..comparison.choices import Choices
from . import options
from .tables import asking_with, default_folder, record_source, repeating

if TYPE_CHECKING:
    from analysis.interface import Ranking


@options.with_running_options
def compare(
    paths: Annotated[
        list[Path],
        Argument(
            metavar="STUDY|DIR...|TABLE...", help="A study of [algorithms], studies' folders, or a table's files."
        ),
    ],
    running: options.Running,
    algorithm: Annotated[str | None, Option(metavar="COL", help="In a table of runs: which algorithm ran.")] = None,
    response: Annotated[
        str | None, Option(metavar="COL[:min|:max]", help="What to compare: a column, or cost in GA_cost.")
    ] = None,
    instance: Annotated[str | None, Option(metavar="COL", help="The problem instance.")] = None,
    maximize: options.Maximize = False,
    control: Annotated[str | None, Option(metavar="NAME", help="Compare the others with this algorithm only.")] = None,
    algorithms: Annotated[list[str] | None, Option(metavar="A,B", help="Only these algorithms.")] = None,
    ignore: options.Ignore = None,
    all_rows: options.AllRows = False,
    deduplicate: options.Deduplicate = False,
    no_guess: options.NoGuess = False,
    where: options.Where = None,
    split: options.Split = None,
    transpose: options.Transpose = False,
    replicates: options.Replicates = None,
    paired: Annotated[str | None, Option(metavar="COL", help="The seed that the algorithms share.")] = None,
    folds: options.Folds = None,
    test_share: options.TestShare = None,
    best_known: Annotated[str | None, Option(metavar="COL", help="Report gaps to this column's values.")] = None,
    group: Annotated[str | None, Option(metavar="COL", help="Groups for the gaps. [default: the folders]")] = None,
    at: Annotated[float | None, Option(metavar="EFFORT", help="Compare the runs as they stood at this effort.")] = None,
    trace: Annotated[str | None, Option(metavar="COL", help="Evaluations or time, if rows are steps of runs.")] = None,
    normalize: Annotated[str | None, Option(metavar="gap", help="Take differences in per cent of the best.")] = None,
    timeout: options.Timeout = None,
    penalty: options.Penalty = None,
    blank: Annotated[str | None, Option(metavar="failed|drop|pairwise", help="What a missing result means.")] = None,
    status: options.Status = None,
    ok: options.Ok = None,
    failed: options.Failed = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    figures: options.Figures = "png",
    replications: options.Replications = None,
) -> None:
    """Compare algorithms across instances: ranks, tests, diagrams and tables for a paper.

    A study is run first, and the same command again resumes it. A table has a column for each algorithm and a row for
    each instance, or a row for each run.
    """
    from ..analysis_loader import analysis

    analysis.check_figure_format(figures)
    reading = {
        "algorithm": algorithm,
        "instance": instance,
        "maximize": maximize,
        "algorithms": algorithms,
        "ignore": ignore,
        "timeout": timeout,
        "penalty": penalty,
        "folds": folds,
        "test_share": test_share,
        "best_known": best_known,
        "status": status,
        "ok": ok,
        "failed": failed,
        "where": where,
        "split": split,
        "transpose": transpose,
        "replicates": replicates,
        "paired": paired,
        "trace": trace,
        "all_rows": all_rows,
        "deduplicate": deduplicate,
        "no_guess": no_guess,
        "sheet": sheet,
        "encoding": encoding,
    }
    for_a_table, choices = _given(reading), Choices(response, control, normalize, blank, group, at)._asdict()
    for_a_study = _given(vars(running) | {"replications": replications, "out": None, "verbose": None})
    if any(path.suffix.lower() == ".toml" and not path.is_dir() for path in paths):
        if len(paths) > 1:
            raise doe.InputError("Give one study at a time. Their folders can then be compared: doe compare DIR1 DIR2.")
        _refuse(for_a_table, "a table. A study knows its own algorithms and goals")
        _compare_study(
            doe.load_study(paths[0]).replace(replications=replications, seed=running.seed), running, choices, figures
        )
        return
    _refuse(for_a_study, "a study file, which is run")
    if any(path.is_dir() for path in paths):
        _refuse(for_a_table, "a table, such as runs.csv. A study's folder knows its own algorithms and goals")
        _compare_folders(paths, running, choices, figures)
    else:
        _compare_table(paths, running, for_a_table | _given(choices), figures)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None and value is not False}


def _refuse(given: dict[str, Any], kind: str) -> None:
    for name in given:
        raise doe.InputError(f"--{name.replace('_', '-')} is for {kind}. Remove it.")


def _compare_study(study: "doe.Study", running: options.Running, choices: dict[str, Any], figures: str) -> None:
    from ..comparison.driver import compare_study
    from .progress import reporting

    def deliver(ranking: "Ranking", folder: Path) -> None:
        ranking.provenance["Command"] += f" {shlex.join(repeating(**choices))}".rstrip()
        _deliver(ranking, folder, figures, running.verbose)

    with reporting(study, running) as chosen:
        compare_study(study, replace(chosen, deliver=deliver), Choices(**choices), figure_format=figures)


def _compare_folders(paths: list[Path], running: options.Running, choices: dict[str, Any], figures: str) -> None:
    from ..results import compare_folders, holds_a_comparison
    from .terminal import patience

    with patience("Testing each pair of algorithms"):
        ranking = compare_folders(paths, Choices(**choices))
    holds_algorithms = len(paths) == 1 and holds_a_comparison(paths[0])
    ranking.provenance["This comparison"] = shlex.join(["doe", "compare", *map(str, paths), *repeating(**choices)])
    names = [path.resolve().name.removesuffix("-results").removesuffix("-comparison") for path in paths[:2]]
    folder = running.out or (paths[0] if holds_algorithms else Path(f"{'-and-'.join(names)}-comparison"))
    # The folder of `doe run` has a report of its own.
    ranking = replace(ranking, inputs=tuple(paths), study_folder=ranking.study_folder if holds_algorithms else None)
    _deliver(ranking, folder, figures, running.verbose)


def _compare_table(paths: list[Path], running: options.Running, given: dict[str, Any], figures: str) -> None:
    from ..analysis_loader import analysis
    from .terminal import patience

    with patience("Reading the table"):
        frame = analysis.read_table(paths, sheet=given.pop("sheet", None), encoding=given.pop("encoding", None))
    more_words = repeating(figures=figures != "png" and figures, out=str(running.out or ""), verbose=running.verbose)
    with patience("Testing each pair of algorithms"), asking_with(more_words):
        ranking = analysis.compare(frame, guess=not given.pop("no_guess", False), **given)
    record_source(ranking.provenance, paths, more_words)
    folder = running.out or default_folder(paths[0], "comparison")
    _deliver(replace(ranking, inputs=tuple(paths)), folder, figures, running.verbose)


def _deliver(ranking: "Ranking", folder: Path, figures: str, verbose: bool) -> None:
    from .terminal import patience, show_ranking, write_report

    names = ranking_files(
        figures, ranking.has_profile, ranking.samples.are_repeated, bool(ranking.samples.traced), len(ranking.gaps) > 0
    )
    Output(folder, ranking.inputs, ranking.study_folder).check(names)
    show_ranking(ranking, verbose)
    with patience("Writing the report"):
        write_report(ranking, folder, figures)
