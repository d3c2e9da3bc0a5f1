"""The model and the acquisition, against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import doe
from doe.designs.cube import Cube
from doe.tuning.model import gp
from doe.tuning.model.sample import Sample
from doe.tuning.model.surrogate import Surrogate
from doe.tuning.model.warp import Warp, candidate_warps
from doe.tuning.search.acquisition import log_expected_improvement
from doe.tuning.search.race import survivors

LINE = Cube(doe.Study(factors={"x": {"low": 0.0, "high": 1.0}}, responses={"y": "minimize"}).space)
ENDS = np.array([[0.1], [0.9]])


def fitted(x, values, instance=None, block=None):
    alike = np.zeros(len(x), int)
    instance = alike if instance is None else instance
    return Surrogate(
        LINE, Sample(x[:, None], np.arange(len(x)), instance, instance if block is None else block, values), True
    )


def some_data(rng):
    instances, blocks = rng.dirichlet(np.ones(3), 20), rng.dirichlet(np.ones(6), 20)
    features = rng.random((20, 4))
    return gp.Data(features, np.array([0, 1, 1, 2]), rng.lognormal(size=20), instances @ instances.T, blocks @ blocks.T)


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    data, logs, warps = some_data(rng), rng.normal(0, 0.5, 12), [Warp(1)]
    numeric = optimize.approx_fprime(logs, lambda at: gp.Process(data, at, warps).negative_log_likelihood, 1e-6)
    assert gp.Process(data, logs, warps).gradient() == pytest.approx(numeric, abs=1e-3)


def test_the_likelihood_of_a_warp_is_that_of_the_values_in_their_own_units():
    rng = np.random.default_rng(1)
    data, logs = some_data(rng), rng.normal(0, 0.5, 12)
    plain, logged = (gp.Process(data, logs, [warp]) for warp in (Warp(), Warp(1)))

    def density(process, values):
        return stats.multivariate_normal(cov=process.variance * process.covariance).logpdf(values - values.mean())

    ratio = density(logged, np.log(data.means)) - np.log(data.means).sum() - density(plain, data.means)
    assert plain.negative_log_likelihood - logged.negative_log_likelihood == pytest.approx(ratio)


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=9))
def test_every_warp_keeps_the_order_of_any_values(values):
    values = np.sort(values)
    for warp in candidate_warps(values):
        assert np.isfinite(warp.forward(values)).all() and (np.diff(warp.forward(values)) >= 0).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_instances_of_unlike_sizes_give_the_mean_over_them(sign):
    rng = np.random.default_rng(0)
    x, instance = rng.random(60), np.arange(60) // 20
    model = fitted(x, sign * 10.0**instance * (1 + x) * rng.normal(1, 0.01, 60), instance)
    assert model.in_own_units(model.mean(ENDS)) == pytest.approx(sign * 37 * np.array([1.1, 1.9]), rel=0.03)


def test_noise_that_a_seed_shares_is_no_effect_of_the_factor():
    rng = np.random.default_rng(0)
    block = np.arange(40) // 10
    x = (block + 2 * rng.random(40)) / 5
    model = fitted(x, x - 5 * block + rng.normal(0, 0.01, 40), block=block)
    assert np.diff(model.in_own_units(model.mean(ENDS))) == pytest.approx(0.8, abs=0.1)


def test_the_model_follows_the_mean_and_not_the_typical_run():
    x = np.linspace(0, 1, 240)
    values = (10 - 5 * x) * np.random.default_rng(0).normal(1, 0.1, 240) + 100 * ((np.arange(240) % 8 == 0) & (x > 0.5))
    model = fitted(x, values)
    assert model.in_own_units(model.mean(ENDS)) == pytest.approx([9.5, 18], rel=0.3)


def test_a_believed_run_leaves_the_error_that_conditioning_gives():
    rng = np.random.default_rng(0)
    posterior = fitted(rng.random(6), rng.normal(size=6)).posterior(rng.random((5, 1)))
    prior = posterior.prior_scale * posterior.kernel(posterior.features, posterior.features)
    contrasts = np.eye(5)[1:] - np.eye(5)[0]
    before = contrasts @ (prior - posterior.explained.T @ posterior.explained) @ contrasts.T
    after = before - np.outer(before[2], before[2]) / (before[2, 2] + posterior.noise)
    posterior.believe(3, 0)
    assert posterior.changes(0)[1][1:] == pytest.approx(np.sqrt(posterior.variance * np.diag(after)))


@pytest.mark.parametrize("change", [-3, -0.2, 0, 1, 12, 40])
def test_expected_improvement_is_its_integral(change):
    integral = integrate.quad(lambda gain: gain * stats.norm.pdf(-gain, change, 2), 0, 30, epsabs=0)[0]
    assert log_expected_improvement(np.array([change]), np.array([2.0])) == pytest.approx(np.log(integral))


def test_a_race_drops_those_that_the_paired_t_test_shows_to_be_worse():
    rng = np.random.default_rng(0)
    losses = rng.normal(size=(30, 6)) + 50 * rng.normal(size=6) + np.linspace(0, 2, 30)[:, None]
    best = losses.mean(axis=1).argmin()
    others = np.delete(losses, best, axis=0)
    kept = [stats.ttest_rel(row, losses[best], alternative="greater").pvalue > 0.1 for row in others]
    assert np.delete(survivors(losses, False), best).tolist() == kept and 0 < sum(kept) < 29
    assert survivors(losses, True).sum() == 1
