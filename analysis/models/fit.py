"""Fitting one response against the right error: pooled residual, paired runs, or Lenth's method."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from .layout import Layout, first_rows, group, group_means
from .regress import Rows, chunks, predict, regress
from .terms import Model, Term


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A fitted model. All values are measured from `offset`, which keeps large ones precise."""

    error: Literal["residual", "paired", "lenth"]
    model: Model
    offset: float
    coefficients: np.ndarray
    inverse: np.ndarray
    covariance: np.ndarray
    df: float
    tiny: float
    """A sum of squares below this is rounding noise."""
    total_sum_sq: float
    cell_means: np.ndarray
    fitted: np.ndarray
    residuals: np.ndarray
    variance: float = np.nan
    """The error variance of a fit that is not paired."""
    block_test: tuple[int, float] | None = None
    """The blocks' degrees of freedom and sum of squares."""
    unit_coefficients: np.ndarray | None = None
    """Paired: the coefficients within each replication or instance, a column each."""
    unit_means: np.ndarray | None = None
    """Paired: cells by units."""
    runs_per_mean: float = 1.0

    def scores(self, term: Term, coefficients: np.ndarray | None = None) -> np.ndarray:
        """A term's coefficients as uncorrelated contrasts, whose squares add to its sum of squares."""
        return _scores(self.model, self.inverse, self.coefficients if coefficients is None else coefficients, term)

    def estimate(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Linear combinations of the coefficients, and half the width of their 95% intervals."""
        variance = np.maximum(((rows @ self.covariance) * rows).sum(axis=1), 0)
        return rows @ self.coefficients, stats.t.ppf(0.975, self.df) * np.sqrt(variance)


def _scores(model: Model, inverse: np.ndarray, coefficients: np.ndarray, term: Term) -> np.ndarray:
    columns = model.columns[term]
    return np.linalg.solve(np.linalg.cholesky(inverse[columns, columns]), coefficients[columns])


def rounding(values: np.ndarray) -> float:
    """The size of difference that floating-point rounding alone can make among these values."""
    return float(4 * np.finfo(float).eps * np.abs(values).max() + 1e-12 * np.ptp(values))


def fit_pooled(
    layout: Layout,
    cell: np.ndarray,
    values: np.ndarray,
    order: int,
    block: np.ndarray | None = None,
    block_name: str | None = None,
) -> Fit:
    """The classical ANOVA with an additive block, or Lenth's method if no residual is left."""
    offset = float(np.median(values))
    centred = values - offset

    groups = cell if block is None else group(cell, block)
    first = first_rows(groups)
    means, counts = group_means(groups, centred)[:, None], np.bincount(groups).astype(float)
    rows = Rows(cell[first], means, counts, None if block is None else block[first], block_name)
    regression = regress(layout, rows, order)
    model, coefficients = regression.model, regression.coefficients[:, 0]
    fitted = predict(layout, model, coefficients)[cell]
    shifts = np.zeros(len(values)) if block is None else group_means(block, centred - fitted)[block]
    residuals = centred - fitted - shifts
    block_df = 0 if block is None else int(block.max())
    df: float = len(values) - model.width - block_df

    lenth = df == 0
    if lenth:
        contrasts = [_scores(model, regression.inverse, coefficients, term) for term in model.terms]
        variance, df = _lenth(np.abs(np.concatenate([np.empty(0), *contrasts])), rounding(values))
    else:
        variance = float(residuals @ residuals) / df
    return Fit(
        error="lenth" if lenth else "residual",
        model=model,
        offset=offset,
        coefficients=coefficients,
        inverse=regression.inverse,
        covariance=variance * regression.inverse,
        df=df,
        tiny=len(values) * rounding(values) ** 2,
        total_sum_sq=float(centred.var() * len(values)),
        cell_means=group_means(cell, centred - shifts),
        fitted=fitted + shifts,
        residuals=residuals,
        variance=variance,
        block_test=(block_df, _block_sum_sq(layout, model, cell, shifts)) if block_df else None,
    )


def _block_sum_sq(layout: Layout, model: Model, cell: np.ndarray, shifts: np.ndarray) -> float:
    """Type III, as for the terms: the part of the blocks' shifts that the terms cannot explain."""
    sums, counts = np.bincount(cell, shifts), np.bincount(cell)
    gram, overlap = np.zeros((model.width, model.width)), np.zeros(model.width)
    for part in chunks(len(counts)):
        matrix = model.matrix(layout.points(part))
        gram += matrix.T @ (matrix * counts[part, None])
        overlap += matrix.T @ sums[part]
    return float(shifts @ shifts - overlap @ np.linalg.solve(gram, overlap))


def _lenth(sizes: np.ndarray, tiny: float) -> tuple[float, float]:
    """Lenth's (1989) pseudo standard error, squared, and its degrees of freedom."""
    if len(sizes) < 3:
        return np.nan, np.nan
    small = sizes[sizes <= 3.75 * np.median(sizes) + tiny]
    return float(1.5 * np.median(small)) ** 2, len(sizes) / 3


def can_pair(cell: np.ndarray, unit: np.ndarray) -> bool:
    """Whether enough settings have met the same units for a paired analysis."""
    met = np.bincount(cell[first_rows(group(cell, unit))])
    return bool(met.mean() >= 0.5 * (unit.max() + 1) and (met >= 2).mean() >= 0.9)


def fit_paired(layout: Layout, values: np.ndarray, order: int, unit: np.ndarray, block: np.ndarray) -> Fit:
    """Fit within each unit (a replication or an instance); a term's error is how it varies among them."""
    offset = float(np.median(values))
    adjusted = without_blocks(layout.cell, block, values - offset)
    shape = (len(layout.cells), int(unit.max()) + 1)
    flat = layout.cell * shape[1] + unit
    counts = np.bincount(flat, minlength=shape[0] * shape[1]).reshape(shape)
    means = np.bincount(flat, adjusted, counts.size).reshape(shape) / np.maximum(counts, 1)

    # A missing mean is filled with its cell's mean, and the cell's other deviations are stretched
    # so that their spread still gives the variance of that mean. With none missing, nothing changes.
    present = (counts > 0).sum(axis=1, keepdims=True)
    cell_means = means.sum(axis=1, keepdims=True) / present
    stretch = np.sqrt(shape[1] * (shape[1] - 1) / (present * np.maximum(present - 1, 1)))
    means = cell_means + (means - cell_means) * (counts > 0) * stretch

    regression = regress(layout, Rows(np.arange(shape[0]), means, np.ones(shape[0])), order)
    coefficients = regression.coefficients.mean(axis=1)
    fitted = np.broadcast_to(predict(layout, regression.model, coefficients)[:, None], shape)
    runs_per_mean = len(values) / means.size
    return Fit(
        error="paired",
        model=regression.model,
        offset=offset,
        coefficients=coefficients,
        inverse=regression.inverse,
        covariance=np.atleast_2d(np.cov(regression.coefficients)) / shape[1],
        df=round(1 / np.mean(1 / np.maximum(present - 1, 1)), 6),
        tiny=len(values) * rounding(values) ** 2,
        total_sum_sq=float(means.var() * len(values)),
        cell_means=cell_means[:, 0],
        fitted=fitted[counts > 0],
        residuals=(means - fitted)[counts > 0],
        unit_coefficients=regression.coefficients,
        unit_means=means,
        runs_per_mean=runs_per_mean,
    )


def without_blocks(cell: np.ndarray, block: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Take out each block's level, so that a setting is not judged by which of its runs are missing."""
    shifts, tolerance = np.zeros(block.max() + 1), 1e-15 * np.ptp(values)
    for _ in range(200):
        previous = shifts
        shifts = group_means(block, values - group_means(cell, values - shifts[block])[cell])
        shifts -= shifts.mean()
        if np.abs(shifts - previous).max() <= tolerance:
            break
    return values - shifts[block]
