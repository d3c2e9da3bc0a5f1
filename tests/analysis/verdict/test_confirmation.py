import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestPower

from analysis.verdict.baseline import Contender, compare_fresh
from analysis.verdict.confirmation import estimate
from benchmarks.calibration import ERRORS, confirmation


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.slow
def test_intervals_hold_or_are_not_given(errors):
    given, sound = confirmation(errors, 10, 1, 150)
    assert sound >= 0.9 and (given > 0.9 or errors == "90% zeros")


def test_a_symmetric_sample_gets_students_interval():
    values = np.array([-2.0, -1, 0.5, 2, 3])
    found = estimate(values, np.arange(5))
    assert [found.low, found.high] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_ten_equal_runs_leave_room_for_others():
    found = estimate(np.zeros(10), np.arange(10))
    assert np.isnan(found.low) and found.unusual_share == pytest.approx(1 - 0.05**0.1)


@pytest.mark.parametrize(
    ("shift", "failed", "barred", "outcome"),
    [
        (-3, 0, False, "better"),
        (0, 0, False, "no difference"),
        (3, 0, False, "worse"),
        (-3, 2, False, "failed more"),
        (-3, 2, True, "unreliable"),
    ],
)
def test_outcomes_against_the_baseline(shift, failed, barred, outcome):
    losses = shift + np.linspace(-1, 1, 10)
    losses[:failed] = np.nan
    found = compare_fresh(
        Contender({"x": 1}, losses, barred, []),
        Contender({"x": 2}, np.zeros(10), False, []),
        np.arange(10),
        None,
        False,
    )
    assert found.outcome == outcome and (found.gain.low > 0) == (outcome == "better")


def test_skewness_is_read_from_the_runs_and_not_from_their_few_means():
    unit, instance = np.divmod(np.arange(40), 8)
    gains = np.array([1.2, 1.25, 1.3, 1.2, 0.1])[unit] + 2 * stats.norm.ppf((instance + 0.5) / 8)[(instance + unit) % 8]
    plain = stats.ttest_1samp(gains.reshape(5, 8).mean(axis=1), 0)
    assert 0.01 < plain.pvalue < 0.02
    assert 0 < estimate(gains, unit, instance, signed=True).low <= plain.confidence_interval().low


def test_a_gain_that_is_not_significant_comes_with_the_pairs_that_would_show_it():
    gains = np.linspace(-1, 1.4, 10)
    found = compare_fresh(
        Contender({"x": 1}, -gains, False, []), Contender({"x": 2}, 0 * gains, False, []), np.arange(10), None, False
    )
    assert found.pairs_needed == np.ceil(
        TTestPower().solve_power(gains.mean() / gains.std(ddof=1), alpha=0.05, power=0.8)
    )
