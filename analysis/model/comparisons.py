"""Which levels of a factor differ: Tukey's or Games and Howell's comparisons, and their letter groups."""

import string
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .checks import bartlett_p
from .response import ResponseAnalysis
from .significance import ALPHA
from .studentized import critical_range, range_p

MOST_LEVELS = 30
COLUMNS = ["factor", "a", "b", "difference", "ci_low", "ci_high", "p"]
_UNEQUAL = 0.15
"""Variances count as unequal at this p. It is lax, since Games and Howell's test also holds where they are equal."""


class Contrasts(NamedTuple):
    """Differences between levels' means in the response's own units. Intervals and p allow for all pairs."""

    difference: np.ndarray
    low: np.ndarray
    high: np.ndarray
    p: np.ndarray
    unequal: bool
    """Whether the levels' variances differ, so that the test is Games and Howell's."""


class LevelComparison(NamedTuple):
    pairs: pd.DataFrame
    """`COLUMNS`. The difference is a less b."""
    groups: pd.DataFrame
    """`level`, `mean` and `letters`, the best first."""
    method: str


def compare_levels(result: ResponseAnalysis) -> dict[str, LevelComparison]:
    """For each tested factor of three or more levels."""
    return {
        factor.name: _compare(result, i)
        for i, factor in enumerate(result.layout.factors)
        if factor.kind == "levels" and 3 <= len(factor.levels) <= MOST_LEVELS and result.is_tested(i)
    }


def contrasts(result: ResponseAnalysis, i: int, a: np.ndarray, b: np.ndarray) -> Contrasts:
    """Levels `a` less levels `b`, by their places among the factor's `compared` ones, averaged over the others."""
    factor, fit, test = result.layout.factors[i], result.fit, result.tests[i,]
    rows = fit.model.margin({i: factor.coordinates[factor.compared]})
    means, weights = rows @ fit.coefficients, rows[a] - rows[b]
    own, shape = (((weights @ each) * weights).sum(axis=1) for each in (fit.covariance, fit.inverse))
    if test.epsilon < 1:  # shared seeds leave the pairs unequally noisy, so each has its own error
        variance, df = own, np.full(len(a), test.error_df / test.df)
    else:
        variance, df = shape * test.error_sum_sq / test.error_df / fit.runs_per_mean, np.full(len(a), test.error_df)
    if spreads := _unequal_variances(result, i):
        # Each level's share of a pair's variance, with Welch's degrees of freedom.
        shares, level_df = ((rows @ fit.inverse) * rows).sum(axis=1), spreads[1]
        parts = shares * spreads[0]
        variance = shape * (parts[a] + parts[b]) / (shares[a] + shares[b])
        squares = parts[a] ** 2 / level_df[a] + parts[b] ** 2 / level_df[b]
        df = np.maximum((parts[a] + parts[b]) ** 2 / np.maximum(squares, 1e-300), 1)

    difference = np.where(np.abs(means[a] - means[b]) > result.rounding, means[a] - means[b], 0)
    error = np.sqrt(np.where(variance > 100 * result.rounding**2, variance, 0) / 2)
    sizes = np.abs(difference) / np.maximum(error, 1e-9 * np.abs(difference) + 1e-300)
    half = error * [critical_range(ALPHA, len(rows), each) for each in df.tolist()]
    p = np.array([range_p(size, len(rows), each) for size, each in zip(sizes, df, strict=True)])
    scale = result.slope(means[a], means[b])
    return Contrasts(scale * difference, scale * (difference - half), scale * (difference + half), p, bool(spreads))


def _unequal_variances(result: ResponseAnalysis, i: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Each level's variance among independent replicates, and its degrees of freedom, if they differ."""
    factor, replicates = result.layout.factors[i], result.fit.replicates
    if replicates is None or result.fit.block_tests or result.fit.error != "residual":
        return None
    level, count = result.layout.cells[:, i] + 1, len(factor.levels) + 1
    df = np.bincount(level, replicates.counts - 1, count)[1:][factor.compared]
    sums = np.bincount(level, np.nan_to_num(replicates.variances) * (replicates.counts - 1), count)[1:][factor.compared]
    if df.min() < 1 or sums.sum() <= result.fit.tiny:
        return None
    sums = np.maximum(sums, df * result.fit.least_variance)
    return (sums / df, df) if bartlett_p(sums, df) < _UNEQUAL else None


def _compare(result: ResponseAnalysis, i: int) -> LevelComparison:
    factor = result.layout.factors[i]
    count, means = len(factor.levels), result.analysed_level_means(factor.name)["mean"].to_numpy()
    b, a = np.triu_indices(count, 1)
    found = contrasts(result, i, a, b)
    levels, order = np.array(factor.levels, object), np.argsort(result.loss(means - result.fit.offset), kind="stable")
    place, differ = order.argsort(), found.p < ALPHA
    letters = letter_groups(count, zip(place[a[differ]].tolist(), place[b[differ]].tolist(), strict=True))
    return LevelComparison(
        pd.DataFrame(dict(zip(COLUMNS, [factor.name, levels[a], levels[b], *found[:4]], strict=True))),
        pd.DataFrame({"level": levels[order], "mean": result.own_units(means[order]), "letters": letters}),
        "Games-Howell" if found.unequal else "Tukey",
    )


def letter_groups(count: int, different: Iterable[tuple[int, int]]) -> list[str]:
    """Letters such that two items share one unless they are `different`. Item 0 gets an a."""
    groups = {frozenset(range(count))}
    for one, other in different:
        split = {group for group in groups if one in group and other in group}
        groups = (groups - split) | {group - {item} for group in split for item in (one, other)}
        groups = {group for group in groups if not any(group < larger for larger in groups)}
    alphabet = string.ascii_letters
    names = [alphabet[k % 52] + "'" * (k // 52) for k in range(len(groups))]
    named = list(zip(names, sorted(groups, key=sorted), strict=True))
    return ["".join(name for name, group in named if item in group) for item in range(count)]
