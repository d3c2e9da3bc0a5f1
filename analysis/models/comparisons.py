"""Which levels of a factor differ: Tukey's comparisons, and their letter groups."""

import string
import warnings
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .anova import ALPHA
from .response import ResponseAnalysis

MOST_LEVELS = 30
COLUMNS = ["factor", "a", "b", "difference", "ci_low", "ci_high", "p"]


class LevelComparison(NamedTuple):
    pairs: pd.DataFrame
    """`COLUMNS`. The difference is a less b. Its interval and p allow for all the factor's pairs."""
    groups: pd.DataFrame
    """`level`, `mean` and `letters`, the best first."""

    def p(self, one: Any, other: Any) -> float:
        both = [{a, b} == {one, other} for a, b in zip(self.pairs["a"], self.pairs["b"], strict=True)]
        return float(self.pairs["p"][both].iloc[0])


def compare_levels(result: ResponseAnalysis) -> dict[str, LevelComparison]:
    """For each tested factor of three or more levels."""
    return {
        factor.name: _compare(result, i)
        for i, factor in enumerate(result.layout.factors)
        if factor.kind == "levels" and 3 <= len(factor.levels) <= MOST_LEVELS
        if (i,) in result.tests and not np.isnan(result.tests[i,].p) and result.tests[i,].error_df >= 1
    }


def _compare(result: ResponseAnalysis, i: int) -> LevelComparison:
    factor, fit, test = result.layout.factors[i], result.fit, result.tests[i,]
    count, means = len(factor.levels), result.analysed_level_means(factor.name)["mean"].to_numpy()
    b, a = np.triu_indices(count, 1)
    rows = fit.model.margin({i: factor.coordinates})
    contrasts = rows[a] - rows[b]
    own, shape = (((contrasts @ each) * contrasts).sum(axis=1) for each in (fit.covariance, fit.inverse))
    if test.epsilon < 1:  # the pairs vary unequally, so each has its own error
        variance, df = own, test.error_df / test.df
    else:
        variance, df = shape * own.sum() / shape.sum(), test.error_df
    noise = np.sqrt(fit.tiny / len(result.layout.cell))
    difference = np.where(np.abs(means[a] - means[b]) > noise, means[a] - means[b], 0)
    error = np.sqrt(np.maximum(variance, 0) / 2)
    sizes = np.minimum(np.abs(difference) / np.maximum(error, 1e-6 * np.abs(difference) + 1e-300), 1e6)
    with warnings.catch_warnings(action="ignore"):  # of slow convergence, where p is far below what matters
        p, half = stats.studentized_range.sf(sizes, count, df), _critical(count, float(df)) * error
    steps = [difference, difference - half, difference + half]
    if result.transform:
        steps = [step * result.transform.slope(means[a], means[b]) for step in steps]

    levels, order = np.array(factor.levels, object), np.argsort(result.sign * means, kind="stable")
    place = order.argsort()
    letters = letter_groups(count, zip(place[a[p < ALPHA]].tolist(), place[b[p < ALPHA]].tolist(), strict=True))
    return LevelComparison(
        pd.DataFrame(dict(zip(COLUMNS, [factor.name, levels[a], levels[b], *steps, p], strict=True))),
        pd.DataFrame({"level": levels[order], "mean": result.own_units(means[order]), "letters": letters}),
    )


@lru_cache(maxsize=64)
def _critical(count: int, df: float) -> float:
    return float(stats.studentized_range.isf(ALPHA, count, df))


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
