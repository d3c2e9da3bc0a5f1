"""Elementary changes to the tour. Each keeps places, length and score true."""

import numpy as np

from ..common import index
from ..compile import inline, kernel
from .state import LEFT, LENGTH, PLACE, RIGHT, SCORE, SIZE, TOUR, Work, gap, node_at, place_of, size, touch


@inline
def _put(work: Work, place: int, node: int) -> None:
    work.links[TOUR, index(place)] = node
    work.links[PLACE, index(node)] = place


@kernel
def insert(work: Work, node: int, place: int) -> None:
    """Put `node` at `place`, moving the rest of the tour up."""
    a, b = node_at(work, place - 1), node_at(work, place)
    for i in range(size(work), place, -1):
        _put(work, i, node_at(work, i - 1))
    _put(work, place, node)
    work.totals[SIZE] += 1
    work.totals[LENGTH] += gap(work, a, node) + gap(work, b, node) - gap(work, a, b)
    work.totals[SCORE] += work.scores[node]
    for changed in (a, b, index(node)):
        touch(work, changed)


@kernel
def cut(work: Work, first: int, count: int) -> None:
    """Remove `count` nodes in a row, from place `first` on."""
    a, b = node_at(work, first - 1), node_at(work, first + count)
    work.totals[LENGTH] += gap(work, a, b) - gap(work, a, node_at(work, first))
    for i in range(first, first + count):
        node = node_at(work, i)
        work.totals[LENGTH] -= gap(work, node, node_at(work, i + 1))
        work.totals[SCORE] -= work.scores[node]
        work.links[PLACE, node] = -1
        work.links[LEFT, node], work.links[RIGHT, node] = a, b
        touch(work, node)
    for i in range(first, size(work) - count):
        _put(work, i, node_at(work, i + count))
    work.totals[SIZE] -= count
    touch(work, a)
    touch(work, b)


@kernel
def flip(work: Work, a: int, b: int, c: int, d: int) -> None:
    """Replace the edges a-b and c-d, which point the same way, with a-c and b-d."""
    one, other = min(place_of(work, a), place_of(work, b)), min(place_of(work, c), place_of(work, d))
    low, high = min(one, other) + 1, max(one, other)
    while low < high:
        node = node_at(work, low)
        _put(work, low, node_at(work, high))
        _put(work, high, node)
        low, high = low + 1, high - 1
    work.totals[LENGTH] += gap(work, a, c) + gap(work, b, d) - gap(work, a, b) - gap(work, c, d)
    for changed in (a, b, c, d):
        touch(work, changed)


@kernel
def cheapest_place(work: Work, node: int) -> tuple[int, float]:
    """Where in the whole tour `node` adds least, and how much."""
    best, least = 1, np.inf
    for place in range(1, size(work)):
        a, b = node_at(work, place - 1), node_at(work, place)
        detour = gap(work, node, a) + gap(work, node, b) - gap(work, a, b)
        if detour < least:
            best, least = place, detour
    return best, least


@kernel
def recount(work: Work) -> None:
    """Sum length and score afresh, so that rounding cannot build up."""
    length = score = 0.0
    for place in range(1, size(work)):
        length += gap(work, node_at(work, place - 1), node_at(work, place))
        score += work.scores[node_at(work, place)]
    work.totals[LENGTH], work.totals[SCORE] = length, score
