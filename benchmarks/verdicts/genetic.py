"""A real algorithm's full factorial, as a truth to draw fractions from: a genetic algorithm on knapsacks."""

from functools import cache
from itertools import product

import numpy as np

ITEMS, EVALUATIONS, SEEDS = 60, 900, 24
LEVELS = {
    "population": (10, 60),
    "tournament": (2, 6),
    "crossover": (0.2, 0.9),
    "mutation": (0.01, 0.08),
    "elite": (0, 2),
    "uniform": (False, True),
}


def run(seed: int, population: int, tournament: int, crossover: float, mutation: float, elite: int, uniform: bool):
    """The last generation's best value, less a penalty for its excess weight, as a loss."""
    values, weights = np.random.default_rng(0).uniform(1, 10, (2, ITEMS))
    rng = np.random.default_rng(seed)

    def losses(genes: np.ndarray) -> np.ndarray:
        return 3 * np.maximum(genes @ weights - weights.sum() / 3, 0) - genes @ values

    genes = rng.random((population, ITEMS)) < 0.5
    for _ in range(EVALUATIONS // population):
        own, entrants = losses(genes), rng.integers(population, size=(2, population, tournament))
        one, other = genes[np.take_along_axis(entrants, own[entrants].argmin(axis=2)[..., None], 2)[..., 0]]
        cut = rng.random(genes.shape) < 0.5 if uniform else np.arange(ITEMS) < rng.integers(ITEMS, size=(population, 1))
        children = np.where(cut & (rng.random((population, 1)) < crossover), other, one)
        children ^= rng.random(genes.shape) < mutation
        children[:elite] = genes[own.argsort()[:elite]]
        genes = children
    return float(losses(genes).min())


@cache
def full_factorial() -> np.ndarray:
    """The factors' levels by the seeds."""
    table = [[run(seed, *setting) for seed in range(SEEDS)] for setting in product(*LEVELS.values())]
    return np.reshape(table, (*[2] * len(LEVELS), SEEDS))
