"""From a tidy table of runs to an `Analysis`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing

from .models.checks import scales_differ
from .models.layout import Layout, find_layout, first_rows, group, group_means, label
from .models.response import ResponseAnalysis, Roles, analyze_response
from .result import Analysis
from .tables.normalize import normalized
from .tables.reading import find_column, guess_factors, numeric_column, source
from .verdict.failures import failures_by_level
from .verdict.pick import Pick, choose

_ERRORS = ("ARPE", "RPE")
_UNITS = {"gap": "% from the instance's best", "rank": "rank within the instance"}


@dataclass(frozen=True, kw_only=True)
class _Job:
    """The table and options that all responses share."""

    frame: pd.DataFrame
    factors: list[str]
    roles: Roles
    order: int
    normalize: str
    best_known: str | None
    surface: bool | None
    log: Collection[str]
    run_only: bool
    failed: np.ndarray
    setting: np.ndarray
    """For each row, the number of its setting."""
    notes: list[str]


def analyze(
    frame: pd.DataFrame,
    response: str | Sequence[str] | Mapping[str, str],
    *,
    factors: Sequence[str] | None = None,
    block: str | None = None,
    paired: str | None = None,
    instance: str | None = None,
    order: int = 2,
    maximize: bool = False,
    normalize: str = "none",
    best_known: str | None = None,
    surface: bool | None = None,
    log: Collection[str] = (),
    run_only: bool = False,
) -> Analysis:
    """Test the factors' effects on each response, and pick a setting by the first.

    Args:
        frame: A row for each run. If it has a `status` column, `failed` and `timeout` mark failures.
        response: Columns to analyse, or a mapping from each to "minimize" or "maximize". "ARPE" and
            "RPE" are computed from an `error` column if there are no columns of those names.
        factors: By default, all other columns that can be factors.
        block: A classical additive block.
        paired: The seed or replication that settings share. Each term then has its own error.
        instance: The problem instance. Adds the test of whether an effect holds across instances.
        order: The most factors in one interaction.
        maximize: Whether higher is better, for responses given without a mapping.
        normalize: "gap" or "rank" puts instances on one scale.
        best_known: A column with each instance's best value for "gap"; by default the best observed.
        surface: Whether to fit numeric factors with a quadratic surface. By default only where
            their levels could not be analysed one by one.
        log: Factors that a surface takes on a log scale.
        run_only: Pick only among the settings that were run.
    """
    if not isinstance(order, int) or order < 1:
        raise InputError(f"The order is {order!r}. Give 1 for main effects, 2 to add pairs, and so on.")
    frame = frame.rename(columns=str)
    goals = _goals(frame, response, maximize)
    block, paired, instance, best_known = (
        None if name is None else find_column(frame, name) for name in (block, paired, instance, best_known)
    )
    groupings = [name for name in (block, paired, instance) if name]
    taken = [
        *dict.fromkeys(_column_of(frame, name) for name in goals),
        *groupings,
        *filter(None, [best_known]),
    ]
    notes: list[str] = []
    if factors is None:
        names = guess_factors(frame, taken, notes)
    else:
        names = [find_column(frame, name) for name in ([factors] if isinstance(factors, str) else factors)]
    for name in {*names, *groupings}:
        if (names + taken).count(name) > 1:
            raise InputError(f"The column {name!r} is given two roles. Name it once only.")

    complete = frame[names + groupings].notna()
    if not complete.all(axis=None):
        lacking = listing(complete.columns[~complete.all()])
        _count_dropped(frame, ~complete.all(axis=1).to_numpy(), lacking, notes)
        frame = frame[complete.all(axis=1)]
    _check_levels(frame, names, notes)

    status = frame["status"] if "status" in frame and "status" not in names else pd.Series("", frame.index)
    failed = status.isin(["failed", "timeout"]).to_numpy()
    if failed.any():
        notes.append(f"{failed.sum():,} of {len(frame):,} runs failed or timed out. They are not scored.")
    log = [find_column(frame, name) for name in log]
    if paired and block and not instance:
        block, instance = None, block
    job = _Job(
        frame=frame,
        factors=names,
        roles=Roles(block, paired, instance),
        order=order,
        normalize=normalize,
        best_known=best_known,
        surface=surface,
        log=log,
        run_only=run_only,
        failed=failed,
        setting=group(*(pd.factorize(frame[name])[0] for name in names)),
        notes=notes,
    )
    results = [_one_response(job, name, goal) for name, goal in goals.items()]
    return Analysis(
        responses={result.name: result for result, _ in results},
        pick=results[0][1],
        other_picks={result.name: pick for result, pick in results[1:]},
        notes=list(dict.fromkeys(notes)),
        failures=failures_by_level(frame, names, failed),
        runs=len(frame),
        title=frame.attrs.get("source", "Analysis"),
    )


def _column_of(frame: pd.DataFrame, response: str) -> str:
    return "error" if response in _ERRORS and response not in frame and "error" in frame else response


def _goals(frame: pd.DataFrame, response: str | Sequence[str] | Mapping[str, str], maximize: bool) -> dict[str, bool]:
    if not isinstance(response, Mapping):
        names = [response] if isinstance(response, str) else response
        response = dict.fromkeys(names, "maximize" if maximize else "minimize")
    if not response:
        raise InputError(f"Name a response to analyse, from: {listing(frame.columns)}.")
    goals = {}
    for name, goal in response.items():
        if goal not in ("minimize", "maximize"):
            raise InputError(f"The goal of {name!r} is {goal!r}. Give 'minimize' or 'maximize'.")
        derived = _column_of(frame, name) != name
        goals[name if derived else find_column(frame, name)] = goal == "maximize" and not derived
    return goals


def _count_dropped(frame: pd.DataFrame, dropped: np.ndarray, column: str, notes: list[str]) -> None:
    if dropped.any():
        places = f"{frame.index.name or 'row'} {listing(frame.index[dropped], 5)}"
        notes.append(f"Dropped {dropped.sum():,} of {len(frame):,} rows with no value in {column} ({places}).")


def _check_levels(frame: pd.DataFrame, names: list[str], notes: list[str]) -> None:
    if frame.empty or not names:
        raise InputError(f"{source(frame)} has no complete rows or no factors. Check the columns named.")
    for name in names:
        levels = frame[name].unique().tolist()
        if len(levels) < 2:
            raise InputError(
                f"{source(frame)}: the factor {name!r} has one level only, {label(levels[0])}, so its effect "
                "cannot be measured. Leave it out of the factors."
            )
        texts = [level for level in levels if isinstance(level, str)]
        if len({text.strip().casefold() for text in texts}) < len(texts):
            notes.append(
                f"Some levels of {name} differ only in case or spaces, and count as different: {listing(texts)}."
            )
        elif 0 < len(texts) < len(levels) and not isinstance(frame[name].dtype, pd.CategoricalDtype):
            notes.append(f"{name} has text among its numbers ({listing(texts)}), taken as further levels.")


def _one_response(job: _Job, name: str, maximize: bool) -> tuple[ResponseAnalysis, Pick]:
    frame, roles, column = job.frame, job.roles, _column_of(job.frame, name)
    values, unit = np.where(job.failed, np.nan, numeric_column(frame, column)), ""
    _count_dropped(frame, np.isnan(values) & ~job.failed, column, job.notes)
    scored = ~np.isnan(values)
    if not scored.any():
        raise InputError(f"{source(frame)}: the response {column!r} has no values. Choose another column.")
    per_instance = roles.instance or roles.block
    if job.normalize != "none" and column == name:
        if per_instance is None:
            raise InputError("Normalising needs instances. Name their column with --instance.")
        best = None if job.best_known is None else numeric_column(frame, job.best_known)
        values = normalized(values, frame[per_instance], job.normalize, maximize, best)
        maximize, unit = False, _UNITS[job.normalize]

    setting = job.setting
    rates = group_means(setting, job.failed)[setting]
    rows, values = np.flatnonzero(scored), values[scored]
    if name == "RPE" and column != name:
        # Equation 3: the least error over the replications, for each setting on each instance.
        problem = pd.factorize(frame[per_instance])[0][rows] if per_instance else np.zeros(len(rows), int)
        pairs = group(setting[rows], problem)
        rows, values = rows[first_rows(pairs)], pd.Series(values).groupby(pairs).min().to_numpy()
        roles = Roles(instance=per_instance)
    runs = frame if len(rows) == len(frame) and name != "RPE" else frame.iloc[rows]

    layout = _layout(job, runs)
    result = analyze_response(name, maximize, runs, values, layout, roles, job.order)
    if per_instance and column == name and not unit:
        ratio = scales_differ(values, pd.factorize(runs[per_instance])[0])
        if ratio:
            result.notes.append(
                f"The scale of {name} differs {ratio:,.0f}-fold among instances, so a few of them decide every "
                "mean. Normalise by gap or rank (--normalize)."
            )
    if layout.surface and not result.constant and not result.surface_fits:
        result.notes.append(
            "The fitted surface is too rough, or has too few settings, to be followed between them. "
            "The pick keeps to values that were run; `doe tune` searches further."
        )
    seconds = None
    if "seconds" in runs and pd.api.types.is_numeric_dtype(runs["seconds"]) and name not in ("seconds", "RPE"):
        seconds = group_means(layout.cell, runs["seconds"].to_numpy(float))
    result = replace(result, unit=unit, cell_seconds=seconds)
    cell_rates = rates[rows][first_rows(layout.cell)]
    return result, choose(result, cell_rates, len(frame) / (setting.max() + 1), job.run_only or bool(job.failed.any()))


def _layout(job: _Job, runs: pd.DataFrame) -> Layout:
    layout = find_layout(runs, job.factors, job.surface, job.log)
    for factor in layout.factors:
        if factor.log and not (factor.numeric and factor.levels[0] > 0):
            raise InputError(f"{factor.name!r} has the level {factor.levels[0]!r}. A log scale needs numbers above 0.")
        if len(factor.levels) == 1:
            job.notes.append(f"Only {factor.name} = {label(factor.levels[0])} gave results, so it is not tested.")
    return layout
