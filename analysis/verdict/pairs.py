"""The tests of each pair of algorithms."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.anova import holm
from ..model.ranks import exact_differences, typical_difference, wilcoxon
from ..model.samples import corrected_t, rank_sum, typical_shift
from ..model.significance import ALPHA


class Pair(NamedTuple):
    """One algorithm beside another."""

    difference: float
    ci_low: float
    ci_high: float
    p_unadjusted: float
    wins: int
    ties: int
    losses: int
    side: int
    """Below 0 if the first is the better."""


def pairwise(names: list[str], control: str | None, test: Callable[[str, str], Pair]) -> pd.DataFrame:
    pairs = [(name, control) for name in names if name != control] if control else list(combinations(names, 2))
    table = pd.DataFrame([(a, b, *test(a, b)) for a, b in pairs], columns=["a", "b", *Pair._fields])
    table.insert(5, "p", holm(table["p_unadjusted"].to_numpy()))
    ahead = np.where(table.pop("side") < 0, table["a"], table["b"])
    return table.assign(better=np.where(table["p"] < ALPHA, ahead, ""))


def paired(one: np.ndarray, other: np.ndarray, failing: np.ndarray, sign: int, test_share: float | None) -> Pair:
    """`failing` is how much more of the first's runs failed, or NaN where either lacks a result.

    Failing more is a larger difference than any other. With a `test_share`, the results are of resamples.
    """
    met = ~np.isnan(failing)
    differences, failing = exact_differences(one[met], other[met]), failing[met]
    losses = np.where(failing != 0, np.copysign(np.inf, failing), sign * np.nan_to_num(differences))
    wins, ties, lost = (int(each.sum()) for each in (losses < 0, losses == 0, losses > 0))
    known = differences[~np.isnan(differences)]
    if test_share is None:
        side, p = wilcoxon(losses)
        return Pair(*typical_difference(known), p, wins, ties, lost, side)
    largest = np.abs(known).max(initial=0) or 1
    mean, _, _, p = corrected_t(losses.clip(-largest, largest), test_share)
    return Pair(*corrected_t(known, test_share)[:3], p, wins, ties, lost, int(np.sign(mean)))


def of_runs(one: np.ndarray, other: np.ndarray, sign: int, test_share: float | None = None) -> Pair:
    """Losses that are paired in this order, and infinite for a failure. A single one is a constant."""
    one, other = np.broadcast_arrays(one, other)
    values = (np.where(np.isinf(each), np.nan, sign * each) for each in (one, other))
    return paired(next(values), next(values), np.isinf(one) * 1.0 - np.isinf(other), sign, test_share)


def independent(one: np.ndarray, other: np.ndarray, sign: int) -> Pair:
    """Likewise for losses that are not paired. The tally is over all pairs of runs."""
    ordered = np.sort(other)
    lost, ties = ordered.searchsorted(one, "left").sum(), ordered.searchsorted(one, "right").sum()
    wins, ties = len(one) * len(other) - int(ties), int(ties - lost)
    shift = typical_shift(*(sign * each[np.isfinite(each)] for each in (one, other)))
    return Pair(*shift, rank_sum(one, other), wins, ties, int(lost), int(np.sign(lost - wins)))
