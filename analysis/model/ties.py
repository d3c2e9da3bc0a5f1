"""Comparing settings with each other: by the model, or by their own runs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from .blocks import BlockMeans
from .response import ResponseAnalysis
from .rows import chunks, predict
from .significance import ALPHA

_RIVALS, _MOST_PAIRS = 16, 200_000
"""A setting is compared with so many of the best, within so many pairs. Others could only shorten the list of ties."""
_ENOUGH_DF = 4
"""With fewer degrees of freedom, a pair's own variance can be nil by chance."""


class Differences(NamedTuple):
    """How much worse some cells are than others."""

    loss: np.ndarray
    own: np.ndarray
    """Each pair's own variance."""
    usual: np.ndarray
    """What that would be if all settings were equally noisy."""
    df: float

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.fmax(self.own, self.usual))


def mean_variances(result: ResponseAnalysis) -> tuple[np.ndarray, float]:
    """Of each cell's mean in a contrast, if all settings are equally noisy; and the degrees of freedom."""
    fit, cells = result.fit, len(result.layout.cells)
    if fit.cell_errors is not None:
        usual = fit.cell_errors.var(axis=0).sum() * cells / max(cells - 1, 1)
        shares = 1 / np.bincount(result.layout.cell)
        return usual * shares / shares.mean(), fit.noise_df
    assert fit.replicates
    if fit.replicates.df:
        return fit.replicates.variance / fit.replicates.counts, fit.replicates.df
    return fit.variance / fit.replicates.counts, 0 if fit.pooled else fit.df


def by_runs(result: ResponseAnalysis, one: np.ndarray, other: np.ndarray) -> Differences:
    fit, (usual, df) = result.fit, mean_variances(result)
    if fit.cell_errors is not None:
        own = ((fit.cell_errors[one] - fit.cell_errors[other]) ** 2).sum(axis=1)
    else:
        assert fit.replicates
        variances = fit.replicates.variances / fit.replicates.counts
        own = variances[one] + variances[other]
    first, second = fit.cell_means[one], fit.cell_means[other]
    # Round a target value, the seeds' own levels bring one of the two nearer and take the other further off.
    level = 4 * fit.covariance[0, 0] * (result.signs(first) != result.signs(second)) if fit.strata else 0
    return Differences(result.loss(first) - result.loss(second), own + level, usual[one] + usual[other] + level, df)


def goes_by_runs(result: ResponseAnalysis) -> bool:
    """Whether the model is no guide to single settings: it has no error, lacks fit, or is only a rough curve."""
    return (
        result.lacks_fit or result.layout.sweep or bool(result.fit.pooled) or not (result.tests and result.fit.df > 0)
    )


def differences(result: ResponseAnalysis, one: np.ndarray, other: np.ndarray) -> Differences:
    """By the model, unless that is no guide."""
    fit, layout, seen, parts = result.fit, result.layout, by_runs(result, one, other), []
    if goes_by_runs(result):
        return seen
    for part in chunks(len(one)):
        loss, rows = lead(result, layout.points(one[part]), layout.points(other[part]))
        spreads = (((rows @ each) * rows).sum(axis=1) for each in (fit.covariance, fit.variance * fit.inverse))
        parts.append([loss, *spreads])
    loss, own, usual = map(np.concatenate, zip(*parts, strict=True))
    if fit.replicates:  # a noisier pair of settings stays so
        own = usual * np.divide(seen.own, seen.usual, out=np.ones(len(own)), where=seen.usual > 0)
    return Differences(loss, own, usual, fit.noise_df if fit.strata else fit.df)


def lead(result: ResponseAnalysis, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How much worse the model finds some points than others, and the combinations of coefficients that say so."""
    rows = [result.fit.model.matrix(points) for points in (one, other)]
    means = [each @ result.fit.coefficients for each in rows]
    first, second = (result.signs(own)[:, None] * each for own, each in zip(means, rows, strict=True))
    return result.loss(means[0]) - result.loss(means[1]), first - second


def _is_worse(result: ResponseAnalysis, found: Differences, rivals: int) -> np.ndarray:
    """By Hsu's multiple comparisons with the best. A pair that is noisier than the rest gets a wider margin.

    Shared seeds can also make a pair far quieter, which its own t test with Bonferroni's correction then shows.
    """
    if not found.df > 0:
        return np.zeros(len(found.loss), bool)
    margin = _dunnett(rivals, found.df) * found.errors
    if result.fit.strata and result.fit.df >= _ENOUGH_DF:
        margin = np.minimum(margin, stats.t.isf(ALPHA / 2 / rivals, result.fit.df) * np.sqrt(np.maximum(found.own, 0)))
    return found.loss > np.maximum(margin, result.rounding)


@lru_cache(maxsize=256)
def _dunnett(comparisons: int, df: float) -> float:
    """Dunnett's one-sided critical value. SciPy finds it by random sampling; quadrature always gives the same."""
    if comparisons == 1:
        return float(stats.t.isf(ALPHA, df))
    shared = np.linspace(-7, 7, 113)
    weights = stats.norm.pdf(shared) / stats.norm.pdf(shared).sum()
    scales = np.sqrt(stats.chi2.ppf((np.arange(200) + 0.5) / 200, df) / df)[:, None]

    def excess(critical: float) -> float:
        return (special.ndtr(shared + np.sqrt(2) * critical * scales) ** comparisons @ weights).mean() - (1 - ALPHA)

    return float(optimize.brentq(excess, 0, 2 * stats.t.isf(ALPHA / comparisons, df), xtol=1e-4))  # past Bonferroni's


def significantly_better(result: ResponseAnalysis, cell: int, among: np.ndarray) -> np.ndarray:
    """Which of these cells' own runs are significantly better than the given one's."""
    cells = np.arange(len(among))
    found = by_runs(result, np.full(len(cells), cell), cells)
    if result.fit.incomplete and result.target is None:
        found = _on_common_runs(found, result.fit.incomplete, cell, result.sign)
    return among & _is_worse(result, found, max(int(among.sum()) - 1, 1))


def _on_common_runs(estimated: Differences, rows: BlockMeans, cell: int, sign: int) -> Differences:
    """Compare `cell` with each other on the runs that both finished, where those span enough units."""
    theirs = np.full(rows.block.max() + 1, np.nan)
    theirs[rows.block[rows.cell == cell]] = rows.values[rows.cell == cell]
    changes = pd.Series(sign * (theirs[rows.block] - rows.values)).groupby([rows.cell, rows.unit]).agg(["sum", "count"])
    totals = changes.groupby(level=0).transform("sum")
    squares = ((changes["sum"] - changes["count"] * totals["sum"] / totals["count"]) / totals["count"]) ** 2
    units = (changes["count"] > 0).groupby(level=0).sum().to_numpy()
    loss, enough = (totals["sum"] / totals["count"]).groupby(level=0).first().to_numpy(), units > _ENOUGH_DF
    own = squares.groupby(level=0).sum().to_numpy() * units / np.maximum(units - 1, 1)
    return estimated._replace(loss=np.where(enough, loss, estimated.loss), own=np.where(enough, own, estimated.own))


def could_be_best(result: ResponseAnalysis, among: np.ndarray, rivals: np.ndarray | None = None) -> np.ndarray:
    """The cells than which none is significantly better; or none of the `rivals`, if they are given."""
    fit, cells, left = result.fit, np.flatnonzero(among if rivals is None else rivals), among.copy()
    means = fit.cell_means if goes_by_runs(result) else predict(result.layout, fit.model, fit.coefficients)
    most = min(_RIVALS, 1 + _MOST_PAIRS // len(among))
    for rival in cells[np.argsort(result.loss(means[cells]), kind="stable")[:most]]:
        if len(own := np.flatnonzero(left)):
            found = differences(result, own, np.full(len(own), rival))
            left[own] = ~_is_worse(result, found, max(int(among.sum()) - 1, 1))
    return left
