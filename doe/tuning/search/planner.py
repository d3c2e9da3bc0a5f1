"""Choosing each stage from the results of those before it. Nothing here runs or stores anything."""

import heapq
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from ...designs.sampling import initial_design
from ...execution.seeds import FRESH
from ...study.schema import Setting
from ..model.belief import Belief
from ..problem import Problem
from ..stages import Block, Results, Stage, current_leg, distinct
from ..terms import is_timed, terms_of
from . import front
from .acquisition import propose
from .race import finalists, ranked_settings, winner
from .schedule import ENOUGH_INSTANCES, MOST_FINALISTS, MOST_ON_A_FRONT, Schedule

PANEL = 14
"""So many settings meet the same instances and seeds. The search then moves to others, and takes along its incumbent
and the baseline. These controls tell an unlucky seed from one that only the settings near the incumbent suffer on."""
_LEAST_PANEL = 3
"""A new panel needs runs for so many settings: the incumbent, the baseline and a new one."""
MOST_CHECKS, SETTINGS_OF_A_CHECK = 4, 6
"""How many instances may be checked for failing every setting, and with how many settings each."""
_MOST_PAIRS = 10_000
"""The size of a confirmation that only the clock ends."""


@dataclass(frozen=True)
class Planner:
    """Plans the stage after `stages`. Under a time limit, the `budget` is the runs that there seems to be time for."""

    problem: Problem
    stages: list[Stage]
    budget: int
    jobs: int = 1
    confirm_only: bool = False
    """Whether there is only time left to confirm."""

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.problem, self.stages, self.budget)

    @property
    def is_searching(self) -> bool:
        leg = current_leg(self.stages)
        if self.confirm_only or any(stage.name in ("race", "ablation") for stage in leg):
            return False
        return not self.stages or self.schedule.room > 0

    @property
    def awaited(self) -> int:
        """How many of the stages must have ended. The others run meanwhile."""
        return self.schedule.awaited(self.jobs) if self.is_searching else len(self.stages)

    def next_stage(self, history: list[Results]) -> Stage | None:
        """`history` holds the results so far. None if no run has worked, and there is no room to try more."""
        stage = self._choose(history, np.random.default_rng([self.problem.study.seed, 1 + len(self.stages)]))
        if stage is None:
            return None
        saved = sum((repr(each), block) in self._made for each in stage.settings for block in stage.blocks)
        return replace(stage, saved=saved, terms=terms_of(self.problem.study), jobs=self.jobs)

    def _choose(self, history: list[Results], rng: np.random.Generator) -> Stage | None:
        problem, searched = self.problem, [each for each in history if each.stage.name != "confirm"]
        losses = np.concatenate([[], *(each.losses.ravel() for each in searched)])
        different = len(np.unique(losses[~np.isnan(losses)]))
        if problem.study.stop_at is not None and different:
            best = ranked_settings(problem, belief := problem.belief(searched), searched)[0]
            if problem.has_reached(best, searched):
                spent = replace(self, budget=min(self.budget, 2 * (self.budget - self.schedule.left)))
                if 2 * spent.schedule.pairs <= self.schedule.left or problem.known_in_one_run:
                    return replace(spent._confirm(belief, best, self.budget), best=best, reached=True)
        if (
            self.is_searching
            and (self.schedule.initial_runs_left > 0 or different < 2)
            and (stage := self._initial_stage(rng))
        ):
            return stage
        if not different:
            return None
        if self.is_searching and (stage := self._check(searched)):
            return stage
        belief = problem.belief(searched)
        best = ranked_settings(problem, belief, searched)[0]
        stage = self._trial(best) or self._search(belief, best, searched, rng) if self.is_searching else None
        if problem.study.front:
            return replace(stage or self._confirm_front(belief, searched, rng), best=best)
        stage = stage or self._race(belief, searched, rng)
        return replace(stage or self._confirm(belief, winner(problem, belief, searched), self.budget), best=best)

    def _initial_stage(self, rng: np.random.Generator) -> Stage | None:
        """Random settings, a panel at a time. They go on for as long as no results differ."""
        problem, schedule = self.problem, self.schedule
        blocks = self._fresh_blocks(min(schedule.blocks, max(schedule.room, 1)))
        given = [] if self.stages else distinct([problem.baseline, *problem.given])
        runs = (
            self.schedule.initial_runs_left
            if self.schedule.initial_runs_left > 0
            else max(schedule.round, 2 * len(blocks))
        )
        count = min(-(-runs // len(blocks)), max(PANEL, schedule.round // len(blocks)))
        count = max(min(count, schedule.room // len(blocks)), len(given))
        drawn = map(problem.cube.setting, initial_design(problem.cube, max(count - len(given), 1), rng))
        settings = distinct([*given, *(each for each in drawn if self._is_new(each, blocks))])[:count]
        return Stage("screen", settings, blocks, part=len(self.stages)) if settings else None

    def _trial(self, leader: Setting) -> Stage | None:
        """A small budget meets few instances, and would miss that its best settings fail on some of the others."""
        return Stage("trial", [leader], self._fresh_blocks(self.schedule.trial)) if self.schedule.trial else None

    def _check(self, history: list[Results]) -> Stage | None:
        """Where all of the search's runs on an instance failed, varied settings tell whether it is to blame."""
        checked = [stage.blocks[0][0] for stage in self.stages if stage.name == "check"]
        worked = [
            (each.stage.settings[row], each.stage.blocks[column][0])
            for each in history
            for row, column in np.argwhere(~np.isnan(each.losses)).tolist()
        ]
        cleared = {*checked, *(instance for _, instance in worked)}
        for stage, _, ended, *_ in history if len(checked) < MOST_CHECKS else ():
            for column, block in enumerate(stage.blocks):
                if stage.name in ("search", "trial") and ended[:, column].all() and block[0] not in cleared:
                    varied = [each for each in distinct(each for each, _ in worked) if self._is_new(each, [block])]
                    return (
                        Stage("check", varied[: min(SETTINGS_OF_A_CHECK, self.schedule.room)], [block])
                        if varied
                        else None
                    )
        return None

    def _search(self, belief: Belief, best: Setting, history: list[Results], rng: np.random.Generator) -> Stage | None:
        """None if a target without noise has no setting left to try."""
        schedule, pending = self.schedule, self.problem.cube.points(self._under_way(history))
        runs, belief = min(schedule.round, schedule.room), belief.drawn(rng)

        def round_on(blocks: list[Block], first: list[Setting]) -> list[Setting]:
            first = [each for each in distinct(first) if self._is_new(each, blocks)][: schedule.room // len(blocks)]
            count = min(max(round(runs / len(blocks)), 1), schedule.room // len(blocks)) - len(first)
            return first + propose(belief, count, pending, lambda s: s not in first and self._is_new(s, blocks), rng)

        blocks = self._open_panel(history)
        if blocks is not None and (settings := round_on(blocks, [])):
            return Stage("search", settings, blocks)
        blocks = self._fresh_blocks(min(schedule.blocks, schedule.room))
        if not (settings := round_on(blocks, [best, self.problem.baseline])):
            return None
        if 2 * len(settings) * len(blocks) <= runs and not self.problem.exact:  # so few exist that they share the runs
            blocks = self._fresh_blocks(runs // len(settings))
        return Stage("search", settings, blocks)

    def _open_panel(self, history: list[Results]) -> list[Block] | None:
        """The blocks of the latest panel, unless it is full, too large for the runs left, or all its runs failed."""
        room, last = (
            self.schedule.room,
            next(stage for stage in reversed(self.stages) if stage.name not in ("check", "trial")),
        )
        blocks = last.blocks
        ended = [each for each in history if each.stage.blocks == blocks and each.ended.any()]
        all_failed = bool(ended) and all(np.isnan(each.losses).all() for each in ended)
        size = sum(len(stage.settings) for stage in self.stages if stage.blocks == blocks)
        full = size >= PANEL and room >= _LEAST_PANEL * len(blocks)
        return None if last.name == "confirm" or len(blocks) > room or all_failed or full else blocks

    def _under_way(self, history: list[Results]) -> list[Setting]:
        """The planned settings of which no run has ended."""
        ended = {repr(each.stage.settings[row]) for each in history for row in np.flatnonzero(each.ended.any(axis=1))}
        return [each for stage in self.stages for each in stage.settings if repr(each) not in ended]

    def _race(self, belief: Belief, history: list[Results], rng: np.random.Generator) -> Stage | None:
        problem, runs = self.problem, min(self.schedule.left - self.schedule.confirming, 2 * self.schedule.race)
        if self.confirm_only or runs < 0 or self.stages[-1].name in ("race", "ablation"):
            return None
        instances = len(problem.training)
        least_blocks = min(instances, ENOUGH_INSTANCES) if runs >= 2 * min(instances, ENOUGH_INSTANCES) else 1
        count = min(max(runs // 3, min(runs // 2, 3)), runs // least_blocks)
        count = min(runs + 2 if problem.known_in_one_run else count, MOST_FINALISTS)
        steps, rivals = finalists(problem, belief, history, count, rng)
        if problem.known_in_one_run:
            return Stage("race", steps, self._fresh_blocks(1), steps=len(steps)) if len(steps) > 1 else None
        if len(settings := steps + rivals) < 2:
            return None
        blocks = runs // len(settings)
        return Stage("race", settings, self._fresh_blocks(blocks - blocks % instances or blocks), steps=len(steps))

    def _confirm(self, belief: Belief, pick: Setting, budget: int) -> Stage:
        problem, pairs = self.problem, self.schedule.pairs
        if problem.study.analysis.confirmation is None and budget == self.budget:
            pairs = max(pairs, min(self.schedule.left // 2, 2 * pairs))
            if is_timed(problem.study):  # more than there is time for
                pairs = min(4 * pairs + max(self.schedule.left, 0), _MOST_PAIRS)
        blocks = self._confirming_blocks(min(pairs, self._runs_allowed // 2))
        lead = belief.lead(*problem.cube.points([pick, problem.baseline]))
        return Stage("confirm", distinct([pick, problem.baseline]), blocks, lead=lead, like_with_like=True)

    def _confirm_front(self, belief: Belief, history: list[Results], rng: np.random.Generator) -> Stage:
        """The baseline comes last. Where few settings are on the front, each gets more runs."""
        problem, schedule = self.problem, self.schedule
        if problem.known_in_one_run:  # its runs stand as they are
            return Stage("confirm", [problem.baseline], self._confirming_blocks(1), like_with_like=True)
        runs, barred = min(max(schedule.left, 2 * schedule.pairs), self._runs_allowed), problem.barred(history)
        found = front.finalists(belief, min(max(runs // schedule.pairs - 1, 1), MOST_ON_A_FRONT), rng)
        settings = [
            *(each for each in found if each != problem.baseline and repr(each) not in barred),
            problem.baseline,
        ]
        repeats = problem.study.analysis.confirmation or min(runs // len(settings), 4 * schedule.pairs)
        repeats, instances = min(repeats, runs // len(settings)), len(problem.testing)
        blocks = self._confirming_blocks(repeats - repeats % instances or repeats)
        return Stage("confirm", settings, blocks, like_with_like=True)

    @property
    def _runs_allowed(self) -> int:
        """By the study's own budget of runs, which is never exceeded."""
        budget = self.problem.study.budget
        return budget - sum(stage.runs for stage in self.stages) if budget else 2 * _MOST_PAIRS

    def _confirming_blocks(self, count: int) -> list[Block]:
        tests, count = self.problem.testing, max(count, 1)
        if self.problem.exact:
            return [(instance, 1) for instance in tests[:count]]
        first = 1 + max(FRESH - 1, *(replication for stage in self.stages for _, replication in stage.blocks))
        return [(tests[k % len(tests)], first + k // len(tests)) for k in range(count)]

    def _fresh_blocks(self, count: int) -> list[Block]:
        """Instances take turns, each time with a new seed. A target without noise meets an instance only once."""
        training, exact = self.problem.training, self.problem.exact
        panels = groupby(stage.blocks for stage in self.stages if stage.name not in ("check", "trial", "confirm"))
        turns, blocks = Counter(instance for panel, _ in panels for instance, _ in panel), list[Block]()
        tried = {instance for stage in self.stages if stage.name == "trial" for instance, _ in stage.blocks}
        queue = [(turns[instance], place, instance) for place, instance in enumerate(training)]
        heapq.heapify(queue)
        while queue and len(blocks) < count:
            turn, place, instance = heapq.heappop(queue)
            blocks.append(
                (instance, 1 if exact else turn + 1 + (instance in tried))
            )  # a trial takes a seed, but no turn
            if not exact:
                heapq.heappush(queue, (turn + 1, place, instance))
        return blocks

    @cached_property
    def _made(self) -> set[tuple[str, Block]]:
        return {(key, block) for stage in self.stages for key in map(repr, stage.settings) for block in stage.blocks}

    def _is_new(self, setting: Setting, blocks: list[Block]) -> bool:
        key = repr(setting)
        return any((key, block) not in self._made for block in blocks)
