from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from userfiles.output import Output
from userfiles.output.names import ranking_files, table_files

from ..errors import NoResultError
from . import options


def benchmark(
    sources: Annotated[list[str], Argument(metavar="SUITE_OR_FILES...", help="paper, demo, or instance files.")],
    best_known: Annotated[Path | None, Option(metavar="CSV", help="Columns instance and best_known.")] = None,
    algorithm: Annotated[
        str | None,
        Option(metavar="NAME", help="dpso, dpso-ls or dpso-team. [default: dpso for a suite, else as solve]"),
    ] = None,
    params: options.ParamsFile = None,
    replications: Annotated[int | None, Option(metavar="R", min=1, help="[default: 10 for a suite, else 3]")] = None,
    seed: Annotated[int, Option(metavar="S", help="The first seed.")] = 1,
    time_limit: options.TimeLimit = None,
    budget: options.Budget = None,
    vehicles: options.Vehicles = None,
    end: options.End = None,
    speed: options.Speed = None,
    data: options.Data = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write the tables as CSV, Markdown and LaTeX.")] = None,
) -> None:
    """Compare the solver's scores with best known and published ones."""
    from solver import NoPlanError, benchmarking
    from solver.interface import SUITES, choose_params, with_mean

    from ..analysis_loader import analysis
    from .terminal import compile_solver, note, show_table, wrapped

    suite = sources[0] if len(sources) == 1 and sources[0] in SUITES else None
    cases = benchmarking.load_cases(
        sources, best_known=best_known, budget=budget, data=data, vehicles=vehicles, end=end, speed=speed
    )
    algorithm, values, _ = choose_params(
        algorithm, params, [case.instance for case in cases.values()], default="dpso" if suite else "dpso-ls"
    )
    replications = replications or (10 if suite else 3)
    inputs = (*map(Path, sources), *filter(None, [best_known, params]))
    if out:
        _check_folder(out, inputs, suite == "paper")
    compile_solver(algorithm)
    note(f"{algorithm} on {len(cases)} problems, {replications} runs each")
    try:
        results = benchmarking.benchmark(cases, values, replications=replications, seed=seed, time_limit=time_limit)
    except NoPlanError as error:
        raise NoResultError(str(error)) from None

    tables = benchmarking.paper_tables(results) if suite == "paper" else {"Results": with_mean(results)}
    for title, table in tables.items():
        show_table(table, title)
        stem = title.partition(":")[0].lower().replace(" ", "-")
        if "Tmax" in table:
            ranking = analysis.compare(table, instance="Tmax", response="score", maximize=True)
            ranks = analysis.ranking_words.ranks_display(ranking)
            print(wrapped(f"Mean ranks: {', '.join(ranks['algorithm'] + ' ' + ranks['mean rank'])}."))
            print(wrapped(" ".join(ranking.summary()[:-1])))
            if out:
                replace(ranking, title=title).write(out / f"{stem}-comparison")
        if out:
            with Output(out, inputs).writing() as files:
                analysis.write_csv(files, f"{stem}.csv", table)
                analysis.write_for_a_paper(
                    files, stem, analysis.PrintedTable(table, f"{title.rpartition(': ')[2].capitalize()}.")
                )


def _check_folder(out: Path, inputs: tuple[Path, ...], is_paper: bool) -> None:
    """The paper's Tables 4 to 7 have a problem set each, and a comparison; 8 and 9 sum them up."""
    stems = [f"table-{number}" for number in range(4, 10)] if is_paper else ["results"]
    Output(out, inputs).check(name for stem in stems for name in table_files(stem))
    for stem in stems[:4] if is_paper else ():
        Output(out / f"{stem}-comparison").check(ranking_files("png", profile=False))
