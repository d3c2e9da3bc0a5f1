"""How a budget of runs is shared among the stages, and how far the plans run ahead of the results."""

import math
from dataclasses import dataclass

from ..study.definition import Study
from .stages import Stage, current_leg
from .terms import is_exact

ROUNDS = 32
REPEATS = 3
"""With so many confirming runs on each instance, the differences between instances are no longer noise."""
_SCREENING, _ABLATION = 0.2, 0.08
_LEAST_ROUND = 6
_FIXED_LOOK_AHEAD_JOBS = 8
_RUNS_AHEAD_FOR_A_JOB = 14
"""Enough to keep the other jobs busy during a run that takes fourteen times the mean."""


def least_runs(study: Study, going_on: bool = False) -> int:
    """The smallest budget of a tuning, or the least that it can be raised by."""
    opening = 0 if going_on else len(study.factors) + 2 * len(study.candidates)
    return 20 + opening + 2 * (study.analysis.confirmation or 0)


@dataclass(frozen=True)
class Shares:
    """Of the runs that a budget leaves for the current leg."""

    study: Study
    stages: list[Stage]
    budget: int
    test_instances: int
    held_out: bool

    @property
    def left(self) -> int:
        return self.budget - sum(stage.runs for stage in self.stages)

    @property
    def _runs(self) -> int:
        return max(self.left + sum(stage.runs for stage in current_leg(self.stages)), 0)

    @property
    def pairs(self) -> int:
        """The confirmation's runs of the pick, and as many of the baseline."""
        wanted, instances = self.study.analysis.confirmation, self.test_instances
        if wanted is None:
            wanted = max(3, min(self._runs // 8, round(0.7 * self._runs**0.5)))
            wanted -= wanted % instances if wanted > instances else 0  # the same number on each
            if not self.held_out and REPEATS * instances <= self._runs // 8:
                wanted = max(wanted, REPEATS * instances)
            if is_exact(self.study) and instances <= self._runs // 8:
                wanted = instances
        return max(1, min(wanted, instances) if is_exact(self.study) else wanted)

    @property
    def ablation(self) -> int:
        return max(6, round(_ABLATION * (self._runs - 2 * self.pairs)))

    @property
    def room(self) -> int:
        """The runs left for screening and search."""
        return self.left - 2 * self.pairs - self.ablation

    @property
    def _searching(self) -> int:
        return self._runs - 2 * self.pairs - self.ablation

    @property
    def screening(self) -> int:
        return max(round(_SCREENING * self._searching), 6, min(len(self.study.factors), self._searching) // 2)

    @property
    def round(self) -> int:
        """The runs of the next round of the search: the rounds that are left share the room."""
        rounds = min(ROUNDS, max(1, (self._searching - self.screening) // _LEAST_ROUND))
        leg = current_leg(self.stages)
        done = sum(stage.name == "search" for stage in leg)
        unscreened = 0 if done else max(self.screening - sum(stage.runs for stage in leg), 0)
        return max(min(self.room, _LEAST_ROUND), math.ceil((self.room - unscreened) / max(rounds - done, 1)))


def runs_ahead(jobs: int, budget: int) -> int:
    """How many runs may be under way, beyond one stage, while the next stage is planned."""
    return 0 if jobs <= _FIXED_LOOK_AHEAD_JOBS else min(_RUNS_AHEAD_FOR_A_JOB * jobs, budget // 3)


def stages_to_await(stages: list[Stage], ahead: int) -> int:
    """How many stages a round is planned from. That follows from their sizes alone, never from which ended first."""
    count, first = len(stages), len(stages) - len(current_leg(stages))
    while count > first and (count == len(stages) or sum(stage.runs for stage in stages[count - 1 :]) <= ahead):
        count -= 1
    return count
