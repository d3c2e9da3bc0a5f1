"""Studies as they really come: with interactions that the design mixes in, rounded results, or a typo."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd

from . import genetic
from .studies import FAMILIES as TIDY
from .studies import NAMES, Design, Rng, Study, draw_tidy

_FRACTIONS = {4: ["abc"], 5: ["abcd"], 6: ["abc", "bcd"], 7: ["abc", "bcd", "acd"]}
_PLACKETT_BURMAN = [1, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0]


def _fraction(count: int) -> np.ndarray:
    base = np.array(list(product([0, 1], repeat=count - len(_FRACTIONS[count]))))
    return np.column_stack(
        [base, *(base[:, list(map(NAMES.index, word))].sum(axis=1) % 2 for word in _FRACTIONS[count])]
    )


def _plackett_burman(count: int) -> np.ndarray:
    return np.array([*(np.roll(_PLACKETT_BURMAN, k) for k in range(11)), [0] * 11])[:, :count]


def _design(rng: Rng, levels: np.ndarray, replications: int) -> Design:
    """With the factors and their levels in random order. Several replications share their seeds."""
    count = levels.shape[1]
    runs = pd.DataFrame(levels[:, rng.permutation(count)] ^ rng.integers(2, size=count), columns=list(NAMES[:count]))
    if replications == 1:
        return Design(runs, (2,) * count, textbook="main effects")
    runs = runs.merge(pd.DataFrame({"seed": range(replications)}), how="cross")
    return Design(runs, (2,) * count, {"paired": "seed"}, "main effects")


def _with_interactions(rng: Rng, design: Design, order: int) -> Study:
    """Two to four factors are active, and up to two interactions. Effects are 2 to 10 standard errors."""
    count, kind = len(design.shape), str(rng.choice(["nothing", "additive", "crossing", "crossing"]))
    active = rng.permutation(count)[: rng.integers(2, min(count, 4) + 1) * (kind != "nothing")].tolist()
    terms = {(i,) for i in active}
    for _ in range(rng.integers(1, 3) * (kind == "crossing")):
        first, among = rng.choice(active), active if len(active) >= order and rng.random() < 0.6 else range(count)
        terms.add(tuple(sorted([first, *rng.choice([i for i in among if i != first], order - 1, replace=False)])))
    signs, means = 2 * np.indices(design.shape) - 1, np.zeros(design.shape)
    for term in sorted(terms):
        size = rng.choice([-2, 2]) * 5 ** rng.random() / len(design.runs) ** 0.5
        means += size * reduce(np.multiply, signs[list(term)])
    values = means[tuple(design.runs[design.factors].to_numpy().T)] + rng.normal(size=len(design.runs))
    if "seed" in design.runs:
        values += rng.normal(0, 3, design.runs["seed"].max() + 1)[design.runs["seed"]]
    return Study(design, kind, design.runs.assign(y=values), means, means)


def fraction(rng: Rng) -> Study:
    return _with_interactions(rng, _design(rng, _fraction(int(rng.integers(4, 8))), rng.choice([1, 1, 4])), 2)


def plackett_burman(rng: Rng) -> Study:
    return _with_interactions(rng, _design(rng, _plackett_burman(int(rng.integers(5, 9))), rng.choice([1, 1, 4])), 2)


def three_factor(rng: Rng) -> Study:
    count = int(rng.integers(3, 6))
    levels = np.array(list(product([0, 1], repeat=count)))
    return _with_interactions(rng, _design(rng, levels, rng.choice([1, 3, 5] if count > 3 else [3, 5])), 3)


def rounded(rng: Rng) -> Study:
    """To steps of two standard deviations, so that replicates are often equal."""
    study = draw_tidy(rng, TIDY["Independent replicates"])
    return replace(study, runs=study.runs.assign(y=2 * (study.runs["y"] / 2).round()))


def typo(rng: Rng) -> Study:
    """The results lie round 50, and one has lost its decimal point or a digit."""
    study = draw_tidy(rng, TIDY[str(rng.choice(["Independent replicates", "Shared seeds"]))])
    values = study.runs["y"].to_numpy() + 50
    values[rng.integers(len(values))] *= rng.choice([0.1, 10])
    return replace(study, runs=study.runs.assign(y=values))


def real_fraction(rng: Rng) -> Study:
    """The seventh factor is never read."""
    table = np.repeat(genetic.full_factorial()[..., None, :], 2, axis=-2)
    design = _design(rng, (_fraction, _plackett_burman)[rng.integers(2)](7), rng.choice([1, 5, 10]))
    seeds = rng.integers(genetic.SEEDS, size=10)[design.runs.get("seed", 0)]
    values = table[(*design.runs[design.factors].to_numpy().T, seeds)]
    return Study(design, "real", design.runs.assign(y=values), table.mean(axis=-1), table.mean(axis=-1))


UNTIDY: dict[str, Callable[[Rng], Study]] = {
    "Fractions with interactions": fraction,
    "Plackett-Burman with interactions": plackett_burman,
    "Three-factor interactions": three_factor,
    "Rounded results": rounded,
    "A typo": typo,
    "Fractions of a real algorithm": real_fraction,
}
FAMILIES = [*TIDY, *UNTIDY]


def draw_study(family: str, seed: int) -> Study:
    rng = np.random.default_rng([seed, *family.encode()])
    return UNTIDY[family](rng) if family in UNTIDY else draw_tidy(rng, TIDY[family])
