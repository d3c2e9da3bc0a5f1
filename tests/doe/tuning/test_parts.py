"""The tuner's small parts, each against its closed form."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import doe
from benchmarks.tuning.ours import findings, play
from doe.designs.cube import Cube
from doe.designs.sampling import descend, initial_design
from doe.tuning.budget.allowance import Allowance
from doe.tuning.budget.capping import Caps
from doe.tuning.explain.findings import _best_that_never_failed, explain
from doe.tuning.explain.gain import _standard_score, against_baseline
from doe.tuning.problem import Problem
from doe.tuning.search.planner import PANEL, Planner
from doe.tuning.search.schedule import Schedule
from doe.tuning.stages import Results, Stage
from doe.tuning.terms import deciding_response, is_capping, normalization

UNIT = {"low": 0.0, "high": 1.0}


def study(target=lambda p, i, seed: 0, names="xy", **keys):
    keys = {"responses": {"cost": "minimize"}} | keys
    return doe.Study(target=target, factors=dict.fromkeys(names, UNIT), **keys)


def test_a_cap_is_twice_the_median_and_more_after_few_runs():
    caps = Caps()
    caps.add(0, 3.0)
    assert (caps.cap(0), caps.cap(9)) == (12, None)
    for instance, seconds in ((0, 1.0), (0, 8.0), (1, 5.0), (2, 2.0)):
        caps.add(instance, seconds)
    assert (caps.cap(0), caps.cap(9)) == pytest.approx((8, 20))


def test_the_targets_time_allows_the_runs_that_fit_before_the_confirmation():
    """Of 1,000 s, 120 are spent. Six runs of 2 s and one of the mean, 6 s, are less than the least reserve of 30 s."""
    allowance = Allowance(study(target_time=1000), 0.0, 0.0, [10.0] * 10, 1)
    for _ in range(10):
        allowance.add(2.0)
    assert allowance.budget() == 20 + (1000 - 120 - 30) / 2 and not allowance.must_confirm()


def test_no_run_starts_that_a_slow_baseline_would_take_past_the_time():
    allowance = Allowance(study(target_time=100), 0.0, 0.0, [], 1)
    assert not allowance.must_end()
    for seconds in (1, 1, 60):
        allowance.add(seconds)
    assert not allowance.must_end()
    allowance.add_baseline(60)
    assert allowance.must_end()


def test_the_first_settings_have_one_value_in_each_slice_of_each_range():
    points = initial_design(Cube(study(names="xyz").space), 20, np.random.default_rng(0))
    assert (np.arange(20) == np.sort(np.floor(20 * points), axis=0).T).all()


def test_forbidden_points_are_known():
    cube = Cube(study(forbidden=["x > y"]).space)
    assert cube.allowed(np.array([[0.2, 0.8], [0.8, 0.2]])).tolist() == [True, False]


def test_the_descent_finds_a_bowls_bottom_in_many_factors():
    cube, rng = Cube(study(names=[f"x{k}" for k in range(30)]).space), np.random.default_rng(0)
    bottom = rng.random(30)
    found = descend(cube, lambda points: ((points - bottom) ** 2).sum(axis=1), np.full(30, 0.5), 0.01, rng)
    assert np.abs(found - bottom).mean() < 0.02


@pytest.mark.parametrize(("budget", "pairs"), [(10, 2), (60, 5), (400, 14), (10_000, 70)])
def test_the_confirmation_takes_a_sixth_of_a_small_budget_and_grows_with_the_root(budget, pairs):
    assert Schedule(Problem(study(budget=budget), [""], [False]), [], budget).pairs == pairs


@pytest.mark.parametrize(("decide", "column"), [(None, "error"), ("ARPE", "error"), ("cost", "cost")])
def test_best_known_values_make_the_error_the_objective(decide, column):
    own = study(instance_names=["a"], best_known={"a": 5.0}).with_analysis(decide=decide)
    assert deciding_response(own) == (column, False)


def test_a_plateau_is_sampled_until_a_result_differs():
    history = play(study(lambda p, i, seed: 1.0, budget=40))[1]
    assert not [each for each in history if each.stage.name == "search"]


def test_the_gain_the_curves_and_the_progress_of_a_slope():
    found = findings(
        study(lambda p, i, seed: 1 + 4 * p["x"] + seed % 11 / 1e3 * p["y"], budget=60, baseline={"x": 1.0, "y": 1.0})
    )
    assert found.gain.low == pytest.approx(4, abs=0.1) and found.curves["x"]["change"].max() == pytest.approx(
        4, rel=0.15
    )
    assert found.progress["runs"].is_monotonic_increasing and found.progress["runs"].iloc[-1] > 30


def test_a_setting_that_never_met_the_hard_instance_is_not_called_reliable():
    pick, untried, proven = ({"x": value} for value in (0.1, 0.2, 0.3))
    hard = Stage("search", [pick, proven], [(0, 1)])
    history = [
        Results.whole(hard, np.array([[np.nan], [5.0]])),
        Results.whole(replace(hard, settings=[untried], blocks=[(1, 1)]), np.array([[1.0]])),
    ]
    failures = {repr(pick): 1, repr(untried): 0, repr(proven): 0}
    assert _best_that_never_failed(history, pick, [pick, untried, proven], failures) == proven


def noisy_slope(params, instance, seed):
    return params["x"] + np.random.default_rng([seed, int(1e6 * params["y"])]).normal(0, 0.1)


def test_settings_share_their_seeds_in_panels():
    sizes = Counter()
    for each in play(study(noisy_slope, budget=59))[1][:-1]:
        sizes[tuple(each.stage.blocks)] += len(each.stage.settings)
    assert min(list(sizes.values())[:-1]) >= PANEL and len(sizes) > 1


def test_a_confirmation_by_the_clock_keeps_to_the_budget_of_runs():
    history = play(study(noisy_slope, budget=30))[1][:-1]
    stages, timed = [each.stage for each in history], Problem(study(noisy_slope, budget=30, time=99), [""], [False])
    last = Planner(timed, stages, 30, confirm_only=True).next_stage(history)
    assert last.name == "confirm" and 29 <= sum(stage.runs for stage in stages) + 2 * len(last.blocks) <= 30


@pytest.mark.parametrize(("instances", "pairs"), [(4, 12), (20, 10)])
def test_few_instances_are_each_confirmed_three_times_unless_some_are_held_out(instances, pairs):
    names = [f"p{k}" for k in range(instances)]
    assert (
        Schedule(Problem(study(instance_names=names, budget=240), names, [False] * instances), [], 240).pairs == pairs
    )


@pytest.mark.parametrize(("lead", "stays"), [(1.2, True), (1.6, False)])
def test_a_baseline_is_left_on_stouffers_sum_of_the_model_and_the_confirmation(lead, stays):
    """These gains have t = 1 on 7 degrees of freedom, so z = 0.93. The sum must reach 1.65 √2 = 2.33."""
    baseline, gains = {"x": 0.5, "y": 0.5}, np.array([-3, -2, -1, 0, 0, 1, 2, 3]) + 2 / 8**0.5
    stage = Stage("confirm", [{"x": 0.1, "y": 0.5}, baseline], [(0, k) for k in range(8)], lead=lead, tail=0.0)
    problem = Problem(study(baseline=baseline, budget=60), [""], [False])
    history = [Results.whole(stage, np.array([10 - gains, np.full(8, 10.0)]))]
    assert against_baseline(problem, history).keeps_baseline == stays


@pytest.mark.parametrize(
    ("keys", "caps"),
    [({}, False), ({"time": 9}, True), ({"capping": True}, True), ({"target_time": 9, "capping": False}, False)],
)
def test_capping_is_the_default_under_a_budget_of_time_alone(keys, caps):
    assert is_capping(study(budget=50, **keys).replace(responses={"seconds": "minimize"})) == caps


@pytest.mark.parametrize(("instances", "budget", "more"), [(40, 100, 10), (40, 50, 5), (7, 100, 3), (1, 100, 0)])
def test_the_leader_meets_further_instances_before_the_search_ends(instances, budget, more):
    history = play(study(noisy_slope, instance_names=list(map(str, range(instances))), budget=budget))[1]
    names = [each.stage.name for each in history]
    assert names.count("trial") == bool(more)
    if more:
        trial, before = history[names.index("trial")].stage, history[: names.index("trial")]
        met = {instance for each in before for instance, _ in each.stage.blocks}
        assert trial.settings == [trial.best] and "search" in names[names.index("trial") :]
        assert len({instance for instance, _ in trial.blocks} - met) == pytest.approx(more, abs=1)


@pytest.mark.parametrize(("goal", "gain"), [("minimize", 10 - 5), ("maximize", 20 - 10)])
def test_a_gain_on_a_log_scale_is_given_in_the_responses_own_units(goal, gain):
    own = study(budget=60).replace(responses={"cost": goal}).with_analysis(transform="log")
    values = np.array([[5.0 if goal == "minimize" else 20], [10]]) * np.exp([[0.01, -0.01, 0], [-0.02, 0, 0.02]])
    stage = Stage("confirm", [{"x": 0.1, "y": 0.5}, {"x": 0.5, "y": 0.5}], [(0, 1), (0, 2), (0, 3)])
    history = [Results.whole(stage, values if goal == "minimize" else -values)]
    assert against_baseline(Problem(own, [""], [False]), history).measured.mean == pytest.approx(gain)


def test_few_settings_share_the_runs_of_a_round():
    history = play(study(lambda p, i, seed: p["x"] + seed % 7 / 9, budget=400).replace(factors={"x": [1, 2]}))[1]
    assert len(history) < 50 and sum(each.stage.runs for each in history) > 390


def test_until_the_confirmation_has_ended_the_pick_is_the_setting_that_it_runs():
    problem, history = play(study(noisy_slope, budget=30))
    stages = [each.stage for each in history]
    stages[-1] = replace(stages[-1], settings=[{"x": 0.9, "y": 0.9}, problem.baseline])
    assert explain(problem, stages, history[:-1], Counter(), confirmed=False).parameters == {"x": 0.9, "y": 0.9}


@pytest.mark.parametrize(("decide", "scale"), [(None, "none"), ("cost", "gap")])
def test_a_gap_is_not_taken_twice(decide, scale):
    own = study(instance_names=["a"], best_known={"a": 5.0}).with_analysis(decide=decide, normalize="gap")
    assert normalization(own) == scale


def test_the_standard_score_is_the_normal_deviate_of_the_t_test():
    gains = np.array([0.1, 0.3, -0.1, 0.2, np.nan])
    expected = stats.norm.isf(stats.ttest_1samp(gains[:4], 0, alternative="greater").pvalue)
    assert _standard_score(gains, 0) == pytest.approx(expected) and _standard_score(gains[:1], 0) == 1
    assert _standard_score(gains, 0.125) == pytest.approx(stats.norm.ppf(stats.t.cdf(1, 3)))
