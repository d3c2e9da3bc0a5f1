"""What `dpso-ls` and `dpso-team` share: which particle moves next, how hot it is, and when the swarm thins out."""

from abc import ABC, abstractmethod

import numpy as np

from .instance import Instance
from .kernels.neighbours import find_neighbours
from .params import LsParams, TeamParams

_STARTING_SHARE = 0.1
"""New particles start only within this share of the run."""


class ShrinkingSwarm(ABC):
    """One run. The swarm shrinks to its best particle as the time or the moves are used up."""

    def __init__(self, params: LsParams | TeamParams, stops: int, turn: int) -> None:
        """A particle makes `turn` moves between looks at the clock."""
        self._params, self._stops, self._turn = params, stops, turn
        self._started = 0
        self._waiting: list[int] = []
        self._alive: list[int] = []
        self._moves = 0
        self._history: list[float] = []
        self._evaluations: list[int] = []

    @abstractmethod
    def _move(self, particle: int, moves: int, heat: float) -> None:
        """Make so many moves at this temperature. A particle's first call builds its start."""

    @abstractmethod
    def _best_scores(self) -> np.ndarray:
        """Each particle's best score so far; below 0 before it has started."""

    def step(self, time_used: float | None) -> bool:
        """Give one particle a turn. Return whether the run is over."""
        params = self._params
        used = self._moves / params.moves if time_used is None else time_used
        if self._started and (used >= 1 or not self._stops):
            return True
        if not self._started or (self._started < params.particles and used < _STARTING_SHARE):
            particle, moves = self._started, 0
            self._alive.append(particle)
            self._started += 1
        else:
            if not self._waiting:
                self._next_generation(used)
            particle, moves = self._waiting.pop(), self._turn
        self._move(particle, moves, params.heat * params.cooling**used)
        self._moves += moves
        return False

    def history(self) -> np.ndarray:
        """The best score after each generation, in the kernel's unit."""
        return np.maximum.accumulate([*self._history, max(self._best_scores().max(), 0.0)])

    def evaluations(self) -> list[int]:
        """Each start and each move builds one solution."""
        return [*self._evaluations, self._started + self._moves]

    def _next_generation(self, used: float) -> None:
        scores = self._best_scores().tolist()
        self._history.append(max(scores))
        self._evaluations.append(self._started + self._moves)
        keep = max(1, round(self._started ** (1 - used)))
        self._alive = sorted(self._alive, key=scores.__getitem__, reverse=True)[:keep]
        self._waiting = self._alive[::-1]


def within_reach(instance: Instance) -> np.ndarray:
    """Start, end, and the nodes that a tour might visit, with neighbours close together in memory."""
    nodes = np.setdiff1d(np.arange(len(instance)), [instance.start, instance.end])
    if instance.matrix is None and instance.coordinates is not None:
        trip = instance.distance(instance.start, nodes)
        trip = instance.pace * (trip if instance.free_end else trip + instance.distance(instance.end, nodes))
        # Rounded distances can make a way through other nodes shorter than the direct one.
        nodes = nodes[trip <= (2 * instance.limit if instance.metric.isupper() else instance.limit)]
        ranks = instance.coordinates[nodes].argsort(axis=0, kind="stable").argsort(axis=0)
        strips = ranks[:, 0] // max(1, int(4 * len(nodes) ** 0.5))
        nodes = nodes[np.lexsort((ranks[:, 1], strips))]
    return np.concatenate([[instance.start, instance.end], nodes])


def in_mean_scores(instance: Instance, nodes: np.ndarray) -> tuple[np.ndarray, float]:
    """The scores of these nodes as multiples of their mean, and that mean. Start and end get none."""
    scores = instance.scores[nodes]
    scores[:2] = 0
    unit = scores.sum() / max(np.count_nonzero(scores), 1) or 1.0
    return scores / unit, unit


def neighbour_lists(distance: np.ndarray, width: int) -> np.ndarray:
    near = np.zeros((len(distance), min(width, len(distance) - 1)), np.uint32)
    find_neighbours(distance, near, np.zeros(len(distance), np.uint8))
    return near
