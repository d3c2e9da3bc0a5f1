"""Choosing each stage from the results of those before it. Nothing here runs or stores anything."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..designs.surfaces import latin_hypercube
from ..execution.seeds import FRESH
from ..study.definition import Study
from ..study.keys import MAX_RUNS
from ..study.schema import Setting
from .cube import Cube
from .reliability import barred_settings, check_stage, for_the_model
from .stages import OPENING_RUNS, Finished, Stage
from .surrogate import Surrogate

MAX_FACTORS = 50
_MOST_SETTINGS = 340
"""Larger budgets give each setting more runs, which keeps the model's cost fixed."""
_ROUNDS = 22
_FINALISTS = 4
_MOST_OPENINGS = 4


@dataclass(frozen=True)
class Planner:
    study: Study
    held_out: list[bool]
    """For each instance, whether the study keeps it for testing."""

    def __post_init__(self) -> None:
        study, count = self.study, len(self.study.factors)
        if count > MAX_FACTORS:
            raise study.error(
                ("factors",),
                f"tuning takes up to {MAX_FACTORS} factors, not {count}. Screen them with `doe run` first.",
            )
        if all(factor.count == 1 for factor in study.space.factors):
            raise study.error(("factors",), "every factor has one level, so there is nothing to tune. Add levels.")
        least = 20 + count + 2 * len(study.candidates) + 2 * (study.analysis.confirmation or 0)
        if not least <= self.budget <= MAX_RUNS:
            given = f"{self.budget:,} runs are not possible" if self.budget else "there is none"
            raise study.error(
                ("budget",),
                f"{given}. Pass --budget with {least} to {MAX_RUNS:,} runs; {max(200, 50 * count):,} is a fair start.",
            )

    @property
    def budget(self) -> int:
        return self.study.budget or 0

    @cached_property
    def cube(self) -> Cube:
        return Cube(self.study.space)

    @cached_property
    def split(self) -> tuple[list[int], list[int]]:
        """Instances to search on and to confirm on. Of 20 or more, a quarter is held out unless some already are."""
        order = np.random.default_rng([self.study.seed, 0]).permutation(len(self.held_out)).tolist()
        if any(self.held_out):
            return [i for i in order if not self.held_out[i]], [i for i in order if self.held_out[i]]
        kept = len(order) // 4 if len(order) >= 20 else 0
        return order[kept:], order[:kept] or order

    @cached_property
    def baseline(self) -> Setting:
        """The study's own, or else the centre of the ranges with each unordered factor's first level."""
        if self.study.baseline is not None:
            return self.study.space.typed(self.study.baseline)
        centre = np.where(self.cube.ordered, 0.5, 0.0)[None]
        return self.cube.setting(self.cube.made_allowed(centre, np.random.default_rng([self.study.seed, 0]))[0])

    @cached_property
    def pairs(self) -> int:
        """The confirmation's runs of the pick, and as many of the baseline."""
        wanted, instances = self.study.analysis.confirmation, len(self.split[1])
        if wanted is None:
            wanted = max(3, min(self.budget // 8, round(0.7 * self.budget**0.5)))
            wanted -= wanted % instances if wanted > instances else 0  # the same number on each
        return max(1, min(wanted, instances) if self.study.deterministic else wanted)

    def next_stage(self, history: list[Finished]) -> Stage | None:
        """The stage to run after these, or None at the end."""
        rng = np.random.default_rng([self.study.seed, 1 + len(history)])
        if all(stage.name == "opening" for stage, _ in history):
            return self._screen(history, rng)
        last, search = history[-1].stage, self._search_size(history)
        if last.name == "confirm":
            return None
        if all(np.isnan(losses).all() for _, losses in history):
            if not search:
                return None
            points = self.cube.made_allowed(rng.random((search[0], len(self.cube))), rng)
            return Stage("search", _distinct(map(self.cube.setting, points)), self._blocks(history, search[1]))

        barred = barred_settings(history)
        check = check_stage(self.cube, history, barred, self.given)
        if check and check.runs <= self._left(history) - self._shares[0]:
            return check
        refit = len(history) < 4 or last.name == "screen" or len(history) % 3 == 0 or not search
        model = Surrogate(self.cube, for_the_model(history, barred), last.model, steps=25 if refit else 0)
        logs = model.process.logs.tolist()
        if search:
            return Stage("search", model.suggest(search[0], rng), self._blocks(history, search[1]), logs)
        if last.name != "race":
            left = self._left(history)
            finalists = self._finalists(model, history, barred, rng)[:left]
            return Stage("race", finalists, self._blocks(history, self._useful(left // len(finalists))), logs)
        tests = self.split[1]
        blocks = [(tests[k % len(tests)], FRESH + k // len(tests)) for k in range(self.pairs)]
        return Stage("confirm", _distinct([self.standings(model, history, barred)[0], self.baseline]), blocks, logs)

    def can_open_elsewhere(self, history: list[Finished]) -> bool:
        """Whether a further instance, and room in the budget, are left if this screening's opening runs all fail."""
        room = (
            self._left(history) - OPENING_RUNS - self._shares[0] - self._screen(history, np.random.default_rng(0)).runs
        )
        return len(history) + 1 < min(len(self.split[0]), _MOST_OPENINGS) and room >= 0

    @cached_property
    def _shares(self) -> tuple[int, int, int]:
        """The race's runs; and for screening and search, the settings in all and the runs of each."""
        race = max(_FINALISTS + 2, round(0.06 * self._left([])))
        rest = self._left([]) - race
        repeats = self._useful(math.ceil(rest / _MOST_SETTINGS))
        return race, min(rest // repeats, _MOST_SETTINGS), repeats

    def _left(self, history: list[Finished]) -> int:
        return self.budget - 2 * self.pairs - sum(stage.runs for stage, _ in history)

    def _useful(self, blocks: int) -> int:
        """A deterministic target gains nothing from meeting an instance twice."""
        return min(blocks, len(self.split[0])) if self.study.deterministic else blocks

    def _search_size(self, history: list[Finished]) -> tuple[int, int] | None:
        """The settings and blocks of the next round, if there is room for one."""
        race, settings, repeats = self._shares
        room, history = self._left(history) - race, [each for each in history if each.stage.name != "check"]
        last = history[-1].stage
        size = min(max(4, settings // _ROUNDS), settings - sum(len(stage.settings) for stage, _ in history))
        if last.name == "search" and len(last.settings) < size:
            # So few settings exist that a round holds them all. They share the runs.
            size, repeats = len(last.settings), self._useful(size * repeats // len(last.settings))
        elif size < 3:
            return None
        return (
            (size, repeats) if last.name != "race" and size * repeats <= room and len(history) < 2 * _ROUNDS else None
        )

    def _blocks(self, history: list[Finished], count: int) -> list[tuple[int, int]]:
        """The next blocks, taking the instances in turn."""
        training, used = self.split[0], sum(len(stage.blocks) for stage, _ in history)
        return [(training[k % len(training)], 1 + k // len(training)) for k in range(used, used + count)]

    def _screen(self, history: list[Finished], rng: np.random.Generator) -> Stage:
        _, settings, repeats = self._shares
        count = max(round(0.2 * settings), 6, len(self.cube) // 2)
        points = (latin_hypercube(count, len(self.cube), self.study.seed) + 1) / 2
        designed = map(self.cube.setting, self.cube.made_allowed(points, rng))
        return Stage("screen", _distinct([*self.given, *designed]), self._blocks(history, repeats))

    @cached_property
    def given(self) -> list[Setting]:
        """The settings that the user supplied. They open the screening, but are no part of its design."""
        supplied = [self.study.baseline] if self.study.baseline is not None else []
        return _distinct(map(self.study.space.typed, [*supplied, *self.study.candidates]))

    def _ranked(self, model: Surrogate, history: list[Finished], barred: set[str]) -> list[Setting]:
        """The settings run so far that are not barred, the model's best first."""
        tried = [setting for stage, _ in history for setting in stage.settings if repr(setting) not in barred]
        means = model.mean(np.array([self.cube.point(setting) for setting in tried]))
        return [tried[i] for i in np.argsort(means, kind="stable")]

    def _finalists(
        self, model: Surrogate, history: list[Finished], barred: set[str], rng: np.random.Generator
    ) -> list[Setting]:
        """The model's optima and the best settings run, unless they are barred, and the user's baseline."""
        leaders = model.leaders(2)
        best = model.climb(model.climb(leaders[0], rng, final=True), rng, final=True)
        climbed = [self.cube.setting(point) for point in (best, *(model.climb(other, rng) for other in leaders[1:]))]
        sound = [setting for setting in climbed if repr(setting) not in barred] + self._ranked(model, history, barred)
        return _distinct([*_distinct(sound)[:_FINALISTS], *self.given[:1]])

    def standings(self, model: Surrogate, history: list[Finished], barred: set[str]) -> list[Setting]:
        """After the race: the finalists that are not barred, the best first, and then the other such settings."""
        finalists = history[-1].stage.settings
        means = model.cautious(np.array([self.cube.point(setting) for setting in finalists]))
        sound = [finalists[i] for i in np.argsort(means, kind="stable") if repr(finalists[i]) not in barred]
        return _distinct([*sound, *self._ranked(model, history, barred)])


def _distinct(settings: Iterable[Setting]) -> list[Setting]:
    return list({repr(setting): setting for setting in settings}.values())
