"""Changing routes, keeping their times true, and going back."""

import numpy as np

from ..common import index, pop, push
from ..compile import inline, kernel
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
    PLACE,
    POOL,
    ROUTE,
    SCORE,
    SERVICE,
    SIZE,
    START,
    WARP,
    WARP_AFTER,
    WARP_BEFORE,
    WORTH,
    Work,
    member,
    node_at,
    route_of,
    size,
    time_at,
)


@inline
def retime(work: Work, route: int) -> None:
    """Compute a route's times and totals afresh, so that no rounding builds up."""
    route, count = index(route), size(work, route)
    last, clock = index(START), work.nodes[START, OPENS] + work.nodes[START, SERVICE]
    busy = score = warp = 0.0
    work.times[route, LEAVE, 0] = clock
    for place in range(1, count):
        node = node_at(work, route, place)
        leg, service = work.out_of[last, node], work.nodes[node, SERVICE]
        ready = max(clock + leg, work.nodes[node, OPENS])
        start = min(ready, work.nodes[node, CLOSES])
        clock, warp = start + service, warp + (ready - start)
        busy, score = busy + (leg + service), score + work.nodes[node, WORTH]
        work.times[route, LEG, index(place - 1)] = leg
        work.times[route, LEAVE, index(place)], work.times[route, WARP_BEFORE, index(place)] = clock, warp
        work.where[node, ROUTE], work.where[node, PLACE] = route, place
        last = node
    work.totals[route, BUSY], work.totals[route, SCORE], work.totals[route, WARP] = busy, score, warp

    clock, warp = work.nodes[END, CLOSES], 0.0
    work.times[route, LATEST, index(count - 1)], work.times[route, WARP_AFTER, index(count - 1)] = clock, warp
    for place in range(count - 2, 0, -1):
        node = node_at(work, route, place)
        due = min(clock - (time_at(work, route, LEG, place) + work.nodes[node, SERVICE]), work.nodes[node, CLOSES])
        clock = max(due, work.nodes[node, OPENS])
        warp += clock - due
        work.times[route, LATEST, index(place)], work.times[route, WARP_AFTER, index(place)] = clock, warp


@inline
def before_change(work: Work, route: int) -> None:
    route = index(route)
    if not work.listed[CHANGED, route]:
        push(work, CHANGED, route)
        push(work, NEARBY, route)
        for place in range(size(work, route)):
            work.kept[route, index(place)] = node_at(work, route, place)


@inline
def cut(work: Work, route: int, first: int, count: int) -> None:
    """Move `count` stops in a row to the pool."""
    before_change(work, route)
    for place in range(first, first + count):
        work.where[node_at(work, route, place), ROUTE] = -1
        push(work, POOL, node_at(work, route, place))
    for place in range(first, size(work, route) - count):
        work.routes[index(route), index(place)] = node_at(work, route, place + count)
    work.totals[index(route), SIZE] -= count
    retime(work, route)


@inline
def insert(work: Work, node: int, route: int, place: int) -> None:
    before_change(work, route)
    for later in range(size(work, route), place, -1):
        work.routes[index(route), index(later)] = node_at(work, route, later - 1)
    work.routes[index(route), index(place)] = node
    work.totals[index(route), SIZE] += 1
    retime(work, route)


@kernel
def splice(work: Work, route: int, low: int, high: int, stops: np.ndarray) -> None:
    """Put these stops, wherever they are now, in the place of those between two places of a route.

    It must be the first change of a move, as it reads the routes from `kept`.
    """
    before_change(work, route)
    anchor = node_at(work, route, low)
    for place in range(low + 1, high):
        push(work, POOL, node_at(work, route, place))
        work.where[node_at(work, route, place), ROUTE] = -1
    for stop in stops:
        if route_of(work, stop) >= 0:
            before_change(work, route_of(work, stop))
            work.where[stop, ROUTE] = -1
    for position in range(work.counts[CHANGED]):
        changed, count = member(work, CHANGED, position), 0
        for place in range(size(work, changed)):
            node = work.kept[changed, place]
            if node <= END or route_of(work, node) >= 0:
                work.routes[changed, count] = node
                count += 1
            if changed == route and node == anchor:
                for stop in stops:
                    work.routes[changed, count] = stop
                    count += 1
        work.totals[changed, SIZE] = count
    for position in range(work.counts[CHANGED]):
        retime(work, member(work, CHANGED, position))


@kernel
def end_move(work: Work, accept: bool) -> None:
    """Keep the plan, or put back the routes that were changed."""
    for position in range(0 if accept else work.counts[CHANGED]):
        route = member(work, CHANGED, position)
        for place in range(1, size(work, route) - 1):
            work.where[node_at(work, route, place), ROUTE] = -1
    while not accept and work.counts[CHANGED]:
        route, count = pop(work, CHANGED), 1
        while work.kept[route, count - 1] != END:
            work.routes[route, count] = work.kept[route, count]
            count += 1
        work.totals[route, SIZE] = count
        retime(work, route)
    for which in (POOL, HELD, NEARBY, CHANGED):
        while work.counts[which]:
            pop(work, which)


@kernel
def store(work: Work, plan: np.ndarray) -> None:
    """Write the routes in a row, without their starts, after an END of its own."""
    plan[0], filled = END, 1
    for route in range(len(work.totals)):
        for place in range(1, size(work, route)):
            plan[index(filled)] = node_at(work, route, place)
            filled += 1
    for rest in range(filled, len(plan)):
        plan[index(rest)] = END


@kernel
def load(work: Work, plan: np.ndarray) -> None:
    for node in range(len(work.nodes)):
        work.where[node, ROUTE] = -1
    read = 0
    for route in range(len(work.totals)):
        count = 1
        while count == 1 or plan[read] != END:
            read += 1
            work.routes[route, count] = plan[read]
            count += 1
        work.totals[route, SIZE] = count
        retime(work, route)
