"""A fitted model with its errors, and the classical fit against one pooled error."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats
from statsmodels.regression.linear_model import OLS, RegressionResults

from .additive import Blocks
from .blocks import BlockMeans, linked_sets, without_blocks
from .layout import Layout, first_rows, group, group_means
from .rows import Covariates, Rows, condense, predict, unexplained
from .selection import Chosen, LackOfFit, ModelRequest, choose_terms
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
    """The error of a term that is tested against its own variation among units."""

    contrasts: int
    """The term's contrasts within a unit."""
    df: float
    """The error's degrees of freedom for each of them."""


class Observations(NamedTuple):
    """The runs, or their means, that a fit's residuals belong to."""

    cell: np.ndarray
    values: np.ndarray
    blocks: Blocks | None = None
    covariates: Covariates | None = None
    of_run: np.ndarray | None = None
    """If they are means, each run's."""

    def points(self, layout: Layout) -> np.ndarray:
        points = layout.points(self.cell)
        return np.hstack([points, self.covariates.coordinates]) if self.covariates else points


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A fitted model. All values are measured from `offset`, which keeps large ones precise."""

    error: Literal["residual", "lenth", "smallest terms", "scatter", "paired", "split"]
    model: Model
    results: RegressionResults
    """statsmodels' least squares on the condensed rows."""
    offset: float
    covariance: np.ndarray
    variance: float
    """Of a row of weight 1. Where each term has its own error, their average."""
    df: float
    tiny: float
    """A sum of squares below this is rounding noise."""
    total_sum_sq: float
    cell_means: np.ndarray
    observed: Observations
    rows: Rows
    row_of: np.ndarray
    """For each of the `observed`, the row that it went into."""
    fitted: np.ndarray
    residuals: np.ndarray
    lack_of_fit: LackOfFit | None
    checked: bool
    """Whether the runs could have shown lack of fit."""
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
    noise_df: float = 0.0
    """Paired or split: those of the noise over all terms."""
    incomplete: BlockMeans | None = None
    """Paired, with runs missing: the runs that are there."""
    runs_per_mean: float = 1.0

    @property
    def coefficients(self) -> np.ndarray:
        return self.results.params

    @property
    def inverse(self) -> np.ndarray:
        """Of X'WX."""
        return self.results.normalized_cov_params

    @property
    def unit_coefficients(self) -> np.ndarray | None:
        """Paired: the coefficients within each replication or instance, a column each."""
        if self.error != "paired" or self.coefficient_errors is None:
            return None
        units = self.coefficient_errors.shape[1]
        return self.coefficients[:, None] + self.coefficient_errors * np.sqrt(units * (units - 1))

    @cached_property
    def least_variance(self) -> float:
        """That of rounding to the results' finest step. A few rounded results can be equal by chance."""
        steps = np.diff(np.unique(self.observed.values))
        return float(steps.min()) ** 2 / 12 if len(steps) else 0.0

    @property
    def tested(self) -> Observations:
        """What the tests are made on."""
        means = Observations(np.arange(len(self.cell_means)), self.cell_means + self.offset)
        return means if self.error == "scatter" else self.observed

    @property
    def tested_weights(self) -> np.ndarray:
        """Of `tested`, with a mean of 1."""
        weights = (
            np.bincount(self.rows.cell, self.rows.weights) if self.error == "scatter" else np.ones(len(self.residuals))
        )
        return weights / weights.mean()

    @property
    def saturated(self) -> bool:
        """Whether the terms use up every degree of freedom."""
        return self.error in ("lenth", "smallest terms")

    def scores(self, term: Term, coefficients: np.ndarray | None = None) -> np.ndarray:
        """A term's coefficients as uncorrelated contrasts, whose squares add to its sum of squares."""
        columns, own = self.model.columns[term], self.coefficients if coefficients is None else coefficients
        return np.linalg.solve(np.linalg.cholesky(self.inverse[columns, columns]), own[columns])

    def estimate(self, rows: np.ndarray, df: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Linear combinations of the coefficients, and half the width of their 95% intervals."""
        variance = np.maximum(((rows @ self.covariance) * rows).sum(axis=1), 0)
        return rows @ self.coefficients, stats.t.ppf(UPPER_QUANTILE, df or self.df) * np.sqrt(variance)


def least_squares(chosen: Chosen) -> RegressionResults:
    """Without statsmodels' wrapper, so that `df_resid` can be set to that of an error stratum."""
    found = OLS(chosen.problem.values[:, 0], chosen.problem.matrix, hasconst=False).fit()
    return RegressionResults(found.model, found.params, found.normalized_cov_params)


def against_lack_of_fit(fit: Fit) -> Fit:
    """With the scatter of the settings' means round the model as its error."""
    assert fit.lack_of_fit
    variance = fit.lack_of_fit.sum_sq / fit.lack_of_fit.df
    covariance = variance * fit.inverse
    covariance[0, 0] = max(covariance[0, 0], fit.covariance[0, 0])  # the seeds' own levels move the mean alone
    return replace(fit, error="scatter", variance=variance, covariance=covariance, df=fit.lack_of_fit.df, strata={})


def rounding(values: np.ndarray) -> float:
    """The size of difference that floating-point rounding alone can make among these values."""
    return float(4 * np.finfo(float).eps * np.abs(values).max() + 1e-12 * np.ptp(values))


def fit_pooled(layout: Layout, observed: Observations, request: ModelRequest) -> Fit:
    """The classical ANOVA with additive blocks. With no residual, the error comes from the smaller terms."""
    if layout.blocks:
        codes = (observed.blocks.codes if observed.blocks else {}) | Blocks(layout.blocks).at(observed.cell).codes
        observed = observed._replace(blocks=Blocks(codes))
    cell, values, blocks, covariates, _ = observed
    offset, tiny = float(np.median(values)), len(values) * rounding(values) ** 2
    centred = values - offset
    groups = np.arange(len(cell)) if covariates else cell if blocks is None else group(cell, blocks.joint)
    first, means, replicates = first_rows(groups), group_means(groups, centred), _replicates(cell, centred, blocks)
    rows = Rows(
        cell[first],
        means[:, None],
        np.bincount(groups).astype(float),
        blocks.at(first) if blocks else None,
        covariates,
        room=len(values) - (blocks.df if blocks else 0),
        within=float(((centred - means[groups]) ** 2).sum()),
        pure=replicates.variance * replicates.df if replicates.df else 0,
        pure_df=0 if covariates else replicates.df,
        tiny=tiny,
    )
    chosen = choose_terms(layout, rows, request)
    model, results = chosen.problem.model, least_squares(chosen)
    fitted = predict(layout, model, results.params)[cell]
    drift = np.zeros(len(values))
    for term in (term for term in model.terms if covariates and term[:1] >= (len(layout.factors),)):
        assert covariates
        drift += covariates.coordinates[:, term[0] - len(layout.factors)] * results.params[model.columns[term]]
    shifts = blocks.fitted(centred - fitted - drift) if blocks else np.zeros(len(values))
    residuals, df = centred - fitted - drift - shifts, rows.room - model.width
    variance = float(residuals @ residuals) / df if df > 0 else np.nan
    fit = Fit(
        error="residual",
        model=model,
        results=results,
        offset=offset,
        covariance=variance * results.normalized_cov_params,
        variance=variance,
        df=df,
        tiny=tiny,
        total_sum_sq=float(centred.var() * len(values)),
        cell_means=group_means(cell, centred - drift - shifts + _confounded_part(layout, model, cell, shifts)),
        observed=observed,
        rows=rows,
        row_of=groups,
        fitted=fitted + drift + shifts,
        residuals=residuals,
        lack_of_fit=chosen.lack_of_fit,
        checked=chosen.checked,
        block_tests=block_tests(layout, model, replace(rows, values=shifts[first, None])),
        replicates=_replicates(cell, centred - drift, blocks) if covariates else replicates,
    )
    if df < 1:
        return _without_residual(fit, rounding(values))
    return against_lack_of_fit(fit) if chosen.on_means else fit


def _confounded_part(layout: Layout, model: Model, cell: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """What the blocks' shifts hold of factors that are confounded with them. It stays in the cells' means."""
    lost = [i for i in range(len(layout.factors)) if not any(i in term for term in model.terms)]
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


def block_tests(layout: Layout, model: Model, shifts: Rows) -> dict[str, tuple[int, float]]:
    """Type III, as for the terms: the part of the blocks' shifts that the terms and other blocks cannot explain."""
    tests = {}
    for name in shifts.blocks.codes if shifts.blocks else ():
        assert shifts.blocks
        others = shifts.blocks.without(name)
        if df := shifts.blocks.df - (others.df if others else 0):
            tests[name] = (df, float(unexplained(condense(layout, model, replace(shifts, blocks=others)))[0]))
    return tests


def _without_residual(fit: Fit, tiny: float) -> Fit:
    """The smaller terms are the error, by Lenth (1989) or Taguchi. Both need terms that are estimated independently."""
    scores = {term: fit.scores(term) for term in fit.model.terms}
    is_lenth, variance, df, pooled = fit.model.width - 1 == len(scores), np.nan, np.nan, list[Term]()
    owner = np.repeat(np.arange(len(scores)), list(map(len, scores.values())))
    is_orthogonal = np.abs(fit.inverse[1:, 1:][owner[:, None] != owner]).max(initial=0) < 1e-9
    if is_orthogonal and is_lenth and len(scores) > 2:
        sizes = np.abs([score[0] for score in scores.values()])
        small = sizes[sizes <= _LENTH_CUTOFF * np.median(sizes) + tiny]
        variance, df = float(_LENTH_SCALE * np.median(small)) ** 2, len(sizes) / 3
    elif is_orthogonal and not is_lenth and len(scores) > 1:  # the least mean squares, until they have half of the df
        for term in sorted(scores, key=lambda term: np.mean(scores[term] ** 2))[:-1]:
            pooled += [term] if sum(len(scores[each]) for each in pooled) < len(owner) / 2 else []
        contrasts = np.concatenate([scores[term] for term in pooled])
        variance, df = float(np.mean(contrasts**2)), len(contrasts)
    return replace(
        fit,
        error="lenth" if is_lenth else "smallest terms",
        variance=variance,
        covariance=variance * fit.inverse,
        df=df,
        pooled=tuple(pooled),
    )
