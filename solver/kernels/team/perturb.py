"""The ways in which a particle leaves its plan. Routes may be late afterwards."""

import numpy as np

from ..common import index, push, skewed
from ..compile import inline, kernel
from ..rng import below, uniform
from .edits import cut, insert, splice
from .recreate import cheapest_place
from .state import END, HELD, NEARBY, POOL, Work, member, node_at, place_of, route_of, signed, size

_TRIES = 10
"""So many random nodes are drawn in search of one of the wanted kind."""
_BESIDE = 3
"""So many neighbours of each stop that `follow` removes join it in the pool."""


@inline
def any_stop(work: Work) -> int:
    return END + 1 + below(work.rng, len(work.nodes) - 2)


@inline
def visited_stop(work: Work) -> int:
    """A random stop of a random route, or any stop if that route is idle."""
    route = below(work.rng, len(work.totals))
    if size(work, route) == 2:
        return any_stop(work)
    return signed(node_at(work, route, 1 + below(work.rng, size(work, route) - 2)))


@inline
def _outward(work: Work, centre: int, step: int) -> int:
    """The centre at step 0, and then its neighbours."""
    return work.near[index(centre), index(step - 1)] if step else index(centre)


@kernel
def gather(work: Work, centre: int, count: int) -> None:
    """Of a stop and its `count` nearest, pool the unvisited, and take the route of the nearest visited as nearby."""
    route = -1
    for step in range(1 + min(count, work.near.shape[1])):
        node = _outward(work, centre, step)
        if node > END and route_of(work, node) < 0:
            push(work, POOL, node)
        elif node > END and route < 0:
            route = route_of(work, node)
            push(work, NEARBY, route)


@kernel
def ruin(work: Work, centre: int, strings: int, longest: int) -> None:
    """Remove strings of stops that pass closest to the centre, as Christiaens and Vanden Berghe (2020) do."""
    for step in range(1 + work.near.shape[1]):
        node = _outward(work, centre, step)
        route = route_of(work, node)
        if strings and node > END and route >= 0:
            stops = size(work, route) - 2
            count = 1 + below(work.rng, min(longest, stops))
            cut(work, route, min(max(place_of(work, node) - below(work.rng, count), 1), stops + 1 - count), count)
            strings -= 1


@kernel
def explore(work: Work, count: int) -> int:
    """Visit a random unvisited stop and others round it, `count` in all, however late that is. Return the first."""
    centre = any_stop(work)
    for _ in range(_TRIES):
        if route_of(work, centre) >= 0:
            centre = any_stop(work)
    if uniform(work.rng) < 0.5:  # otherwise they go to the one route that was drawn, which may be idle
        gather(work, centre, work.near.shape[1])
    for step in range(1 + work.near.shape[1]):
        node = _outward(work, centre, step)
        if count and node > END and route_of(work, node) < 0:
            route, place = cheapest_place(work, node, np.inf, np.inf)
            if route >= 0:
                insert(work, node, route, place)
                push(work, HELD, node)
            count -= 1
    return centre


@kernel
def follow(work: Work, guide: np.ndarray) -> int:
    """From a stop that both plans visit, take a random stretch of the guide's way, up to where it rejoins the route."""
    node, way = visited_stop(work), 1 - 2 * below(work.rng, 2)
    route, here, first = route_of(work, node), place_of(work, node), 0
    while first < len(guide) and guide[first] != node:
        first += 1
    if route < 0 or first == len(guide):
        return node
    last, there = first + way, size(work, route) - 1 if way > 0 else 0
    least = skewed(work, size(work, route))
    while guide[last] != END:
        rejoins = route_of(work, guide[last]) == route and (place_of(work, guide[last]) - here) * way > 0
        if rejoins and abs(last - first) > least:
            there = place_of(work, guide[last])
            break
        last += way
    splice(work, route, min(here, there), max(here, there), guide[min(first, last) + 1 : max(first, last)])
    for position in range(work.counts[POOL]):
        gather(work, signed(member(work, POOL, position)), signed(_BESIDE))
    return node
