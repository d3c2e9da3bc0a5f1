"""Driving the paper's DPSO."""

from functools import lru_cache

import numpy as np

from .instance import Instance
from .kernels.paper.draws import new_draws
from .kernels.paper.shortcuts import tabulate_fits
from .kernels.paper.swarm import Settings, fly, new_swarm
from .kernels.paper.tour import Problem, new_tour
from .kernels.rng import new_state
from .params import Params

_SMALL = 200
"""Problems with up to so many nodes are kept between runs."""
_WORK_PER_STEP = 4_000_000
"""About so many distances are read between looks at the clock."""


def _problem(instance: Instance) -> Problem:
    scores = np.array(instance.scores)
    scores[[instance.start, instance.end]] = 0
    distance, limit = instance.distances(), instance.limit
    return Problem(distance, scores, limit, int(instance.start), int(instance.end), *tabulate_fits(distance, limit))


_small_problem = lru_cache(maxsize=256)(_problem)  # a study solves each one thousands of times
_first_state = lru_cache(maxsize=4096)(new_state)  # and each seed meets every setting


class PaperSearch:
    """One run, advanced in steps short enough to honour a time limit and Ctrl-C."""

    def __init__(self, instance: Instance, params: Params, seed: int) -> None:
        self._problem = _small_problem(instance) if len(instance) <= _SMALL else _problem(instance)
        # For each node, Ω draws at most three times, and repair and insertion once each.
        self._settings = Settings(**vars(params), draws=5 * len(instance) + 2 * params.tries)
        self._swarm = new_swarm(self._settings, len(instance))
        self._tour = new_tour(len(instance))
        self._rng = new_draws(_first_state(seed), self._settings.draws)
        self._moves = max(1, _WORK_PER_STEP // (len(instance) * (len(instance) + params.tries)))

    def step(self, time_used: float | None) -> bool:
        """Search on. Return whether the run is over."""
        finished = fly(self._problem, self._settings, self._swarm, self._tour, self._rng, self._moves)
        return finished or (time_used is not None and time_used >= 1)

    def best_tour(self) -> list[int]:
        return self._swarm.nodes[-1, : self._swarm.sizes[-1]].tolist()

    def history(self) -> np.ndarray:
        """The best score of the inner nodes after each generation."""
        generation, particle, _ = self._swarm.progress
        return self._swarm.history[: generation + (particle > 0)]

    def evaluations(self) -> list[int]:
        generation, particle, _ = self._swarm.progress.tolist()
        whole = self._settings.particles
        return [*range(whole, whole * generation + 1, whole), *([whole * generation + particle] if particle else [])]
