"""The swarm: Figure 1 of the paper."""

from typing import NamedTuple

import numpy as np

from ..compile import entry, inline
from ..rng import threshold
from .draws import Draws, top_up
from .moves import construct, insert_all, repair, rvns, two_opt
from .shortcuts import is_known_optimum, note_optimum
from .tour import NOISE, SHIFT, Problem, Tour, begin, inner_score, measure


class Settings(NamedTuple):
    particles: int
    generations: int
    w: float
    c1: float
    c2: float
    stall: int
    tries: int
    draws: int  # the most random numbers that one move can take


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
        np.zeros((rows, count + SHIFT), np.uint32),
        np.zeros(rows, np.int64),
        np.full(rows, -1.0),
        np.zeros(rows),
        np.zeros(settings.generations + 1),
        np.zeros(3, np.int64),
    )


@inline
def omega(problem: Problem, settings: Settings, swarm: Swarm, particle: int, tour: Tour, rng: Draws) -> int:
    """Merge the particle's tour, its best and the global best, position by position.

    Whether a node is kept is a coin toss, so both loops count it in or out without a branch.
    """
    personal, best = settings.particles + particle, 2 * settings.particles
    sources = (
        (swarm.nodes[particle], swarm.sizes[particle] - 1, threshold(settings.w)),
        (swarm.nodes[personal], swarm.sizes[personal] - 1, threshold(settings.c1)),
        (swarm.nodes[best], swarm.sizes[best] - 1, threshold(settings.c2)),
    )
    used, count = rng.used[0], np.uint64(0)
    for place in range(np.uint32(1), np.uint32(max(sources[0][1], sources[1][1], sources[2][1]))):
        for nodes, last, chance in sources:
            if place < last:
                tour.drawn[count] = nodes[place]
                count += np.uint64(rng.values[used] < chance)
                used += np.uint64(1)
    rng.used[0] = used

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
        stored = swarm.nodes[row]
        for first in range(0, size, SHIFT):
            for k in range(SHIFT):
                stored[np.uint64(first + k)] = tour.nodes[np.uint64(first + k)]
        swarm.sizes[row], swarm.scores[row], swarm.lengths[row] = size, score, length


@entry
def fly(problem: Problem, settings: Settings, swarm: Swarm, tour: Tour, rng: Draws, moves: int) -> bool:
    """Move up to `moves` particles, from where the last call stopped. True once a stopping rule holds."""
    generation, particle, gained = swarm.progress[0], swarm.progress[1], swarm.progress[2]
    finished = False
    while moves > 0 and not finished:
        top_up(rng, settings.draws)
        if generation == 0:
            size = construct(problem, tour, particle == 0, rng)
        else:
            size = omega(problem, settings, swarm, particle, tour, rng)
            size, length = repair(problem, tour, size, rng)
            size, length = rvns(problem, tour, size, length, settings.tries, rng)
            if not is_known_optimum(problem, tour, size, length):
                saved = two_opt(problem, tour, size)
                if saved > 0:
                    size = insert_all(problem, tour, size, length - saved, rng)
                else:
                    note_optimum(problem, tour, size, length)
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
