"""Tests on ranks, for algorithms that have met the same instances."""

import math
from functools import lru_cache

import numpy as np
from scipy import special, stats

from .significance import ALPHA

_MOST_EXACT = 200
_MOST_ORDERS, _MOST_AT_ONCE = 1e9, 2e6
"""Friedman's p is exact if the ranks have so many orders at most, and a step of counting them has so many numbers."""
_FEW_ORDERS = 1e5
_FEW_SUMS = 4000
"""So many are sorted faster than they are narrowed down."""
_SAMPLE, _MARGIN = 1000, 25
"""Two pivots this far from the wanted place in a sample nearly always have it between them."""
_NORMAL_QUANTILE = 1.96
"""A 95% interval reaches this many standard errors to each side."""


def friedman(ranks: np.ndarray) -> tuple[float, int, float]:
    """The statistic with the correction for ties, its degrees of freedom, and p. `ranks` is instances by algorithms.

    SciPy's refuses two algorithms.
    """
    count = ranks.shape[1]
    centred = ranks - (count + 1) / 2
    total = (centred**2).sum()
    statistic = float((count - 1) * (centred.sum(axis=0) ** 2).sum() / total) if total else 0.0
    return statistic, count - 1, float(stats.chi2.sf(statistic, count - 1))


def _log_orders(row: np.ndarray) -> float:
    """Of how many different orders these ranks have."""
    return math.lgamma(len(row) + 1) - float(special.gammaln(np.unique(row, return_counts=True)[1] + 1).sum())


def permuted_friedman(ranks: np.ndarray) -> float | None:
    """The exact p, from every order of each instance's own ranks. None if there are too many orders."""
    rows = (2 * ranks - ranks.shape[1] - 1).round().astype(np.int64)
    rows = rows[rows.any(axis=1)]
    if len(rows) > 1 and (rows == rows[0]).all():
        return math.exp(-(len(rows) - 1) * _log_orders(rows[0]))
    if len(rows) > 1 + math.log2(_MOST_ORDERS):
        return None
    rows = np.array(sorted(rows, key=_log_orders, reverse=True)).reshape(rows.shape)
    if sum(map(_log_orders, rows[1:])) > math.log(_MOST_ORDERS):
        return None
    # The statistic ignores which algorithm has which sum, so sums are kept sorted, and the first row needs one order.
    sums, chances = rows[:1], np.ones(len(rows[:1]))
    for row in rows[1:]:
        if math.log(len(sums) * len(row)) + _log_orders(row) > math.log(_MOST_AT_ONCE):
            return None
        orders = _orders(row)
        sums, place = np.unique(np.sort((sums[:, None] + orders).reshape(-1, len(row))), axis=0, return_inverse=True)
        chances = np.bincount(place.ravel(), np.repeat(chances, len(orders))) / len(orders)
    return min(float(chances[(sums**2).sum(axis=1) >= (rows.sum(axis=0) ** 2).sum()].sum()), 1.0) if len(rows) else 1.0


def needs_exact_p(ranks: np.ndarray) -> bool:
    """Whether chi-squared is too coarse: with ties, or with few instances."""
    has_ties = bool((np.diff(np.sort(ranks), axis=1) == 0).any())
    return has_ties or (len(ranks) - 1) * math.lgamma(ranks.shape[1] + 1) <= math.log(_FEW_ORDERS)


def _orders(row: np.ndarray) -> np.ndarray:
    """Each different one."""
    values, counts = np.unique(row, return_counts=True)
    orders, left = np.zeros((1, 0), int), counts[None]
    for _ in row:
        parent, chosen = np.nonzero(left)
        orders, left = np.c_[orders[parent], chosen], left[parent] - np.eye(len(values), dtype=int)[chosen]
    return values[orders]


def skillings_mack(ranks: np.ndarray) -> tuple[float, int, float]:
    """Friedman's test where some ranks are NaN (Skillings and Mack, 1981), with the variance that the ties leave."""
    present = ~np.isnan(ranks)
    sizes = present.sum(axis=1, keepdims=True)
    scores = np.nan_to_num(np.sqrt(12 / (sizes + 1)) * (ranks - (sizes + 1) / 2))
    spreads = (scores**2).sum(axis=1, keepdims=True) / (sizes - 1)
    covariance = np.diag((spreads * present).sum(axis=0)) - (present * spreads / sizes).T @ present
    df, sums = int(np.linalg.matrix_rank(covariance, hermitian=True, tol=1e-9 * spreads.sum())), scores.sum(axis=0)
    statistic = float(sums @ np.linalg.pinv(covariance, rcond=1e-9, hermitian=True) @ sums)
    return statistic, df, float(stats.chi2.sf(statistic, df)) if df else 1.0


def iman_davenport(statistic: float, ranks: np.ndarray) -> tuple[float, int, int, float]:
    """Friedman's statistic as the F of Iman and Davenport (1980), with its degrees of freedom and p."""
    instances, algorithms = ranks.shape
    df, error_df = algorithms - 1, (algorithms - 1) * (instances - 1)
    rest = instances * df - statistic
    if rest <= 1e-9 * statistic:  # all instances agree, which by chance they would this often
        return np.inf, df, error_df, math.exp(-(instances - 1) * _log_orders(ranks[0]))
    ratio = (instances - 1) * statistic / rest
    return ratio, df, error_df, float(stats.f.sf(ratio, df, error_df))


@lru_cache(maxsize=128)
def nemenyi(instances: int, algorithms: int, alpha: float) -> float:
    """The critical difference between two mean ranks (Demšar, 2006)."""
    quantile = stats.studentized_range.ppf(1 - alpha, algorithms, np.inf)
    return float(quantile * np.sqrt(algorithms * (algorithms + 1) / (12 * instances)))


def a12(losses: np.ndarray, others: np.ndarray) -> float:
    """Vargha and Delaney's (2000) effect size: the chance that one of the `losses` is the lower, with ties as half."""
    ordered = np.sort(others)
    beaten = 2 * len(others) - ordered.searchsorted(losses, "left") - ordered.searchsorted(losses, "right")
    return float(beaten.mean() / (2 * len(others)))


def exact_differences(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Such that 0.3 - 0.2 ties with 0.2 - 0.1."""
    exponent = np.floor(np.log10(np.fmax(np.maximum(np.abs(one), np.abs(other)), 1e-200))) - 12
    scale = 10.0 ** np.abs(exponent)
    steps = np.round(np.where(exponent < 0, (one - other) * scale, (one - other) / scale))
    found = np.where(exponent < 0, steps / scale, steps * scale)
    inexact = (scale > 1e22) & (steps != 0)  # larger powers of ten are no floats
    found[inexact] = [float(f"{each:.13g}") for each in found[inexact].tolist()]
    return found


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
        return side, float(2 * special.ndtr(-abs(signed.sum()) / np.sqrt(signed @ signed)))
    doubled = np.abs(2 * signed).astype(int)
    smaller = min(doubled[signed > 0].sum(), doubled[signed < 0].sum())
    return side, min(1.0, 2 * float(_rank_sums(tuple(np.sort(doubled).tolist()))[smaller]))


@lru_cache(maxsize=32)
def _rank_sums(ranks: tuple[int, ...]) -> np.ndarray:
    """The chance that a random half of these whole numbers adds up to 0 at most, to 1 at most, and so on.

    It stops at half their total, since the rest is the mirror image.
    """
    ways, reach = np.zeros(sum(ranks) // 2 + 1), 1
    ways[0] = 1
    for rank in ranks:
        reach = min(reach + rank, len(ways))
        ways[rank:reach] += ways[: max(reach - rank, 0)].copy()
    return ways.cumsum() / 2.0 ** len(ranks)


def typical_difference(differences: np.ndarray) -> tuple[float, float, float]:
    """Hodges and Lehmann's (1963) estimate, the median of pairwise means, with its 95% interval if there is one."""
    count = len(differences)
    if not count:
        return np.nan, np.nan, np.nan
    pairs, ordered = count * (count + 1) // 2, np.sort(differences)
    if count <= _MOST_EXACT:
        outside = int((_rank_sums(tuple(range(1, count + 1))) <= ALPHA / 2).sum())
    else:
        outside = int(pairs * (0.5 - _NORMAL_QUANTILE * np.sqrt(count * (count + 1) * (2 * count + 1) / 24) / pairs))
    median = float(np.mean(_ranked_sums(ordered, (pairs - 1) // 2, pairs // 2))) / 2
    if not outside:
        return median, np.nan, np.nan
    low, high = (float(_ranked_sums(ordered, rank, rank)[0]) / 2 for rank in (outside - 1, pairs - outside))
    return median, low, high


def _ranked_sums(ordered: np.ndarray, first: int, last: int) -> np.ndarray:
    """Of the sums of two of these values (one may be taken twice), those from rank `first` to `last`, counting from 0.

    As in Monahan (1984), the sums are never all formed. Row i keeps the partners from `start[i]` to before `stop[i]`
    that may still give those ranks, and pivots from a sample narrow them (Floyd and Rivest, 1975).
    """
    start, stop = np.arange(len(ordered)), np.full(len(ordered), len(ordered))
    while True:
        ends = np.cumsum(stop - start)
        total, is_last_round = int(ends[-1]), ends[-1] <= _FEW_SUMS
        places = np.arange(total) if is_last_round else np.arange(_SAMPLE) * total // _SAMPLE
        rows = ends.searchsorted(places, "right")
        sums = np.sort(ordered[rows] + ordered[stop[rows] - ends[rows] + places])
        if is_last_round:
            return sums[first : last + 1]
        centre = first * _SAMPLE // total
        for pivot in sums[[max(centre - _MARGIN, 0), min(centre + _MARGIN, _SAMPLE - 1)]]:
            partner, rounding = pivot - ordered, 4 * np.finfo(float).eps * (abs(pivot) + np.abs(ordered))
            below = np.minimum(np.maximum(ordered.searchsorted(partner - rounding, "left"), start), stop)
            up_to = np.minimum(np.maximum(ordered.searchsorted(partner + rounding, "right"), start), stop)
            fewer, at_most = int((below - start).sum()), int((up_to - start).sum())
            if last < fewer:
                stop = below
            elif first >= at_most:
                start, first, last = up_to, first - at_most, last - at_most
            elif fewer <= first and last < at_most:
                return np.full(last - first + 1, pivot)
            else:  # the ranks lie on both sides of the pivot
                ranks = np.arange(first, last + 1) + (start - np.arange(len(ordered))).sum()
                return np.concatenate([_ranked_sums(ordered, rank, rank) for rank in ranks.tolist()])
