"""Driving `dpso-team`."""

import numpy as np

from .instance import Instance
from .kernels.rng import new_state
from .kernels.team.state import CLOSES, END, OPENS, SERVICE, START, WORTH, Work
from .kernels.team.swarm import BEST_BUSY, BEST_SCORE, Settings, Swarm, turn
from .params import TeamParams
from .swarming import ShrinkingSwarm, in_mean_scores, neighbour_lists, within_reach

_TURN = 200
"""Moves in one particle's turn: about a millisecond, between looks at the clock."""


class TeamSearch(ShrinkingSwarm):
    def __init__(self, instance: Instance, params: TeamParams, seed: int) -> None:
        self._instance = instance
        self._nodes = nodes = _usable_nodes(instance)
        super().__init__(params, len(nodes) - 2, _TURN)
        scores, self._unit = in_mean_scores(instance, nodes)
        required = np.isin(nodes, instance.required_stops)
        bonus = 2.0 * len(nodes)  # above all scores together, as their mean is 1
        self._all_bonuses = bonus * required.sum()
        self._work = _new_work(instance, nodes, scores + bonus * required, params.neighbours, seed)
        self._settings = Settings(*(getattr(params, name) for name in Settings._fields))
        plans = np.full((params.particles, len(nodes) + len(self._work.totals)), END, np.uint32)
        self._swarm = Swarm(plans, plans.copy(), np.full((params.particles, 2), -1.0))

    def best_tours(self) -> list[list[int]]:
        """A tour for each vehicle, the idle ones last. Those are left out if they could not reach the end."""
        instance, totals = self._instance, self._swarm.best_totals
        tied = np.flatnonzero(np.isclose(totals[:, BEST_SCORE], totals[:, BEST_SCORE].max(), rtol=1e-14, atol=1e-9))
        plan = self._swarm.best_plans[tied[totals[tied, BEST_BUSY].argmin()]]
        routes = [self._nodes[route[1:]].tolist() for route in np.split(plan, np.flatnonzero(plan == END))]
        start, *end = instance.idle_tour
        tours = [[start, *route, *end] for route in routes if route]
        if instance.can_idle:
            return tours + [[start, *end]] * (instance.vehicles - len(tours))
        return tours or ([list(instance.quickest_tour)] if instance.quickest_tour else [])

    def history(self) -> np.ndarray:
        """The best score of the stops after each generation, from the first with all required stops."""
        scores = super().history() - self._all_bonuses
        return np.maximum(scores[scores > -0.5], 0) * self._unit

    def evaluations(self) -> list[int]:
        return super().evaluations()[-len(self.history()) :]

    def _move(self, particle: int, moves: int, heat: float) -> None:
        if self._stops:
            turn(self._work, self._settings, self._swarm, particle, self._started, moves, heat)

    def _best_scores(self) -> np.ndarray:
        return self._swarm.best_totals[:, BEST_SCORE]


def _usable_nodes(instance: Instance) -> np.ndarray:
    """Start, end, and the stops that a tour might visit."""
    nodes, required = within_reach(instance), np.array(instance.required_stops, int)
    stops = nodes[END + 1 :]
    usable = ~np.isin(stops, instance.out_of_reach)
    if not instance.has_short_cuts:
        usable &= instance.scores[stops] > 0
    return np.concatenate([nodes[: END + 1], stops[usable], np.setdiff1d(required, stops[usable])])


def _new_work(instance: Instance, nodes: np.ndarray, worth: np.ndarray, neighbours: int, seed: int) -> Work:
    timing, count = instance.timing, len(nodes)
    table = np.zeros((count, 4))
    table[:, WORTH], table[:, SERVICE] = worth, timing.service[nodes]
    table[:, OPENS], table[:, CLOSES] = timing.opens[nodes], timing.last_starts[nodes]
    table[END, [SERVICE, OPENS]] = 0
    out_of = instance.distances(nodes)
    out_of *= instance.pace
    np.minimum(out_of, 2 * (timing.last_end - timing.departure) + 1, out=out_of)  # finite, and too long for any tour
    near = neighbour_lists(out_of, neighbours)
    into = out_of if instance.is_symmetric else np.ascontiguousarray(out_of.T)
    if instance.free_end:
        table[END, CLOSES], out_of[:, END] = timing.last_end, 0
    if not instance.can_idle:  # then an idle vehicle stays at home
        out_of[START, END] = 0
    routes = max(1, min(instance.vehicles, count - 2))
    return Work(
        out_of=out_of,
        into=into,
        nodes=table,
        near=near,
        routes=np.zeros((routes, count), np.uint32),
        times=np.zeros((routes, 5, count)),
        totals=np.zeros((routes, 4)),
        where=np.zeros((count, 2), np.int32),
        kept=np.zeros((routes, count), np.uint32),
        keys=np.zeros(count, np.int64),
        lists=np.zeros((4, count + 1), np.uint32),
        listed=np.zeros((4, count), np.uint8),
        counts=np.zeros(4, np.int64),
        rng=new_state(seed),
    )
