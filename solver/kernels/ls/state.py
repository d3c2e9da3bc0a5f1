"""The data that every `dpso-ls` kernel works on.

Node 0 is the start and node 1 the end; a closed tour has its depot twice.
"""

from typing import NamedTuple

import numpy as np

from ..common import index, push
from ..compile import inline

START, END = 0, 1

# Rows of `Work.links`
TOUR = 0  # the nodes in order
PLACE = 1  # each node's index in the tour, or -1
LEFT, RIGHT = 2, 3  # the ends of the edge where an unvisited node fits most cheaply

# Rows of `Work.keys`. A key is a rank with the node in its low bits, so that one vectorised
# maximum finds the best node; -1 rules a node out.
ADD = 0  # score gained per length added
DROP = 1  # length saved per score lost

# Entries of `Work.totals`
SIZE, LENGTH, SCORE = 0, 1, 2

# Rows of `Work.lists`, which are sets of nodes
STALE = 0  # keys to compute again
AWAKE = 1  # 3-opt to try again: the others' don't-look bits are set
HELD = 2  # barred from being added or dropped until released


class Work(NamedTuple):
    """The problem, one tour with its cached costs, and scratch space.

    Scores are scaled to a mean of 1, and `step` is the typical distance between nodes.
    """

    distance: np.ndarray
    scores: np.ndarray
    near: np.ndarray  # each node's neighbours, nearest first
    limit: float
    step: float
    noise: float
    links: np.ndarray
    keys: np.ndarray
    detours: np.ndarray  # the length that each unvisited node would add between LEFT and RIGHT
    totals: np.ndarray
    lists: np.ndarray
    listed: np.ndarray
    counts: np.ndarray
    rng: np.ndarray


@inline
def size(work: Work) -> int:
    return int(work.totals[SIZE])


@inline
def node_at(work: Work, place: int) -> int:
    return index(work.links[TOUR, index(place)])


@inline
def place_of(work: Work, node: int) -> int:
    return work.links[PLACE, index(node)]


@inline
def gap(work: Work, a: int, b: int) -> float:
    return work.distance[index(a), index(b)]


@inline
def touch(work: Work, node: int) -> None:
    """Note that an edge at this node has changed."""
    push(work, STALE, node)
    push(work, AWAKE, node)
