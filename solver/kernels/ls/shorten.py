"""Shortening the tour by sequential 3-opt, which includes 2-opt and Or-opt.

Names follow Lin and Kernighan: the edges t1-t2, t3-t4 and t5-t6 leave, and t2-t3, t4-t5 and
t6-t1 enter. The search from a node ends as soon as the running gain cannot stay positive.
"""

from ..common import pop
from ..compile import inline, kernel
from .edits import flip
from .state import AWAKE, Work, gap, node_at, place_of, size

_BREADTH = 5


@inline
def _between(first: int, place: int, last: int, way: int) -> bool:
    """Whether `place` lies on the way from `first` to `last`, with the tour closed into a ring."""
    first, place, last = first * way, place * way, last * way
    if first <= last:
        return (first <= place) & (place <= last)
    return (place >= first) | (place <= last)


@inline
def _third_edge(work: Work, t1: int, t2: int, t3: int, t4: int, way: int, gain: float) -> bool:
    count, second, third = size(work), place_of(work, t2), place_of(work, t3)
    closes = place_of(work, t4) == third - way  # whether t4-t1 alone would give a tour
    tried = 0
    for k in range(work.near.shape[1]):
        t5 = work.near[t4, k]
        left = gain - gap(work, t4, t5)
        if left <= 0 or tried == _BREADTH:
            break
        fifth = place_of(work, t5)
        if fifth < 0 or t5 == t3 or t5 == t1:  # noqa: SIM109 (a tuple would be built)
            continue
        tried += 1
        inside = _between(second, fifth, third, way)
        for side in (way, -way):
            allowed = inside == (side == way) if closes else inside and (side == way or t5 != t2)
            if not (allowed and 0 <= fifth + side < count):
                continue
            t6 = node_at(work, fifth + side)
            if t6 == t4 or left + gap(work, t5, t6) - gap(work, t1, t6) <= 1e-12 * work.limit:
                continue
            if closes:
                flip(work, t1, t2, t4, t3)
                flip(work, t1, t4, t6, t5)
            elif side == way:
                flip(work, t1, t2, t3, t4)
                flip(work, t1, t3, t6, t5)
                flip(work, t3, t5, t2, t4)
            else:
                flip(work, t1, t2, t6, t5)
                flip(work, t2, t5, t3, t4)
            return True
    return False


@inline
def _improve(work: Work, t2: int, way: int) -> bool:
    count, second = size(work), place_of(work, t2)
    if not 0 <= second - way < count:
        return False
    t1 = node_at(work, second - way)
    removed, tried = gap(work, t2, t1), 0
    for k in range(work.near.shape[1]):
        t3 = work.near[t2, k]
        gain = removed - gap(work, t2, t3)
        if gain <= 0 or tried == _BREADTH:
            break
        third = place_of(work, t3)
        if third < 0 or third == second + way:
            continue
        tried += 1
        for side in (-way, way):
            if not 0 <= third + side < count:
                continue
            t4 = node_at(work, third + side)
            opened = gain + gap(work, t3, t4)
            if side != way and opened - gap(work, t1, t4) > 1e-12 * work.limit:
                flip(work, t1, t2, t4, t3)
                return True
            if _third_edge(work, t1, t2, t3, t4, way, opened):
                return True
    return False


@kernel
def shorten(work: Work) -> None:
    """Improve from each awake node until none is left."""
    while work.counts[AWAKE]:
        node = pop(work, AWAKE)
        if place_of(work, node) >= 0:
            for way in (1, -1):
                if _improve(work, node, way):
                    break
