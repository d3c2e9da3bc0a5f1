"""The paper's kernel skips work and moves whole blocks. None of that may change a run."""

import math
import zlib

import numpy as np
import pytest

import solver
from solver import Instance, Params
from solver.dpso import PaperSearch
from solver.kernels.rng import new_state

from . import naive


def tied_instance(seed):
    """Whole distances, many of them equal. Every other instance breaks the triangle inequality."""
    rng = naive.Random(seed)
    count = (3, 12, 25, 40, 64, 65, 90)[seed % 7]
    scores, end = [rng.below(4) for _ in range(count)], rng.below(2)
    if seed % 2:
        upper = np.triu([[rng.below(30) for _ in range(count)] for _ in range(count)], 1)
        return Instance.from_matrix(upper + upper.T, scores, 30 + rng.below(2 * count), end=end)
    points = [(rng.below(15), rng.below(15)) for _ in range(count)]
    return Instance.from_coordinates(points, scores, 20 + rng.below(count), end=end, metric="EUC_2D")


def last_tours(search):
    while not search.step(None):
        pass
    return [nodes[:size].tolist() for nodes, size in zip(search._swarm.nodes, search._swarm.sizes, strict=True)]


@pytest.mark.parametrize("seed", range(28))
def test_neither_the_tables_nor_short_steps_change_any_particle(seed):
    instance, params = tied_instance(seed), Params(particles=10, generations=30, c2=1 - seed % 3 / 10)
    quick, plain = PaperSearch(instance, params, seed), PaperSearch(instance, params, seed)
    assert bool(quick._problem.fits.size) == (len(instance) <= 64)
    plain._problem, plain._moves = plain._problem._replace(fits=np.zeros((0, 0, 0), np.uint64)), 3
    assert last_tours(quick) == last_tours(plain)


@pytest.mark.parametrize(("count", "tries"), [(45, 30), (70, 30), (25, 600)])
def test_long_tours_and_many_draws_retrace_the_naive_twin(count, tries):
    rng = np.random.default_rng(count)
    points, scores = rng.uniform(0, 10, (count, 2)).tolist(), [0, 0, *rng.integers(1, 20, count - 2).tolist()]
    budget, params = 6 * math.sqrt(count), Params(particles=3, generations=3, tries=tries)
    tour, history = naive.Swarm(points, scores, budget, params, new_state(0)[0]).run()
    result = solver.solve(Instance.from_coordinates(points, scores, budget, end=1), params)
    assert (list(result.tour), list(result.history)) == (tour, history)


def test_ties_are_broken_as_in_earlier_releases():
    """The naive twin breaks ties its own way, so these tours are pinned."""
    tours = [last_tours(PaperSearch(tied_instance(seed), Params(particles=5), seed)) for seed in range(28)]
    assert zlib.crc32(repr(tours).encode()) == 4231317731
