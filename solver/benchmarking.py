"""Running the solver over many problems, and the paper's Tables 4 to 9."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from userfiles.bestknown import look_up, read_best_known
from userfiles.errors import InputError, listing
from userfiles.gaps import by_instance
from userfiles.scalars import takes_numpy_scalars

from .params import AnyParams, LsParams, Params, TeamParams
from .readers import read
from .search import algorithm_of, solve, warm_up
from .suites import SUITES, Case, load_suite, published_rows

__all__ = ["benchmark", "load_cases", "paper_tables"]

HEURISTICS = ("TS", "TC", "MVP", "GLV", "GWL", "ANN", "CGW", "GA", "ACO", "Tabu")


def load_cases(
    sources: Sequence[str | os.PathLike[str]],
    *,
    best_known: str | os.PathLike[str] | None = None,
    budget: float | None = None,
    data: str | os.PathLike[str] | None = None,
    vehicles: int | None = None,
    end: int | str | None = None,
    speed: float | None = None,
) -> dict[str, Case]:
    """Load problems from suites and instance files.

    Parameters
    ----------
    sources : sequence of str or path
        Instance files, and the names "demo" and "paper".
    best_known : path, optional
        A table of the best known score for each of the files. If it has a column `vehicles`, only the rows with
        a problem's own number count. A score of 0 gives no gap.
    budget : float, optional
        The budget for the files, in place of their own.
    data : path, optional
        A folder to search for the three files of `paper`; `DOE_DATA` by default. Files that are neither there nor in
        the cache are downloaded.
    vehicles, end, speed : optional
        For the files, as in `solver.read`.

    Returns
    -------
    dict of str to Case
        The problems by name. A file's name is its stem, or its path if the stem is taken.

    Raises
    ------
    InputError
        If a file cannot be read, `best_known` has no score for it, or a suite is given an option for files.

    Examples
    --------
    >>> from solver.benchmarking import load_cases
    >>> len(load_cases(["demo"]))
    24
    """
    known = cache(lambda fleet: read_best_known(Path(best_known or ""), {"vehicles": fleet}))
    stated: dict[str, Any] = {"budget": budget, "vehicles": vehicles, "end": end, "speed": speed}
    cases: dict[str, Case] = {}
    for source in map(str, sources):
        if source in SUITES:
            for name in (name for name, value in stated.items() if value is not None):
                raise InputError(f"The problems of {source} have their own {name.rstrip('s')}s. Remove --{name}.")
            cases |= load_suite(source, data)
            continue
        instance = read(source, **stated)
        best = None if best_known is None else look_up(known(instance.vehicles), source)
        if best_known is not None and (best is None or best < 0):
            fleet = f" with {instance.vehicles} vehicles" * (instance.vehicles > 1)
            raise InputError(
                f"{best_known} has no score of 0 or more for {Path(source).stem!r}{fleet}. Add a row for it."
            )
        cases[source if Path(source).stem in cases else Path(source).stem] = Case(instance, best)
    return cases


@takes_numpy_scalars
def benchmark(
    cases: Mapping[str, Case],
    params: Params | LsParams | TeamParams | None = None,
    *,
    replications: int = 10,
    seed: int = 1,
    time_limit: float | None = None,
) -> pd.DataFrame:
    """Solve each problem several times, and measure the gap to its best known score.

    Runs take their turn on one core, so that their times can be compared.

    Parameters
    ----------
    cases : mapping of str to Case
        The problems by name, as `load_cases` gives them.
    params : Params, LsParams or TeamParams, optional
        The algorithm and its parameters. By default the paper's DPSO, or `dpso-team` if some problem needs it.
    replications : int, default 10
        The runs on each problem.
    seed : int, default 1
        The seed of each problem's first run. The others count on from it.
    time_limit : float, optional
        The seconds for each run.

    Returns
    -------
    pandas.DataFrame
        A row for each problem: `instance`, `nodes`, `best_known`, the `best` and the `mean` score, `RPE` and `ARPE`
        (the least and the mean gap, in per cent below the best known), the mean `seconds`, and the `hits` of the best
        known.

    Raises
    ------
    InputError
        If the number of replications, the seed or the time limit is not valid.

    Examples
    --------
    >>> from solver.benchmarking import benchmark, load_cases
    >>> cases = {"small": load_cases(["demo"])["n21a-25"]}
    >>> benchmark(cases, replications=3)[["instance", "best", "RPE"]]
      instance   best  RPE
    0    small  225.0  0.0
    """
    if not isinstance(replications, Integral) or replications < 1:
        raise InputError(f"replications is {replications!r}. Give a whole number, 1 or more.")
    if params is None:
        params = TeamParams() if any(case.instance.extensions for case in cases.values()) else Params()
    warm_up(algorithm_of(params) if isinstance(params, AnyParams) else "dpso")
    rows = [
        (name, "", best_known or np.nan, "", result.score, result.seconds)
        for name, (instance, best_known) in cases.items()
        for result in (solve(instance, params, seed=seed + k, time_limit=time_limit) for k in range(replications))
    ]
    runs = pd.DataFrame(rows, columns=["instance", "group", "best_known", "algorithm", "value", "seconds"])
    table = by_instance(runs.astype({"value": float}), maximize=True).rename(
        columns={"best_gap": "RPE", "mean_gap": "ARPE"}
    )
    table = table.assign(nodes=[len(case.instance) for case in cases.values()])
    table["hits"] = table["hits"].where(table["best_known"].notna())
    return table[["instance", "nodes", "best_known", "best", "mean", "RPE", "ARPE", "seconds", "hits"]]


def with_mean(results: pd.DataFrame) -> pd.DataFrame:
    """`benchmark`'s table as text, with a last row of means."""
    means = pd.DataFrame([{"instance": "mean", **results[["RPE", "ARPE", "seconds"]].mean()}])
    table = pd.concat([results, means], ignore_index=True).dropna(axis=1, how="all")
    for name in table.columns[1:]:
        pattern = {"RPE": "{:.3f}", "ARPE": "{:.3f}", "seconds": "{:.3f}"}.get(name, "{:.8g}")
        table[name] = table[name].map(pattern.format, na_action="ignore").fillna("")
    return table.rename(columns={"RPE": "best gap %", "ARPE": "mean gap %"})


def paper_tables(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Rebuild the paper's Tables 4 to 9, with our results beside the published ones.

    Parameters
    ----------
    results : pandas.DataFrame
        What `benchmark` gives for the whole `paper` suite.

    Returns
    -------
    dict of str to pandas.DataFrame
        The tables by title. Their cells are text.

    Raises
    ------
    InputError
        If `results` lacks one of the paper's problems.

    Examples
    --------
    >>> from solver.benchmarking import benchmark, load_cases, paper_tables
    >>> tables = paper_tables(benchmark(load_cases(["paper"]), replications=1))
    >>> list(tables)[0]
    'Table 4: best scores on problem set 1'
    """
    published = pd.DataFrame.from_dict(published_rows(), orient="index")
    if lacking := published.index.difference(results["instance"]).tolist():
        raise InputError(f'The results lack {listing(lacking, 3)}. Benchmark all of load_cases(["paper"]).')
    ours = results.set_index("instance").loc[published.index]
    published["ours"] = ours["best"].map("{:g}".format)
    tables, tally = {}, pd.DataFrame("–", index=pd.Index(HEURISTICS, name="heuristic"), columns=[])
    for number, rows in published.groupby("set"):
        rows = rows.loc[:, (rows != "").all()].drop(columns="set").rename(columns={"budget": "Tmax"})
        tables[f"Table {int(number) + 3}: best scores on problem set {number}"] = rows.reset_index(drop=True)
        lead = {name: ours["best"][rows.index] - rows[name].astype(float) for name in HEURISTICS if name in rows}
        tally[f"set {number}"] = pd.Series({name: f"{(by > 0).sum()} / {(by < 0).sum()}" for name, by in lead.items()})
    tables["Table 8: problems won / lost against each heuristic"] = tally.fillna("–").reset_index()
    tables["Table 9: mean errors, in per cent"] = pd.DataFrame(
        [
            ["RPE", "0", "0", f"{ours['RPE'].mean():.3f}"],
            ["ARPE", "1.05", "0.21", f"{ours['ARPE'].mean():.3f}"],
        ],
        columns=["error", "PSO (published)", "DPSO (published)", "ours"],
    )
    return tables
