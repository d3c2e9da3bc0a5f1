"""Choosing each stage from the results of those before it. Nothing here runs or stores anything."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..designs.surfaces import latin_hypercube
from ..schema import Setting
from ..seeds import FRESH
from ..study import MAX_RUNS, Study
from .cube import Cube
from .gp import P
from .stages import Finished, Stage
from .surrogate import Surrogate

MAX_FACTORS = 50
_MOST_SETTINGS = P.get("most", 340)
"""Larger budgets give each setting more runs, which keeps the model's cost fixed."""
_FINALISTS = 4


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
            return self._own(self.study.baseline)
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
        if history and history[-1].stage.name == "confirm":
            return None
        rng = np.random.default_rng([self.study.seed, 1 + len(history)])
        available = self.budget - 2 * self.pairs
        race = max(_FINALISTS + 2, round(P.get("race", 0.06) * available))
        repeats = -(-(available - race) // _MOST_SETTINGS)
        if self.study.deterministic:
            repeats = min(repeats, len(self.split[0]))
        settings = min((available - race) // repeats, _MOST_SETTINGS)
        if not history:
            return self._screen(round(P.get("screen", 0.2) * settings), repeats, rng)

        left = available - sum(stage.runs for stage, _ in history)
        worked = any(not np.isnan(losses).all() for _, losses in history)
        size = min(max(4, settings // P.get("rounds", 22)), settings - sum(len(stage.settings) for stage, _ in history))
        if history[-1].stage.name == "search" and len(history[-1].stage.settings) < min(size, 4):
            repeats = max(repeats, (left - race) // 8)  # so few settings exist that all have been tried
        searching = (
            history[-1].stage.name != "race" and size >= 3 and left - race >= size * repeats and len(history) < 40
        )
        if not worked:
            points = self.cube.made_allowed(rng.random((max(size, 0), len(self.cube))), rng)
            return (
                Stage("search", _distinct(map(self.cube.setting, points)), self._blocks(history, repeats))
                if searching
                else None
            )

        steps = 25 if len(history) < 4 or len(history) % 3 == 0 or not searching else 0
        model = Surrogate(self.cube, history, history[-1].stage.model, steps)
        logs = model.process.logs.tolist()
        if searching:
            return Stage("search", model.suggest(size, rng, P.get("bold", 1.5)), self._blocks(history, repeats), logs)
        if history[-1].stage.name != "race":
            finalists = self._finalists(model, history, rng)[: max(1, left)]
            count = min(left // len(finalists), len(self.split[0]) if self.study.deterministic else left)
            return Stage("race", finalists, self._blocks(history, count), logs)
        tests = self.split[1]
        blocks = [(tests[k % len(tests)], FRESH + k // len(tests)) for k in range(self.pairs)]
        return Stage("confirm", _distinct([self._winner(model, history), self.baseline]), blocks, logs)

    def _own(self, setting: Setting) -> Setting:
        """A user's setting with only its active factors, each of its factor's type."""
        active = self.study.space.active(setting)
        return {
            factor.name: factor.levels[factor.levels.index(value)]
            if factor.levels
            else (round if factor.integer else float)(value)  # type: ignore[operator]
            for factor in self.cube.factors
            if (value := active.get(factor.name)) is not None
        }

    def _blocks(self, history: list[Finished], count: int) -> list[tuple[int, int]]:
        """The next blocks, taking the instances in turn."""
        training, used = self.split[0], sum(len(stage.blocks) for stage, _ in history)
        return [(training[k % len(training)], 1 + k // len(training)) for k in range(used, used + count)]

    def _screen(self, count: int, repeats: int, rng: np.random.Generator) -> Stage:
        count = max(count, 6, len(self.cube) // 2)
        points = (latin_hypercube(count, len(self.cube), self.study.seed) + 1) / 2
        designed = map(self.cube.setting, self.cube.made_allowed(points, rng))
        return Stage("screen", _distinct([*self.given, *designed]), self._blocks([], repeats))

    @cached_property
    def given(self) -> list[Setting]:
        """The settings that the user supplied. They open the screening, but are no part of its design."""
        supplied = [self.study.baseline] if self.study.baseline is not None else []
        return _distinct(map(self._own, [*supplied, *self.study.candidates]))

    def _finalists(self, model: Surrogate, history: list[Finished], rng: np.random.Generator) -> list[Setting]:
        """The model's optimum, the best settings run, and the user's baseline, unless they have failed."""
        leaders = model.leaders(2)
        best = model.climb(model.climb(leaders[0], rng, P.get("caut", 0)), rng, P.get("caut", 0))
        rates = _failure_rates(history)
        tried = [setting for stage, _ in history for setting in stage.settings]
        means = model.mean(np.array([self.cube.point(setting) for setting in tried]))
        ranked = [tried[i] for i in np.lexsort((means, [rates[repr(setting)] for setting in tried]))]
        climbed = [self.cube.setting(point) for point in (best, *(model.climb(other, rng) for other in leaders[1:]))]
        least = rates[repr(ranked[0])]
        sound = [setting for setting in (*climbed, *ranked) if rates.get(repr(setting), 0) <= least]
        return _distinct([*_distinct(sound)[:_FINALISTS], *self.given[:1]])

    def _winner(self, model: Surrogate, history: list[Finished]) -> Setting:
        race, losses = history[-1]
        means = model.cautious(np.array([self.cube.point(setting) for setting in race.settings]), P.get("caut", 0))
        return race.settings[np.lexsort((means, np.isnan(losses).sum(axis=1)))[0]]


def _distinct(settings: Iterable[Setting]) -> list[Setting]:
    return list({repr(setting): setting for setting in settings}.values())


def _failure_rates(history: list[Finished]) -> dict[str, float]:
    """By each setting's repr. A block in which every setting failed counts against none."""
    outcomes: dict[str, list[bool]] = {}
    for stage, losses in history:
        failed = np.isnan(losses)
        for setting, row in zip(stage.settings, failed[:, ~failed.all(axis=0) | failed.all()], strict=True):
            outcomes.setdefault(repr(setting), []).extend(row)
    return {key: float(np.mean(failed)) for key, failed in outcomes.items()}
