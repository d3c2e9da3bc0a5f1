"""Fits in which a term's error is how it varies among units: replications, instances or whole plots."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .additive import Blocks
from .blocks import BlockMeans, block_means, linked_sets, shared_runs, unit_table
from .fit import Fit, Observations, Stratum, against_lack_of_fit, block_tests, least_squares, rounding
from .layout import Layout, first_rows, group, group_means
from .rows import Rows, predict
from .samples import overlap
from .selection import ModelRequest, choose_terms
from .terms import Model, Term

_MOST_ENTRIES = 10**8
"""Cells times units. A larger table is mostly gaps."""
_LEAST_DF = 0.5
"""The fewest degrees of freedom that give an error. With runs missing they need not be whole."""
_LEAST_REPLICATED = 0.9
"""A paired fit needs this share of the settings to be replicated."""


class _Means(NamedTuple):
    """The settings' means, and how they vary among the units."""

    layout: Layout
    means: np.ndarray
    errors: np.ndarray
    """A square root of their covariance, in contrasts."""
    weights: np.ndarray
    df: float
    """Of one contrast."""
    observed: Observations
    shifts: np.ndarray | float = 0.0
    """For each observation, the level of its unit if that is no part of the error."""
    level_errors: np.ndarray | float = 0.0
    """What the units' levels add to the error of a mean."""


def fit_by_unit(
    layout: Layout,
    values: np.ndarray,
    request: ModelRequest,
    unit: np.ndarray,
    block: np.ndarray,
    spent_df: int = 0,
    whole_plots: bool = False,
    test_share: float | None = None,
) -> Fit | None:
    """None if too few settings have met the same units. `spent_df` went on blocks that hold whole units.

    Within `whole_plots` the runs are independent, so the terms there share one error. With a `test_share`, the units
    are resamples of one data set.
    """
    rows = block_means(layout.cell, block, unit, values - np.median(values))
    if len(layout.cells) * (int(unit.max()) + 1) > _MOST_ENTRIES:
        return None
    sets = linked_sets(rows.cell, rows.block)
    if sets.max() > 0:
        return _fit_split(layout, rows, sets, values, group(layout.cell, block), request, spent_df, whole_plots)

    # A unit in which no two settings met tells nothing about their differences.
    useful = np.bincount(rows.unit, shared_runs(rows.cell, rows.block)) > 0
    table = unit_table(rows)
    if table.df < _LEAST_DF or table.replicated.mean() < _LEAST_REPLICATED or useful.sum() < 2:
        return None
    errors = np.vstack([table.deviations, table.levels])[:, useful] / np.sqrt(len(useful) * (len(useful) - 1))
    errors -= errors.mean(axis=1, keepdims=True)
    errors *= overlap(len(useful), test_share) if test_share else 1
    pairs, of_run = group(rows.cell, rows.unit), group(layout.cell, unit)
    cell, unit = rows.cell[first := first_rows(pairs)], rows.unit[first]
    observed = Observations(
        cell, group_means(pairs, table.adjusted) + table.levels[unit], Blocks({"unit": unit}), of_run=of_run
    )
    means = _Means(layout, table.means, errors[:-1], np.ones(len(table.means)), table.df, observed)
    means = means._replace(shifts=table.levels[unit], level_errors=errors[-1])
    fit = _fit_means(means, values, request, table.df * (len(table.means) - 1))
    return (
        fit
        if test_share or len(rows.cell) == len(table.means) * (rows.block.max() + 1)
        else replace(fit, incomplete=rows)
    )


def _fit_means(given: _Means, values: np.ndarray, request: ModelRequest, noise_df: float) -> Fit:
    layout, means, errors, weights, df, observed, shifts, level_errors = given
    variance = float(weights @ ((errors - weights @ errors / weights.sum()) ** 2).sum(axis=1)) / (len(means) - 1)
    tiny, runs_per_mean = len(values) * rounding(values) ** 2, len(values) / weights.sum()
    blocks = Blocks(layout.blocks) if layout.blocks else None
    rows = Rows(
        np.arange(len(means)),
        np.column_stack([means, errors]),
        weights,
        blocks,
        room=len(means) + noise_df - (blocks.df if blocks else 0),
        within=variance * noise_df,
        pure=variance * noise_df,
        pure_df=noise_df,
        unit_df=df,
        tiny=tiny / runs_per_mean,
    )
    chosen = choose_terms(layout, rows, request)
    (model, matrix, columns, *_), results, offset = chosen.problem, least_squares(chosen), float(np.median(values))
    coefficient_errors = results.normalized_cov_params @ matrix.T @ columns[:, 1:]
    tests = {}
    if blocks:  # from here on, as if all settings were in the average block
        rest = rows.values - predict(layout, model, np.column_stack([results.params, coefficient_errors]))
        levels = blocks.indicators @ blocks.levels(blocks.indicators.T @ (rest * weights[:, None]), weights)
        tests = block_tests(layout, model, replace(rows, values=levels[:, :1]))
        means, errors = means - levels[:, 0], errors - levels[:, 1:]
        observed = observed._replace(values=observed.values - levels[observed.cell, 0])
        rows = replace(rows, values=rows.values - levels)
    coefficient_errors[0] += level_errors
    fitted = predict(layout, model, results.params)[observed.cell]
    fit = Fit(
        error="paired",
        model=model,
        results=results,
        offset=offset,
        covariance=coefficient_errors @ coefficient_errors.T,
        variance=variance,
        df=df,
        tiny=tiny,
        total_sum_sq=float(np.var(observed.values - shifts) * len(values)),
        cell_means=means,
        observed=observed._replace(values=observed.values + offset),
        rows=rows,
        row_of=observed.cell,
        fitted=fitted,
        residuals=observed.values - shifts - fitted,
        lack_of_fit=chosen.lack_of_fit,
        checked=chosen.checked,
        block_tests=tests,
        cell_errors=errors,
        coefficient_errors=coefficient_errors,
        strata={term: Stratum(model.df(term), df) for term in model.terms},
        noise_df=noise_df,
        runs_per_mean=runs_per_mean,
    )
    return against_lack_of_fit(fit) if chosen.on_means else fit


def _fit_split(
    layout: Layout,
    rows: BlockMeans,
    sets: np.ndarray,
    values: np.ndarray,
    of_run: np.ndarray,
    request: ModelRequest,
    spent_df: int,
    whole_plots: bool,
) -> Fit | None:
    """Sets of settings that have units of their own, as in a split plot.

    A contrast between sets then has the units' levels in its error, and a contrast within them has not.
    """
    set_of_row = sets[rows.cell]
    if (set_of_row != set_of_row[first_rows(rows.unit)][rows.unit]).any():
        return None
    members = _members(sets)
    tables = [unit_table(rows.part(part)) for part in _members(set_of_row)]
    between = _whole_plot_factors(layout, members)
    alike = _have_same_subplots(layout, members, between)
    df = sum(table.df for table in tables)
    if df - spent_df < 1 or not (alike or all(table.df >= _LEAST_DF for table in tables)):
        return None

    units = np.array([len(table.levels) for table in tables])
    spreads = [table.deviations + table.levels * math.sqrt(df / (df - spent_df)) for table in tables]
    by_set = _pooled_errors(spreads, units, whole_plots) if alike else _own_errors(spreads, units)
    if not alike:
        df = len(tables) ** 2 / sum(1 / table.df for table in tables)
    if len(sets) * sum(each.shape[1] for each in by_set) > _MOST_ENTRIES:
        return None
    order = np.argsort(np.concatenate(members))
    errors, means = linalg.block_diag(*by_set)[order], np.concatenate([table.means for table in tables])[order]
    layout, least_df = _weighted(layout, between, units[sets]), max(df - spent_df, 1)
    given = _Means(layout, means, errors, units[sets], least_df, Observations(rows.cell, rows.values, of_run=of_run))
    fit = _fit_means(given, values, request, least_df)
    subplot_df = df * (len(members[0]) - 1) if alike and whole_plots else None
    strata = _strata(fit.model, between, alike, df, spent_df, subplot_df)
    return fit if fit.error == "scatter" else replace(fit, error="split", strata=strata)


def _whole_plot_factors(layout: Layout, members: list[np.ndarray]) -> list[int]:
    """The factors that are constant within each set of cells."""
    return [i for i in range(len(layout.factors)) if all(np.ptp(layout.cells[cells, i]) == 0 for cells in members)]


def _have_same_subplots(layout: Layout, members: list[np.ndarray], between: list[int]) -> bool:
    """Whether every set holds the same combinations of the other factors."""
    within = np.delete(layout.cells, between, axis=1)
    return all(np.array_equal(within[cells], within[members[0]]) for cells in members)


def _strata(
    model: Model, between: list[int], alike: bool, df: float, spent_df: int, subplot_df: float | None
) -> dict[Term, Stratum]:
    """Each term's error stratum. `subplot_df` is given if all terms within whole plots share one error."""
    strata = {}
    for term in model.terms:
        inner = [i for i in term if i not in between]
        if inner and subplot_df is not None:
            strata[term] = Stratum(1, subplot_df)
        else:
            contrasts = math.prod(model.factors[i].width for i in inner) if alike and term not in model.nestings else 1
            strata[term] = Stratum(contrasts, df if inner else max(df - spent_df, 1))
    return strata


def _members(groups: np.ndarray) -> list[np.ndarray]:
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def _pooled_errors(spreads: list[np.ndarray], units: np.ndarray, spherical: bool) -> list[np.ndarray]:
    """Sets that hold the same settings but for the factors between them share one covariance."""
    root = np.asarray(np.linalg.qr(np.hstack(spreads).T, mode="r")).T / np.sqrt((units - 1).sum())
    if spherical and len(root) > 1:
        size, level = len(root), root.mean(axis=0)
        within = np.sqrt(((root - level) ** 2).sum() / (size - 1)) * (np.eye(size) - 1 / size)
        root = np.column_stack([within, np.full(size, np.linalg.norm(level))])
    return [root / np.sqrt(count) for count in units]


def _own_errors(spreads: list[np.ndarray], units: np.ndarray) -> list[np.ndarray]:
    return [spread / np.sqrt(count * (count - 1)) for spread, count in zip(spreads, units, strict=True)]


def _weighted(layout: Layout, between: list[int], units: np.ndarray) -> Layout:
    """Average over the factors between units so that each unit counts once, however unequal their groups are."""
    factors = list(layout.factors)
    for i in between:
        counts = np.bincount(layout.cells[:, i] + 1, units, len(factors[i].levels) + 1)[1:]
        factors[i] = replace(factors[i], shares=tuple(counts / counts.sum()))
    return replace(layout, factors=tuple(factors))
