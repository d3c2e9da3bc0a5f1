from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import doe
from userfiles.output import Output
from userfiles.output.names import ranking_files

from . import options
from .tables import default_folder, provenance_of, split_names, split_words


def compare(
    paths: Annotated[
        list[Path], Argument(metavar="TABLE...|DIR", help="Files that make one table, or a study's folder.")
    ],
    algorithm: Annotated[str | None, Option(metavar="COL", help="In a table of runs: which algorithm ran.")] = None,
    response: Annotated[
        str | None, Option(metavar="COL[:min|:max]", help="In a table of runs: what to compare.")
    ] = None,
    instance: Annotated[str | None, Option(metavar="COL", help="The problem instance.")] = None,
    maximize: options.Maximize = False,
    control: Annotated[str | None, Option(metavar="NAME", help="Compare the others with this algorithm only.")] = None,
    algorithms: Annotated[list[str] | None, Option(metavar="A,B", help="Only these algorithms.")] = None,
    ignore: options.Ignore = None,
    normalize: Annotated[str, Option(metavar="gap", help="Take differences in per cent of the best.")] = "none",
    timeout: options.Timeout = None,
    penalty: options.Penalty = None,
    blank: Annotated[str | None, Option(metavar="failed|drop", help="What a missing result means.")] = None,
    status: options.Status = None,
    ok: options.Ok = None,
    failed: options.Failed = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    figures: options.Figures = "png",
    out: options.Out = None,
    verbose: options.Verbose = False,
) -> None:
    """Compare algorithms across instances: ranks, tests, diagrams and a results table.

    A table has a column for each algorithm and a row for each instance, or a row for each run.
    """
    from ..analysis_loader import analysis
    from .terminal import patience, show_ranking, write_report

    analysis.check_figure_format(figures)
    if any(path.is_dir() for path in paths):
        roles = [algorithm, instance, maximize, algorithms, ignore, timeout, penalty, blank, status, ok, failed]
        if len(paths) > 1 or any([*roles, sheet, encoding]):
            raise doe.InputError(
                "A study's folder is compared by itself, and knows its own algorithms and goals. For other options, "
                "or for several studies, give their runs.csv."
            )
        with patience("Testing each pair of algorithms"):
            ranking = doe.compare(paths[0], response=response, control=control, normalize=normalize)
        folder = out or Path(f"{paths[0].resolve().name.removesuffix('-results')}-comparison")
    else:
        with patience("Reading the table"):
            frame = analysis.read_table(paths, sheet=sheet, encoding=encoding)
        with patience("Testing each pair of algorithms"):
            ranking = analysis.compare(
                frame,
                algorithm=split_names([algorithm or ""], frame.columns),
                response=response,
                instance=split_names([instance or ""], frame.columns),
                maximize=maximize,
                control=control,
                algorithms=split_names(algorithms or [], frame.columns),
                ignore=split_names(ignore or [], frame.columns),
                normalize=normalize,
                timeout=timeout,
                penalty=analysis.PENALTY if penalty is None else penalty,
                blank=blank,
                status=status,
                ok=split_words(ok),
                failed=split_words(failed),
            )
        ranking.provenance.update(provenance_of(paths))
        folder = out or default_folder(paths[0], "comparison")
    ranking = replace(ranking, inputs=tuple(paths), study_folder=None)  # not even into its own study's folder
    Output(folder, ranking.inputs).check(ranking_files(figures, ranking.has_profile))
    show_ranking(ranking, verbose)
    with patience("Writing the report"):
        write_report(ranking, folder, figures)
