"""Runs that blow up: finding them, their chance, and what they do to the advice."""

import random

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

import doe
from benchmarks.tuning.ours import advice, findings
from doe.designs.cube import Cube
from doe.tuning.explain.gain import against_baseline
from doe.tuning.model import chance, gp
from doe.tuning.model.chance import Chance
from doe.tuning.model.sample import Sample
from doe.tuning.model.surrogate import Surrogate
from doe.tuning.problem import Problem
from doe.tuning.stages import Results, Stage

UNIT = {"low": 0.0, "high": 1.0}


def study(target=None, **keys):
    return doe.Study(target=target or diverging, factors={"x": UNIT, "y": UNIT}, responses={"loss": "minimize"}, **keys)


def diverging(params, instance, seed):
    luck = random.Random(f"{seed} {params}")
    usual = 0.05 + 0.2 * ((params["x"] - 0.2) ** 2 + (params["y"] - 0.8) ** 2) + luck.gauss(0, 0.002)
    return 2.3 if luck.random() < 0.1 else usual


SQUARE = Cube(study().space)


def table(points, values, instances=None):
    """Each row of `values` is a setting's, and each column a seed's."""
    row, block = np.indices(values.shape).reshape(2, -1)
    return Sample(points, row, np.zeros_like(block) if instances is None else instances[block], block, values.ravel())


def bowl(rng, rows, runs):
    points = rng.random((rows, 2))
    return points, (1 + ((points - 0.3) ** 2).sum(axis=1))[:, None] * rng.normal(1, 0.02, (rows, runs))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("runs", [1, 3, 8])
def test_just_the_runs_that_blew_up_are_set_apart_and_count_in_the_mean(runs, sign):
    rng = np.random.default_rng(runs)
    points, values = bowl(rng, 60, runs)
    struck = rng.random(values.shape) < 0.15
    values = values + 30 * struck - (sign < 0) * 40
    model = Surrogate(SQUARE, table(points, values), noisy=True)
    assert (model.struck == struck.ravel()).all() and model.size == pytest.approx(30, abs=0.1)
    truth = np.array([1, 1.5]) + 30 * struck.mean() - (sign < 0) * 40
    assert model.in_own_units(model.mean(np.array([[0.3, 0.3], [0.8, 0.8]]))) == pytest.approx(truth, abs=0.05)


def test_a_wall_and_an_instance_that_dislikes_a_region_are_no_disasters():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.random((30, 2)), rng.normal(0.3, 0.01, (50, 2))])
    steep = np.exp(12 * ((points - 0.3) ** 2).sum(axis=1))[:, None] * rng.normal(1, 0.02, (80, 1))
    assert not Surrogate(SQUARE, table(points, steep), noisy=True).struck.any()
    torn = (1 + (points[:, :1] - [0.3, 0.3, 0.3, 0.9]) ** 2) * [1, 1, 1, 1000] * rng.normal(1, 0.002, (80, 4))
    model, ends = Surrogate(SQUARE, table(points, torn, np.arange(4)), noisy=True), np.array([[0.1, 0.5], [0.9, 0.5]])
    assert model.in_own_units(model.mean(ends)) == pytest.approx(
        [(3 * 1.04 + 1640) / 4, (3 * 1.36 + 1000) / 4], rel=0.05
    )


@pytest.mark.parametrize("combine", [np.multiply, np.subtract])
def test_a_gap_is_filled_from_its_row_and_its_block(combine):
    values = combine.outer([1.0, 2, 5], [1.0, 3, 100])
    gaps = np.array([[0, 0, 1], [0, 0, 0], [1, 1, 1]], bool)
    filled = table(np.zeros((3, 2)), np.where(gaps, 1e6, values)).filled(gaps.ravel()).reshape(3, 3)
    assert filled[:2] == pytest.approx(values[:2]) and np.isnan(filled[2]).all()


def test_a_process_predicts_further_rows_as_their_joint_density_says():
    rng = np.random.default_rng(0)
    data, own = table(*bowl(rng, 12, 1)).data(SQUARE, True), np.arange(12) < 9
    process = gp.fit(data.where(own), noisy=True, warped=False)
    joint = process.variance * gp.Process(data, process._logs, [gp.Warp()]).covariance
    centred = data.means - data.means[own].mean()
    first = stats.multivariate_normal(cov=joint[:9, :9]).logpdf(centred[own])
    further = stats.multivariate_normal(*process.predict(data, own)).logpdf(data.means[~own])
    assert first + further == pytest.approx(stats.multivariate_normal(cov=joint).logpdf(centred), abs=1e-4)
    assert gp.Process(data.where(own), process._logs, [gp.Warp()]).log_evidence == pytest.approx(first)


def struck_where(rng, risk, rows=300, runs=4):
    points = rng.random((rows, 2))
    struck = rng.random((rows, runs)) < risk(points)[:, None]
    return table(points, struck.astype(float)), struck.ravel()


def test_the_chance_is_that_of_a_logistic_regression_on_the_factor_that_matters():
    sample, struck = struck_where(np.random.default_rng(0), lambda at: special.expit(4 * at[:, 1] - 4))
    found, ends = Chance(SQUARE, sample, struck, chance.SHOWN), np.array([[0.5, 0.1], [0.5, 0.9]])
    fit = sm.Logit(struck, sm.add_constant(sample.points[sample.row, 1])).fit(disp=0)
    rows = np.c_[[1, 1], ends[:, 1]]
    chances = fit.predict(rows)
    assert found.factors == ["y"] and found.at(ends) == pytest.approx(chances, rel=0.03)
    slope = np.diff((chances * (1 - chances))[:, None] * rows, axis=0)[0]
    assert found.errors(ends[0], ends[1:]) == pytest.approx(np.sqrt(slope @ fit.cov_params() @ slope), rel=0.05)


def test_an_equal_chance_is_seldom_taken_to_vary():
    rng = np.random.default_rng(0)
    drawn = (struck_where(rng, lambda at: np.full(len(at), 0.1), 100, 1) for _ in range(200))
    assert np.mean([bool(Chance(SQUARE, *each, chance.SHOWN).factors) for each in drawn]) < 0.07


def test_a_seed_on_which_every_setting_blows_up_counts_against_none():
    points = np.linspace(0, 1, 40)[:, None].repeat(2, axis=1)
    rows = np.arange(40)
    sample = Sample(points, rows, np.zeros(40, int), rows // 10, np.zeros(40))
    assert not Chance(SQUARE, sample, rows >= 30, chance.SHOWN).factors
    assert Chance(SQUARE, sample, rows >= 32, chance.SHOWN).factors


@pytest.mark.parametrize("seed", range(3))
def test_runs_that_diverge_whatever_the_setting_do_not_mislead(seed):
    assert advice(study(budget=120, seed=seed)) == pytest.approx({"x": 0.2, "y": 0.8}, abs=0.08)


def test_the_intervals_allow_for_the_disasters_that_the_fresh_runs_missed():
    found = findings(study(budget=120, seed=1))
    assert found.confirmation.low < 0.9 * 0.05 + 0.1 * 2.3 < found.confirmation.high
    assert found.gain.low < 0 < found.against_baseline.measured.low < 0.036 < found.against_baseline.measured.high
    assert f"{found.disasters.count} of 120 runs blew up" in " ".join(found.summary())
    assert found.disasters.size == pytest.approx(2.24, abs=0.03) and not found.disasters.factors


@pytest.mark.parametrize("unlucky", [0, 1])
def test_one_blow_up_does_not_hide_a_lead_in_every_other_pair(unlucky):
    rng = np.random.default_rng(0)
    points, values = bowl(rng, 60, 1)
    searched = Stage("search", [dict(zip("xy", each, strict=True)) for each in points.tolist()], [(0, 1)])
    settings = [{"x": 0.3, "y": 0.3}, {"x": 0.8, "y": 0.8}]
    fresh = np.array([[1.0], [1.5]]) * rng.normal(1, 0.02, (2, 8))
    fresh[unlucky, 3] += 30
    history = [
        Results.whole(searched, values + 30 * (np.arange(60) % 8 == 0)[:, None]),
        Results.whole(Stage("confirm", settings, [(0, 2 + k) for k in range(8)], lead=0, like_with_like=True), fresh),
    ]
    found = against_baseline(Problem(study(), [""], [False]), history)
    assert (found.outcome, found.wins, found.blown_up) == ("better", 7, 1)
    assert found.measured.mean == pytest.approx(np.delete(fresh[1] - fresh[0], 3).mean())
    chance = 9 / 76
    assert found.leeway == pytest.approx(1.96 * 30 * np.sqrt(2 * chance * (1 - chance) / 8), rel=0.01)


def test_a_region_that_blows_up_is_left():
    def risky(params, instance, seed):
        luck = random.Random(f"{seed} {params}")
        return 2 - params["x"] + luck.gauss(0, 0.02) + 50 * (params["x"] > 0.6 and luck.random() < 0.3)

    found = findings(study(risky, budget=150, baseline={"x": 0.9, "y": 0.5}))
    assert found.parameters["x"] < 0.6 and found.disasters.factors[0] == "x" and found.against_baseline.toll > 5


def test_the_chance_is_nil_up_to_an_edge_as_far_as_the_runs_show():
    sample, struck = struck_where(np.random.default_rng(0), lambda at: 0.3 * (at[:, 0] < 0.3))
    found, points = Chance(SQUARE, sample, struck, chance.SHOWN), np.array([[0.4, 0.5], [0.1, 0.5]])
    risky = sample.points[sample.row, 0] < 0.3
    share = struck[risky].mean()
    assert found.factors == ["x"] and found.at(points) == pytest.approx([0, share], abs=0.01)
    assert found.errors(points[0], points[1:]) == pytest.approx(np.sqrt(share * (1 - share) / risky.sum()), rel=0.05)
    assert found.at(points)[0] < 1e-9


@pytest.mark.slow
def test_the_pick_comes_near_the_edge_of_a_region_that_blows_up():
    def risky(params, instance, seed):
        luck = random.Random(f"{seed} {params}")
        usual = 20 - 10 * params["x"] + 20 * (params["y"] - 0.3) ** 2 + luck.gauss(0, 0.1)
        return usual + 500 * (params["x"] > 0.7 and luck.random() < 0.3)

    picks = [advice(study(risky, budget=150, seed=seed, baseline={"x": 0.2, "y": 0.8}))["x"] for seed in range(6)]
    assert max(picks) <= 0.7 and np.median(picks) > 0.55


def test_the_usual_runs_keep_their_logarithmic_scale():
    rng = np.random.default_rng(0)
    points = rng.random((60, 2))
    values = np.exp(3 * points[:, :1] + rng.normal(0, 0.05, (60, 1))) + 3000 * (np.arange(60) % 10 == 0)[:, None]
    model = Surrogate(SQUARE, table(points, values), noisy=True)
    assert model.struck.sum() == 6 and model.warp.side == 1
    model, point = model.suspecting(np.inf), np.array([[0.1, 0.5]])
    assert model.in_own_units(model.mean(point)) - 300 == pytest.approx(np.exp(0.3), abs=0.5)
