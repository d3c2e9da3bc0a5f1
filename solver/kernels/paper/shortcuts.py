"""Tables that spare a small problem the work whose outcome is known. They change no result."""

import numpy as np

from ..compile import inline
from .tour import NOISE, OPTIMA, SCAN, Problem, Tour

_MOST_NODES = 64
"""A set of nodes is the bits of one word."""
_ALL = np.uint64(2**64 - 1)
_LEVELS = 16


def tabulate_fits(distance: np.ndarray, limit: float) -> tuple[np.ndarray, float]:
    """`Problem.fits` and `Problem.scale`. An empty table turns both shortcuts off.

    They need exact symmetry, since an edge is measured in either direction.
    """
    count = len(distance)
    step = min(limit, float(distance.mean())) / (2 * _LEVELS) if count <= _MOST_NODES else 0.0
    if step < 1e-100 or not np.array_equal(distance, distance.T):
        return np.zeros((0, 0, 0), np.uint64), 1.0
    padded = np.full((count, _MOST_NODES), np.inf)
    padded[:, :count] = distance
    detours = padded[:, None] + padded[None]
    detours -= distance[:, :, None]
    bits = [np.packbits(detours <= (k + 1) * step + NOISE * limit, bitorder="little") for k in range(_LEVELS)]
    return np.array(bits).view("<u8").astype(np.uint64, copy=False).reshape(_LEVELS, count, count), 1 / step


@inline
def candidates(problem: Problem, tour: Tour, size: int, length: float) -> np.uint64:
    """A set that holds every node that can be inserted within the budget, and few others."""
    level = max(0.0, (problem.limit - length) * problem.scale)
    if level >= len(problem.fits):
        return _ALL
    fits, found = problem.fits[np.uint32(level)], np.uint64(0)
    for first in range(0, size - 1, SCAN):
        for k in range(SCAN):
            found |= fits[tour.nodes[np.uint64(first + k)], tour.nodes[np.uint64(first + k + 1)]]
        if found == _ALL:  # this exit also keeps LLVM from vectorising with gathers, which is slower
            break
    return found


@inline
def holds(nodes: np.uint64, node: np.uint32) -> bool:
    return bool(nodes >> np.uint64(node % _MOST_NODES) & np.uint64(1))


@inline
def _slot(problem: Problem, length: float) -> int:
    """The row of `tour.optima` for a tour of this length."""
    return int(min(max(length / problem.limit, 0.0), 1.0) * 1_000_003) % OPTIMA


@inline
def is_known_optimum(problem: Problem, tour: Tour, size: int, length: float) -> bool:
    """Whether 2-opt has met this tour before, and left it as it was."""
    if len(problem.fits) == 0:
        return False
    known = tour.optima[_slot(problem, length)]
    for i in range(size):  # noqa: SIM110 (numba compiles no generator expression)
        if known[i] != tour.nodes[i]:
            return False
    return True


@inline
def note_optimum(problem: Problem, tour: Tour, size: int, length: float) -> None:
    if len(problem.fits) > 0:
        known = tour.optima[_slot(problem, length)]
        for i in range(size):
            known[i] = tour.nodes[i]
