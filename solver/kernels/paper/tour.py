"""The tour being worked on, and the elementary changes to it.

A tour is `nodes[:size]`, start and end included. Kernels take the size and return the new one.
"""

from typing import NamedTuple

import numpy as np

from ..compile import inline

NOISE = 1e-12
"""A change in length below this share of the budget is rounding, not a gain."""
SCAN, SHIFT = 4, 16
"""Tours are scanned, and moved, in whole blocks of so many nodes: a loop's uneven end is a mispredicted branch."""
OPTIMA = 64
"""So many local optima of 2-opt are remembered."""


class Problem(NamedTuple):
    distance: np.ndarray
    scores: np.ndarray
    limit: float
    start: int
    end: int
    fits: np.ndarray  # fits[k, a, b] is the set of nodes that add at most (k + 1) / scale between a and b
    scale: float


class Tour(NamedTuple):
    nodes: np.ndarray
    edges: np.ndarray  # edges[i] is the distance from nodes[i] to nodes[i + 1]
    visited: np.ndarray
    spare: np.ndarray  # the unvisited nodes, in no order
    drawn: np.ndarray  # Ω before its repeats are removed
    optima: np.ndarray  # a row per tour that 2-opt could not shorten


def new_tour(count: int) -> Tour:
    """Unsigned node numbers spare each look-up numba's test for a negative index."""
    return Tour(
        np.zeros(count + 2 + SHIFT, np.uint32),
        np.zeros(count + 2 + SHIFT),
        np.zeros(count, np.uint8),
        np.zeros(count + 1, np.uint32),
        np.zeros(3 * count, np.uint32),
        np.zeros((OPTIMA, count + 1), np.uint32),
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
def pad(problem: Problem, tour: Tour, size: int) -> None:
    """Fill the last block of a scan with edges in which no node fits."""
    for k in range(SCAN - 1):
        tour.nodes[np.uint64(size + k)], tour.edges[np.uint64(size - 1 + k)] = problem.end, -np.inf


@inline
def cheapest_detour(problem: Problem, tour: Tour, size: int, node: np.uint32) -> tuple[float, int]:
    """The least length that visiting `node` adds to a padded tour, and the last block where it adds that."""
    distance = problem.distance[node]
    least, best, before = np.inf, 0, distance[tour.nodes[0]]
    for first in range(0, size - 1, SCAN):
        in_block = np.inf
        for k in range(SCAN):
            after = distance[tour.nodes[np.uint64(first + k + 1)]]
            in_block, before = min(in_block, before + after - tour.edges[np.uint64(first + k)]), after
        best = first if in_block <= least else best
        least = min(least, in_block)
    return least, best


@inline
def insert(problem: Problem, tour: Tour, size: int, node: np.uint32, detour: float, best: int) -> int:
    """Put `node` in the last edge where it adds `detour`, as `cheapest_detour` gave it. Pad the tour again."""
    nodes, edges, distance = tour.nodes, tour.edges, problem.distance[node]
    edge = np.uint32(best)
    for k in range(1, SCAN):
        i = np.uint32(best + k)
        edge = i if distance[nodes[i]] + distance[nodes[i + 1]] - edges[i] <= detour else edge
    for block in range(np.uint32(size - 2 - edge) // np.uint32(SHIFT), -1, -1):
        first = np.uint64(edge + 1 + SHIFT * block)
        for k in range(SHIFT, 0, -1):
            nodes[first + np.uint64(k)] = nodes[first + np.uint64(k - 1)]
        for k in range(SHIFT, 0, -1):
            edges[first + np.uint64(k)] = edges[first + np.uint64(k - 1)]
    nodes[edge + 1], tour.visited[node] = node, 1
    edges[edge], edges[edge + 1] = distance[nodes[edge]], distance[nodes[edge + 2]]
    pad(problem, tour, size + 1)
    return size + 1


@inline
def delete(problem: Problem, tour: Tour, size: int, edge: np.uint32) -> float:
    """Remove the node that ends that edge, and return the length saved."""
    nodes, edges = tour.nodes, tour.edges
    bridge = problem.distance[nodes[edge], nodes[edge + 2]]
    saved = edges[edge] + edges[edge + 1] - bridge
    tour.visited[nodes[edge + 1]], edges[edge] = 0, bridge
    first = np.uint64(edge + 1)
    while np.int64(first) < size - 1:
        for k in range(SHIFT):
            nodes[first + np.uint64(k)] = nodes[first + np.uint64(k + 1)]
        for k in range(SHIFT):
            edges[first + np.uint64(k)] = edges[first + np.uint64(k + 1)]
        first += np.uint64(SHIFT)
    return saved
