"""How a budget of runs is shared among the stages, and how far the plans run ahead of the results."""

import math
from dataclasses import dataclass

from ..problem import Problem
from ..stages import Stage, current_leg
from ..terms import terms_of

REPEATS = 3
"""With so many confirming runs on each instance, the differences between instances are no longer noise."""
ENOUGH_INSTANCES = 5
"""So many instances can stand for the others."""
INITIAL_DESIGN, LEAST_INITIAL_DESIGN = 0.2, 5
"""The random settings: their share of the search, and their least number."""
RACE, LEAST_RACE, MOST_FINALISTS = 0.1, 6, 8
"""The final race: its share of the budget, the fewest runs that are worth one, and the most settings."""
CONFIRMATION, PAIRS_BY_ROOT = 1 / 6, 0.7
"""The confirmation takes this share of a small budget. Its pairs grow with the root of a large one."""
FRONT_CONFIRMATION, REPEATS_BY_ROOT, MOST_ON_A_FRONT = 1 / 3, 0.2, 40
"""The like for a front: its share of the budget, each finalist's runs, and the most finalists."""
TRIAL_INSTANCES, TRIAL, TRIAL_WHEN_LEFT = 14, 0.1, 0.4
"""The leader's trial brings the instances that were met to so many. It takes this share of the budget at most, and
comes when this share of the search is left."""
ROUNDS = 24
SETTINGS, SETTINGS_BY_FACTOR, MOST_SETTINGS = 140, 2, 300
"""How many settings the search tries. A larger budget gives each of them more runs."""
LEAST_AHEAD = 3
"""A round of so many runs is still under way while the next is planned. Smaller ones are awaited."""
FIXED_LOOK_AHEAD_JOBS = 8
_RUNS_AHEAD_FOR_A_JOB = 14
"""Enough to keep the other jobs busy during a run that takes fourteen times the mean."""


@dataclass(frozen=True)
class Schedule:
    """Of the runs that a budget leaves for the current leg."""

    problem: Problem
    stages: list[Stage]
    budget: int

    @property
    def left(self) -> int:
        return self.budget - sum(stage.runs for stage in self.stages)

    @property
    def _runs(self) -> int:
        return max(self.left + sum(stage.runs for stage in current_leg(self.stages)), 0)

    @property
    def pairs(self) -> int:
        """The confirmation's runs of each setting."""
        problem, most = self.problem, int(CONFIRMATION * self._runs / 2)
        wanted, instances = problem.study.analysis.confirmation, len(problem.testing)
        if wanted is None and problem.study.front:  # fewer finalists, rather than a mean that misses an instance
            wanted = max(2, round(REPEATS_BY_ROOT * self._runs**0.5), min(instances, ENOUGH_INSTANCES, most))
            if instances <= max(wanted, int(FRONT_CONFIRMATION * self._runs / MOST_FINALISTS)):
                wanted = instances * max(round(wanted / instances), 1)
        elif wanted is None:
            wanted = max(2, min(most, round(PAIRS_BY_ROOT * self._runs**0.5)))
            wanted -= wanted % instances if wanted > instances else 0  # the same number on each
            if not problem.holds_out and REPEATS * instances <= most:
                wanted = max(wanted, REPEATS * instances)
            if problem.exact and instances <= most:
                wanted = instances
        return min(wanted, instances) if problem.exact else wanted

    @property
    def confirming(self) -> int:
        settings = int(FRONT_CONFIRMATION * self._runs / self.pairs) if self.problem.study.front else 0
        return 0 if self.problem.known_in_one_run else min(max(settings, 2), MOST_ON_A_FRONT + 1) * self.pairs

    @property
    def race(self) -> int:
        runs, problem = int(RACE * self._runs), self.problem
        if problem.study.front:
            return 0
        if problem.known_in_one_run:  # only the steps between the baseline and the pick are new
            return min(runs, len(problem.cube) - 1, MOST_FINALISTS - 2)
        runs = min(runs, MOST_FINALISTS * len(problem.training)) if problem.exact else runs
        return runs if runs >= LEAST_RACE else 0

    @property
    def room(self) -> int:
        """The runs left for the initial design and the search."""
        return self.left - self.confirming - self.race

    @property
    def _searching(self) -> int:
        return max(self._runs - self.confirming - self.race, 1)

    @property
    def blocks(self) -> int:
        """The runs of each setting. Where that is near a multiple of the instances, each gets the same number."""
        settings = min(SETTINGS + SETTINGS_BY_FACTOR * len(self.problem.cube), MOST_SETTINGS)
        blocks, instances = max(round(self._searching / settings), 1), len(self.problem.training)
        if 2 * blocks > instances:
            blocks = instances * round(blocks / instances)
        return min(blocks, instances) if self.problem.exact else blocks

    @property
    def initial_runs_left(self) -> int:
        """The runs that the initial design still lacks. A tuning that goes on has one only if its ranges are wider."""
        leg = current_leg(self.stages)
        earlier = self.stages[: len(self.stages) - len(leg)]
        if earlier and earlier[-1].terms.get("ranges") == terms_of(self.problem.study)["ranges"]:
            return 0
        if any(stage.name == "search" for stage in leg):
            return 0
        runs = max(min(round(INITIAL_DESIGN * self._searching), MOST_SETTINGS // 3 * self.blocks), LEAST_INITIAL_DESIGN)
        return runs - sum(stage.runs for stage in leg)

    @property
    def trial(self) -> int:
        """The further instances that the leader is to meet now."""
        met = {instance for stage in self.stages for instance, _ in stage.blocks}.intersection(self.problem.training)
        if self.room > TRIAL_WHEN_LEFT * self._searching or any(each.name == "trial" for each in self.stages):
            return 0
        unmet = min(TRIAL_INSTANCES, len(self.problem.training)) - len(met)
        return max(min(unmet, int(TRIAL * self._runs), self.room), 0)

    @property
    def round(self) -> int:
        """The runs of each round of the search."""
        return math.ceil(self._searching / ROUNDS)

    def awaited(self, jobs: int) -> int:
        """How many stages a round is planned from. That follows from their sizes, never from which ended first."""
        stages, first = self.stages, len(self.stages) - len(current_leg(self.stages))
        ahead = min(_RUNS_AHEAD_FOR_A_JOB * jobs, self.budget // 3) if jobs > FIXED_LOOK_AHEAD_JOBS else 0
        count = len(stages) - (self.round >= LEAST_AHEAD and len(stages) - first > (self.initial_runs_left <= 0))
        while count > first and sum(stage.runs for stage in stages[count - 1 :]) <= ahead:
            count -= 1
        return count
