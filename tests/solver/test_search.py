import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solver
from solver import InputError, Instance, LsParams, Params
from solver.dpso_ls import LocalSearch
from solver.kernels.rng import new_state

from . import naive

BOTH = [Params(), LsParams(moves=1500, particles=4)]


@st.composite
def problems(draw, most):
    """Grid points, so that ties, coincident nodes and zero scores are all common."""
    points = draw(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=most))
    scores = [draw(st.sampled_from([0, 1, 2, 5, 0.1, 30])) for _ in points]
    start, end = (draw(st.integers(0, len(points) - 1)) for _ in range(2))
    return points, scores, math.dist(points[start], points[end]) + draw(st.integers(0, 25)), start, end


def solved(problem, params, seed=0):
    points, scores, budget, start, end = problem
    return solver.solve(Instance.from_coordinates(points, scores, budget, start=start, end=end), params, seed=seed)


@pytest.mark.parametrize("params", BOTH)
@given(problems(40), st.integers(0, 2**31))
def test_tours_are_feasible_and_their_scores_true(params, problem, seed):
    points, scores, budget, start, end = problem
    result = solved(problem, params, seed)
    inner = result.tour[1:-1]
    assert (result.tour[0], result.tour[-1]) == (start, end)
    assert len(set(inner) - {start, end}) == len(inner)
    assert result.length == pytest.approx(naive.length(points, result.tour))
    assert result.length <= budget + 1e-9
    assert result.score == pytest.approx(sum(scores[node] for node in set(result.tour)))
    assert list(result.history) == sorted(result.history)
    assert result.history[-1] == pytest.approx(result.score)
    assert result == solved(problem, params, seed)


@pytest.mark.parametrize("params", BOTH)
@given(problems(7))
def test_tiny_instances_match_brute_force(params, problem):
    assert solved(problem, params).score == pytest.approx(naive.optimum(*problem))


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_dpso_retraces_its_naive_twin(seed):
    rng = np.random.default_rng(seed)
    points, scores = rng.uniform(0, 10, (18, 2)).tolist(), [0, 0, *rng.integers(1, 20, 16).tolist()]
    budget = math.dist(*points[:2]) + rng.uniform(5, 25)
    w, c1, c2 = rng.random(3)
    params = Params(particles=4, generations=4 + seed, stall=5, w=w, c1=c1, c2=c2, tries=seed)
    tour, history = naive.Swarm(points, scores, budget, params, new_state(seed)[0]).run()
    result = solved((points, scores, budget, 0, 1), params, seed)
    assert (list(result.tour), list(result.history)) == (tour, history)


@pytest.mark.parametrize("operator", ["social", "leap", "kick", "explore", "noise"])
def test_local_search_keeps_true_books_under_each_move(operator):
    rng = np.random.default_rng(1)
    points, scores = rng.uniform(0, 100, (120, 2)), rng.integers(1, 50, 120)
    instance = Instance.from_coordinates(points, scores, 450)
    chances = {"social": 0, "leap": 0, "kick": 0, "explore": 0, operator: 0.9}
    search = LocalSearch(instance, LsParams(particles=3, moves=2000, heat=20, **chances), seed=1)
    while not search.step(None):
        (order, places, *_), (size, length, score) = search._work.links, search._work.totals
        tour = search._nodes[order[: int(size)]]
        assert places[order[: int(size)]].tolist() == list(range(int(size)))
        assert (places >= 0).sum() == size
        assert length == pytest.approx(naive.length(points, tour))
        assert score * search._unit == pytest.approx(scores[tour[1:-1]].sum())


def test_neighbour_lists_hold_the_nearest_and_a_bridge_to_the_next_cluster():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 1, (30, 2)), rng.normal(50, 1, (30, 2))])
    search = LocalSearch(Instance.from_coordinates(points, np.ones(60), 1e3, end=1), LsParams(neighbours=10), seed=0)
    distance, near, side = search._work.distance, search._work.near, search._nodes >= 30
    for node, row in enumerate(near):
        assert list(distance[node, row]) == sorted(distance[node, row])
        assert len(set(row) - {node}) == 10
        assert set(np.argsort(distance[node])[1:7]) <= set(row)
    assert (side[near] != side[:, None]).any()


def test_local_search_finds_the_shortest_tour_of_a_circle():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 80)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    result = solver.solve(Instance.from_coordinates(points, np.ones(80), 100), LsParams(moves=100))
    assert result.length == pytest.approx(naive.length(points, [*np.argsort(angles), angles.argmin()]))


def test_local_search_reaches_the_proved_optima_of_the_demo():
    for instance, optimum in solver.load_suite("demo").values():
        assert solver.solve(instance, LsParams(moves=5000)).score == optimum


@pytest.mark.parametrize("params", BOTH)
def test_a_matrix_that_breaks_the_triangle_inequality_is_solved(params):
    matrix = [[0, 1, 50, 1], [1, 0, 1, 50], [50, 1, 0, 1], [1, 50, 1, 0]]
    result = solver.solve(Instance.from_matrix(matrix, [0, 1, 9, 1], 4), params)
    assert (result.score, result.length) in ({(11, 4)} if isinstance(params, LsParams) else {(11, 4), (1, 2)})


@pytest.mark.parametrize("params", [Params(generations=10**7, stall=10**7), LsParams(moves=10**12)])
def test_a_time_limit_ends_an_endless_search(params):
    instance, _ = solver.load_suite("demo")["n33a-70"]
    assert solver.solve(instance, params, time_limit=0.05).score > 0


def test_table_2_is_the_default_and_behaves_as_the_paper_reports(data):
    assert Params() == Params(particles=40, generations=100, w=0.4, c1=0.4, c2=0.9, stall=40)
    cases = solver.load_suite("paper", data).values()
    errors = np.array([[100 - 100 * solver.solve(one, seed=s).score / best for s in range(10)] for one, best in cases])
    assert errors.shape == (67, 10) and errors.min() == 0
    assert errors.mean() <= 0.21
    assert (errors.min(axis=1) == 0).sum() >= 66


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Instance.from_coordinates([(0, 0), (3, 4)], [0, 0], 4.9, end=1), "4.9 is below.*end, 5. Raise"),
        (lambda: Instance.from_coordinates([(0, 170), (95, 0)], [0, 0], 9, metric="great-circle"), "node 2 is 95"),
        (lambda: Instance.from_coordinates([(0, 0), (np.nan, 4)], [0, 0], 9), "coordinate of node 2 is nan"),
        (lambda: Instance.from_coordinates([(0, 0), (3, 4)], [0, -1], 9), "score of node 2 is -1"),
        (lambda: Instance.from_coordinates([(0, 0)], [0], np.nan), "budget is nan"),
        (lambda: Instance.from_coordinates([(0, 0)], [0], 1, start=3), "start is 3"),
        (lambda: Instance.from_matrix(np.broadcast_to(1.0, (10**6, 10**6)), [0], 9), "limit is 20,000"),
        (lambda: Params(w=1.5), "w is 1.5. Give a number from 0 to 1"),
        (lambda: Params(c1=np.nan), "c1 is nan"),
        (lambda: Params(particles=2.5), "particles is 2.5. Give a whole number"),
        (lambda: Params.from_mapping({"particle": 3}), "Did you mean 'particles'"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
