"""One particle's turn: perturb, recreate, and accept or go back."""

import math
from typing import NamedTuple

import numpy as np

from ..common import push, skewed
from ..compile import entry, kernel
from ..rng import below, uniform
from .edits import end_move, insert, load, store
from .perturb import any_stop, explore, follow, gather, ruin, visited_stop
from .recreate import fill, trim
from .state import BUSY, CLOSES, END, NEARBY, OPENS, POOL, SCORE, SIZE, START, Work, route_of, total

BEST_SCORE, BEST_BUSY = 0, 1
_ANY_TIME = 1e200


class Settings(NamedTuple):
    removal: int
    strings: int
    social: float
    explore: float
    noise: float
    overfill: float
    slack: float


class Swarm(NamedTuple):
    """Each particle's plan and its best plan, as `store` writes them."""

    plans: np.ndarray
    best_plans: np.ndarray
    best_totals: np.ndarray


@kernel
def _remember(work: Work, swarm: Swarm, particle: int) -> None:
    """Keep the plan as the particle's best if it scores more, or the same in less time."""
    score, busy = total(work, SCORE), total(work, BUSY)
    gain, tie = score - swarm.best_totals[particle, BEST_SCORE], 1e-9 + 1e-14 * score
    if gain > tie or (gain > -tie and busy < swarm.best_totals[particle, BEST_BUSY] * (1 - 1e-12)):
        store(work, swarm.best_plans[particle])
        swarm.best_totals[particle, BEST_SCORE], swarm.best_totals[particle, BEST_BUSY] = score, busy


@kernel
def _start(work: Work, settings: Settings) -> None:
    """Send each vehicle to a random stop, and fill the routes."""
    for route in range(len(work.totals)):
        push(work, NEARBY, route)
        node = any_stop(work)
        if route_of(work, node) < 0:
            insert(work, node, route, 1)
    trim(work)
    for node in range(END + 1, len(work.nodes)):
        push(work, POOL, node)
    fill(work, 0.0, settings.noise, _ANY_TIME)
    trim(work)
    end_move(work, True)


@kernel
def _perturb(work: Work, settings: Settings, swarm: Swarm, guides: int) -> None:
    push(work, NEARBY, below(work.rng, len(work.totals)))
    strings = 1 + below(work.rng, settings.strings)
    if uniform(work.rng) < settings.social:
        centre = follow(work, swarm.best_plans[below(work.rng, guides)])
    elif uniform(work.rng) < settings.explore:
        centre = explore(work, skewed(work, settings.removal / 2))
        if uniform(work.rng) < 0.5:
            ruin(work, visited_stop(work), strings, settings.removal)
    else:
        centre = visited_stop(work)
        ruin(work, centre, strings, settings.removal)
    gather(work, centre, work.near.shape[1])
    gather(work, any_stop(work), work.near.shape[1] // 2)


@kernel
def _recreate(work: Work, settings: Settings, leg: float) -> None:
    """Insert the stops that pay for their time, drop stops until no route is late, and use up the time that is left."""
    room = settings.overfill * leg * max(2 * uniform(work.rng) - 1, 0.0)  # none, half of the time
    fill(work, room, settings.noise, leg * (0.3 + uniform(work.rng)))
    trim(work)
    fill(work, 0.0, settings.noise, _ANY_TIME)
    trim(work)  # rounding can make a stop seem to fit


@entry
def turn(work: Work, settings: Settings, swarm: Swarm, particle: int, guides: int, moves: int, heat: float) -> None:
    """Make `moves` moves at temperature `heat`. A particle's first turn builds its plan."""
    load(work, swarm.plans[particle])
    if swarm.best_totals[particle, BEST_SCORE] < 0:
        _start(work, settings)
        _remember(work, swarm, particle)
    stops = total(work, SIZE) - 2 * len(work.totals)
    span = max(work.nodes[END, CLOSES] - work.nodes[START, OPENS], 1e-100)
    leg = total(work, BUSY) / (stops + 1) or span / 2
    # Time is worth a share of the stops that the fleet makes in it. Once all are made, it is all that is left to gain.
    price = 1 / leg if stops == len(work.nodes) - 2 else settings.slack * stops / (span * len(work.totals))
    value = total(work, SCORE) - price * total(work, BUSY)
    for _ in range(moves):
        _perturb(work, settings, swarm, guides)
        _recreate(work, settings, leg)
        _remember(work, swarm, particle)
        new = total(work, SCORE) - price * total(work, BUSY)
        accept = new - value >= heat * math.log(1 - uniform(work.rng))
        value = new if accept else value
        end_move(work, accept)
    store(work, swarm.plans[particle])
