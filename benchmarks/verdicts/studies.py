"""Random studies whose truth is known: a design of some family, a truth of some kind, and normal noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

Rng = np.random.Generator
NAMES = "abcdefgh"
TRUTHS = ("nothing", "additive", "best two equal", "never worse", "crossing")


@dataclass(frozen=True)
class Design:
    runs: pd.DataFrame
    """The factors a, b, ... as levels from 0, and any columns that group the runs."""
    shape: tuple[int, ...]
    options: dict[str, Any] = field(default_factory=dict)
    """For `analyze`."""
    textbook: str = "pooled"
    spreads: np.ndarray | None = None
    """The noise at each level of a, if it is not 1."""
    interacts: bool = True
    """False if the design cannot tell interactions from main effects or noise, so that it presumes none."""

    @property
    def factors(self) -> list[str]:
        return list(NAMES[: len(self.shape)])


@dataclass(frozen=True)
class Study:
    design: Design
    kind: str
    runs: pd.DataFrame
    means: np.ndarray
    """Each setting's true mean, on the instances that were run if replications are the error."""
    population: np.ndarray
    """The same, over all instances like these."""


def _shape(rng: Rng, fewest: int = 1, most: int = 6, cells: int = 100) -> tuple[int, ...]:
    count = rng.integers(fewest, most + 1)
    while math.prod(shape := tuple(rng.choice([2, 2, 2, 3, 3, 4, 5, 6, 7], count).tolist())) > cells:
        pass
    return shape


def _grid(shape: tuple[int, ...], **groupings: int) -> pd.DataFrame:
    return pd.DataFrame(product(*map(range, (*shape, *groupings.values()))), columns=[*NAMES[: len(shape)], *groupings])


def sweep(rng: Rng) -> Design:
    return Design(_grid(shape := (int(rng.integers(4, 8)),)), shape, textbook="trend")


def unreplicated(rng: Rng) -> Design:
    return Design(_grid(shape := _shape(rng, 2, cells=200)), shape, interacts=len(shape) > 2)


def saturated_two_level(rng: Rng) -> Design:
    """The half fractions of four and five factors, and the quarter and eighth of five and six in eight runs."""
    base, words = [(3, ["abc"]), (4, ["abcd"]), (3, ["ab", "ac"]), (3, ["ab", "ac", "bc"])][rng.integers(4)]
    runs = _grid((2,) * base)
    runs = runs.assign(**{NAMES[base + k]: runs[list(word)].sum(axis=1) % 2 for k, word in enumerate(words)})
    return Design(runs, (2,) * runs.shape[1], textbook="lenth", interacts=False)


def saturated_array(rng: Rng) -> Design:
    """L9 and L25."""
    levels = int(rng.choice([3, 3, 5]))
    runs = _grid((levels, levels))
    runs = runs.assign(**{NAMES[1 + k]: (runs["a"] + k * runs["b"]) % levels for k in range(1, levels)})
    return Design(runs, (levels,) * (levels + 1), textbook="taguchi", interacts=False)


def replicated(rng: Rng) -> Design:
    shape = _shape(rng)
    return Design(_grid(shape, run=rng.integers(2, 11)).drop(columns="run"), shape)


def unequal_variances(rng: Rng) -> Design:
    """The noisier levels of a may have the fewer runs, which is the worst case for a pooled error."""
    runs = _grid(shape := _shape(rng, 1, 2, 12), run=10)
    counts, spreads = rng.integers(4, 11, shape[0]), np.exp(rng.uniform(-1, 1, shape[0]))
    return Design(runs[runs["run"] < counts[runs["a"]]].drop(columns="run"), shape, textbook="welch", spreads=spreads)


def blocks(rng: Rng) -> Design:
    return Design(_grid(shape := _shape(rng), day=rng.integers(2, 11)), shape, {"block": "day"})


def latin_square(rng: Rng) -> Design:
    size = int(rng.integers(3, 8))
    runs = _grid((), day=size, machine=size)
    runs = runs.assign(a=rng.permutation(size)[(runs["day"] + runs["machine"]) % size])
    return Design(runs, (size,), {"block": ["day", "machine"]})


def incomplete_blocks(rng: Rng) -> Design:
    """Every subset of so many levels, or the Fano plane."""
    levels, size = [(3, 2), (4, 2), (4, 3), (5, 2), (5, 3), (5, 4), (6, 2), (6, 3), (7, 3)][rng.integers(9)]
    sets = [(k, (k + 1) % 7, (k + 3) % 7) for k in range(7)] if levels == 7 else list(combinations(range(levels), size))
    rows = [(level, day) for day, each in enumerate(sets * int(rng.integers(1, 3))) for level in each]
    return Design(pd.DataFrame(rows, columns=["a", "day"]), (levels,), {"block": "day"})


def incomplete_pairs(rng: Rng) -> Design:
    return replace(incomplete_blocks(rng), options={"paired": "day"})


def shared_seeds(rng: Rng) -> Design:
    return Design(_grid(shape := _shape(rng), seed=rng.integers(2, 11)), shape, {"paired": "seed"}, "by unit")


def instances(rng: Rng) -> Design:
    runs = _grid(shape := _shape(rng, 1, 4, 30), instance=rng.integers(3, 13), seed=rng.integers(1, 11))
    return Design(runs, shape, {"paired": "seed", "instance": "instance"}, "by unit")


def split_plot(rng: Rng) -> Design:
    """One or two factors between the plots, whose numbers start again in each group."""
    shape, between = _shape(rng, 2, 4, 36), 1
    between += len(shape) > 2 and rng.integers(2)
    options = {"whole_plot": [*NAMES[:between], "plot"]}
    return Design(_grid(shape, plot=rng.integers(2, 6)), shape, options, "split")


def _with_missing_runs(draw: Callable[[Rng], Design]) -> Callable[[Rng], Design]:
    def thinned(rng: Rng) -> Design:
        """Up to a fifth are lost, but never a setting's last run."""
        design = draw(rng)
        runs = design.runs.sample(frac=1, random_state=rng)
        lost = (rng.random(len(runs)) < rng.uniform(0.05, 0.2)) & runs.duplicated(design.factors)
        return replace(design, runs=runs[~lost].sort_index())

    return thinned


FAMILIES: dict[str, Callable[[Rng], Design]] = {
    "A sweep of one factor": sweep,
    "One run of each setting": unreplicated,
    "Saturated two-level fractions": saturated_two_level,
    "Saturated arrays": saturated_array,
    "Independent replicates": replicated,
    "The same, with runs missing": _with_missing_runs(replicated),
    "Unequal variances": unequal_variances,
    "Complete blocks": blocks,
    "Latin squares": latin_square,
    "Incomplete blocks": incomplete_blocks,
    "The same, given as paired": incomplete_pairs,
    "Shared seeds": shared_seeds,
    "Shared seeds, with runs missing": _with_missing_runs(shared_seeds),
    "Instances": instances,
    "Split plots": split_plot,
}


def _along(values: np.ndarray, shape: tuple[int, ...], *axes: int) -> np.ndarray:
    return values.reshape([size if i in axes else 1 for i, size in enumerate(shape)])


def _truth(rng: Rng, design: Design, kind: str) -> np.ndarray:
    """Effects are 1 to 8 standard errors of a level's mean, so that power is neither nil nor full."""
    shape, means = design.shape, np.zeros(design.shape)
    for i, count in enumerate(shape if kind != "nothing" else ()):
        size = 8 ** rng.random() * (count / len(design.runs)) ** 0.5
        effects = rng.normal(0, size, count)
        if kind == "best two equal":
            effects[np.argsort(effects)[1]] = effects.min()
        means += _along(effects, shape, i) * (i == 0 or rng.random() < 0.7)
    if kind in ("never worse", "crossing"):
        size = 8 ** rng.random() * (shape[0] * shape[1] / len(design.runs)) ** 0.5
        pairs = rng.normal(0, size, shape[:2])
        if kind == "never worse":  # a's first level, though at some levels of b another is as good
            means -= means[(slice(None), *[0] * (len(shape) - 1))].reshape(-1, *[1] * (len(shape) - 1))
            pairs = np.maximum(2 * pairs, 0) * (np.arange(shape[0]) > 0)[:, None]
        means += _along(pairs, shape, 0, 1)
    return means


def _curve(rng: Rng, count: int, kind: str) -> np.ndarray:
    x, size = np.linspace(-1, 1, count)[:: rng.choice([-1, 1])], 20 ** rng.random()
    shapes = {"nothing": 0 * x, "line": x, "parabola": (x - rng.uniform(-0.7, 0.7)) ** 2, "exponential": np.exp(2 * x)}
    return size * shapes[kind]


def draw_tidy(rng: Rng, family: Callable[[Rng], Design]) -> Study:
    design = family(rng)
    runs, shape = design.runs.reset_index(drop=True), design.shape
    if design.textbook == "trend":
        kind = str(rng.choice(["nothing", "line", "parabola", "exponential"]))
        means = population = _curve(rng, shape[0], kind)
    else:
        kind = str(rng.choice(TRUTHS if design.interacts and len(shape) > 1 else TRUTHS[:3]))
        means = population = _truth(rng, design, kind)
    levels = runs["a"].to_numpy()
    values = means[tuple(runs[design.factors].to_numpy().T)]
    values = values + rng.normal(size=len(runs)) * (1 if design.spreads is None else design.spreads[levels])
    for name in runs.columns.difference(design.factors):
        unit = runs.groupby(design.options.get("whole_plot") or name).ngroup()
        values += rng.normal(0, 1 if name == "plot" else 3, unit.max() + 1)[unit]
    if "instance" in runs:  # the levels of a trade places from one instance to another
        own = rng.normal(0, rng.uniform(0, 1), (shape[0], runs["instance"].max() + 1))
        values += own[levels, runs["instance"]]
        means = means + _along(own.mean(axis=1), shape, 0) * (runs["seed"].max() > 0)
    return Study(design, kind, runs.assign(y=values), means, population)
