"""The steps that build and improve one particle's tour."""

import numpy as np

from ..compile import inline
from .draws import Draws, below
from .shortcuts import candidates, holds
from .tour import NOISE, Problem, Tour, begin, cheapest_detour, delete, insert, list_spare, measure, pad


@inline
def _best_ratio(problem: Problem, tour: Tour, steps: np.ndarray, options: np.int64) -> np.uint32:
    best, best_ratio = tour.spare[0], -1.0
    for i in range(options):
        node = tour.spare[i]
        ratio = problem.scores[node] / max(steps[node], 1e-100)
        if ratio > best_ratio:
            best, best_ratio = node, ratio
    return best


@inline
def construct(problem: Problem, tour: Tour, greedy: bool, rng: Draws) -> int:
    """Extend the tour by the best score per distance, or at random, while the end stays in reach."""
    begin(problem, tour)
    size, length = 1, 0.0
    while True:
        steps, options = problem.distance[tour.nodes[size - 1]], np.int64(0)
        for node in range(len(tour.visited)):
            tour.spare[np.uint64(options)] = node
            in_reach = length + steps[node] + problem.distance[node, problem.end] <= problem.limit
            options += in_reach & (tour.visited[node] == 0)
        if options == 0:
            tour.nodes[size] = problem.end
            return size + 1
        chosen = _best_ratio(problem, tour, steps, options) if greedy else tour.spare[below(rng, int(options))]
        length += steps[chosen]
        tour.nodes[size], tour.visited[chosen] = chosen, 1
        size += 1


@inline
def repair(problem: Problem, tour: Tour, size: int, rng: Draws) -> tuple[int, float]:
    """Delete random inner nodes until the tour fits the budget."""
    length = measure(problem, tour, size)
    while length > problem.limit and size > 2:
        length -= delete(problem, tour, size, below(rng, size - 2))
        size -= 1
    return size, length


@inline
def rvns(problem: Problem, tour: Tour, size: int, length: float, tries: int, rng: Draws) -> tuple[int, float]:
    """Figure 2: random inserts and exchanges, kept if they raise the score or shorten the tour."""
    nodes, edges, scores = tour.nodes, tour.edges, problem.scores
    shorter = -NOISE * problem.limit
    spare = list_spare(tour)
    pad(problem, tour, size)
    may_fit = candidates(problem, tour, size, length)
    inserting = True
    for _ in range(tries):
        if spare == 0:
            break
        drawn = below(rng, spare)
        node = tour.spare[drawn]
        if inserting and not holds(may_fit, node):
            inserting = False
        elif inserting:
            change, block = cheapest_detour(problem, tour, size, node)
            inserting = length + change <= problem.limit and (scores[node] > 0 or change < shorter)
            if inserting:
                size = insert(problem, tour, size, node, change, block)
                length += change
                spare -= 1
                tour.spare[drawn] = tour.spare[np.uint64(spare)]
                may_fit = candidates(problem, tour, size, length)
        else:
            inserting = True
            if size == 2:
                continue
            i = below(rng, size - 2)
            old = nodes[i + 1]
            before, after = problem.distance[node, nodes[i]], problem.distance[node, nodes[i + 2]]
            change = before + after - edges[i] - edges[i + 1]
            if (length + change <= problem.limit) & ((scores[node] > scores[old]) | (change < shorter)):
                nodes[i + 1], edges[i], edges[i + 1] = node, before, after
                tour.visited[node], tour.visited[old], tour.spare[drawn] = 1, 0, old
                length += change
                may_fit = candidates(problem, tour, size, length)
    return size, length


@inline
def _reverse(tour: Tour, first: np.uint64, last: np.uint64) -> None:
    nodes, edges, one = tour.nodes, tour.edges, np.uint64(1)
    while first < last:
        nodes[first], nodes[last] = nodes[last], nodes[first]
        edges[first], edges[last - one] = edges[last - one], edges[first]
        first, last = first + one, last - one


@inline
def two_opt(problem: Problem, tour: Tour, size: int) -> float:
    """Reverse stretches of the tour until none shortens it. Return the length saved."""
    nodes, edges, distance = tour.nodes, tour.edges, problem.distance
    noise = NOISE * problem.limit
    saved, idle = 0.0, 0
    i, one, last = np.uint64(0), np.uint64(1), np.uint64(size - 1)
    while idle < size - 3:
        idle += 1
        from_a, j = distance[nodes[i]], i + one + one
        while True:
            from_b, needed = distance[nodes[i + one]], edges[i] - noise
            while j < last and from_a[nodes[j]] + from_b[nodes[j + one]] - edges[j] >= needed:
                j += one
            if j == last:
                break
            first, second = from_a[nodes[j]], from_b[nodes[j + one]]
            saved += edges[i] + edges[j] - first - second
            _reverse(tour, i + one, j)
            edges[i], edges[j] = first, second
            j, idle = j + one, 0
        i = i + one if i + np.uint64(3) < last else np.uint64(0)
    return saved


@inline
def insert_all(problem: Problem, tour: Tour, size: int, length: float, rng: Draws) -> int:
    """Try each unvisited node once, in random order, at its cheapest position in the padded tour."""
    may_fit = candidates(problem, tour, size, length)
    for spare in range(list_spare(tour), 0, -1):
        drawn = below(rng, spare)
        node = tour.spare[drawn]
        tour.spare[drawn] = tour.spare[np.uint32(spare - 1)]
        if not holds(may_fit, node):
            continue
        detour, block = cheapest_detour(problem, tour, size, node)
        if length + detour <= problem.limit and problem.scores[node] > 0:
            size = insert(problem, tour, size, node, detour, block)
            length += detour
            may_fit = candidates(problem, tour, size, length)
    return size
