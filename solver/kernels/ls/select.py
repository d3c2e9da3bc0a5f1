"""Adding and dropping nodes by score per distance, with cached costs."""

import numpy as np

from ..common import NODE_BITS, node_of, pop, push
from ..compile import inline, kernel
from ..rng import uniform
from .edits import cut, insert
from .state import ADD, DROP, END, HELD, LEFT, LENGTH, RIGHT, STALE, Work, gap, node_at, place_of, size


@inline
def _key(work: Work, node: int, ratio: float) -> int:
    if work.listed[HELD, node]:
        return -1
    rank = min(ratio * (1 + work.noise * uniform(work.rng)), 2.0**20) * 2.0**26
    return (int(rank) << NODE_BITS) | node


@inline
def _offer(work: Work, node: int, a: int, b: int) -> None:
    """Cache the edge a-b as the place for `node`, if it is the cheapest seen."""
    detour = gap(work, node, a) + gap(work, node, b) - gap(work, a, b)
    if detour < work.detours[node]:
        work.detours[node] = detour
        work.links[LEFT, node], work.links[RIGHT, node] = a, b
        ratio = work.scores[node] * work.step / max(detour, 1e-3 * work.step)
        work.keys[ADD, node] = _key(work, node, ratio) if ratio > 0 or detour < 0 else -1


@inline
def _cached_place(work: Work, node: int) -> int:
    """Where the cached edge would put `node`, or 0 if that edge is gone."""
    left, right = place_of(work, work.links[LEFT, node]), place_of(work, work.links[RIGHT, node])
    return max(left, right) if min(left, right) >= 0 and abs(left - right) == 1 else 0


@kernel
def _price(work: Work, node: int) -> None:
    """Find an unvisited node's cheapest place beside its nearest visited neighbours."""
    work.detours[node] = np.inf
    work.keys[ADD, node] = work.keys[DROP, node] = -1
    if _cached_place(work, node):
        _offer(work, node, work.links[LEFT, node], work.links[RIGHT, node])
    seen, last = 0, size(work) - 1
    for k in range(work.near.shape[1]):
        other = work.near[node, k]
        place = place_of(work, other)
        if place > 0:
            _offer(work, node, other, node_at(work, place - 1))
        if 0 <= place < last:
            _offer(work, node, other, node_at(work, place + 1))
        seen += place >= 0
        if seen == 4:
            break


@kernel
def refresh(work: Work) -> None:
    """Update the keys round each changed node. A cached edge that has gone is noticed when used."""
    last = size(work) - 1
    while work.counts[STALE]:
        node = pop(work, STALE)
        place = place_of(work, node)
        if place < 0:
            _price(work, node)
            continue
        # The start and the end have one edge, which then stands for both.
        before, after = node_at(work, abs(place - 1)), node_at(work, last - abs(last - place - 1))
        work.keys[ADD, node] = -1
        if node > END:
            saving = max(gap(work, node, before) + gap(work, node, after) - gap(work, before, after), 0.0)
            work.keys[DROP, node] = _key(work, node, saving / (work.step * max(work.scores[node], 1e-9)))
        for k in range(work.near.shape[1]):
            other = work.near[node, k]
            if place_of(work, other) < 0:
                _offer(work, other, node, before)
                _offer(work, other, node, after)


@kernel
def fill(work: Work, limit: float) -> bool:
    """Add the best node that fits within `limit` until none does. Return whether any did."""
    added = False
    while True:
        refresh(work)
        room, best = limit - work.totals[LENGTH], -1
        for node in range(len(work.scores)):
            key = work.keys[ADD, node]
            best = max(best, key if work.detours[node] <= room else -1)
        if best < 0:
            return added
        chosen = node_of(best)
        place = _cached_place(work, chosen)
        if place:
            insert(work, chosen, place)
            added = True
        else:
            push(work, STALE, chosen)


@kernel
def trim(work: Work) -> None:
    """Drop the worst node until the tour fits the budget."""
    while work.totals[LENGTH] > work.limit and size(work) > 2:
        refresh(work)
        worst = -1
        for node in range(len(work.scores)):
            worst = max(worst, work.keys[DROP, node])
        if worst < 0:
            release(work)
        else:
            cut(work, place_of(work, node_of(worst)), 1)


@kernel
def release(work: Work) -> None:
    while work.counts[HELD]:
        push(work, STALE, pop(work, HELD))
