"""Choosing each stage from the results of those before it. Nothing here runs or stores anything."""

import heapq
import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..execution.seeds import FRESH
from ..study.schema import Setting
from .ablation import path_to
from .problem import Problem
from .reliability import barred_settings, check_stage
from .screening import screening_settings
from .search import climb, thompson_samples
from .shares import ROUNDS, Shares, runs_ahead, stages_to_await
from .stages import OPENING_RUNS, Finished, Stage, current_leg, distinct
from .standings import exact_means, standings, winner
from .surrogate import Surrogate
from .terms import is_timed, terms_of

_ROUND_SETTINGS, _SCREEN_SETTINGS = 11, 80
"""The most in one stage. Larger budgets give each setting more runs, which keeps the model's cost fixed."""
_SCREEN_PARTS, _LEAST_PART = 4, 12
_STEPS = 7
"""The most steps of the ablation that are run."""
_MOST_OPENINGS = 4
_MOST_PAIRS = 10_000


@dataclass(frozen=True)
class Planner:
    """Plans the stage after `stages`. Under a time limit, the `budget` is the runs that there seems to be time for."""

    problem: Problem
    stages: list[Stage]
    budget: int
    jobs: int = 1
    hurried: bool = False
    """Whether there is only time left to confirm."""

    @property
    def shares(self) -> Shares:
        return Shares(self.problem.study, self.stages, self.budget, len(self.problem.testing), self.problem.holds_out)

    @property
    def awaited(self) -> int:
        """How many of the stages must have ended. The others run meanwhile."""
        ahead = runs_ahead(self.jobs, self.budget)
        return stages_to_await(self.stages, ahead) if self._is_searching else len(self.stages)

    def next_stage(self, history: list[Finished]) -> Stage | None:
        """`history` holds the awaited stages. None if no run has worked, and there is no room to try more."""
        stage = self._choose(history, self._random())
        return None if stage is None else self._stamped(stage, history)

    def first_screening(self) -> Stage:
        return self._stamped(self._screen(self._random()), [])

    def _random(self) -> np.random.Generator:
        return np.random.default_rng([self.problem.study.seed, 1 + len(self.stages)])

    def _stamped(self, stage: Stage, history: list[Finished]) -> Stage:
        saved = 0
        if self.problem.exact:
            made = self._calls_made(history)
            saved = sum((repr(setting), *block) in made for setting in stage.settings for block in stage.blocks)
        return replace(stage, saved=saved, terms=terms_of(self.problem.study), jobs=self.jobs)

    @property
    def can_open_elsewhere(self) -> bool:
        """Whether a further instance, and room in the budget, are left if the last stage's opening runs all fail."""
        instances = min(len(self.problem.training), _MOST_OPENINGS)
        return len(self.stages) < instances and self.shares.room >= OPENING_RUNS

    @property
    def _is_searching(self) -> bool:
        leg = current_leg(self.stages)
        names = [stage.name for stage in leg]
        if self.hurried or "ablation" in names or "race" in names:
            return False
        exhausted = names[-2:] == ["search"] * 2 and not leg[-1].runs and not leg[-2].runs
        least = 3 if names.count("search") < ROUNDS else max(3, self.budget // 30)
        return not self.stages or (self.shares.room >= least and names.count("search") < ROUNDS + 8 and not exhausted)

    def _choose(self, history: list[Finished], rng: np.random.Generator) -> Stage | None:
        worked = any(not np.isnan(losses).all() for stage, losses, *_ in history if stage.name != "confirm")
        if self._is_searching and (self._unscreened > 0 or not worked):
            return self._screen(rng)
        if not worked:
            return None
        barred, searching = barred_settings(history), self._is_searching
        check = check_stage(self.problem.cube, self.stages, history, barred, self.problem.given)
        if check and check.runs <= self.shares.room and not self.hurried:
            return check

        rounds = sum(stage.name == "search" for stage in current_leg(self.stages))
        refit = rounds < 3 or rounds % 4 == 0 or not searching
        logs = next((stage.model for stage in reversed(self.stages) if stage.model), [])
        model = self.problem.model(history, barred, logs, steps=25 if refit else 0)
        best = standings(self.problem, model, history, barred)[0]
        if searching:
            stage = self._search(model, history, rng)
        elif self.hurried or self.stages[-1].name in ("ablation", "race") or self._ablation_runs < 2:
            stage = self._confirm(model, winner(self.problem, model, history, barred))
        else:
            stage = self._ablation(model, best, history, barred, rng)
        return replace(stage, model=model.process.logs.tolist(), best=best)

    @property
    def _unscreened(self) -> int:
        """The runs that the screening still lacks. A tuning that goes on has one only if its ranges are wider."""
        leg = current_leg(self.stages)
        earlier = self.stages[: len(self.stages) - len(leg)]
        if earlier and earlier[-1].terms.get("ranges") == terms_of(self.problem.study)["ranges"]:
            return 0
        if any(stage.name == "search" for stage in leg) and not is_timed(self.problem.study):
            return 0
        lacking = self.shares.screening - sum(stage.runs for stage in leg if stage.name == "screen")
        parts = sum(stage.name == "screen" for stage in leg)
        return lacking if not parts or (lacking >= 3 and parts < 6 and len(leg) < 8) else 0

    def _screen(self, rng: np.random.Generator) -> Stage:
        """In parts, so that it meets several instances, and the search can start while the last part runs."""
        shares, parts = self.shares, sum(stage.name == "screen" for stage in self.stages)
        given = [] if parts else self.problem.given
        runs = max(shares.round, self._unscreened - max(shares.round, runs_ahead(self.jobs, self.budget)), 4)
        spread = min(len(self.problem.training), _SCREEN_PARTS)
        runs = min(runs, max(shares.screening // spread, _LEAST_PART))
        runs = min(runs, shares.room) if parts else runs
        most = max(_SCREEN_SETTINGS, len(self.problem.cube)) // spread if runs > shares.round else _ROUND_SETTINGS
        count, blocks = self._shape(runs, most)
        if parts:
            count = min(count, runs // blocks)
        else:
            blocks = max(1, min(blocks, shares.room // (count + len(given))))
        settings = distinct([*given, *screening_settings(self.problem.cube, count, rng)])
        return Stage("screen", settings, self._blocks(blocks), part=parts)

    def _search(self, model: Surrogate, history: list[Finished], rng: np.random.Generator) -> Stage:
        """The model's optimum and its plausible rivals; now and then the baseline too."""
        problem, runs = self.problem, self.shares.round
        count, blocks = self._shape(runs, _ROUND_SETTINGS)
        peak = problem.cube.setting(climb(model, model.leaders(1)[0], rng))
        settings = [peak]
        if problem.study.baseline is not None and len(self.stages) % 4 == 0 and count > 4:
            settings = distinct([*settings, problem.baseline])
        spent = self._spent_settings(history, self._blocks(blocks))
        count += sum(repr(setting) in spent for setting in settings)
        centre = problem.cube.point(peak)

        def is_new(setting: Setting) -> bool:
            return setting not in settings and repr(setting) not in spent

        settings += thompson_samples(model, centre, count - len(settings), is_new, rng)
        if len(settings) < count:  # so few settings exist that they can share the runs
            blocks = self._useful(runs // len(settings))
        return Stage("search", settings[:count], self._blocks(blocks, model.worth))

    @property
    def _ablation_runs(self) -> int:
        return self.shares.left - 2 * self.shares.pairs

    def _ablation(
        self, model: Surrogate, best: Setting, history: list[Finished], barred: set[str], rng: np.random.Generator
    ) -> Stage:
        problem, runs, goal = self.problem, self._ablation_runs, best
        exact = repr(best) in exact_means(problem, history)
        if not exact:
            point = problem.cube.point(best)
            peak = problem.cube.setting(climb(model, climb(model, point, rng, final=True), rng, final=True))
            goal = best if repr(peak) in barred else peak
        path = path_to(model, problem.baseline, goal)
        if exact:  # real runs, not the model, then decide which changes stay
            path = replace(path, worthwhile=len(path.steps) - 1)
        enough = len(problem.training) if exact else 6
        settings = path.sample(min(max(runs // enough, 3), _STEPS, runs))
        return Stage("ablation", settings, self._blocks(self._useful(runs // len(settings)), model.worth))

    def _confirm(self, model: Surrogate, pick: Setting) -> Stage:
        problem, tests, pairs = self.problem, self.problem.testing, self.shares.pairs
        if is_timed(problem.study) and problem.study.analysis.confirmation is None:
            pairs = min(4 * pairs + max(self.shares.left, 0), _MOST_PAIRS)  # more than there is time for
        if problem.study.budget:
            pairs = min(pairs, (problem.study.budget - sum(stage.runs for stage in self.stages)) // 2)
        if problem.exact:
            blocks = [(instance, 1) for instance in tests[: max(pairs, 1)]]
        else:
            first = 1 + max(FRESH - 1, *(replication for stage in self.stages for _, replication in stage.blocks))
            blocks = [(tests[k % len(tests)], first + k // len(tests)) for k in range(max(pairs, 1))]
        (loss,), (error,) = model.changes(problem.cube.point(problem.baseline), problem.cube.points([pick]))
        return Stage("confirm", distinct([pick, problem.baseline]), blocks, lead=float(-loss / max(error, 1e-6)))

    def _shape(self, runs: int, most_settings: int) -> tuple[int, int]:
        """The settings and blocks of a stage of at most so many runs."""
        blocks, instances = math.ceil(runs / most_settings), len(self.problem.training)
        if self.problem.exact and instances <= max(blocks, min(runs // 3, 4)):
            return min(runs // instances, 2 * most_settings), instances
        return runs // blocks, blocks

    def _useful(self, blocks: int) -> int:
        """A deterministic target gains nothing from meeting an instance twice."""
        return min(blocks, len(self.problem.training)) if self.problem.exact else blocks

    def _blocks(self, count: int, worth: dict[int, float] | None = None) -> list[tuple[int, int]]:
        """The next blocks. Instances take turns, in proportion to their `worth`, each time with a new seed."""
        training, deterministic = self.problem.training, self.problem.exact
        used = [block for stage in self.stages if stage.name not in ("check", "confirm") for block in stage.blocks]
        turns, blocks = Counter(instance for instance, _ in used), list[tuple[int, int]]()
        if deterministic or not worth:
            worth = {}
        queue = [((turns[i] + 0.5) / worth.get(i, 1), place, i) for place, i in enumerate(training)]
        heapq.heapify(queue)
        while len(blocks) < count:
            _, place, instance = heapq.heappop(queue)
            turns[instance] += 1
            blocks.append((instance, 1 if deterministic else turns[instance]))
            if not deterministic:
                heapq.heappush(queue, ((turns[instance] + 0.5) / worth.get(instance, 1), place, instance))
        return blocks

    def _calls_made(self, history: list[Finished]) -> set[tuple[str, int, int]]:
        stages = [each.stage for each in history] + self.stages[self.awaited :]
        return {(key, *block) for stage in stages for key in map(repr, stage.settings) for block in stage.blocks}

    def _spent_settings(self, history: list[Finished], blocks: list[tuple[int, int]]) -> set[str]:
        """The reprs of the settings that have nothing more to show on these blocks."""
        if not self.problem.exact:
            return set()
        made = self._calls_made(history)
        return {key for key, *_ in made if all((key, *block) in made for block in blocks)}
