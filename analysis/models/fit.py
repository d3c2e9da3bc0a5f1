"""A fitted model with its errors, and the classical fit against one pooled error."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import stats

from .blocks import BlockMeans, linked_sets, without_blocks
from .layout import Layout, first_rows, group, group_means
from .regress import Rows, chunks, predict, regress
from .terms import Model, Term


@dataclass(frozen=True)
class Replicates:
    """How the runs of each cell vary among themselves, whatever the model."""

    counts: np.ndarray
    """Runs of each cell, less what incomplete blocks cost."""
    variances: np.ndarray
    variance: float
    """Pooled over the cells: the pure error. NaN if no cell is replicated."""
    df: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A fitted model. All values are measured from `offset`, which keeps large ones precise."""

    error: Literal["residual", "lenth", "paired", "split"]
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
    replicates: Replicates | None = None
    """Of a fit that is not paired."""
    cell_errors: np.ndarray | None = None
    coefficient_errors: np.ndarray | None = None
    """Paired or split: square roots of the covariance matrices of the cell means and of the coefficients."""
    strata: dict[Term, tuple[int, float]] = field(default_factory=dict)
    """Split: for each term, its contrasts within a unit, and the error's degrees of freedom for each."""
    incomplete: BlockMeans | None = None
    """Paired, with runs missing: the runs that are there."""
    unit_coefficients: np.ndarray | None = None
    """Paired: the coefficients within each replication or instance, a column each."""
    runs_per_mean: float = 1.0

    def scores(self, term: Term, coefficients: np.ndarray | None = None) -> np.ndarray:
        """A term's coefficients as uncorrelated contrasts, whose squares add to its sum of squares."""
        return _scores(self.model, self.inverse, self.coefficients if coefficients is None else coefficients, term)

    def estimate(self, rows: np.ndarray, df: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Linear combinations of the coefficients, and half the width of their 95% intervals."""
        variance = np.maximum(((rows @ self.covariance) * rows).sum(axis=1), 0)
        return rows @ self.coefficients, stats.t.ppf(0.975, df or self.df) * np.sqrt(variance)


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
        variance, df = _lenth(contrasts, rounding(values))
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
        cell_means=group_means(cell, centred - shifts + _confounded_part(layout, model, cell, shifts)),
        replicates=_replicates(cell, centred, block),
        fitted=fitted + shifts,
        residuals=residuals,
        variance=variance,
        block_test=(block_df, _block_sum_sq(layout, model, cell, shifts)) if block_df else None,
    )


def _confounded_part(layout: Layout, model: Model, cell: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """What the blocks' shifts hold of factors that are confounded with them. It stays in the cells' means."""
    lost = [i for i in range(len(layout.factors)) if (i,) not in model.terms]
    if not lost:
        return np.zeros(len(cell))
    levels = group(*(layout.cells[cell, i] + 1 for i in lost))
    return group_means(levels, shifts)[levels]


def _replicates(cell: np.ndarray, values: np.ndarray, block: np.ndarray | None) -> Replicates:
    runs = counts = np.bincount(cell).astype(float)
    df = len(cell) - len(runs)
    if block is not None and len(runs) > 1:
        values = without_blocks(cell, block, values)
        df -= block.max() - linked_sets(cell, block).max()
        pairs = group(cell, block)
        others = 1 - np.bincount(pairs)[pairs] / np.bincount(block)[block]
        counts = np.clip(np.bincount(cell, others) / (1 - runs / len(cell)), 0.25, runs)
    if df < 1:
        return Replicates(counts, np.full(len(runs), np.nan), np.nan, 0)
    squares = np.bincount(cell, (values - group_means(cell, values)[cell]) ** 2)
    variances = squares / np.where(runs > 1, runs - 1, np.nan) * (len(cell) - len(runs)) / df
    return Replicates(counts, variances, float(squares.sum() / df), float(df))


def _block_sum_sq(layout: Layout, model: Model, cell: np.ndarray, shifts: np.ndarray) -> float:
    """Type III, as for the terms: the part of the blocks' shifts that the terms cannot explain."""
    sums, counts = np.bincount(cell, shifts), np.bincount(cell)
    gram, overlap = np.zeros((model.width, model.width)), np.zeros(model.width)
    for part in chunks(len(counts)):
        matrix = model.matrix(layout.points(part))
        gram += matrix.T @ (matrix * counts[part, None])
        overlap += matrix.T @ sums[part]
    return float(shifts @ shifts - overlap @ np.linalg.solve(gram, overlap))


def _lenth(contrasts: list[np.ndarray], tiny: float) -> tuple[float, float]:
    """Lenth's (1989) pseudo standard error, squared, and its degrees of freedom.

    How a term splits into contrasts depends on the order of its levels, but their sum of squares does not. So each
    counts at the term's root mean square, scaled to have the median that a single contrast has under pure noise.
    """
    widths = np.array([len(each) for each in contrasts], int)
    sums = np.array([each @ each for each in contrasts])
    sizes = np.repeat(np.sqrt(sums * stats.chi2.median(1) / stats.chi2.median(widths)), widths)
    if len(sizes) < 3:
        return np.nan, np.nan
    small = sizes[sizes <= 3.75 * np.median(sizes) + tiny]
    return float(1.5 * np.median(small)) ** 2, len(sizes) / 3
