import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import AnovaRM

import analysis
from analysis.model.comparisons import letter_groups
from analysis.model.studentized import critical_range, range_p


def test_plant_growth(data):
    found = analysis.analyze(analysis.read_table(data / "anova/r_plantgrowth.csv"), "weight", maximize=True)
    assert found.anova["F"][0] == pytest.approx(4.8461, abs=5e-5)
    pairs = found.comparisons.set_index(["a", "b"])["p"].to_dict()
    assert pairs == pytest.approx(
        {("trt1", "ctrl"): 0.3909, ("trt2", "ctrl"): 0.1980, ("trt2", "trt1"): 0.0120}, abs=5e-5
    )
    assert "trt2 (a), ctrl (ab), trt1 (b)" in " ".join(found.summary())


def test_unequal_groups_match_scipy():
    rng = np.random.default_rng(0)
    groups = [rng.normal(k, 1, 4 + 2 * k) for k in range(4)]
    table = pd.DataFrame([(k, y) for k, group in enumerate(groups) for y in group], columns=["method", "y"])
    pairs, theirs = analysis.analyze(table, "y").comparisons, stats.tukey_hsd(*groups)
    at = pairs["a"].tolist(), pairs["b"].tolist()
    expected = [theirs.statistic[at], theirs.confidence_interval().low[at], theirs.pvalue[at]]
    assert pytest.approx(np.array(expected), abs=1e-6) == pairs[["difference", "ci_low", "p"]].to_numpy(float).T


def test_with_shared_seeds_the_error_is_the_factors_own():
    rng = np.random.default_rng(2)
    table = pd.DataFrame(itertools.product("pqr", (0, 1), range(8)), columns=["a", "b", "seed"])
    noisy_b = rng.normal(0, 9, (2, 8))[table["b"], table["seed"]]
    table["y"] = table["a"].map({"p": 0, "q": 0.5, "r": 2}) + noisy_b + rng.normal(size=len(table))
    means, f = table.groupby("a")["y"].mean(), AnovaRM(table, "y", "seed", ["a", "b"]).fit().anova_table["F Value"]["a"]
    sizes = np.abs([means["q"] - means["p"], means["r"] - means["p"], means["r"] - means["q"]]) / np.sqrt(
        means.var() / f
    )
    assert analysis.analyze(table, "y").comparisons["p"].tolist() == pytest.approx(
        stats.studentized_range.sf(sizes, 3, 14)
    )


@given(st.sets(st.sampled_from(list(itertools.combinations(range(6), 2)))))
def test_levels_share_a_letter_unless_they_differ(different):
    letters = letter_groups(6, different)
    assert all(letters) and letters[0][0] == "a"
    for one, other in itertools.combinations(range(6), 2):
        assert set(letters[one]).isdisjoint(letters[other]) == ((one, other) in different)


@pytest.mark.parametrize(("count", "df"), [(2, 1), (3, 1), (3, 4.5), (7, 30), (30, 2000), (200, 12)])
def test_the_studentized_range_is_scipys(count, df):
    critical = critical_range(0.05, count, df)
    for size in (0.3, 2, critical, 8):
        assert range_p(size, count, df) == pytest.approx(stats.studentized_range.sf(size, count, df), abs=2e-6)
    assert range_p(critical, count, df) == pytest.approx(0.05)


def test_unequal_variances_get_games_and_howells_test():
    rng = np.random.default_rng(0)
    groups = [rng.normal(3 * k, spread, count) for k, (spread, count) in enumerate([(6, 5), (1, 20), (0.5, 12)])]
    found = analysis.analyze(
        pd.DataFrame([(k, y) for k, each in enumerate(groups) for y in each], columns=["m", "y"]), "y"
    )
    for row in found.comparisons.itertuples():
        welch = stats.ttest_ind(groups[row.a], groups[row.b], equal_var=False)
        assert row.p == pytest.approx(stats.studentized_range.sf(abs(welch.statistic) * 2**0.5, 3, welch.df), abs=1e-5)
    assert "Games-Howell" in " ".join(found.summary())


@pytest.mark.slow
def test_a_small_noisy_group_raises_few_false_alarms():
    rng, method = np.random.default_rng(1), np.repeat([0, 1, 2], [5, 20, 20])
    tables = (pd.DataFrame({"method": method, "y": rng.normal(0, np.where(method, 1, 5))}) for _ in range(100))
    assert sum((analysis.analyze(table, "y").comparisons["p"] < 0.05).any() for table in tables) <= 10
