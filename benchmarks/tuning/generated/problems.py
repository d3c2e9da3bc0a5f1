"""Random tuning problems whose truth is known.

A family gives the shape: a cost over the unit cube that is 0 at its optimum. The factors' types, the noise, the
instances and the baseline are drawn for any shape alike.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..task import Setting, Task, instance_seed

Rng = np.random.Generator
Shape = Callable[[np.ndarray], float]
"""Of a point's distance from the optimum along each factor, with its sign."""

NOISES = ("none", "slight", "shared by seed", "strong", "heavy tails")
BASELINES = ("none", "bad", "good", "nearly right")


def _weights(rng: Rng, count: int) -> np.ndarray:
    return 10 ** rng.uniform(-1, 1, count)


def bowl(rng: Rng, count: int) -> Shape:
    weights = _weights(rng, count)
    return lambda x: weights @ x**2


def few_matter(rng: Rng, count: int) -> Shape:
    weights = _weights(rng, count) * (rng.permutation(count) < 3)
    return lambda x: weights @ np.abs(x)


def steep(rng: Rng, count: int) -> Shape:
    """Like a run time: bad settings cost hundreds of times the best."""
    weights = _weights(rng, count)
    return lambda x: math.expm1(10 * weights @ np.abs(x) / weights.sum())


def lopsided(rng: Rng, count: int) -> Shape:
    """A gentle slope on one side of the optimum, and a wall on the other."""
    weights, sides = _weights(rng, count), rng.choice([-1, 1], count)
    return lambda x: weights @ np.where(sides * x > 0, 30 * x**2, np.abs(x) / 3)


def valley(rng: Rng, count: int) -> Shape:
    turned = np.linalg.qr(rng.normal(size=(count, count)))[0] * np.geomspace(1, 10, count)
    return lambda x: float(((x @ turned) ** 2).sum())


def basins(rng: Rng, count: int) -> Shape:
    centres, floors = np.vstack([np.zeros(count), rng.uniform(-0.6, 0.6, (4, count))]), np.r_[0, rng.uniform(0.2, 1, 4)]
    return lambda x: float((floors + 20 * ((x - centres) ** 2).mean(axis=1)).min())


def steps(rng: Rng, count: int) -> Shape:
    weights = _weights(rng, count)
    return lambda x: weights @ np.floor(8 * np.abs(x))


@dataclass(frozen=True)
class Family:
    shape: Callable[[Rng, int], Shape] | None = None
    bbob: range = range(0)
    """In the place of a shape, the numbers of BBOB's functions to draw from."""
    held_back: bool = False
    disasters: float = 0
    """Their chance at its highest. They strike on one side of the typical optimum."""
    blow_ups: bool = False
    """Whether 2 to 20% of the runs blow up, whatever the setting."""
    disagreement: bool = False
    """Whether each instance has an optimum of its own."""


FAMILIES = {
    "bowl": Family(bowl),
    "few matter": Family(few_matter),
    "steep": Family(steep),
    "rare disasters": Family(bowl, disasters=0.05),
    "frequent disasters": Family(bowl, disasters=0.4),
    "instances disagree": Family(bowl, disagreement=True),
    "BBOB, odd": Family(bbob=range(1, 25, 2)),
    "lopsided": Family(lopsided, held_back=True),
    "valley": Family(valley, held_back=True),
    "basins": Family(basins, held_back=True),
    "steps": Family(steps, held_back=True),
    "BBOB, even": Family(bbob=range(2, 25, 2), held_back=True),
}
FAMILIES |= {
    f"{name}, blow-ups": replace(family, blow_ups=True)
    for name, family in FAMILIES.items()
    if family.shape and not (family.disasters or family.disagreement)
}


@dataclass(frozen=True)
class Problem:
    task: Task
    noise: str
    baseline: str
    reference: Setting
    """The baseline, or else the centre. A pick's excess cost is given as a share of this one's."""
    best_mean: float


@dataclass(frozen=True)
class BlowUps:
    """A run that blows up costs `times` its usual cost, `plus` a constant."""

    chance: float = 0
    times: float = 1
    plus: float = 0
    by_seed: bool = False
    """Whether the seed alone decides, so that all settings blow up together."""

    def mean(self, cost: float) -> float:
        return cost + self.chance * ((self.times - 1) * cost + self.plus)


def _blow_ups(rng: Rng, usual: float) -> BlowUps:
    """The result is replaced, raised or multiplied, by 5 to 100 times a random setting's excess cost."""
    size = 5 * 20 ** rng.random()
    times, plus = [(0, size * usual), (1, size * usual), (size, 0)][rng.integers(3)]
    return BlowUps(rng.uniform(0.02, 0.2), times, plus, by_seed=rng.random() < 0.2)


def _factors(rng: Rng, count: int, plain: bool) -> dict[str, Any]:
    """Reals, reals on a log scale, integers and categories. A real may be active for one level of a category alone."""
    factors: dict[str, Any] = {}
    for i in range(count):
        kind = 0 if plain else rng.choice(4, p=[0.5, 0.15, 0.15, 0.2])
        ranges = [{"low": 0.0, "high": 1.0}, {"low": 1e-3, "high": 10.0, "log": True}, {"low": 1, "high": 40}]
        spec: Any = ranges[kind] if kind < 3 else list("abcde"[: rng.integers(2, 6)])
        parents = [name for name, each in factors.items() if isinstance(each, list)]
        if kind == 0 and parents and rng.random() < 0.3:
            spec["when"] = f'{parents[-1]} == "b"'
        factors[f"x{i}"] = spec
    return factors


def decode(factors: dict[str, Any], point: np.ndarray) -> Setting:
    setting: Setting = {}
    for (name, spec), share in zip(factors.items(), point.tolist(), strict=True):
        if isinstance(spec, list):
            setting[name] = spec[min(int(share * len(spec)), len(spec) - 1)]
        elif "when" not in spec or setting[spec["when"].partition(" ")[0]] == "b":
            low, high = spec["low"], spec["high"]
            value = low * (high / low) ** share if spec.get("log") else low + (high - low) * share
            setting[name] = round(value) if isinstance(low, int) else min(max(value, low), high)
    return setting


def encode(factors: dict[str, Any], setting: Setting) -> np.ndarray:
    """NaN for an inactive factor."""

    def share(spec: Any, value: Any) -> float:
        if isinstance(spec, list):
            return (spec.index(value) + 0.5) / len(spec)
        scale = math.log if spec.get("log") else float
        return (scale(value) - scale(spec["low"])) / (scale(spec["high"]) - scale(spec["low"]))

    return np.array([share(spec, setting[name]) if name in setting else np.nan for name, spec in factors.items()])


def _excess(rng: Rng, family: Family, factors: dict[str, Any]) -> tuple[Callable[[Setting], float], np.ndarray]:
    """A setting's cost above the optimum's, and the optimum's point."""
    count = len(factors)
    if family.shape is None:
        import ioh

        function = ioh.get_problem(int(rng.choice(family.bbob)), int(rng.integers(1, 100)), count)
        best = (np.array(function.optimum.x) + 5) / 10
        return lambda setting: function(10 * encode(factors, setting) - 5) - function.optimum.y, best
    shape, point = family.shape(rng, count), np.clip(rng.uniform(-0.05, 1.05, count), 0, 1)
    best = encode(factors, decode(factors, point))
    unordered = np.array([isinstance(spec, list) for spec in factors.values()])
    wrong = rng.uniform(0.1, 0.6, (count, 5))  # how far off each wrong level is

    def excess(setting: Setting) -> float:
        own = encode(factors, setting)
        offsets = np.nan_to_num(own - np.where(np.isnan(best), point, best))
        levels = (np.nan_to_num(own) * 5).astype(int).clip(0, 4)
        return float(shape(np.where(unordered, (offsets != 0) * wrong[np.arange(count), levels], offsets)))

    return excess, point


def draw_problem(name: str, seed: int, budget: int) -> Problem:
    """Up to 50 factors, but no more than a quarter of the budget."""
    family, rng = FAMILIES[name], np.random.default_rng([seed, budget, *name.encode()])
    count = max(int(min(50, budget // 4) ** rng.random() + 0.5), 2 if family.bbob else 1)
    factors = _factors(rng, count, plain=bool(family.bbob) or rng.random() < 0.3)
    excess, best = _excess(rng, family, factors)
    noise, start = str(rng.choice(NOISES[bool(family.disasters) :])), str(rng.choice(BASELINES))
    spread = {"bad": 1, "good": 0.2, "nearly right": 0.04}.get(start)
    point = np.full(count, 0.5) if spread is None else best + spread * (rng.random(count) - best)
    reference = decode(factors, point)
    usual = float(np.median([excess(decode(factors, rng.random(count))) for _ in range(51)])) or 1.0
    instances = int(rng.choice([5, 12] if family.disagreement else [1, 1, 5, 40]))
    scales = 10 ** (rng.choice([0, 1.0]) * rng.uniform(-1, 1, instances))
    scales /= scales.mean()
    tilts = family.disagreement * rng.uniform(-0.5, 0.5, (instances, count)) / count**0.5
    tilts -= scales @ tilts / instances  # so that the mean is as without them
    # Disasters strike on one side of a plane through the typical optimum, and more often the further in.
    first, size = next(iter(factors)), 5 * usual / family.disasters if family.disasters else 0

    def risk(setting: Setting) -> float:
        return family.disasters * min(1, max(0, 2 * (encode({first: factors[first]}, setting)[0] - best[0]) + 0.5))

    blow_up = _blow_ups(rng, usual) if family.blow_ups else BlowUps()

    def mean(setting: Setting) -> float:
        return blow_up.mean(usual / 2 + excess(setting) + size * risk(setting))

    def run(setting: Setting, instance: str, seed: int) -> float:
        own = np.random.default_rng([seed, zlib.crc32(repr(sorted(setting.items())).encode())])
        factor = {
            "none": 1,
            "slight": 1 + 0.01 * own.normal(),
            "shared by seed": 1 + 0.1 * np.random.default_rng(seed).normal() + 0.01 * own.normal(),
            "strong": 1 + 0.2 * own.normal(),
            "heavy tails": own.lognormal(-0.32, 0.8),
        }[noise]
        number = instance_seed(instance) % 1000
        tilt = usual * tilts[number] @ np.nan_to_num(encode(factors, setting) - best) if family.disagreement else 0
        cost = (usual / 2 + excess(setting) + tilt) * factor + size * (own.random() < risk(setting))
        luck = (np.random.default_rng([seed, 1]) if blow_up.by_seed else own).random()
        return scales[number] * (blow_up.times * cost + blow_up.plus if luck < blow_up.chance else cost)

    least = blow_up.mean(usual / 2)
    if family.disasters:  # the bowl is additive, so only the first factor's optimum moves
        least = min(mean(decode(factors, np.r_[share, best[1:]])) for share in np.linspace(0, 1, 2001))
    task = Task(
        factors,
        run,
        lambda setting, _: max(mean(setting) - least, 0),
        baseline=None if spread is None else reference,
        instance_count=instances,
        deterministic=noise == "none" and not family.blow_ups,
    )
    return Problem(task, noise, start, reference, least)
