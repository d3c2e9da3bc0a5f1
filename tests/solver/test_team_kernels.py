"""The kernels of `dpso-team` one by one, against plain Python."""

from itertools import pairwise

import numba
import numpy as np
import pytest

from solver import Instance, TeamParams
from solver.dpso_team import TeamSearch
from solver.kernels.common import push
from solver.kernels.team.edits import before_change, end_move, load
from solver.kernels.team.perturb import follow
from solver.kernels.team.recreate import cheapest_place, trim
from solver.kernels.team.state import CLOSES, END, HELD, NEARBY, OPENS, SERVICE, SIZE, START, WORTH

STOPS = 12


@numba.njit
def _place(work, plan, node, room):
    load(work, plan)
    push(work, NEARBY, 0)
    return cheapest_place(work, node, room, np.inf)


@numba.njit
def _trim(work, plan, held):
    load(work, plan)
    before_change(work, 0)
    push(work, HELD, held)
    trim(work)


@numba.njit
def _follow(work, plan, guide, times):
    load(work, plan)
    for _ in range(times):
        follow(work, guide)
        end_move(work, True)


def search(seed, vehicles=1, budget=80):
    rng = np.random.default_rng(seed)
    opens, service = np.r_[0, rng.uniform(0, 30, STOPS)], np.r_[0, rng.uniform(0, 3, STOPS)]
    windows = np.column_stack([opens, opens + np.r_[budget, rng.uniform(10, 50, STOPS)]])
    matrix, scores = rng.uniform(1, 10, (STOPS + 1, STOPS + 1)), rng.uniform(1, 9, STOPS + 1)
    instance = Instance.from_matrix(matrix, scores, budget, vehicles=vehicles, service=service, windows=windows)
    return TeamSearch(instance, TeamParams(), seed), (END + 1 + rng.permutation(STOPS)).tolist()


def plan(*routes):
    nodes = [node for route in routes for node in (END, *route)]
    return np.array(nodes + [END] * (STOPS + 4 - len(nodes)), np.uint32)


def routes_of(work):
    return [route[1 : int(size) - 1].tolist() for route, size in zip(work.routes, work.totals[:, SIZE], strict=True)]


def busy(work, stops):
    return sum(work.out_of[a, b] + work.nodes[b, SERVICE] for a, b in pairwise([START, *stops, END]))


def warp(work, stops):
    clock = total = 0
    for a, b in pairwise([START, *stops, END]):
        clock = max(clock + work.out_of[a, b], work.nodes[b, OPENS])
        total += max(clock - work.nodes[b, CLOSES], 0)
        clock = min(clock, work.nodes[b, CLOSES]) + work.nodes[b, SERVICE]
    return total


@pytest.mark.slow
@pytest.mark.parametrize("room", [0.0, 15.0])
def test_the_check_in_constant_time_equals_following_the_route(room):
    agreed = []
    for seed in range(200):
        run, (node, *stops) = search(seed)
        work, stops = run._work, stops[: 1 + seed % 8]
        tried = {place + 1: [*stops[:place], node, *stops[place:]] for place in range(len(stops) + 1)}
        allowed = [place for place, route in tried.items() if warp(work, route) <= max(room, warp(work, stops)) + 1e-9]
        found = _place(work, plan(stops), node, room)[1]
        assert found in (0, *allowed)
        agreed.append(found == min(allowed, key=lambda place: busy(work, tried[place]), default=0))
    assert np.mean(agreed) > 0.9  # it blinks, and rounding decides where a late route stays just as late


@pytest.mark.slow
def test_trimming_drops_the_stop_that_gives_most_for_its_score():
    for seed in range(100):
        run, stops = search(seed)
        work, held = run._work, stops[5]
        _trim(work, plan(stops), held)
        while late := warp(work, stops):
            keys = {}
            for node in stops:
                rest = [other for other in stops if other != node]
                gain = late - warp(work, rest)
                gain += 0.3 * (busy(work, stops) - busy(work, rest)) * (gain > 1e-9 * late)
                keys[node] = gain / work.nodes[node, WORTH] / (1000 if node == held else 1)
            stops.remove(max(keys, key=keys.get))
        assert routes_of(work) == [stops]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_following_a_guide_for_long_enough_gives_its_routes(seed):
    run, stops = search(seed, vehicles=2)
    guide = sorted(stops)[:4], sorted(stops)[4:9]
    _follow(run._work, plan(stops[:6], stops[6:]), plan(*guide), 300)
    routes = [route for route in routes_of(run._work) if set(route) & {*guide[0], *guide[1]}]
    assert routes and all(route in guide for route in routes)


def test_a_particle_starts_with_a_full_plan():
    run, _ = search(0)
    run.step(None)
    (route,) = routes_of(run._work)
    others = set(range(END + 1, STOPS + 2)) - set(route)
    assert run.evaluations() == [1] and len(route) > len(others) and warp(run._work, route) == 0
