"""A fitted model with its errors, and the classical fit against one pooled error."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from .additive import Blocks
from .blocks import BlockMeans, linked_sets, without_blocks
from .layout import Layout, first_rows, group, group_means
from .rows import Rows, predict, regress, unexplained
from .significance import UPPER_QUANTILE
from .terms import Model, Term

_LENTH_SCALE = 1.5
"""Lenth (1989): this times the median absolute contrast estimates the standard error."""
_LENTH_CUTOFF = 2.5 * _LENTH_SCALE
"""Lenth (1989): contrasts over this many medians count as real effects, and are left out of the estimate."""
_LEAST_EFFECTIVE_RUNS = 0.25
"""However much incomplete blocks cost, a cell counts as this many runs."""


@dataclass(frozen=True)
class Replicates:
    """How the runs of each cell vary among themselves, whatever the model."""

    counts: np.ndarray
    """Runs of each cell, less what incomplete blocks cost."""
    variances: np.ndarray
    variance: float
    """Pooled over the cells: the pure error. NaN if no cell is replicated."""
    df: float


class Stratum(NamedTuple):
    """The error against which a term of a split plot is tested."""

    contrasts: int
    """The term's contrasts within a unit."""
    df: float
    """The error's degrees of freedom for each of them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A fitted model. All values are measured from `offset`, which keeps large ones precise."""

    error: Literal["residual", "lenth", "smallest terms", "paired", "split"]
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
    block_tests: dict[str, tuple[int, float]] = field(default_factory=dict)
    """For each kind of block, its degrees of freedom and sum of squares."""
    pooled: tuple[Term, ...] = ()
    """The terms that serve as the error of a saturated array."""
    replicates: Replicates | None = None
    """Of a fit that is not paired."""
    cell_errors: np.ndarray | None = None
    coefficient_errors: np.ndarray | None = None
    """Paired or split: square roots of the covariance matrices of the cell means and of the coefficients."""
    strata: dict[Term, Stratum] = field(default_factory=dict)
    """Of a split plot."""
    incomplete: BlockMeans | None = None
    """Paired, with runs missing: the runs that are there."""
    unit_coefficients: np.ndarray | None = None
    """Paired: the coefficients within each replication or instance, a column each."""
    runs_per_mean: float = 1.0

    @property
    def saturated(self) -> bool:
        """Whether the terms use up every degree of freedom."""
        return self.error in ("lenth", "smallest terms")

    def scores(self, term: Term, coefficients: np.ndarray | None = None) -> np.ndarray:
        """A term's coefficients as uncorrelated contrasts, whose squares add to its sum of squares."""
        return _scores(self.model, self.inverse, self.coefficients if coefficients is None else coefficients, term)

    def estimate(self, rows: np.ndarray, df: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Linear combinations of the coefficients, and half the width of their 95% intervals."""
        variance = np.maximum(((rows @ self.covariance) * rows).sum(axis=1), 0)
        return rows @ self.coefficients, stats.t.ppf(UPPER_QUANTILE, df or self.df) * np.sqrt(variance)


class _Error(NamedTuple):
    kind: Literal["residual", "lenth", "smallest terms"]
    variance: float
    df: float
    pooled: tuple[Term, ...] = ()


def _scores(model: Model, inverse: np.ndarray, coefficients: np.ndarray, term: Term) -> np.ndarray:
    columns = model.columns[term]
    return np.linalg.solve(np.linalg.cholesky(inverse[columns, columns]), coefficients[columns])


def rounding(values: np.ndarray) -> float:
    """The size of difference that floating-point rounding alone can make among these values."""
    return float(4 * np.finfo(float).eps * np.abs(values).max() + 1e-12 * np.ptp(values))


def fit_pooled(layout: Layout, cell: np.ndarray, values: np.ndarray, order: int, blocks: Blocks | None = None) -> Fit:
    """The classical ANOVA with additive blocks. With no residual, the error comes from the smaller terms."""
    offset = float(np.median(values))
    centred = values - offset

    groups = cell if blocks is None else group(cell, blocks.joint)
    first = first_rows(groups)
    means, counts = group_means(groups, centred)[:, None], np.bincount(groups).astype(float)
    rows = Rows(cell[first], means, counts, blocks.at(first) if blocks else None)
    room = len(values) - (blocks.df if blocks else 0)
    regression = regress(layout, rows, order, room)
    model, coefficients = regression.model, regression.coefficients[:, 0]
    fitted = predict(layout, model, coefficients)[cell]
    shifts = blocks.fitted(centred - fitted) if blocks else np.zeros(len(values))
    residuals = centred - fitted - shifts
    if room > model.width:
        error = _Error("residual", float(residuals @ residuals) / (room - model.width), room - model.width)
    else:
        scores = {term: _scores(model, regression.inverse, coefficients, term) for term in model.terms}
        error = _lenth(scores, rounding(values)) if model.width - 1 == len(scores) else _taguchi(scores)
    return Fit(
        error=error.kind,
        model=model,
        offset=offset,
        coefficients=coefficients,
        inverse=regression.inverse,
        covariance=error.variance * regression.inverse,
        df=error.df,
        tiny=len(values) * rounding(values) ** 2,
        total_sum_sq=float(centred.var() * len(values)),
        cell_means=group_means(cell, centred - shifts + _confounded_part(layout, model, cell, shifts)),
        replicates=_replicates(cell, centred, blocks),
        fitted=fitted + shifts,
        residuals=residuals,
        variance=error.variance,
        block_tests=_block_tests(layout, model, replace(rows, values=shifts[first, None])),
        pooled=error.pooled,
    )


def _confounded_part(layout: Layout, model: Model, cell: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """What the blocks' shifts hold of factors that are confounded with them. It stays in the cells' means."""
    lost = [i for i in range(len(layout.factors)) if (i,) not in model.terms]
    if not lost:
        return np.zeros(len(cell))
    levels = group(*(layout.cells[cell, i] + 1 for i in lost))
    return group_means(levels, shifts)[levels]


def _replicates(cell: np.ndarray, values: np.ndarray, blocks: Blocks | None) -> Replicates:
    runs = counts = np.bincount(cell).astype(float)
    df = len(cell) - len(runs)
    if blocks and len(runs) > 1:
        if len(blocks.codes) == 1:  # there may then be any number of them
            values = without_blocks(cell, blocks.joint, values)
            spent = blocks.df - linked_sets(cell, blocks.joint).max()
        else:
            values, spent = blocks.taken_out(cell, values)
        df -= spent
        for block in blocks.codes.values():
            pairs = group(cell, block)
            others = 1 - np.bincount(pairs)[pairs] / np.bincount(block)[block]
            counts = np.clip(np.bincount(cell, others) / (1 - runs / len(cell)), _LEAST_EFFECTIVE_RUNS, counts)
    if df < 1:
        return Replicates(counts, np.full(len(runs), np.nan), np.nan, 0)
    squares = np.bincount(cell, (values - group_means(cell, values)[cell]) ** 2)
    variances = squares / np.where(runs > 1, runs - 1, np.nan) * (len(cell) - len(runs)) / df
    return Replicates(counts, variances, float(squares.sum() / df), float(df))


def _block_tests(layout: Layout, model: Model, shifts: Rows) -> dict[str, tuple[int, float]]:
    """Type III, as for the terms: the part of the blocks' shifts that the terms and other blocks cannot explain."""
    tests = {}
    for name in shifts.blocks.codes if shifts.blocks else ():
        assert shifts.blocks
        others = shifts.blocks.without(name)
        if df := shifts.blocks.df - (others.df if others else 0):
            tests[name] = (df, unexplained(layout, model, replace(shifts, blocks=others)))
    return tests


def _lenth(scores: dict[Term, np.ndarray], tiny: float) -> _Error:
    """Lenth's (1989) pseudo standard error, from single contrasts."""
    sizes = np.abs([score[0] for score in scores.values()])
    if len(sizes) < 3:
        return _Error("lenth", np.nan, np.nan)
    small = sizes[sizes <= _LENTH_CUTOFF * np.median(sizes) + tiny]
    return _Error("lenth", float(_LENTH_SCALE * np.median(small)) ** 2, len(sizes) / 3)


def _taguchi(scores: dict[Term, np.ndarray]) -> _Error:
    """Taguchi's pooling: the terms of the least mean square, until they have half of the degrees of freedom."""
    pooled, wanted = list[Term](), sum(map(len, scores.values())) / 2
    for term in sorted(scores, key=lambda term: np.mean(scores[term] ** 2))[:-1]:
        if sum(len(scores[each]) for each in pooled) < wanted:
            pooled.append(term)
    if not pooled:
        return _Error("smallest terms", np.nan, np.nan)
    contrasts = np.concatenate([scores[term] for term in pooled])
    return _Error("smallest terms", float(np.mean(contrasts**2)), len(contrasts), tuple(pooled))
