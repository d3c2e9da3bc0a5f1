"""Runs that failed or timed out, and the settings that they rule out (docs/methods/statistics.md)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import listing

from ..model.layout import first_rows, group, label
from ..model.significance import ALPHA
from ..model.strata import is_paired_by

_RISK = 0.02
"""The chance that a sound setting is barred for its own failures, and again for those of its levels."""
_OFTEN, _MANY_SEEDS = 0.1, 5
"""One unlucky seed can fail many settings at once. So a level must fail this often, or on this many seeds."""
_MOST_LEVELS = 12
"""Failures are counted level by level for up to this many."""
_MOST_EXACT_VARIANCE, _MOST_EXACT_BLOCKS = 10, 500
"""Beyond either, the normal approximation replaces the exact distribution of the number of failures."""
_NARROWING_ALPHA = 0.1
"""The p, shared among the other factors, at which one of them clears some suspected settings."""


@dataclass(frozen=True, kw_only=True)
class Record:
    """How the runs of each cell ended."""

    runs: np.ndarray
    failed: np.ndarray
    means: np.ndarray
    """Of the cell's own runs, with each instance counting equally."""
    settings: np.ndarray
    """Each cell's number among the experiment's settings."""
    sound: np.ndarray
    """Not barred for its failures."""
    never_worked: list[dict[str, Any]]
    """Settings that have no cell."""


def failures_by_level(frame: pd.DataFrame, factors: Sequence[str], failed: np.ndarray) -> pd.DataFrame:
    """Runs and failures at each level. A factor with many numeric levels is cut into quarters."""
    rows = []
    for name in factors if failed.any() else ():
        column = _coarse(frame[name])
        counts = pd.Series(failed, frame.index).groupby(column, observed=True).agg(["size", "sum"])
        rows += [(name, label(level), runs, bad, bad / runs) for level, (runs, bad) in counts.iterrows()]
    return pd.DataFrame(rows, columns=["factor", "level", "runs", "failed", "share"])


def _coarse(column: pd.Series) -> pd.Series:
    if column.nunique() <= _MOST_LEVELS or any(isinstance(level, str) for level in column.unique()):
        return column
    quarters = pd.qcut(column.astype(float), 4, duplicates="drop", precision=12)
    return quarters.cat.rename_categories(lambda span: f"{span.left:.5g} to {span.right:.5g}")


@dataclass(frozen=True)
class _Runs:
    setting: np.ndarray
    block: np.ndarray
    failed: np.ndarray

    def where(self, wanted: np.ndarray) -> "_Runs":
        """The runs of the wanted settings."""
        rows = wanted[self.setting]
        return _Runs(self.setting[rows], self.block[rows], self.failed[rows])


def unreliable(
    settings: pd.DataFrame, failed: np.ndarray, instance: np.ndarray, seed: np.ndarray | None, patient: bool = False
) -> np.ndarray:
    """For each run, whether its setting is barred: it never worked, or fails significantly more than the others.

    `settings` has a column for each factor. Runs are compared on the same instance and seed, so one on which
    every setting failed counts against none. If `patient`, the settings of a failing level are spared until one
    that worked has also failed: where each ran once, the failures may belong to a region that they lie outside.
    """
    if not failed.any():
        return np.zeros(len(failed), bool)
    setting = group(*(pd.factorize(settings[name])[0] + 1 for name in settings))
    block, seeded = group(instance), False
    if seed is not None and is_paired_by(setting, group(instance, seed)):
        block, seeded = group(instance, seed), True
    runs, first = _Runs(setting, block, failed), first_rows(setting)
    levels = np.column_stack([pd.factorize(_coarse(settings[name]))[0][first] for name in settings])

    worked = np.bincount(setting, ~failed) > 0
    # A setting that was tried once says more about its levels than about itself.
    left = worked | (np.bincount(setting) == 1)
    spared, repeated = np.zeros(len(left), bool), worked & (np.bincount(setting) > 1)
    while (worst := _worst_level(runs.where(left), levels, seeded)) is not None:
        suspects = left & _narrowed(runs.where(left & worst), levels, worst)
        own = runs.where(suspects)
        again = own.failed[repeated[own.setting] & np.isin(own.block, own.block[own.failed])]
        if patient and not (again.any() and again.mean() >= own.failed.mean() / 4):
            spared |= suspects
        left &= ~suspects
    left = (left | spared) & worked
    if left.any():
        left &= ~_fails_by_itself(runs.where(left), len(left))
    return ~(left if left.any() else worked)[setting]


def _excess_p(runs: _Runs, inside: np.ndarray) -> float:
    """The chance of so many failures among these settings, if failures fall at random within each block."""
    own = inside[runs.setting]
    size, failures, ours, observed = (
        np.bincount(runs.block, weights) for weights in (np.ones(len(own)), runs.failed, own, own & runs.failed)
    )
    telling = (failures > 0) & (failures < size) & (ours > 0) & (ours < size)
    size, failures, ours, count = size[telling], failures[telling], ours[telling], int(observed[telling].sum())
    mean = (ours * failures / size).sum()
    if count <= mean:
        return 1.0
    variance = (ours * failures * (size - ours) * (size - failures) / (size**2 * (size - 1))).sum()
    if variance > _MOST_EXACT_VARIANCE or len(size) > _MOST_EXACT_BLOCKS:
        return float(stats.norm.sf((count - 0.5 - mean) / np.sqrt(variance)))
    chances = np.ones(1)
    support = np.arange(np.minimum(ours, failures).max() + 1)
    for row in np.exp(stats.hypergeom.logpmf(support, size[:, None], failures[:, None], ours[:, None])):
        chances = np.convolve(chances, np.trim_zeros(row, "b"))
    return float(chances[count:].sum())


def _worst_level(runs: _Runs, levels: np.ndarray, seeded: bool) -> np.ndarray | None:
    """The settings at the level that fails most clearly, if any does significantly."""
    least, worst = _RISK / levels.shape[1], None
    for column in levels.T:
        for level in np.unique(column[runs.setting[runs.failed]]):
            own = runs.where(column == level)
            if seeded and own.failed.mean() < _OFTEN and len(np.unique(own.block[own.failed])) < _MANY_SEEDS:
                continue
            if level >= 0 and (p := _excess_p(runs, column == level)) < least:
                least, worst = p, column == level
    return worst


def _narrowed(runs: _Runs, levels: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """Clear the suspects that another factor's levels set apart from the failures."""
    least, narrower = _NARROWING_ALPHA / max(levels.shape[1] - 1, 1), None
    for column in levels.T:
        rates = pd.Series(runs.failed).groupby(column[runs.setting]).mean().sort_values(ascending=False, kind="stable")
        for count in range(1, min(len(rates), _MOST_LEVELS)):
            inside = np.isin(column, rates.index[:count])
            rest = runs.where(~inside)
            p = _excess_p(runs, inside) * math.comb(len(rates), count)
            if p < least and rest.failed.mean() < runs.failed.mean() / 2:
                least, narrower = p, suspects & inside
    return suspects if narrower is None else _narrowed(runs.where(narrower), levels, narrower)


def _fails_by_itself(runs: _Runs, count: int) -> np.ndarray:
    """Settings that fail significantly more than the rest together, or than the most reliable one."""

    def totals(rows: np.ndarray) -> np.ndarray:
        return np.bincount(runs.setting, rows, count)

    rate = (np.bincount(runs.block, runs.failed) / np.maximum(np.bincount(runs.block), 1))[runs.block]
    telling = (rate > 0) & (rate < 1)
    trials = totals(telling)
    # A binomial at the mean rate has the heavier tail, so it errs on the side of the setting.
    against_all = stats.binom.sf(
        totals(telling & runs.failed) - 1, trials, totals(rate * telling) / np.maximum(trials, 1)
    )

    tried = totals(rate < 1)
    best = np.argmin(np.where(tried > 0, (totals(runs.failed & (rate < 1)) + 0.5) / (tried + 1), np.inf))
    common = np.isin(runs.block, runs.block[runs.setting == best]) & (rate < 1)
    trials, failures = totals(common), totals(common & runs.failed)
    worse = np.flatnonzero(failures > failures[best] + 1)
    against_best = np.ones(count)
    against_best[worse] = stats.hypergeom.sf(
        failures[worse] - 1, trials[worse] + trials[best], failures[worse] + failures[best], trials[worse]
    )
    # The most reliable of many looks better than it is, unless it stands out from the rest together.
    rivals = max(int((trials > 0).sum()) - 1, 1)
    stands_out = _excess_p(runs.where(against_all >= _RISK), np.arange(count) != best) * (rivals + 1) < _RISK
    return (against_all < _RISK) | (against_best < (ALPHA if stands_out else _RISK / rivals))


def hopeless_instances(instances: pd.Series, failed: np.ndarray) -> list[str]:
    """A note on the instances on which no run worked."""
    shares = pd.Series(failed).groupby(instances.to_numpy(), sort=False).mean()
    if not (shares == 1).any() or (shares == 1).all():
        return []
    return [
        f"No run worked on {listing(shares.index[shares == 1], 6)}, whatever the setting. That counts against none."
    ]
