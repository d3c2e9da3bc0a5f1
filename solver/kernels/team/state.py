"""The data that every `dpso-team` kernel works on.

Node 0 is the start and node 1 the end. Distances are travel times, and the budget is the end's closing time. A free end
is one that is no distance from any node.

A route may be late for a while. Its time warp (Nagata, Bräysy and Dullaert, 2010) is the sum of the times by which the
clock would have to be put back, wherever a window has closed. So one number says how far it is from being feasible.
"""

from typing import NamedTuple

import numpy as np

from ..common import index
from ..compile import inline

START, END = 0, 1

# Columns of `Work.nodes`
WORTH = 0  # the score, in mean scores. A required stop is worth more than all optional ones together
SERVICE, OPENS, CLOSES = 1, 2, 3

# Columns of `Work.where`
ROUTE, PLACE = 0, 1  # the route is -1 for an unvisited node

# Rows of a route's `Work.times`, which have an entry for each place
LEG = 0  # the travel time to the next place
LEAVE = 1  # the earliest time of leaving
LATEST = 2  # the latest start that makes nothing after it later than it must be
WARP_BEFORE, WARP_AFTER = 3, 4  # the time warp of the route up to the place, and from it on

# Columns of `Work.totals`
SIZE = 0  # the number of places, start and end included
BUSY = 1  # travel and service time
SCORE, WARP = 2, 3

# Rows of `Work.lists`, which are sets. A move leaves them empty
POOL = 0  # the stops to try to insert
HELD = 1  # the stops that were forced in, to be dropped last
NEARBY = 2  # the routes to insert into
CHANGED = 3  # the routes that are in `kept` as they were before the move


class Work(NamedTuple):
    """The problem, one plan with its times, and scratch space."""

    out_of: np.ndarray  # [a, b] is the travel time from a to b
    into: np.ndarray  # the transpose, so that both are read along rows
    nodes: np.ndarray
    near: np.ndarray  # each node's neighbours, nearest first
    routes: np.ndarray
    times: np.ndarray
    totals: np.ndarray
    where: np.ndarray
    kept: np.ndarray  # a route up to its END
    keys: np.ndarray  # the rank of each stop in the pool
    lists: np.ndarray
    listed: np.ndarray
    counts: np.ndarray
    rng: np.ndarray


@inline
def signed(value: int) -> int:
    """Give all whole numbers one type, so that a kernel is compiled once."""
    return np.int64(value)  # type: ignore[return-value]


@inline
def size(work: Work, route: int) -> int:
    return int(work.totals[index(route), SIZE])


@inline
def node_at(work: Work, route: int, place: int) -> int:
    return work.routes[index(route), index(place)]


@inline
def time_at(work: Work, route: int, which: int, place: int) -> float:
    return work.times[index(route), which, index(place)]


@inline
def route_of(work: Work, node: int) -> int:
    return signed(work.where[index(node), ROUTE])


@inline
def place_of(work: Work, node: int) -> int:
    return signed(work.where[index(node), PLACE])


@inline
def member(work: Work, which: int, position: int) -> int:
    return work.lists[which, index(position)]


@inline
def total(work: Work, which: int) -> float:
    result = 0.0
    for route in range(len(work.totals)):
        result += work.totals[route, which]
    return result
