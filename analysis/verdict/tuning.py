"""What a tuning shows: its pick, the gain over the baseline, and what each factor does."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..model.transform import Transform
from .baseline import Comparison
from .confirmation import Estimate
from .front import Front
from .limits import LimitCheck
from .origin import Origin


@dataclass(frozen=True)
class Disasters:
    """The runs that blew up: those far worse than their setting's usual result."""

    count: int
    runs: int
    size: float
    """What one adds to a run's loss, on the scale of the objective."""
    factors: list[str]
    """Those that seem to change their chance."""
    at_the_pick: float
    highest: float
    """Their chance: at the pick, and at the riskiest setting that was run."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TuningFindings(Origin):
    parameters: dict[str, Any]
    baseline: dict[str, Any]
    gain: Estimate
    """How much better the pick is than the baseline on fresh runs, with a 95% interval."""
    response: str
    against_baseline: Comparison | None = field(default=None, repr=False)
    """On the scale of `normalize`. None until the confirmation has ended."""
    normalize: str = field(default="none", repr=False)
    transform: Transform | None = field(default=None, repr=False)
    """The curves and the ablation's gains are on its scale."""
    limits: Sequence[LimitCheck] = field(default=(), repr=False)
    ablation: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """Each step's `changes`, its `mean`, and its `gain` over the baseline, from `low` to `high`."""
    progress: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """After so many `runs` and `seconds`: the best setting's `changes`, and the model's `change` from the baseline."""
    confirmation: Estimate = field(repr=False)
    baseline_confirmation: Estimate = field(repr=False)
    factors: pd.DataFrame = field(repr=False)
    """By name: `importance`, `p_screening`, `p_holm`, and the `edge` of its range that a factor lies at."""
    curves: dict[str, pd.DataFrame] = field(repr=False)
    """For each active factor: `value`, and the model's `change` from the pick, from `low` to `high`."""
    contours: list[pd.DataFrame] = field(default_factory=list, repr=False)
    """The model's change from the pick over two factors, whose values and names are the columns' and the index's."""
    front: Front | None = field(default=None, repr=False)
    disasters: Disasters | None = field(default=None, repr=False)
    asked_again: bool = field(default=False, repr=False)
    """Whether the response or the limits are others than those that steered the runs."""
    stages: pd.DataFrame = field(repr=False)
    title: str = field(repr=False)
    maximize: bool = field(repr=False)
    target: float | None = field(default=None, repr=False)
    """If the goal is a value, all means and gains are of the runs' distances from it."""
    is_a_gap: bool = field(default=False, repr=False)
    """Whether the response is the gap to the best known values, whose column is `error`."""
    fixed: dict[str, Any] = field(repr=False)
    baseline_given: bool = field(repr=False)
    held_out: int = field(default=0, repr=False)
    held_out_fit: float = field(repr=False)
    """How much of the variation the model predicts in runs that it has not seen (Q²)."""
    other_responses: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """By name, the mean at the `pick` and at the `baseline`."""
    baseline_is_centre: bool = field(default=True, repr=False)
    """If none was given. False if the centre is forbidden."""
    unmet_limits: list[str] = field(default_factory=list, repr=False)
    """Those that an unconfirmed pick is not shown to meet."""
    stop_at: float | None = field(default=None, repr=False)
    stopped_early: bool = field(default=False, repr=False)
    log_factors: list[str] = field(repr=False)
    budget: int | None = field(repr=False)
    timed: bool = field(default=False, repr=False)
    time_limits: str = field(default="", repr=False)
    """Their names."""
    deterministic: bool = field(default=False, repr=False)
    by_hand: bool = field(default=False, repr=False)
    out_of_time: bool = field(default=False, repr=False)
    """Whether time ran out before one pair of runs could confirm the pick."""
    pick_runs: int = field(default=0, repr=False)
    pick_failed: int = field(default=0, repr=False)
    """The pick's runs in all stages, and those that failed or timed out."""
    never_failed: dict[str, Any] | None = field(default=None, repr=False)
    """The best finalist that never failed, if the pick did."""
    warnings: list[str] = field(default_factory=list, repr=False)
    """About how the runs went."""
    scoring: list[str] = field(default_factory=list, repr=False)
    """Sentences on what failed runs count as."""
    failures: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    failed_runs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    provenance: dict[str, str] = field(default_factory=dict, repr=False)

    @property
    def confirmed(self) -> bool:
        """False while `parameters` is only the best setting so far."""
        return self.front.confirmed if self.front else self.against_baseline is not None

    @property
    def trade_offs(self) -> pd.DataFrame:
        return self.front.table() if self.front else pd.DataFrame()

    @property
    def explained(self) -> bool:
        """False if the model predicts too badly for curves and importances. They are then NaN."""
        return bool(self.factors["importance"].notna().all())

    @property
    def measured(self) -> str:
        """What the means and gains are of, in words."""
        if self.is_a_gap:
            return "gap (%)"
        return self.response if self.target is None else f"distance of {self.response} from {self.target:.12g}"

    @property
    def objective(self) -> str:
        """What was optimised, in words."""
        if self.target is not None or (self.is_a_gap and self.normalize == "none" and not self.transform):
            return self.measured
        if self.transform:
            return self.transform.of(self.response)
        return {"none": "{}", "gap": "the gap in {} (%)", "rank": "the rank of {}"}[self.normalize].format(
            self.response
        )
