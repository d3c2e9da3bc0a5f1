import numpy as np
import pytest
from scipy import integrate, stats

from analysis.model.sequential import Moments


def moments(values):
    return Moments.of(np.zeros(len(values), int), np.array(values, float), 1)


def test_the_interval_for_one_look_is_students():
    values = [3.0, 4.5, np.nan, 2.0, 8.0]
    found, expected = moments(values), stats.ttest_1samp(values, 0, nan_policy="omit").confidence_interval(0.9)
    assert (found.means - found.student(0.1), found.means + found.student(0.1)) == pytest.approx(expected)
    assert moments([1.0]).student(0.1) == np.inf


@pytest.mark.parametrize(("count", "alpha"), [(7, 0.05), (12, 0.001), (60, 0.05)])
def test_the_sequence_ends_where_the_mixed_likelihood_ratio_reaches_one_over_alpha(count, alpha):
    values = np.random.default_rng(count).normal(5, 2, count)
    found = moments(values)
    t = stats.ttest_1samp(values, (found.means - found.sequence(alpha))[0]).statistic
    mixed = integrate.quad(lambda size: stats.nct.pdf(t, count - 1, size * count**0.5) * stats.norm.pdf(size), -1, 7)[0]
    assert mixed / stats.t.pdf(t, count - 1) == pytest.approx(1 / alpha, rel=1e-3)


def test_a_few_equal_values_give_no_interval():
    assert moments([1.0] * 4).sequence(0.05) == moments([]).sequence(0.05) == np.inf
    assert moments([1.0] * 5).sequence(0.05) == 0


def test_the_sequence_holds_at_every_look_where_students_interval_does_not():
    values = np.random.default_rng(1).normal(size=(2000, 200))
    counts = np.arange(1, 201)
    means = values.cumsum(axis=1) / counts
    found = Moments(counts, means, np.sqrt(np.maximum((values**2).cumsum(axis=1) / counts - means**2, 0)))
    assert 0.015 < (np.abs(means) > found.sequence(0.05)).any(axis=1).mean() < 0.05
    assert (np.abs(means) > found.student(0.05)).any(axis=1).mean() > 0.3
