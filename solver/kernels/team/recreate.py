"""Adding stops where they cost least, and dropping stops until the routes are on time."""

import numpy as np

from ..common import NODE_BITS, index, node_of
from ..compile import inline, kernel
from ..rng import uniform
from .edits import cut, insert
from .state import (
    BUSY,
    CHANGED,
    CLOSES,
    END,
    HELD,
    LATEST,
    LEAVE,
    LEG,
    NEARBY,
    OPENS,
    POOL,
    SERVICE,
    START,
    WARP,
    WARP_AFTER,
    WARP_BEFORE,
    WORTH,
    Work,
    member,
    node_at,
    route_of,
    signed,
    size,
    time_at,
)

_BLINK = 0.02
"""The chance of passing over a place, so that a stop does not always go to the same one."""
_SHORT_CUT = 1e-9
"""A saving of less time than this is taken for rounding."""
_DETOUR_WEIGHT = 0.3
"""In choosing a stop to drop, the time that it frees counts so much beside the time warp that it ends."""


@inline
def cheapest_place(work: Work, node: int, room: float, most: float) -> tuple[int, int]:
    """The nearby route and the place where a stop adds least time, and at most `most`; or route -1.

    The route's time warp must stay within `room`, or else fall. Each place is checked in constant time.
    """
    node, best_route, best_place = index(node), -1, 0
    opens, closes, service = work.nodes[node, OPENS], work.nodes[node, CLOSES], work.nodes[node, SERVICE]
    least, span = most - service, work.nodes[END, CLOSES] - work.nodes[START, OPENS]
    for position in range(work.counts[NEARBY]):
        route = member(work, NEARBY, position)
        allowed = max(room, work.totals[route, WARP])
        bound = min(least, span - work.totals[route, BUSY] - service + allowed)
        for place in range(size(work, route) - 1):
            there = work.into[node, node_at(work, route, place)]
            onward = work.out_of[node, node_at(work, route, place + 1)]
            detour = there + onward - time_at(work, route, LEG, place)
            if detour <= bound:
                earliest = max(time_at(work, route, LEAVE, place) + there, opens)
                latest = min(time_at(work, route, LATEST, place + 1) - onward - service, closes)
                warp = time_at(work, route, WARP_BEFORE, place) + time_at(work, route, WARP_AFTER, place + 1)
                if warp + max(earliest - latest, 0.0) <= allowed and uniform(work.rng) > _BLINK:
                    least = bound = detour
                    best_route, best_place = signed(route), place + 1
    return best_route, best_place


@kernel
def fill(work: Work, room: float, noise: float, pay: float) -> None:
    """Insert the pool's stops wherever they fit, the higher scores tending to come first.

    A stop may add `pay` of time for each unit of its score. So one without a score is taken only as a short cut.
    """
    count, weight = 0, uniform(work.rng)
    for position in range(work.counts[POOL]):
        node = member(work, POOL, position)
        rank = weight * work.nodes[node, WORTH] + noise * uniform(work.rng)
        work.keys[index(count)] = (int(rank * 2.0**24) << NODE_BITS) | signed(node)
        count += route_of(work, node) < 0
    key = 1 << 62
    for _ in range(count):
        last, key = key, -1
        for position in range(count):
            other = work.keys[position]
            key = max(key, other if other < last else -1)
        node = node_of(key)
        worth = work.nodes[node, WORTH]
        route, place = cheapest_place(work, node, room, worth * pay if worth else -_SHORT_CUT)
        if route >= 0:
            insert(work, node, route, place)


@kernel
def trim(work: Work) -> None:
    """Drop the stops that give most time for their score, until no route is late."""
    for position in range(work.counts[CHANGED]):
        route = member(work, CHANGED, position)
        while work.totals[route, WARP] > 0 and size(work, route) > 2:
            worst, highest = 1, -np.inf
            for place in range(1, size(work, route) - 1):
                node = node_at(work, route, place)
                direct = work.out_of[node_at(work, route, place - 1), node_at(work, route, place + 1)]
                late = time_at(work, route, LEAVE, place - 1) + direct - time_at(work, route, LATEST, place + 1)
                warp = time_at(work, route, WARP_BEFORE, place - 1) + time_at(work, route, WARP_AFTER, place + 1)
                gain = work.totals[route, WARP] - warp - max(late, 0.0)
                if gain > 1e-9 * work.totals[route, WARP]:
                    legs = time_at(work, route, LEG, place - 1) + time_at(work, route, LEG, place)
                    gain += _DETOUR_WEIGHT * (legs + work.nodes[node, SERVICE] - direct)
                key = gain / (work.nodes[node, WORTH] + 1e-9) * (1e-3 if work.listed[HELD, node] else 1.0)
                if key > highest:
                    worst, highest = place, key
            cut(work, route, worst, 1)
