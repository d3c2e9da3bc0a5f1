"""Tests on ranks, for algorithms that have met the same instances."""

from functools import lru_cache

import numpy as np
from scipy import stats

_MOST_EXACT = 200
_MOST_AVERAGES = 1_000_000


def friedman(ranks: np.ndarray) -> tuple[float, int, float]:
    """The statistic with the correction for ties, its degrees of freedom, and p. `ranks` is instances by algorithms.

    SciPy's refuses two algorithms.
    """
    count = ranks.shape[1]
    centred = ranks - (count + 1) / 2
    total = (centred**2).sum()
    statistic = float((count - 1) * (centred.sum(axis=0) ** 2).sum() / total) if total else 0.0
    return statistic, count - 1, float(stats.chi2.sf(statistic, count - 1))


def wilcoxon(differences: np.ndarray) -> tuple[int, float]:
    """The side on which the signed ranks lie (-1, 0 or 1), and the two-sided p. Zeros are left out; infinity may occur.

    p is exact even with ties, where SciPy's would be slow or approximate.
    """
    differences = differences[differences != 0]
    if not len(differences):
        return 0, 1.0
    signed = np.sign(differences) * stats.rankdata(np.abs(differences))
    side = int(np.sign(signed.sum()))
    if len(signed) > _MOST_EXACT:
        return side, float(stats.wilcoxon(signed, method="asymptotic").pvalue)
    doubled = np.abs(2 * signed).astype(int)
    smaller = min(doubled[signed > 0].sum(), doubled[signed < 0].sum())
    return side, min(1.0, 2 * float(_rank_sums(tuple(np.sort(doubled).tolist()))[smaller]))


@lru_cache(maxsize=32)
def _rank_sums(ranks: tuple[int, ...]) -> np.ndarray:
    """The chance that a random half of these whole numbers adds up to 0 at most, to 1 at most, and so on."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return chances.cumsum()


def typical_difference(differences: np.ndarray) -> tuple[float, float, float]:
    """Hodges and Lehmann's estimate, the median of all pairs' averages, with its 95% interval if there is one."""
    count = len(differences)
    if not count:
        return np.nan, np.nan, np.nan
    pairs = count * (count + 1) // 2
    if pairs <= _MOST_AVERAGES:
        one, other = np.triu_indices(count)
    else:
        one, other = np.random.default_rng(0).integers(count, size=(2, _MOST_AVERAGES))
    averages = np.sort(differences[one] + differences[other]) / 2
    if count <= _MOST_EXACT:
        outside = int((_rank_sums(tuple(range(1, count + 1))) <= 0.025).sum())
    else:
        outside = int(len(averages) * (0.5 - 1.96 * np.sqrt(count * (count + 1) * (2 * count + 1) / 24) / pairs))
    low, high = (averages[outside - 1], averages[-outside]) if outside else (np.nan, np.nan)
    return float(np.median(averages)), float(low), float(high)
