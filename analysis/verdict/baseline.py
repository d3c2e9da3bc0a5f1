"""Whether the pick beats the baseline on the same fresh seeds, for `run` and `tune` alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from ..model.anova import Test
from ..model.power import replications_needed
from ..model.significance import ALPHA, UPPER_QUANTILE
from ..model.transform import Transform
from .confirmation import Estimate, estimate
from .limits import LimitCheck

Outcome = Literal[
    "same",
    "better",
    "no difference",
    "not shown",
    "failed more",
    "more reliable",
    "worse",
    "unreliable",
    "beyond limits",
    "baseline beyond limits",
]


@dataclass(frozen=True)
class Contender:
    setting: dict[str, Any]
    losses: np.ndarray
    """On each fresh instance and seed. Lower is better, and NaN is a failure that has no value."""
    barred: bool
    """For its failures, in these runs and the earlier ones together."""
    limits: Sequence[LimitCheck]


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
    pairs_needed: int | None = None
    """If the gain is not significant: with so many pairs, one of that size would be, four times in five."""
    blown_up: int = 0
    """The pairs that `measured` leaves out, because a run blew up."""
    toll: float = 0.0
    """The part of `measured` that is owed to unequal chances of blowing up, by the model."""
    leeway: float = 0.0
    """How far the gain in the mean could lie from `measured`, if the chances of blowing up differ unseen."""

    @property
    def keeps_baseline(self) -> bool:
        return self.outcome in ("not shown", "worse", "unreliable", "beyond limits")

    @property
    def withholds_interval(self) -> bool:
        """Whether the pairs leave out bad runs of the candidate, so that an interval would hold on no scale."""
        return self.outcome == "failed more"

    @property
    def gain(self) -> Estimate:
        """What may be claimed for the advice: nothing for the baseline, and no interval that leaves out failures."""
        if self.keeps_baseline or self.outcome == "same":
            return Estimate(0.0, 0.0, 0.0, self.measured.runs, self.baseline_failed)
        found = self.measured.widened(self.leeway)
        return replace(found, low=np.nan, high=np.nan) if self.withholds_interval else found

    def in_own_units(self, transform: Transform | None, baseline: Contender, sign: int) -> "Comparison":
        """Take the gain back from a transformed scale. `sign` made the response a loss."""
        if transform is None:
            return self
        start, found = sign * pd.Series(baseline.losses).mean(), self.measured
        mean, low, high, least, usual = (
            -sign * float(transform.change(start, -sign * x))
            for x in (found.mean, found.low, found.high, found.mean - self.leeway, found.mean - self.toll)
        )
        leeway, toll = mean - least if self.leeway else 0.0, mean - usual if self.toll else 0.0
        return replace(self, measured=replace(found, mean=mean, low=low, high=high), leeway=leeway, toll=toll)


def compare_fresh(
    candidate: Contender, baseline: Contender, unit: np.ndarray, instance: np.ndarray | None, exact: bool
) -> Comparison:
    """`unit`, `instance` and `exact` are those of `estimate`."""
    gains = baseline.losses - candidate.losses
    measured = estimate(gains, unit, instance, exact, signed=True)
    wins, losses = int((gains > 0).sum()), int((gains < 0).sum())
    failed, baseline_failed = int(np.isnan(candidate.losses).sum()), int(np.isnan(baseline.losses).sum())
    outcome: Outcome
    if decided := _outcome_by_rule(candidate, baseline):
        outcome = decided
    elif measured.mean < 0 and (
        exact or measured.high < 0 or _is_significant(-gains, unit) or (measured.equal and not wins)
    ):
        outcome = "worse"
    elif failed > baseline_failed:
        outcome = "failed more"
    elif measured.low > 0 or (measured.equal and not losses and wins_sign_test(wins, wins)):
        outcome = "better"
    else:
        outcome = "no difference"
    return Comparison(
        outcome=outcome,
        candidate=candidate.setting,
        baseline=baseline.setting,
        measured=measured,
        wins=wins,
        losses=losses,
        candidate_failed=failed,
        baseline_failed=baseline_failed,
        pairs_needed=_pairs_needed(gains, unit)
        if outcome == "no difference" and measured.mean > 0 > measured.low
        else None,
    )


def _pairs_needed(gains: np.ndarray, unit: np.ndarray) -> int | None:
    """By the t test's power, and at least twice as many, for the allowance for skewness."""
    means = pd.Series(gains).groupby(unit).mean().dropna()
    units = replications_needed(
        Test(1, np.nan, (means.mean() / means.sem()) ** 2, np.nan, len(means) - 1, np.nan), len(means)
    )
    return units and round(max(units / len(means), 2) * len(gains))


def _outcome_by_rule(candidate: Contender, baseline: Contender) -> Outcome | None:
    """The outcome, if it does not depend on the gain. Limits and failures come before the deciding response."""
    if candidate.setting == baseline.setting:
        return "same"
    if not all(check.met for check in baseline.limits):
        return "baseline beyond limits"
    if any(check.broken for check in candidate.limits):
        return "beyond limits"
    if candidate.barred and not baseline.barred:
        return "unreliable"
    if baseline.barred and not (candidate.barred or np.isnan(candidate.losses).all()):
        return "more reliable"
    return None


def wins_sign_test(wins: int, pairs: int) -> bool:
    """Whether so many wins, among the pairs that differ, are significant by the two-sided sign test."""
    return bool(stats.binom.sf(wins - 1, pairs, 0.5) < ALPHA / 2)


def _is_significant(values: np.ndarray, unit: np.ndarray) -> bool:
    """Whether the mean is above zero by the plain t test. Keeping the baseline needs no allowance for skewness."""
    means = pd.Series(values).groupby(unit).mean().dropna()
    return len(means) > 1 and bool(means.mean() > stats.t.ppf(UPPER_QUANTILE, len(means) - 1) * means.sem())
