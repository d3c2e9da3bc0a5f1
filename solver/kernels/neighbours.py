"""Neighbour lists."""

import numpy as np

from .compile import entry

_DIRECTIONS = 4


@entry
def find_neighbours(distance: np.ndarray, near: np.ndarray, covered: np.ndarray) -> None:
    """Fill each row of `near`, nearest first: the nearest node in each direction, then the nearest.

    A node lies in a new direction if no neighbour chosen so far is closer to it than we are. Those
    are the edges that join one cluster to the next, and they need no coordinates.
    """
    count, width = near.shape
    for node in range(count):
        row, chosen = distance[node], 0
        for other in range(count):
            covered[other] = other == node
        while chosen < min(_DIRECTIONS, width // 2):
            best, least = -1, np.inf
            for other in range(count):
                if not covered[other] and row[other] < least:
                    best, least = other, row[other]
            if best < 0:
                break
            near[node, chosen], chosen = best, chosen + 1
            for other in range(count):
                covered[other] |= distance[best, other] < row[other]
            covered[best] = 1

        for other in range(count):
            covered[other] = other == node
        for k in range(chosen):
            covered[near[node, k]] = 1
        filled = chosen
        for other in range(count):
            if covered[other] or (filled == width and row[other] >= row[near[node, width - 1]]):
                continue
            filled = min(filled + 1, width)
            k = filled - 1
            while k > chosen and row[near[node, k - 1]] > row[other]:
                near[node, k], k = near[node, k - 1], k - 1
            near[node, k] = other
        for last in range(chosen, width):
            other, k = near[node, last], last
            while k > 0 and row[near[node, k - 1]] > row[other]:
                near[node, k], k = near[node, k - 1], k - 1
            near[node, k] = other
