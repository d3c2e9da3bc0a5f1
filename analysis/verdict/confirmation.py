"""What fresh runs show: a mean with an interval that holds."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from ..model.significance import ALPHA, UPPER_QUANTILE
from ..model.transform import Transform

_ENOUGH_UNUSUAL = 10
"""Where most runs give one value, the mean rests on the others. Fewer than this give no interval."""
_SKEW_ALLOWANCE = 3.0
"""A small sample shows only part of its skewness. benchmarks/calibration.py measures the coverage that this gives."""
_EQUAL_WITHIN = 1e-11
"""Values that differ by this share of the largest are equal but for rounding."""


@dataclass(frozen=True)
class Estimate:
    """A mean on fresh seeds, with its 95% confidence interval. The ends are NaN where none would hold."""

    mean: float
    low: float
    high: float
    runs: int
    failed: int = 0
    equal: int = 0
    """How many runs gave their instance's usual value, if that is why there is no interval."""
    usual: float = np.nan
    """That value, if it is the same on every instance."""

    def widened(self, reach: float) -> "Estimate":
        """With an interval that goes at least so far to either side, if there is one."""
        low, high = np.minimum(self.low, self.mean - reach), np.maximum(self.high, self.mean + reach)
        return replace(self, low=float(low), high=float(high))

    @property
    def unusual_share(self) -> float:
        """Clopper and Pearson's upper 95% limit for the share of runs that give another value than the usual."""
        scored = max(self.runs - self.failed, self.equal)
        return float(stats.beta.ppf(1 - ALPHA, scored - self.equal + 1, self.equal))


def estimate(
    values: np.ndarray, unit: np.ndarray, instance: np.ndarray | None = None, exact: bool = False, signed: bool = False
) -> Estimate:
    """The mean of fresh runs, with an interval from its variation among units. NaN is a failed run.

    Each `instance` counts equally, and its level is no part of the error. `exact` runs have no error at all. Unless
    they are `signed`, as differences are, values that are never negative are taken to have no negative mean.
    """
    done = ~np.isnan(values)
    runs, failed = len(values), int((~done).sum())
    if not done.any():
        return Estimate(np.nan, np.nan, np.nan, runs, failed)
    scored = pd.Series(values[done])
    by_instance = scored.groupby(np.zeros(len(scored)) if instance is None else instance[done])
    means = (scored - by_instance.transform("mean") + by_instance.mean().mean()).groupby(unit[done]).mean()
    mean = float(means.mean() if instance is None else by_instance.mean().mean())
    if exact:
        return Estimate(mean, mean, mean, runs, failed)
    if len(means) < 2:
        return Estimate(mean, np.nan, np.nan, runs, failed)

    usual = by_instance.transform(lambda each: each.quantile(0.5, interpolation="lower"))
    equal = int(((scored - usual).abs() <= _EQUAL_WITHIN * scored.abs().max()).sum())
    repeated = equal - by_instance.ngroups  # one run of each instance is its median in any case
    if repeated > 0 and repeated >= (len(scored) - by_instance.ngroups) / 2 and len(scored) - equal < _ENOUGH_UNUSUAL:
        return Estimate(
            mean, np.nan, np.nan, runs, failed, equal, float(usual.iloc[0]) if usual.nunique() == 1 else np.nan
        )
    runs_about_the_mean = (scored - by_instance.transform("mean") + mean).to_numpy()
    below, above = _reach(means.to_numpy(), runs_about_the_mean, scored.min() >= 0 or scored.max() <= 0)
    if len(means) == len(scored) > by_instance.ngroups:  # each instance's level took a degree of freedom
        below, above = np.array([below, above]) * np.sqrt((len(means) - 1) / (len(means) - by_instance.ngroups))
    if scored.min() >= 0 and not signed:
        below = min(below, mean)
    return Estimate(mean, float(mean - below), float(mean + above), runs, failed)


def _reach(values: np.ndarray, runs: np.ndarray, has_one_sign: bool) -> tuple[float, float]:
    """How far the interval goes below and above the mean: Student's, lengthened on the side of a long tail.

    The lengthening is a multiple of the Cornish-Fisher term for skewness. The few `values` cannot show that, so it
    comes from the `runs` whose means they are. Runs of one sign are given at least the skewness of a gamma distribution
    with their spread, since a sample that misses the tail looks symmetric.
    """
    count, spread = len(values), values.std(ddof=1)
    if spread <= 1e-12 * np.abs(values).max():
        return 0.0, 0.0
    skews = np.array([0.0, stats.skew((runs - runs.mean()) / runs.std(), bias=False), 0.0])
    if has_one_sign:
        skews[2] = 2 * runs.std(ddof=1) / runs.mean()
    skews /= np.sqrt(len(runs) / count)
    critical, error = stats.t.ppf(UPPER_QUANTILE, count - 1), spread / np.sqrt(count)
    extra = _SKEW_ALLOWANCE * (2 * critical**2 + 1) / (6 * np.sqrt(count))
    return float(error * (critical - extra * min(skews))), float(error * (critical + extra * max(skews)))


def mean_in_own_units(found: Estimate, transform: Transform) -> Estimate:
    mean, low, high, usual = (float(transform.back(each)) for each in (found.mean, found.low, found.high, found.usual))
    return replace(found, mean=mean, low=low, high=high, usual=usual)
