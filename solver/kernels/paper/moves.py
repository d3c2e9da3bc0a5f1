"""The steps that build and improve one particle's tour."""

import numpy as np

from ..compile import inline
from ..rng import below
from .tour import Problem, Tour, begin, cheapest_detour, delete, insert, list_spare, measure

NOISE = 1e-12
"""A change in length below this share of the budget is rounding, not a gain."""


@inline
def construct(problem: Problem, tour: Tour, greedy: bool, rng: np.ndarray) -> int:
    """Extend the tour by the best score per distance, or at random, while the end stays in reach."""
    begin(problem, tour)
    size, length = 1, 0.0
    while True:
        last = tour.nodes[size - 1]
        options, best, best_ratio = 0, 0, -1.0
        for node in range(len(tour.visited)):
            step = problem.distance[last, node]
            if not tour.visited[node] and length + step + problem.distance[node, problem.end] <= problem.limit:
                tour.spare[options] = node
                options += 1
                ratio = problem.scores[node] / max(step, 1e-100)
                if ratio > best_ratio:
                    best, best_ratio = node, ratio
        if options == 0:
            tour.nodes[size] = problem.end
            return size + 1
        chosen = best if greedy else tour.spare[below(rng, options)]
        length += problem.distance[last, chosen]
        tour.nodes[size], tour.visited[chosen] = chosen, 1
        size += 1


@inline
def repair(problem: Problem, tour: Tour, size: int, rng: np.ndarray) -> tuple[int, float]:
    """Delete random inner nodes until the tour fits the budget."""
    length = measure(problem, tour, size)
    while length > problem.limit and size > 2:
        length -= delete(problem, tour, size, 1 + below(rng, size - 2))
        size -= 1
    return size, length


@inline
def rvns(problem: Problem, tour: Tour, size: int, length: float, tries: int, rng: np.ndarray) -> tuple[int, float]:
    """Figure 2: random inserts and exchanges, kept if they raise the score or shorten the tour."""
    nodes, edges, scores = tour.nodes, tour.edges, problem.scores
    shorter = -NOISE * problem.limit
    spare = list_spare(tour)
    inserting = True
    for _ in range(tries):
        if spare == 0:
            break
        drawn = np.uint32(below(rng, spare))
        node = tour.spare[drawn]
        if inserting:
            change = cheapest_detour(problem, tour, size, node)
            inserting = length + change <= problem.limit and (scores[node] > 0 or change < shorter)
            if inserting:
                size = insert(problem, tour, size, node, change)
                length += change
                spare -= 1
                tour.spare[drawn] = tour.spare[spare]
        else:
            inserting = True
            if size == 2:
                continue
            i = np.uint32(below(rng, size - 2))
            old = nodes[i + 1]
            before, after = problem.distance[node, nodes[i]], problem.distance[node, nodes[i + 2]]
            change = before + after - edges[i] - edges[i + 1]
            if (length + change <= problem.limit) & ((scores[node] > scores[old]) | (change < shorter)):
                nodes[i + 1], edges[i], edges[i + 1] = node, before, after
                tour.visited[node], tour.visited[old], tour.spare[drawn] = 1, 0, old
                length += change
    return size, length


@inline
def _reverse(tour: Tour, first: int, last: int) -> None:
    nodes, edges = tour.nodes, tour.edges
    while first < last:
        low, high, inner = np.uint32(first), np.uint32(last), np.uint32(last - 1)
        nodes[low], nodes[high] = nodes[high], nodes[low]
        edges[low], edges[inner] = edges[inner], edges[low]
        first, last = first + 1, last - 1


@inline
def two_opt(problem: Problem, tour: Tour, size: int) -> float:
    """Reverse stretches of the tour until none shortens it. Return the length saved."""
    nodes, edges, distance = tour.nodes, tour.edges, problem.distance
    noise = NOISE * problem.limit
    saved = 0.0
    i, idle = np.uint32(0), 0
    while idle < size - 3:
        idle += 1
        a, b, needed = nodes[i], nodes[i + 1], edges[i] - noise
        for j in range(np.uint32(i + 2), np.uint32(size - 1)):
            first, second = distance[a, nodes[j]], distance[b, nodes[j + 1]]
            if first + second - edges[j] < needed:
                saved += edges[i] + edges[j] - first - second
                _reverse(tour, int(i + 1), j)
                edges[i], edges[j] = first, second
                b, needed, idle = nodes[i + 1], first - noise, 0
        i = np.uint32(i + 1 if i + 1 < size - 3 else 0)
    return saved


@inline
def insert_all(problem: Problem, tour: Tour, size: int, length: float, rng: np.ndarray) -> int:
    """Try each unvisited node once, in random order, at its cheapest position."""
    for spare in range(list_spare(tour), 0, -1):
        drawn = np.uint32(below(rng, spare))
        node = tour.spare[drawn]
        tour.spare[drawn] = tour.spare[np.uint32(spare - 1)]
        detour = cheapest_detour(problem, tour, size, node)
        if length + detour <= problem.limit and problem.scores[node] > 0:
            size = insert(problem, tour, size, node, detour)
            length += detour
    return size
