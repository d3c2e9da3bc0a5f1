import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solver
from solver import InputError, Instance, LsParams, NoPlanError, Params, TeamParams
from solver.dpso_team import TeamSearch
from solver.kernels.team.state import BUSY, END, ROUTE, SCORE, SIZE, WARP
from solver.result import check_plan

from .teams import COMBINATIONS, FEATURES, random_problem

LINE = [(0, 0), (1, 0), (2, 0), (-3, 0)]


def score_of(problem, params, seed):
    """None if it is refused or no plan is found. Any plan must be feasible, and its score and length true."""
    try:
        result = solver.solve(problem.instance(), params, seed=seed)
    except (InputError, NoPlanError) as error:
        assert isinstance(error, NoPlanError) or problem.optimum() is None
        return None
    assert problem.is_feasible(result.tours)
    assert result.score == pytest.approx(sum(problem.scores[node] for tour in result.tours for node in tour))
    legs = [problem.matrix[a][b] for tour in result.tours for a, b in pairwise(tour)]
    assert result.length == pytest.approx(sum(legs))
    assert list(result.history) == sorted(result.history) and len(result.history) == len(result.evaluations)
    assert result.history[-1] == pytest.approx(result.score, abs=1e-6)
    return result.score


@pytest.mark.parametrize("seeds", [range(100, 104), pytest.param(range(200, 240), marks=pytest.mark.slow)])
def test_every_combination_of_features_matches_brute_force(seeds):
    problems = [random_problem(features, seed, 9) for features in COMBINATIONS for seed in seeds]
    pairs = [(score_of(problem, TeamParams(moves=10_000), 1), problem.optimum()) for problem in problems]
    solvable = [found == pytest.approx(best) for found, best in pairs if best is not None]
    assert all(found is None for found, best in pairs if best is None)
    assert len(solvable) > 0.7 * len(pairs) and np.mean(solvable) >= 0.99


@given(
    st.sampled_from(COMBINATIONS),
    st.integers(0, 2**31),
    st.fixed_dictionaries({name: st.sampled_from([0, 0.5, 1]) for name in ("social", "explore")}),
    st.sampled_from([2, 100]),
)
def test_plans_are_feasible_under_any_parameters(features, seed, chances, neighbours):
    problem = random_problem(features - {"required"}, seed, 40)
    params = TeamParams(moves=600, particles=3, neighbours=neighbours, heat=5, **chances)
    try:
        problem.instance()
    except InputError as error:
        assert "the end" in str(error) or "start to end" in str(error)
    else:
        assert score_of(problem, params, seed) == score_of(problem, params, seed) is not None


@pytest.mark.parametrize("move", ["social", "explore", "noise"])
def test_the_kernel_keeps_true_books_under_each_move(move):
    rng = np.random.default_rng(1)
    matrix, service, opens = rng.uniform(1, 30, (90, 90)), rng.uniform(0, 5, 90), rng.uniform(0, 100, 90)
    service[0] = opens[0] = 0
    windows = np.column_stack([opens, opens + np.r_[150, rng.uniform(10, 100, 89)]])
    instance = Instance.from_matrix(matrix, rng.integers(1, 50, 90), 150, vehicles=3, service=service, windows=windows)
    chances = {"social": 0, "explore": 0, move: 0.9}
    search = TeamSearch(instance, TeamParams(particles=3, moves=4000, heat=20, **chances), seed=1)
    while not search.step(None):
        work = search._work
        routes = [route[: int(size)] for route, size in zip(work.routes, work.totals[:, SIZE], strict=True)]
        tours = [search._nodes[route].tolist() for route in routes]
        check_plan(instance, tours)
        assert (work.where[END + 1 :, ROUTE] >= 0).sum() == sum(len(route) - 2 for route in routes)
        for number, (route, tour) in enumerate(zip(routes, tours, strict=True)):
            assert work.where[route[1:-1]].tolist() == [[number, place] for place in range(1, len(route) - 1)]
            assert work.totals[number, [BUSY, SCORE, WARP]] == pytest.approx(
                [instance.length(tour) + service[tour].sum(), instance.scores[tour[1:-1]].sum() / search._unit, 0]
            )


def test_one_vehicle_reaches_the_proved_optima_of_the_demo():
    for instance, optimum in solver.load_suite("demo").values():
        assert solver.solve(instance, TeamParams(moves=40_000)).score == optimum


def test_once_all_stops_are_visited_the_tour_is_made_short():
    angles = np.sort(np.random.default_rng(0).uniform(0, 2 * np.pi, 80))
    circle = Instance.from_coordinates(np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(80), 100, vehicles=3)
    result = solver.solve(circle, {"moves": 5000})
    assert result.length == pytest.approx(circle.length([*range(80), 0])) and result.tours[1:] == ((0, 0), (0, 0))


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_plan_with_only_required_stops_is_found(seed):
    rng = np.random.default_rng(seed)
    points, times = rng.uniform(0, 100, (41, 2)), np.zeros(41)
    for stops in np.split(np.arange(1, 41), 2):
        times[stops] = np.linalg.norm(np.diff(points[[0, *stops]], axis=0), axis=1).cumsum()
    windows = np.column_stack([np.maximum(times - rng.uniform(0, 60, 41), 0), times + rng.uniform(0, 60, 41)])
    instance = Instance.from_coordinates(
        points, np.zeros(41), times.max() + 1, end="any", vehicles=2, windows=windows, required=range(41)
    )
    assert sum(map(len, solver.solve(instance, {"moves": 30_000}).tours)) == 42


def test_a_stop_without_a_score_is_visited_only_as_a_short_cut():
    matrix = np.full((5, 5), 100.0)
    for a, b in ((0, 1), (1, 2), (2, 3), (3, 0), (3, 4), (4, 0)):
        matrix[a, b] = 1
    assert solver.solve(Instance.from_matrix(matrix, [0, 0, 5, 0, 0], 9, required=[2])).tour == (0, 1, 2, 3, 0)


def test_a_way_to_the_end_through_stops_without_scores_is_found():
    inf = math.inf
    for back in (inf, 1):
        matrix = [[0, 1, inf, inf], [back, 0, 1, inf], [inf, back, 0, 1], [inf, inf, back, 0]]
        result = solver.solve(Instance.from_matrix(matrix, [0, 0, 0, 10], 3, end=3), {"moves": 200})
        assert (result.tours, result.score) == (((0, 1, 2, 3),), 10)
        for options in ({}, {"vehicles": 2, "required": [3]}):
            with pytest.raises(InputError, match="no way leads from the start to the end in time"):
                Instance.from_matrix(matrix, [0, 0, 0, 10], 2.5, end=3, **options)
    with pytest.raises(InputError, match=r"required stop 2 cannot be reached.*no way leads to it"):
        Instance.from_matrix([[0, inf], [1, 0]], [0, 1], 9, required=[1])


def test_an_idle_vehicle_takes_a_round_of_which_no_single_stop_can_be_visited():
    matrix = np.full((5, 5), math.inf)
    for a, b, time in (
        (0, 1, 1),
        (1, 2, 4),
        (2, 1, 1),
        (2, 0, 1),
        (2, 4, 4),
        (0, 3, 2),
        (3, 4, 4),
        (4, 3, 5),
        (4, 0, 2),
    ):
        matrix[a, b] = time
    result = solver.solve(Instance.from_matrix(matrix, [0, 9, 5, 9, 13], 19, vehicles=2), {"moves": 5000})
    assert sorted(result.tours) == [(0, 1, 2, 0), (0, 3, 4, 0)]


def test_a_visit_that_must_end_in_its_window():
    options = {"service": [0, 2, 5, 0], "windows": [(0, 99), (0, 3), (0, 6), (0, 0)]}
    assert solver.solve(Instance.from_coordinates(LINE, [0, 1, 2, 4], 99, **options)).score == 3
    strict = Instance.from_coordinates(LINE, [0, 1, 2, 4], 99, done_by_close=True, **options)
    assert solver.solve(strict).tour == (0, 1, 0)
    with pytest.raises(RuntimeError, match="invalid tour"):
        check_plan(strict, [[0, 2, 0]])


def test_a_result_has_a_tour_only_for_one_vehicle():
    one = solver.solve(Instance.from_coordinates(LINE, [1, 2, 4, 8], 3, end="any"))
    assert (one.tour, one.labels, one.tours, one.score, one.length) == ((0, 3), (1, 4), ((0, 3),), 9, 3)
    team = solver.solve(Instance.from_coordinates(LINE, [1, 2, 4, 8], 3, end="any", vehicles=3))
    assert (team.tour, sorted(team.tours), team.score, team.length) == ((), [(0,), (0, 1, 2), (0, 3)], 15, 5)
    classical = solver.solve(Instance.from_coordinates(LINE, [1, 2, 4, 8], 2))
    assert classical.tours == (classical.tour,) == ((0, 1, 0),)


def test_a_team_that_cannot_reach_the_end_stays_at_home():
    result = solver.solve(Instance.from_coordinates(LINE, [1, 2, 4, 8], 2, end=3, vehicles=2))
    assert (result.tours, result.score, result.length, result.history) == ((), 0, 0, (0,))


def test_a_schedule_waits_and_counts_the_service_of_the_start_once():
    windows = [(100, 200), (0, 105), (110, 110), (0, math.inf)]
    instance = Instance.from_coordinates(LINE, [0, 1, 1, 0], 18, service=[2, 3, 4, 0], windows=windows, speed=30)
    visits = instance.schedule(solver.solve(instance).tour)
    assert [visit[2:] for visit in visits] == [(100, 100, 102), (104, 104, 107), (109, 110, 114), (118, 118, 118)]


def test_no_plan_found_is_not_called_impossible():
    with pytest.raises(NoPlanError, match=r"found no plan with all required stops.*leaves out 3.*may still exist"):
        solver.solve(Instance.from_coordinates(LINE, [0, 1, 1, 9], 6, required=[2, 3]), {"moves": 500})


@pytest.mark.parametrize(
    "tours",
    [[[0, 1, 0], [0, 1, 0]], [[0, 1, 0, 2, 0]], [[0, 0]] * 3, [[1, 0]], [[0, 1]], [[0, 2, 1, 0]], [[0, 1, 3, 0]]],
    ids=["twice", "home between", "too many", "start", "end", "late", "over budget"],
)
def test_the_check_notices_a_broken_plan(tours):
    windows = [(0, 99), (0, 2), (0, 99), (0, 99)]
    instance = Instance.from_coordinates(LINE, [0, 1, 1, 1], 7, vehicles=2, windows=windows)
    assert check_plan(instance, [[0, 1, 2, 0], [0, 3, 0]]) == 10
    with pytest.raises(RuntimeError, match="invalid"):
        check_plan(instance, tours)


@pytest.mark.parametrize("params", [Params(), LsParams()])
@pytest.mark.parametrize("feature", FEATURES)
def test_the_other_algorithms_refuse_what_they_would_overlook(params, feature):
    with pytest.raises(InputError, match=rf"{feature}.* cannot plan for. Use dpso-team"):
        solver.solve(random_problem(frozenset([feature]), 7).instance(), params)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"required": [3, 2]}, "required stop 3 cannot be reached.*before 2, and would have to by 1. Nor can 4"),
        (
            {"required": [1], "service": [0, 5, 0, 0]},
            "required stop 2 cannot be reached.*the visit and the way on take too long",
        ),
        ({"required": [1], "windows": [(0, 9), (0, 0.5), (0, 9), (0, 9)]}, "stop 2 .* before 1, .* by 0.5"),
        ({"required": [4]}, "required has 4. Give nodes' indices, from 0 to 3"),
        ({"required": [True, False]}, "required has True"),
        ({"required": 1}, "required is 1. Give a list"),
        ({"windows": [(0, 9), (5, 4), (0, 9), (0, 9)]}, "window of node 2 closes at 4, before it opens at 5"),
        ({"windows": [(0, 9), (0, math.nan), (0, 9), (0, 9)]}, "time of node 2 is nan"),
        ({"windows": [0, 9]}, r"windows has shape \(2,\)"),
        ({"service": [0, 1]}, r"service has shape \(2,\)"),
        ({"service": [0, -1, 0, 0]}, "service time of node 2 is -1"),
        ({"service": [4, 0, 0, 0], "vehicles": 2}, "visits nothing ends at 4"),
        ({"service": [4, 0, 0, 0], "end": "any"}, "visits nothing ends at 4"),
        ({"service": [0, 0, 2, 0], "end": 2}, "visits nothing ends at 4"),
        ({"vehicles": 0}, "vehicles is 0"),
        ({"vehicles": 501}, "vehicles is 501. Give a whole number from 1 to 500"),
        ({"speed": 0}, "speed is 0"),
        ({"service": [0, 1, 0, 0], "metric": "great-circle"}, "Give a speed in km/h"),
        ({"end": "anywhere"}, "end is 'anywhere'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Instance.from_coordinates(LINE, [0, 1, 1, 1], 3, **options)


def test_a_matrix_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match=r"matrix has shape \(2, 3\)"):
        Instance.from_matrix([[0, 1, 2], [1, 0, 2]], [0, 1], 9, vehicles=2)


@pytest.mark.parametrize("value", [-1, math.nan, -math.inf])
def test_a_bad_distance_is_named_wherever_it_stands(value):
    matrix = np.ones((70, 70))
    matrix[[40, 69], 3] = value
    with pytest.raises(InputError, match=f"a distance of node 41 is {value}. Give a finite number, 0 or more"):
        Instance.from_matrix(matrix, np.ones(70), 9)


@pytest.mark.parametrize(
    ("points", "budget", "options", "score"),
    [
        ([(0, 0)], 0, {"vehicles": 2}, 1),
        ([(0, 0)] * 3, 0, {"vehicles": 500}, 3),
        ([(0, 0), (1, 0)], 0.5, {"end": "any"}, 1),
        ([(0, 0), (1, 0)], 1e90, {"end": "any"}, 2),
        ([(x / 10, 0) for x in range(70)], 0.3, {"end": "any"}, 4),
        ([(0, 0), (0.1, 0), (0.3, 0)], 9, {"windows": [(1.7e9, 2e9), (0, 1.7e9 + 0.1), (0, 1.7e9 + 0.3)]}, 3),
    ],
)
def test_extremes(points, budget, options, score):
    instance = Instance.from_coordinates(points, np.ones(len(points)), budget, **options)
    assert solver.solve(instance, {"moves": 1000}).score == score
