"""One particle's turn: perturb, repair, improve, and accept or go back."""

import math
from typing import NamedTuple

import numpy as np

from ..common import skewed
from ..compile import entry, inline, kernel
from ..rng import below, uniform
from .edits import cheapest_place, insert, recount
from .perturb import drop_cheapest_stretch, explore, follow, inner_node, kick, remove_stretch, ruin
from .select import fill, release, trim
from .shorten import shorten
from .state import END, LENGTH, PLACE, SCORE, SIZE, START, TOUR, Work, place_of, size, touch


class Settings(NamedTuple):
    removal: int
    explore: float
    social: float
    kick: float
    leap: float
    overfill: float
    slack: float


class Swarm(NamedTuple):
    """A copy of `Work`'s tour and caches for each particle, and each particle's best tour."""

    links: np.ndarray
    keys: np.ndarray
    detours: np.ndarray
    totals: np.ndarray
    best_tours: np.ndarray
    best_totals: np.ndarray


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@kernel
def _load(work: Work, swarm: Swarm, particle: int) -> None:
    _copy(swarm.links[particle], work.links)
    _copy(swarm.keys[particle], work.keys)
    _copy(swarm.detours[particle], work.detours)
    _copy(swarm.totals[particle], work.totals)


@kernel
def _save(work: Work, swarm: Swarm, particle: int) -> None:
    _copy(work.links, swarm.links[particle])
    _copy(work.keys, swarm.keys[particle])
    _copy(work.detours, swarm.detours[particle])
    _copy(work.totals, swarm.totals[particle])


@kernel
def _remember(work: Work, swarm: Swarm, particle: int) -> None:
    """Keep the tour as the particle's best if it scores more, or the same in less length."""
    gain = work.totals[SCORE] - swarm.best_totals[particle, SCORE]
    shorter = work.totals[LENGTH] < swarm.best_totals[particle, LENGTH] - 1e-12 * work.limit
    if gain > 1e-9 or (gain > -1e-9 and shorter):
        recount(work)
        if work.totals[LENGTH] <= work.limit:
            _copy(work.links[TOUR], swarm.best_tours[particle])
            _copy(work.totals, swarm.best_totals[particle])


@kernel
def _settle(work: Work, overfill: float) -> None:
    """Fill past the budget, shorten, drop back within it, and use up what room is left."""
    shorten(work)
    fill(work, work.limit + overfill)
    shorten(work)
    if uniform(work.rng) < 0.5:
        release(work)
    trim(work)
    release(work)
    shorten(work)
    while fill(work, work.limit):
        shorten(work)


@kernel
def _start(work: Work, particle: int) -> None:
    """Build a first tour greedily, round a few random nodes for every particle but the first."""
    for node in range(len(work.scores)):
        work.links[PLACE, node] = -1
        work.keys[0, node] = work.keys[1, node] = -1
        touch(work, node)
    for node in (START, END):
        work.links[TOUR, node] = work.links[PLACE, node] = node
    work.totals[SIZE] = 2
    recount(work)
    for _ in range(1 + below(work.rng, 8) if particle else 0):
        node = below(work.rng, len(work.scores))
        place, detour = cheapest_place(work, node)
        if place_of(work, node) < 0 and work.totals[LENGTH] + detour <= work.limit:
            insert(work, node, place)
    _settle(work, 0.0)


@kernel
def _perturb(work: Work, settings: Settings, swarm: Swarm, guides: np.ndarray) -> None:
    if uniform(work.rng) < settings.social:
        guide = guides[below(work.rng, len(guides))]
        follow(work, swarm.best_tours[guide], int(swarm.best_totals[guide, SIZE]))
    elif uniform(work.rng) < settings.leap and size(work) > 2:
        if uniform(work.rng) < 0.5:
            remove_stretch(work, inner_node(work), 1 + below(work.rng, size(work) // 3), True)
        explore(work, skewed(work, size(work) / 4))
        shorten(work)
        if work.totals[LENGTH] > work.limit and uniform(work.rng) < 0.7:
            drop_cheapest_stretch(work, (work.totals[LENGTH] - work.limit) * (0.5 + uniform(work.rng)))
    elif uniform(work.rng) < settings.kick:
        kick(work)
    elif uniform(work.rng) < settings.explore:
        explore(work, skewed(work, settings.removal / 2))
    else:
        ruin(work, settings.removal)


@entry
def turn(
    work: Work, settings: Settings, swarm: Swarm, particle: int, guides: np.ndarray, moves: int, heat: float
) -> None:
    """Make `moves` moves at temperature `heat`. A particle's first turn builds its tour."""
    if swarm.totals[particle, SIZE] == 0:
        _start(work, particle)
        _save(work, swarm, particle)
        _remember(work, swarm, particle)
    _load(work, swarm, particle)
    recount(work)
    # Unused length is worth a share of what the tour earns on the length it uses.
    price = settings.slack * work.totals[SCORE] / max(work.limit, 1e-300)
    edge = work.limit / size(work)
    for _ in range(moves):
        _perturb(work, settings, swarm, guides)
        _settle(work, settings.overfill * edge * uniform(work.rng))
        gain = work.totals[SCORE] - swarm.totals[particle, SCORE]
        gain -= price * (work.totals[LENGTH] - swarm.totals[particle, LENGTH])
        _remember(work, swarm, particle)
        if gain >= heat * math.log(1 - uniform(work.rng)):
            _save(work, swarm, particle)
        else:
            _load(work, swarm, particle)
