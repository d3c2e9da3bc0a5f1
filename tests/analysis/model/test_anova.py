import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import AnovaRM, anova_lm
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.power import TTestPower

from analysis import InputError, analyze
from benchmarks.calibration import CASES, simulate

from ..simulated import grid, noise, terms


@given(st.integers(0, 10**6), st.booleans())
@pytest.mark.slow
def test_unbalanced_data_give_type_three_with_sum_to_zero_coding(seed, blocked):
    frame = grid(a="xyz", b=[0, 1], day=range(4))
    frame["y"] = noise(frame, seed) + frame["b"] * (frame["a"] == "x") + frame["day"]
    frame = frame.drop(np.random.default_rng(seed).choice(len(frame), 3, replace=False))
    formula = "y ~ C(a, Sum) * C(b, Sum)" + " + C(day, Sum)" * blocked
    expected = anova_lm(smf.ols(formula, frame).fit(), typ=3).drop("Intercept")
    expected.index = expected.index.str.replace(r"C\(|, Sum\)", "", regex=True)
    table = terms(analyze(frame, "y", factors=["a", "b"], block="day" if blocked else None, unpaired=True)).loc[
        expected.index
    ]
    np.testing.assert_allclose(table[["df", "sum_sq", "F", "p"]], expected[["df", "sum_sq", "F", "PR(>F)"]], rtol=1e-7)


def test_paired_tests_are_repeated_measures_on_replications_and_on_instances():
    frame = grid(a="xyz", b=[0, 1], instance=range(7), rep=range(9))
    frame["y"] = noise(frame) + 0.3 * frame["b"] + 5 * frame["instance"]
    table = terms(analyze(frame, "y", paired="rep", instance="instance"))
    for unit, column in (("rep", "p"), ("instance", "p_instances")):
        expected = AnovaRM(frame, "y", unit, ["a", "b"], aggregate_func="mean").fit().anova_table
        np.testing.assert_allclose(table[column], expected["Pr > F"])
    np.testing.assert_allclose(table["p_holm"], multipletests(table["p"], method="holm")[1])
    means = frame.pivot_table("y", "rep", "b")
    assert table.loc["b", ["ci_low", "ci_high"]].tolist() == pytest.approx(
        stats.ttest_rel(means[1], means[0]).confidence_interval()
    )


@settings(max_examples=15)
@given(st.lists(st.integers(2, 3), min_size=1, max_size=3), st.integers(3, 7), st.integers(0, 10**6))
def test_generated_designs_agree_with_statsmodels(counts, replications, seed):
    names = list("abc")[: len(counts)]
    frame = grid(**dict(zip(names, map(range, counts), strict=True)), rep=range(replications))
    frame["y"] = noise(frame, seed) + frame["a"] + frame["rep"]
    paired = terms(analyze(frame, "y", factors=names, paired="rep", order=3))
    expected = AnovaRM(frame, "y", "rep", names).fit().anova_table
    np.testing.assert_allclose(paired.loc[expected.index, ["F", "df", "error_df"]], expected.iloc[:, :3], rtol=1e-7)

    classical = terms(analyze(frame, "y", factors=names, block="rep", order=3))
    expected = anova_lm(smf.ols("y ~ " + " * ".join(f"C({name})" for name in names) + " + C(rep)", frame).fit())
    expected.index = expected.index.str.replace(r"C\(|\)", "", regex=True)
    np.testing.assert_allclose(
        classical.loc[expected.index, ["df", "sum_sq", "F"]], expected[["df", "sum_sq", "F"]], rtol=1e-7
    )


def test_with_one_replication_and_for_rpe_the_instances_are_the_error():
    frame = grid(a=[0, 1], b=[0, 1], instance=range(6), rep=range(3))
    frame["error"] = np.abs(noise(frame))
    single = terms(analyze(frame[frame["rep"] == 0], "error", paired="rep", instance="instance"))
    assert single["p"].tolist() == single["p_instances"].tolist()
    result = analyze(frame, ["RPE", "ARPE"], paired="rep", instance="instance")
    best = frame.groupby(["a", "b", "instance"])["error"].min().groupby(["instance", "a"]).mean().unstack()
    assert terms(result).loc["a", "p"] == pytest.approx(stats.ttest_rel(best[0], best[1]).pvalue)
    assert result.responses["ARPE"].level_means("a")["mean"].tolist() == pytest.approx(
        frame.groupby("a")["error"].mean()
    )


def test_missing_runs_on_a_hard_instance_do_not_flatter_a_setting():
    frame = grid(a=[0, 1], b=[0, 1], instance=range(5), rep=range(6))
    frame["y"] = frame["a"] + 1000 * (frame["instance"] == 0) + noise(frame, size=0.01)
    frame = frame[~((frame["a"] == 1) & (frame["instance"] == 0) & (frame["rep"] < 4))]
    assert terms(analyze(frame, "y", paired="rep", instance="instance")).loc["a", "effect"] == pytest.approx(
        1, abs=0.02
    )


def test_a_constant_response_is_said_to_be_so_and_not_tested():
    frame = grid(a=[0, 1], b=[0, 1], rep=range(3))
    result = analyze(frame.assign(y=np.where(frame["a"], 0.1 + 0.2, 0.3)), "y")
    assert terms(result)["p"].isna().all()
    assert "constant" in result.summary()[0]


def test_rounding_noise_is_no_effect_when_seeds_cancel_exactly():
    frame = grid(a=[0, 1], b=[0.1, 0.7], rep=range(5))
    frame["y"] = 0.3 * frame["a"] + np.sin(frame["rep"]) + frame["b"] - frame["b"]
    assert terms(analyze(frame, "y", paired="rep"))["p"].tolist() == [0, 1, 1]


def test_with_no_residual_lenth_finds_the_real_effects():
    frame = grid(a=[-1, 1], b=[-1, 1], c=[-1, 1], d=[-1, 1])
    result = analyze(frame.assign(y=5 * frame["a"] * frame["c"] + 4 * frame["b"] + noise(frame)), "y", order=4)
    assert "Lenth" in result.deciding.error_term
    assert set(terms(result).query("p_holm < 0.05").index) == {"b", "a:c"}


def test_aliased_and_confounded_terms_are_named_and_the_rest_stay_right():
    frame = grid(a=[-1, 1], b=[-1, 1], c=[-1, 1], rep=range(2))
    frame = frame.assign(d=frame["a"] * frame["b"] * frame["c"], day=frame["a"] * frame["c"], y=noise(frame))
    result = analyze(frame, "y", block="day")
    assert terms(result).loc["a:b", "aliases"] == "c:d"
    assert terms(result).loc["a:b", "sum_sq"] == pytest.approx((frame["a"] * frame["b"] @ frame["y"]) ** 2 / 16)
    assert "Confounded with day, so not tested: a:c, b:d." in result.all_notes


def test_an_empty_cell_costs_the_interaction_and_says_so():
    frame = grid(a="xyz", b="pqr", rep=range(3)).query("a != 'x' or b != 'p'")
    frame = frame.assign(y=noise(frame))
    result, expected = analyze(frame, "y", unpaired=True, order=2), anova_lm(smf.ols("y ~ a + b", frame).fit(), typ=2)
    np.testing.assert_allclose(terms(result)["F"], expected["F"])
    assert any("a:b" in note for note in result.all_notes)


def test_awkward_names_never_enter_a_formula():
    frame = grid(a=[0, 1], b=[0, 1], c=[0, 1], rep=range(2))
    frame["y"] = noise(frame)
    awkward = frame.rename(columns={"a": "lambda", "b": "C", "c": "step size", "y": "yield"})
    np.testing.assert_array_equal(terms(analyze(awkward, "yield"))["F"], terms(analyze(frame, "y"))["F"])


def test_centre_points_test_curvature_by_the_textbook_formula():
    frame = pd.concat([grid(a=[30, 40], b=[150, 160]), grid(a=[35], b=[155] * 5)], ignore_index=True)
    frame["y"] = [39.3, 40.0, 40.9, 41.5, 38.3, 38.5, 38.7, 38.2, 38.6]
    result = analyze(frame, "y")
    corners, centre = frame["y"][:4], frame["y"][4:]
    sum_sq = 4 * 5 * (corners.mean() - centre.mean()) ** 2 / 9
    assert terms(result).loc["Curvature", ["sum_sq", "F"]].tolist() == pytest.approx([sum_sq, sum_sq / centre.var()])
    assert result.pick.parameters == {"a": 35, "b": 155}


def test_failed_residual_checks_bring_a_warning_and_an_exact_permutation_test():
    frame = grid(a=[0, 1], b=[0, 1], c=[0, 1], rep=range(10))
    frame["y"] = np.exp(3 * noise(frame))
    result = analyze(frame, "y", paired="rep")
    means = frame.pivot_table("y", "rep", "a")
    exact = stats.permutation_test([means[1] - means[0]], np.mean, permutation_type="samples", n_resamples=np.inf)
    assert terms(result).loc["a", "p_robust"] == pytest.approx(exact.pvalue)
    assert any("not normal" in note for note in result.all_notes)
    ranked = terms(analyze(frame.assign(y=frame["y"].rank()), "y", unpaired=True))
    assert terms(analyze(frame, "y", unpaired=True)).loc["a", "p_robust"] == pytest.approx(ranked.loc["a", "p"])


def test_replications_needed_match_the_power_of_a_t_test():
    frame = grid(a=[0, 1], rep=range(6))
    frame["y"] = noise(frame, 3)
    change = frame.pivot_table("y", "rep", "a").diff(axis=1)[1]
    needed = TTestPower().solve_power(abs(change.mean()) / change.std(), alpha=0.05, power=0.8)
    assert analyze(frame, "y", paired="rep").pick.evidence["a"].replications_needed == np.ceil(needed)


@pytest.mark.parametrize("method", ["gap", "rank"])
def test_one_huge_instance_is_flagged_and_normalising_overrules_it(method):
    frame = grid(a=[0, 1], instance=range(8), rep=range(4))
    frame["y"] = np.where(frame["instance"] == 0, 1e4 * (11 - frame["a"]), 10 + frame["a"]) * (
        1 + noise(frame, size=0.01)
    )
    raw = analyze(frame, "y", paired="rep", instance="instance")
    assert raw.pick.parameters == {"a": 1} and any("scale of y differs" in note for note in raw.all_notes)
    assert analyze(frame, "y", paired="rep", instance="instance", normalize=method).pick.parameters == {"a": 0}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_calibration_quickly(case):
    """With 120 studies, the bounds are three standard errors from 5% and 95%."""
    rates = simulate(case, 120)
    assert rates["false alarms"] <= 0.11 and rates["coverage"] >= 0.89 and rates["power"] >= 0.3


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"y": [1, 2, "oops", 4]}, {}, "row 2, column 'y': 'oops' is not a finite number"),
        ({"y": [1, 2, np.inf, 4]}, {}, "'inf' is not a finite number"),
        ({"y": np.nan}, {}, "'y' has no values"),
        ({}, {"factors": ["alpah"]}, "no column 'alpah'. Did you mean 'alpha'"),
        ({"b": 7}, {"factors": ["alpha", "b"]}, "'b' has one level only, 7"),
        ({}, {"factors": ["alpha", "y"]}, "'y' is given two roles"),
        ({}, {"timeout": 0}, "The timeout is 0"),
        ({}, {"failure": {"z": 1}}, "no column 'z'"),
        ({}, {"normalize": "gap"}, "needs instances"),
    ],
)
def test_bad_tables_are_named(change, options, message):
    with pytest.raises(InputError, match=message):
        analyze(grid(alpha=[0, 1], b=[0, 1]).assign(y=[1.0, 2, 4, 8]).assign(**change), "y", **options)


def test_a_second_measurement_is_not_taken_for_a_factor():
    frame = grid(a=[0, 1], rep=range(100))
    result = analyze(frame.assign(y=noise(frame), steps=noise(frame, 1, 2).round()), "y")
    assert list(result.pick.parameters) == ["a"] and result.roles["steps"] == "measurement"


def test_an_unreplicated_constant_has_nothing_to_test():
    assert terms(analyze(grid(a=[0, 1], b=[0, 1]).assign(y=0.0), "y"))["p"].isna().all()


def test_dropped_rows_are_counted():
    frame = grid(a=[0, 1], rep=range(4)).assign(y=[1, np.nan, 2, 3, 4, np.nan, 6, 7])
    assert "Dropped 2 of 8 rows with no value in y (row 1, 5)." in analyze(frame, "y").notes
