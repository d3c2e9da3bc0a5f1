"""What fresh runs show: a mean with an interval that holds, and whether the pick beats the baseline."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

_ENOUGH_UNUSUAL = 10
"""Where most runs give one value, the mean rests on the others. Fewer than this give no interval."""
_SKEW_ALLOWANCE = 3.0
"""A small sample shows only part of its skewness. benchmarks/calibration.py measures the coverage that this gives."""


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

    @property
    def unusual_share(self) -> float:
        """Clopper and Pearson's upper 95% limit for the share of runs that give another value than the usual."""
        scored = max(self.runs - self.failed, self.equal)
        return float(stats.beta.ppf(0.95, scored - self.equal + 1, self.equal))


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
    equal = int(((scored - usual).abs() <= 1e-11 * scored.abs().max()).sum())
    repeated = equal - by_instance.ngroups  # one run of each instance is its median in any case
    if repeated > 0 and repeated >= (len(scored) - by_instance.ngroups) / 2 and len(scored) - equal < _ENOUGH_UNUSUAL:
        return Estimate(
            mean, np.nan, np.nan, runs, failed, equal, float(usual.iloc[0]) if usual.nunique() == 1 else np.nan
        )
    below, above = _reach(means.to_numpy())
    if len(means) == len(scored) > by_instance.ngroups:  # each instance's level took a degree of freedom
        below, above = np.array([below, above]) * np.sqrt((len(means) - 1) / (len(means) - by_instance.ngroups))
    if scored.min() >= 0 and not signed:
        below = min(below, mean)
    return Estimate(mean, float(mean - below), float(mean + above), runs, failed)


def _reach(values: np.ndarray) -> tuple[float, float]:
    """How far the interval goes below and above the mean: Student's, lengthened on the side of a long tail.

    The lengthening is a multiple of the Cornish-Fisher term for skewness. Values of one sign are given at least the
    skewness of a gamma distribution with their spread, since a sample that misses the tail looks symmetric.
    """
    count, spread = len(values), values.std(ddof=1)
    if spread <= 1e-12 * np.abs(values).max():
        return 0.0, 0.0
    skews = [0.0, float(stats.skew((values - values.mean()) / spread, bias=False))]
    if values.min() >= 0 or values.max() <= 0:
        skews.append(2 * spread / values.mean())
    critical, error = stats.t.ppf(0.975, count - 1), spread / np.sqrt(count)
    extra = _SKEW_ALLOWANCE * (2 * critical**2 + 1) / (6 * np.sqrt(count))
    return float(error * (critical - extra * min(skews))), float(error * (critical + extra * max(skews)))


Outcome = Literal[
    "same",
    "better",
    "no difference",
    "not shown",
    "failed more",
    "rare bad runs",
    "too risky",
    "more reliable",
    "worse",
    "unreliable",
    "beyond limits",
    "baseline beyond limits",
]


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The setting that the runs proposed, against the baseline on the same fresh seeds."""

    outcome: Outcome
    candidate: dict[str, Any]
    baseline: dict[str, Any]
    measured: Estimate
    """The candidate's gain on the pairs of runs that both finished."""
    wins: int
    losses: int
    candidate_failed: int
    baseline_failed: int

    @property
    def keeps_baseline(self) -> bool:
        return self.outcome in ("not shown", "too risky", "worse", "unreliable", "beyond limits")

    @property
    def withholds_interval(self) -> bool:
        """Whether the pairs leave out bad runs of the candidate, so that an interval would hold on no scale."""
        return self.outcome in ("failed more", "rare bad runs")

    @property
    def gain(self) -> Estimate:
        """What may be claimed for the advice: nothing for the baseline, and no interval that leaves out failures."""
        if self.keeps_baseline or self.outcome == "same":
            return Estimate(0.0, 0.0, 0.0, self.measured.runs, self.baseline_failed)
        return replace(self.measured, low=np.nan, high=np.nan) if self.withholds_interval else self.measured


@dataclass(frozen=True)
class Contender:
    setting: dict[str, Any]
    losses: np.ndarray
    """On each fresh instance and seed. Lower is better, and NaN is a failure that has no value."""
    barred: bool
    """For its failures, in these runs and the earlier ones together."""


def compare_fresh(
    candidate: Contender, baseline: Contender, unit: np.ndarray, instance: np.ndarray | None, exact: bool
) -> Comparison:
    """`unit`, `instance` and `exact` are those of `estimate`."""
    gains = baseline.losses - candidate.losses
    measured = estimate(gains, unit, instance, exact, signed=True)
    wins, losses = int((gains > 0).sum()), int((gains < 0).sum())
    failed, baseline_failed = int(np.isnan(candidate.losses).sum()), int(np.isnan(baseline.losses).sum())
    outcome: Outcome = "no difference"
    if candidate.setting == baseline.setting:
        outcome = "same"
    elif candidate.barred and not baseline.barred:
        outcome = "unreliable"
    elif baseline.barred and not candidate.barred:
        outcome = "more reliable"
    elif measured.mean < 0 and (
        exact or measured.high < 0 or _is_significant(-gains, unit) or (measured.equal and not wins)
    ):
        outcome = "worse"
    elif failed > baseline_failed:
        outcome = "failed more"
    elif measured.low > 0 or (measured.equal and not losses and stats.binom.sf(wins - 1, wins, 0.5) < 0.025):
        outcome = "better"
    return Comparison(
        outcome=outcome,
        candidate=candidate.setting,
        baseline=baseline.setting,
        measured=measured,
        wins=wins,
        losses=losses,
        candidate_failed=failed,
        baseline_failed=baseline_failed,
    )


def _is_significant(values: np.ndarray, unit: np.ndarray) -> bool:
    """Whether the mean is above zero by the plain t test. Keeping the baseline needs no allowance for skewness."""
    means = pd.Series(values).groupby(unit).mean().dropna()
    return len(means) > 1 and bool(means.mean() > stats.t.ppf(0.975, len(means) - 1) * means.sem())
