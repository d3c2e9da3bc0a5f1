"""The tour being worked on, and the elementary changes to it.

A tour is `nodes[:size]`, start and end included. Kernels take the size and return the new one.
"""

from typing import NamedTuple

import numpy as np

from ..compile import inline


class Problem(NamedTuple):
    distance: np.ndarray
    scores: np.ndarray
    limit: float
    start: int
    end: int


class Tour(NamedTuple):
    nodes: np.ndarray
    edges: np.ndarray  # edges[i] is the distance from nodes[i] to nodes[i + 1]
    visited: np.ndarray
    spare: np.ndarray  # the unvisited nodes, in no order
    drawn: np.ndarray  # Ω before its repeats are removed


def new_tour(count: int) -> Tour:
    """Unsigned node numbers spare each look-up numba's test for a negative index."""
    return Tour(
        np.zeros(count + 2, np.uint32),
        np.zeros(count + 2),
        np.zeros(count, np.uint8),
        np.zeros(count + 1, np.uint32),
        np.zeros(3 * count, np.uint32),
    )


@inline
def begin(problem: Problem, tour: Tour) -> None:
    """Leave only the start on the tour, with the end reserved."""
    for node in range(len(tour.visited)):
        tour.visited[node] = 0
    tour.visited[problem.start] = tour.visited[problem.end] = 1
    tour.nodes[0] = problem.start


@inline
def measure(problem: Problem, tour: Tour, size: int) -> float:
    """Fill in the edges and return their sum."""
    length = 0.0
    for i in range(size - 1):
        tour.edges[i] = problem.distance[tour.nodes[i], tour.nodes[i + 1]]
        length += tour.edges[i]
    return length


@inline
def inner_score(problem: Problem, tour: Tour) -> float:
    """Summed in node order, so that equal sets of nodes give equal sums to the last bit."""
    score = 0.0
    for node in range(len(tour.visited)):
        score += problem.scores[node] * tour.visited[node]
    return score


@inline
def list_spare(tour: Tour) -> int:
    count = 0
    for node in range(len(tour.visited)):
        tour.spare[np.uint64(count)] = node
        count += 1 - tour.visited[node]
    return count


@inline
def cheapest_detour(problem: Problem, tour: Tour, size: int, node: int) -> float:
    """The least length that visiting `node` adds."""
    least = np.inf
    before = problem.distance[node, tour.nodes[0]]
    for i in range(size - 1):
        after = problem.distance[node, tour.nodes[i + 1]]
        least = min(least, before + after - tour.edges[i])
        before = after
    return least


@inline
def insert(problem: Problem, tour: Tour, size: int, node: int, detour: float) -> int:
    """Put `node` in the last edge where it adds `detour`, as `cheapest_detour` gave it."""
    i = np.uint64(size - 1)
    while True:
        behind = np.uint64(i - np.uint64(1))
        ahead = np.uint64(i + np.uint64(1))
        tour.nodes[ahead] = tour.nodes[i]
        before, after = problem.distance[node, tour.nodes[behind]], problem.distance[node, tour.nodes[i]]
        if before + after - tour.edges[behind] <= detour:
            tour.nodes[i], tour.edges[behind], tour.edges[i] = node, before, after
            tour.visited[node] = 1
            return size + 1
        tour.edges[i] = tour.edges[behind]
        i = behind


@inline
def delete(problem: Problem, tour: Tour, size: int, place: int) -> float:
    """Remove the node at `place` and return the length saved."""
    bridge = problem.distance[tour.nodes[place - 1], tour.nodes[place + 1]]
    saved = tour.edges[place - 1] + tour.edges[place] - bridge
    tour.visited[tour.nodes[place]] = 0
    tour.edges[place - 1] = bridge
    for i in range(np.uint32(place), np.uint32(size - 1)):
        tour.nodes[i], tour.edges[i] = tour.nodes[i + 1], tour.edges[i + 1]
    return saved
