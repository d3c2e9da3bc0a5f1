import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import AnovaRM

import analysis
from analysis.models.comparisons import letter_groups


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
