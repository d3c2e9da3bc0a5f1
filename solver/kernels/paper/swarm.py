"""The swarm: Figure 1 of the paper."""

from typing import NamedTuple

import numpy as np

from ..compile import entry, inline
from ..rng import STEP, mixed, threshold
from .moves import NOISE, construct, insert_all, repair, rvns, two_opt
from .tour import Problem, Tour, begin, inner_score, measure


class Settings(NamedTuple):
    particles: int
    generations: int
    w: float
    c1: float
    c2: float
    stall: int
    tries: int


class Swarm(NamedTuple):
    """A row per tour: the particles, then their personal bests, then the global best."""

    nodes: np.ndarray
    sizes: np.ndarray
    scores: np.ndarray
    lengths: np.ndarray
    history: np.ndarray  # the best score after each generation; the start is generation 0
    progress: np.ndarray  # the generation, its next particle, and the last generation that gained


def new_swarm(settings: Settings, count: int) -> Swarm:
    rows = 2 * settings.particles + 1
    return Swarm(
        np.zeros((rows, count + 1), np.uint32),
        np.zeros(rows, np.int64),
        np.full(rows, -1.0),
        np.zeros(rows),
        np.zeros(settings.generations + 1),
        np.zeros(3, np.int64),
    )


@inline
def omega(problem: Problem, settings: Settings, swarm: Swarm, particle: int, tour: Tour, rng: np.ndarray) -> int:
    """Merge the particle's tour, its best and the global best, position by position.

    Whether a node is kept is a coin toss, so both loops count it in or out without a branch.
    """
    personal, best = settings.particles + particle, 2 * settings.particles
    sources = (
        (swarm.nodes[particle], swarm.sizes[particle] - 1, threshold(settings.w)),
        (swarm.nodes[personal], swarm.sizes[personal] - 1, threshold(settings.c1)),
        (swarm.nodes[best], swarm.sizes[best] - 1, threshold(settings.c2)),
    )
    state, count = rng[0], np.uint64(0)
    for place in range(1, max(sources[0][1], sources[1][1], sources[2][1])):
        for nodes, last, chance in sources:
            if place < last:
                state += STEP
                tour.drawn[count] = nodes[place]
                count += np.uint64(mixed(state) >> np.uint64(11) < chance)
    rng[0] = state

    begin(problem, tour)
    size = np.uint64(1)
    for i in range(count):
        node = tour.nodes[size] = tour.drawn[i]
        size += np.uint64(1 - tour.visited[node])
        tour.visited[node] = 1
    tour.nodes[size] = problem.end
    return int(np.int64(size)) + 1


@inline
def _record(problem: Problem, settings: Settings, swarm: Swarm, particle: int, tour: Tour, size: int) -> None:
    """Store the particle's tour, and as personal and global best where it is better."""
    score, length = inner_score(problem, tour), measure(problem, tour, size)
    for row in (particle, settings.particles + particle, 2 * settings.particles):
        better = score > swarm.scores[row] or (
            score == swarm.scores[row] and length < swarm.lengths[row] - NOISE * problem.limit
        )
        if row != particle and not (better and length <= problem.limit):
            return
        for i in range(size):
            swarm.nodes[row, i] = tour.nodes[i]
        swarm.sizes[row], swarm.scores[row], swarm.lengths[row] = size, score, length


@entry
def fly(problem: Problem, settings: Settings, swarm: Swarm, tour: Tour, rng: np.ndarray, moves: int) -> bool:
    """Move up to `moves` particles, from where the last call stopped. True once a stopping rule holds."""
    generation, particle, gained = swarm.progress[0], swarm.progress[1], swarm.progress[2]
    finished = False
    while moves > 0 and not finished:
        if generation == 0:
            size = construct(problem, tour, particle == 0, rng)
        else:
            size = omega(problem, settings, swarm, particle, tour, rng)
            size, length = repair(problem, tour, size, rng)
            size, length = rvns(problem, tour, size, length, settings.tries, rng)
            saved = two_opt(problem, tour, size)
            if saved > 0:
                size = insert_all(problem, tour, size, length - saved, rng)
        _record(problem, settings, swarm, particle, tour, size)
        swarm.history[generation] = swarm.scores[2 * settings.particles]

        moves, particle = moves - 1, particle + 1
        if particle == settings.particles:
            if generation > 0 and swarm.history[generation] > swarm.history[generation - 1]:
                gained = generation
            finished = generation == settings.generations or generation - gained >= settings.stall
            generation, particle = generation + 1, 0
    swarm.progress[0], swarm.progress[1], swarm.progress[2] = generation, particle, gained
    return finished
