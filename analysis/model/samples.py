"""Tests of two algorithms' runs on one problem: independent ones, and resamples of one data set."""

import math
from functools import lru_cache

import numpy as np
from scipy import special, stats

from .significance import ALPHA, UPPER_QUANTILE

_SMALL, _FEW_TIED, _MOST_EXACT = 8, 40, 200
"""The rank-sum test is exact if one sample is small, as SciPy's is; or if there are ties among few runs in all."""
_MOST_SHIFTED = 1500
"""A larger sample stands for its shift by so many quantiles."""


def rank_sum(one: np.ndarray, other: np.ndarray) -> float:
    """The two-sided p of Mann and Whitney's test. Where it is exact, it permutes the ranks with their ties."""
    one, other = sorted([one, other], key=len)
    both = np.concatenate([one, other])
    _, place, counts = np.unique(both, return_inverse=True, return_counts=True)
    doubled, size, total = (2 * counts.cumsum() - counts + 1)[place], len(one), len(both)
    away = abs(int(doubled[:size].sum()) - size * (total + 1))
    if (size <= _SMALL and total <= _MOST_EXACT) or (counts.max() > 1 and total <= _FEW_TIED):
        chances = _sums_of_a_subset(tuple(np.sort(doubled).tolist()), size)
        return min(float(chances[np.abs(np.arange(len(chances)) - size * (total + 1)) >= away].sum()), 1.0)
    spread = math.sqrt(size * len(other) * doubled.var() / (total - 1))
    return min(2 * float(special.ndtr((1 - away) / spread)), 1.0) if spread else 1.0


@lru_cache(maxsize=1024)
def _sums_of_a_subset(ranks: tuple[int, ...], size: int) -> np.ndarray:
    """The chance that so many of these whole numbers add up to 0, to 1, and so on."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return ways[-1] / ways[-1].sum()


def typical_shift(one: np.ndarray, other: np.ndarray) -> tuple[float, float, float]:
    """Hodges and Lehmann's (1963) estimate, the median of all differences, with its 95% interval if there is one."""
    size, total, pairs = min(len(one), len(other)), len(one) + len(other), len(one) * len(other)
    if not pairs:
        return np.nan, np.nan, np.nan
    if total <= _FEW_TIED:
        outside = int(
            (_sums_of_a_subset(tuple(range(1, total + 1)), size)[size * (size + 1) // 2 :].cumsum() <= ALPHA / 2).sum()
        )
    else:
        outside = int(pairs / 2 - stats.norm.ppf(UPPER_QUANTILE) * math.sqrt(pairs * (total + 1) / 12))
    shares = (np.arange(_MOST_SHIFTED) + 0.5) / _MOST_SHIFTED
    one, other = (each if len(each) <= _MOST_SHIFTED else np.quantile(each, shares) for each in (one, other))
    differences = np.sort((one[:, None] - other).ravel())
    if outside < 1:
        return float(np.median(differences)), np.nan, np.nan
    place = (outside - 1) * len(differences) // pairs
    return float(np.median(differences)), float(differences[place]), float(differences[-1 - place])


def overlap(resamples: int, test_share: float) -> float:
    """How many times a standard error grows because the training sets overlap (Nadeau and Bengio, 2003)."""
    return math.sqrt(1 + resamples * test_share / (1 - test_share))


def corrected_t(differences: np.ndarray, test_share: float) -> tuple[float, float, float, float]:
    """The mean difference over resamples of one data set, the ends of its 95% interval, and the two-sided p."""
    count = len(differences)
    if count < 2:
        return float(differences.mean()) if count else np.nan, np.nan, np.nan, 1.0
    mean, error = float(differences.mean()), float(stats.sem(differences)) * overlap(count, test_share)
    if not np.ptp(differences):  # equal by chance, as rounded scores can be: only their sign is evidence
        effective = count / overlap(count, test_share) ** 2
        return mean, np.nan, np.nan, min(2 ** (1 - effective), 1.0) if mean else 1.0
    half = error * float(stats.t.ppf(UPPER_QUANTILE, count - 1))
    return mean, mean - half, mean + half, float(2 * stats.t.sf(abs(mean) / error, count - 1))
