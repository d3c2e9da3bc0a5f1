"""Comparing settings with each other: Hsu's multiple comparisons with the best."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from .blocks import BlockMeans
from .response import ResponseAnalysis
from .significance import ALPHA

_RIVALS = 16
"""A setting is compared with this many of the best. Others could only shorten the list of ties."""
_ENOUGH_DF = 4
"""With fewer degrees of freedom, a pair's own variance can be nil by chance."""


class Differences(NamedTuple):
    """How much worse each cell is than a given one."""

    loss: np.ndarray
    variance: np.ndarray
    df: np.ndarray
    usual_variance: np.ndarray
    """What the variance would be if all settings were equally noisy."""
    usual_df: float


def mean_variances(result: ResponseAnalysis) -> tuple[np.ndarray, float]:
    """Of each cell's mean in a contrast, if all settings are equally noisy; and the degrees of freedom."""
    fit, cells = result.fit, len(result.layout.cells)
    if fit.cell_errors is not None:
        usual = fit.cell_errors.var(axis=0).sum() * cells / max(cells - 1, 1)
        shares = 1 / np.bincount(result.layout.cell)
        return usual * shares / shares.mean(), fit.df * (cells - 1) if fit.error == "paired" else fit.df
    assert fit.replicates
    if fit.replicates.df:
        return fit.replicates.variance / fit.replicates.counts, fit.replicates.df
    return fit.variance / fit.replicates.counts, 0 if fit.pooled else fit.df


def pair_errors(result: ResponseAnalysis, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, float]:
    """The standard errors of these cells' differences: the usual one, or a pair's own if that is larger."""
    usual, df = mean_variances(result)
    return np.sqrt(np.fmax(_own_variances(result, one, other), usual[one] + usual[other])), df


def _own_variances(result: ResponseAnalysis, one: Any, other: Any) -> np.ndarray:
    fit = result.fit
    if fit.cell_errors is not None:
        return ((fit.cell_errors[one] - fit.cell_errors[other]) ** 2).sum(axis=1)
    assert fit.replicates
    own = fit.replicates.variances / fit.replicates.counts
    return own[one] + own[other]


def differences(result: ResponseAnalysis, cell: int) -> Differences:
    fit = result.fit
    loss, (usual, usual_df) = result.sign * (fit.cell_means - fit.cell_means[cell]), mean_variances(result)
    variance = _own_variances(result, slice(None), cell)
    found = Differences(loss, np.nan_to_num(variance), np.full(len(loss), fit.df), usual + usual[cell], usual_df)
    if fit.replicates is None:
        return found if fit.incomplete is None else _on_common_runs(found, fit.incomplete, cell, result.sign)
    counts = fit.replicates.counts
    with np.errstate(invalid="ignore", divide="ignore"):
        parts = (fit.replicates.variances / counts) ** 2 / (counts - 1)
        df = np.where(variance > 0, variance**2 / (parts + parts[cell]), np.minimum(counts, counts[cell]) - 1)  # Welch
    return found._replace(df=np.where(np.isnan(variance), 0, np.nan_to_num(df)))


def _on_common_runs(estimated: Differences, rows: BlockMeans, cell: int, sign: int) -> Differences:
    """Compare each cell on the runs that both finished, where those span three units or more."""
    theirs = np.full(rows.block.max() + 1, np.nan)
    theirs[rows.block[rows.cell == cell]] = rows.values[rows.cell == cell]
    change = sign * (rows.values - theirs[rows.block])
    both, shape = ~np.isnan(change), (len(estimated.loss), rows.unit.max() + 1)
    places = rows.cell[both] * shape[1] + rows.unit[both]
    counts = np.bincount(places, minlength=shape[0] * shape[1]).reshape(shape)
    sums = np.bincount(places, change[both], counts.size).reshape(shape)
    units, runs = (counts > 0).sum(axis=1), np.maximum(counts.sum(axis=1), 1)
    loss = sums.sum(axis=1) / runs
    variance = ((sums - counts * loss[:, None]) ** 2).sum(axis=1) / runs**2 * units / np.maximum(units - 1, 1)
    enough = units >= 3
    return estimated._replace(
        loss=np.where(enough, loss, estimated.loss),
        variance=np.where(enough, variance, estimated.variance),
        df=np.where(enough, units - 1, 0),
        usual_variance=estimated.usual_variance * np.where(enough, len(rows.cell) / shape[0] / runs, 2),
    )


def margins(result: ResponseAnalysis, found: Differences, rivals: int) -> np.ndarray:
    """The least difference that is significant among this many comparisons.

    Hsu's margin assumes that all settings are equally noisy, so a noisier pair gets a wider one. Shared seeds can
    also make a pair far quieter, which its own t test with Bonferroni's correction then shows.
    """
    if not found.usual_df > 0:
        return np.full(len(found.loss), np.inf)
    margin = _dunnett(rivals, found.usual_df) * np.sqrt(np.maximum(found.variance, found.usual_variance))
    own = found.df >= _ENOUGH_DF
    dfs, places = np.unique(found.df[own].round(1), return_inverse=True)
    critical = stats.t.isf(ALPHA / 2 / rivals, dfs)[places]
    margin[own] = np.minimum(margin[own], critical * np.sqrt(found.variance[own]))
    return np.maximum(margin, result.rounding)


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

    return float(optimize.brentq(excess, 0, 1e9, xtol=1e-4))


def significantly_better(result: ResponseAnalysis, cell: int, among: np.ndarray) -> np.ndarray:
    """Which of these cells are significantly better than the given one."""
    found = differences(result, cell)
    return among & (-found.loss > margins(result, found, max(int(among.sum()) - 1, 1)))


def could_be_best(result: ResponseAnalysis, among: np.ndarray, rivals: np.ndarray | None = None) -> np.ndarray:
    """The cells than which none is significantly better; or none of the `rivals`, if they are given."""
    cells, left = np.flatnonzero(among if rivals is None else rivals), among.copy()
    for rival in cells[np.argsort(result.sign * result.fit.cell_means[cells], kind="stable")[:_RIVALS]]:
        found = differences(result, rival)
        left &= ~(found.loss > margins(result, found, max(int(among.sum()) - 1, 1)))
    return left
