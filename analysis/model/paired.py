"""Fits in which a term's error is how it varies among units: replications, instances or whole plots."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg

from .blocks import BlockMeans, block_means, linked_sets, shared_runs, unit_table
from .fit import Fit, Stratum, rounding
from .layout import Layout, first_rows
from .rows import Rows, predict, regress
from .terms import Model, Term

_MOST_ENTRIES = 10**8
"""Cells times units. A larger table is mostly gaps."""
_LEAST_DF = 0.5
"""The fewest degrees of freedom that give an error. With runs missing they need not be whole."""
_LEAST_REPLICATED = 0.9
"""A paired fit needs this share of the settings to be replicated."""


def fit_by_unit(
    layout: Layout,
    cell: np.ndarray,
    values: np.ndarray,
    order: int,
    unit: np.ndarray,
    block: np.ndarray,
    spent_df: int = 0,
    whole_plots: bool = False,
) -> Fit | None:
    """None if too few settings have met the same units. `spent_df` went on blocks that hold whole units.

    Within `whole_plots` the runs are independent, so the terms there share one error.
    """
    offset = float(np.median(values))
    rows = block_means(cell, block, unit, values - offset)
    if len(layout.cells) * (int(unit.max()) + 1) > _MOST_ENTRIES:
        return None
    sets = linked_sets(rows.cell, rows.block)
    if sets.max() > 0:
        return _fit_split(layout, rows, sets, values, order, spent_df, whole_plots)

    # A unit in which no two settings met tells nothing about their differences.
    useful = np.bincount(rows.unit, shared_runs(rows.cell, rows.block)) > 0
    table = unit_table(rows)
    if table.df < _LEAST_DF or table.replicated.mean() < _LEAST_REPLICATED or useful.sum() < 2:
        return None
    units, all_units = int(useful.sum()), len(useful)
    errors = table.deviations[:, useful] / np.sqrt(all_units * (all_units - 1))
    errors -= errors.mean(axis=1, keepdims=True)
    means = table.means[:, None] + errors * np.sqrt(units * (units - 1))

    regression = regress(layout, Rows(np.arange(len(means)), means, np.ones(len(means))), order)
    coefficients = regression.coefficients.mean(axis=1)
    coefficient_errors = (regression.coefficients - coefficients[:, None]) / np.sqrt(units * (units - 1))
    fitted = np.broadcast_to(predict(layout, regression.model, coefficients)[:, None], means.shape)
    present = np.zeros((len(means), all_units), bool)
    present[rows.cell, rows.unit] = True
    return Fit(
        error="paired",
        model=regression.model,
        offset=offset,
        coefficients=coefficients,
        inverse=regression.inverse,
        covariance=coefficient_errors @ coefficient_errors.T,
        df=table.df,
        tiny=len(values) * rounding(values) ** 2,
        total_sum_sq=float(means.var() * len(values)),
        cell_means=table.means,
        fitted=fitted[present[:, useful]],
        residuals=(means - fitted)[present[:, useful]],
        cell_errors=errors,
        coefficient_errors=coefficient_errors,
        incomplete=None if rows.complete else rows,
        unit_coefficients=regression.coefficients,
        runs_per_mean=len(values) / means.size,
    )


def _fit_split(
    layout: Layout, rows: BlockMeans, sets: np.ndarray, values: np.ndarray, order: int, spent_df: int, whole_plots: bool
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
    order_of_cells = np.argsort(np.concatenate(members))
    errors = linalg.block_diag(*by_set)[order_of_cells]
    means = np.concatenate([table.means for table in tables])[order_of_cells]

    layout = _weighted(layout, between, units[sets])
    regression = regress(layout, Rows(np.arange(len(means)), np.column_stack([means, errors]), units[sets]), order)
    model, coefficients, coefficient_errors = (
        regression.model,
        regression.coefficients[:, 0],
        regression.coefficients[:, 1:],
    )
    subplot_df = df * (len(members[0]) - 1) if alike and whole_plots else None
    strata = _strata(model, between, alike, df, spent_df, subplot_df)
    fitted = predict(layout, model, coefficients)[rows.cell]
    return Fit(
        error="split",
        model=model,
        offset=float(np.median(values)),
        coefficients=coefficients,
        inverse=regression.inverse,
        covariance=coefficient_errors @ coefficient_errors.T,
        df=max(df - spent_df, 1),
        tiny=len(values) * rounding(values) ** 2,
        total_sum_sq=float(values.var() * len(values)),
        cell_means=means,
        fitted=fitted,
        residuals=rows.values - fitted,
        cell_errors=errors,
        coefficient_errors=coefficient_errors,
        strata=strata,
        runs_per_mean=len(values) / units[sets].sum(),
    )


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
            contrasts = math.prod(model.factors[i].width for i in inner) if alike else 1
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
