"""Driving `dpso-ls`."""

import numpy as np

from .instance import Instance
from .kernels.ls.state import LENGTH, SCORE, SIZE, Work
from .kernels.ls.swarm import Settings, Swarm, turn
from .kernels.rng import new_state
from .params import LsParams
from .swarming import ShrinkingSwarm, in_mean_scores, neighbour_lists, within_reach

_TURN = 100
"""Moves in one particle's turn: about a millisecond, between looks at the clock."""


class LocalSearch(ShrinkingSwarm):
    def __init__(self, instance: Instance, params: LsParams, seed: int) -> None:
        self._nodes = within_reach(instance)
        super().__init__(params, len(self._nodes) - 2, min(_TURN, len(self._nodes)))
        scores, self._unit = in_mean_scores(instance, self._nodes)
        self._work = _new_work(instance.distances(self._nodes), scores, instance.limit, params, seed)
        self._settings = Settings(*(getattr(params, name) for name in Settings._fields))
        self._swarm = _new_swarm(self._work, params.particles)

    def best_tour(self) -> list[int]:
        totals = self._swarm.best_totals
        best = np.lexsort((totals[:, LENGTH], -totals[:, SCORE].round(9)))[0]
        return self._nodes[self._swarm.best_tours[best, : int(totals[best, SIZE])]].tolist()

    def history(self) -> np.ndarray:
        """The best score of the inner nodes after each generation."""
        return super().history() * self._unit

    def _move(self, particle: int, moves: int, heat: float) -> None:
        turn(self._work, self._settings, self._swarm, particle, np.arange(self._started), moves, heat)

    def _best_scores(self) -> np.ndarray:
        return self._swarm.best_totals[:, SCORE]


def _new_work(distance: np.ndarray, scores: np.ndarray, limit: float, params: LsParams, seed: int) -> Work:
    count, near = len(scores), neighbour_lists(distance, params.neighbours)
    return Work(
        distance=distance,
        scores=scores,
        near=near,
        limit=limit,
        step=float(np.take_along_axis(distance, near, axis=1).mean()) or 1.0,
        noise=params.noise,
        links=np.zeros((4, count), np.int32),
        keys=np.zeros((2, count), np.int64),
        detours=np.zeros(count),
        totals=np.zeros(3),
        lists=np.zeros((3, count + 1), np.uint32),
        listed=np.zeros((3, count), np.uint8),
        counts=np.zeros(3, np.int64),
        rng=new_state(seed),
    )


def _new_swarm(work: Work, particles: int) -> Swarm:
    parts = (work.links, work.keys, work.detours, work.totals, work.links[0], work.totals)
    swarm = Swarm(*(np.zeros((particles, *part.shape), part.dtype) for part in parts))
    swarm.best_totals[:, SCORE] = -1
    return swarm
