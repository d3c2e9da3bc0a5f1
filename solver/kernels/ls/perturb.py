"""The ways in which a particle leaves its tour. The result may be over budget."""

import numpy as np

from ..common import push, skewed
from ..compile import inline, kernel
from ..rng import below, uniform
from .edits import cheapest_place, cut, flip, insert
from .state import END, HELD, Work, gap, node_at, place_of, size


@inline
def inner_node(work: Work) -> int:
    return node_at(work, 1 + below(work.rng, size(work) - 2))


@kernel
def remove_stretch(work: Work, node: int, count: int, hold: bool) -> None:
    """Remove up to `count` nodes in a row, `node` among them."""
    count = min(count, size(work) - 2)
    first = min(max(place_of(work, node) - below(work.rng, count), 1), size(work) - 1 - count)
    if hold:
        for place in range(first, first + count):
            push(work, HELD, node_at(work, place))
    cut(work, first, count)


@kernel
def ruin(work: Work, most: int) -> None:
    """Remove one to three stretches that pass close to each other."""
    if size(work) == 2:
        return
    centre, hold = inner_node(work), uniform(work.rng) < 0.5
    remove_stretch(work, centre, skewed(work, most), hold)
    for _ in range(below(work.rng, 3)):
        other = work.near[centre, below(work.rng, work.near.shape[1])]
        if other > END and place_of(work, other) >= 0:
            remove_stretch(work, other, skewed(work, most), hold)


@kernel
def explore(work: Work, count: int) -> None:
    """Visit a random unvisited node and a cluster of up to `count` round it, whatever they cost."""
    node = END
    for _ in range(20):
        node = below(work.rng, len(work.scores))
        if place_of(work, node) < 0:
            break
    for _ in range(count):
        if place_of(work, node) >= 0:
            return
        insert(work, node, cheapest_place(work, node)[0])
        push(work, HELD, node)
        last = node
        for k in range(work.near.shape[1]):
            node = work.near[last, k]
            if place_of(work, node) < 0:
                break


@kernel
def kick(work: Work) -> None:
    """A double bridge between four edges that lie near each other: a move that 3-opt cannot undo."""
    count = size(work)
    if count < 8:
        return
    node = inner_node(work)
    i = j = k = m = place_of(work, node)
    for _ in range(3):
        place = -1
        for _ in range(4):
            node = work.near[node, below(work.rng, work.near.shape[1])]
            place = place_of(work, node)
            if place >= 0:
                break
        j, k, m = k, m, min(place, count - 2)
    i, j, k, m = min(i, j), max(i, j), min(k, m), max(k, m)
    i, k, j, m = min(i, k), max(i, k), min(j, m), max(j, m)
    j, k = min(j, k), max(j, k)
    if not 0 <= i < j < k < m:
        return
    a, b, c, d = node_at(work, i), node_at(work, i + 1), node_at(work, j), node_at(work, j + 1)
    e, f, g, h = node_at(work, k), node_at(work, k + 1), node_at(work, m), node_at(work, m + 1)
    flip(work, a, b, g, h)
    flip(work, a, g, f, e)
    flip(work, g, e, d, c)
    flip(work, e, c, b, h)


@kernel
def drop_cheapest_stretch(work: Work, excess: float) -> None:
    """Remove the stretch that loses least score per length saved, among those saving about `excess`."""
    best_first, best_count, best_ratio = 0, 0, np.inf
    last, length, score = 0, 0.0, 0.0
    for first in range(1, size(work) - 1):
        before = node_at(work, first - 1)
        saving = 0.0
        while last < size(work) - 2 and (last < first or saving < excess):
            if last >= first:
                after = node_at(work, last + 1)
                saving = length + gap(work, node_at(work, last), after) - gap(work, before, after)
                if saving >= excess:
                    break
            last += 1
            length += gap(work, node_at(work, last - 1), node_at(work, last))
            score += work.scores[node_at(work, last)] + 1e3 * work.listed[HELD, node_at(work, last)]
        if saving >= excess and score < best_ratio * saving:
            best_first, best_count, best_ratio = first, last - first + 1, score / saving
        length -= gap(work, before, node_at(work, first))
        score -= work.scores[node_at(work, first)] + 1e3 * work.listed[HELD, node_at(work, first)]
    if best_count:
        cut(work, best_first, best_count)


@kernel
def follow(work: Work, guide: np.ndarray, guide_size: int) -> None:
    """Take over a stretch of another tour, in its order, between two nodes that both tours visit."""
    way = 1 - 2 * below(work.rng, 2)
    first, found = below(work.rng, guide_size), False
    while not found and 0 <= first + way < guide_size:
        here, ahead = place_of(work, guide[first]), place_of(work, guide[first + way])
        found = here >= 0 and (ahead < 0 or abs(ahead - here) != 1)
        first += 0 if found else way
    if not found:
        return
    least, last = skewed(work, guide_size / 2), first + way
    while 0 < last < guide_size - 1:
        steps, place = abs(last - first), place_of(work, guide[last])
        if steps >= least and place >= 0 and abs(place - place_of(work, guide[first])) <= 2 * steps + 4:
            break
        last += way
    if place_of(work, guide[first]) > place_of(work, guide[last]):
        first, last, way = last, first, -way
    low, high = place_of(work, guide[first]), place_of(work, guide[last])
    cut(work, low + 1, high - low - 1)
    for i in range(first + way, last, way):
        if place_of(work, guide[i]) >= 0:
            cut(work, place_of(work, guide[i]), 1)
        insert(work, guide[i], place_of(work, guide[last]))
