"""Small tables whose right result is known."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from analysis import InputError, analyze, read_table
from analysis.verdict import claims
from userfiles.notices import Notice

from ...support import CASES
from ..simulated import grid, noise, terms


def case(name, response, **options):
    return analyze(read_table(CASES / "verdict" / f"{name}.csv"), response, **options)


def test_a_three_factor_term_decides():
    result = case("three-way", "f1:max")
    assert list(result.pick.parameters.values())[:3] == ["big", "adam", 0.001]
    assert result.deciding.formula.endswith(" + model:optimizer:lr")
    assert case("three-way", "f1:max", order=3).pick.evidence["model"].claim(claims.BeatsAtPick)


def test_idle_interactions_leave_a_fold_overs_error_alone():
    table = terms(case("fold-over", "yield:max"))
    assert table["p"][["cat", "solvent"]].round(3).tolist() == [0.002, 0.005] and table["error_df"]["temp"] == 8


def test_a_typo_is_named_with_the_pick_without_it():
    result, runs = case("mistyped", "yield:max"), read_table(CASES / "verdict/mistyped.csv")
    assert "yield = 807 in line 9 (run 8)" in " ".join(result.summary()) and "Box-Cox" not in str(result.all_notes)
    assert result.runs == 30 and result.pick.parameters == {"temp": 110, "ph": 7.5, "cat": 1.5}
    formula = "Q('yield') ~ (temp + ph + cat)**2 + I(temp**2) + I(ph**2) + I(cat**2)"
    b = smf.ols(formula, runs[runs["run"] != 8]).fit().params.to_numpy()
    bends = np.array([[2 * b[7], b[4], b[5]], [b[4], 2 * b[8], b[6]], [b[5], b[6], 2 * b[9]]])
    assert list(result.outliers.pick_without.values()) == pytest.approx(np.linalg.solve(bends, -b[1:4]), rel=4e-3)


@pytest.mark.parametrize("roles", [{"paired": "seed"}, {"block": "seed"}, {"paired": "seed", "instance": "instance"}])
def test_an_outlier_is_one_run_and_never_a_whole_setting(roles):
    frame = grid(a=[0, 1], b=[0, 1], c=[0, 1], instance=range(1 + 3 * ("instance" in roles)), seed=range(5))
    frame["y"] = frame["a"] + frame["seed"] + noise(frame, size=0.1)
    options = {"factors": list("abc"), "model": "a + b + c", **roles}
    assert analyze(frame.assign(y=frame["y"] + 9 * frame.eval("a * b * c")), "y", **options).outliers is None
    frame.loc[12, "y"] += 30
    (named,) = analyze(frame, "y", **options).outliers.runs
    assert named.endswith("in row 12")


def test_groups_that_are_constant_by_rounding_keep_the_pooled_error():
    pair = case("constant-groups", "y:max").comparisons.iloc[0]
    assert pair[["difference", "ci_low", "ci_high", "p"]].tolist() == pytest.approx([-1, -2.29, 0.29, 0.17], abs=0.005)


def test_a_nested_factor_is_tested_within_its_parent():
    result = case("nested-factor", "error:min")
    claim = result.pick.evidence["crossover"].claim(claims.BeatsAtPick)
    assert (
        result.deciding.formula == "encoding + encoding:crossover" and claim.low > 1.7 and round(claim.gain, 2) == 1.99
    )
    pd.testing.assert_frame_equal(result.anova, case("nested-factor", "error:min", model="encoding / crossover").anova)
    with pytest.raises(InputError, match="no run had this combination"):
        result.predict({"encoding": "real", "crossover": "1pt"})


def test_an_added_control_is_one_of_the_treatments():
    table = terms(case("added-control", "score:max"))
    assert table["F"][:2].tolist() == pytest.approx([48, 25.9], abs=0.06)
    assert table.loc["Residual", ["df", "sum_sq"]].tolist() == pytest.approx([18, 4.95], abs=0.005)


def test_a_covariate_reverses_the_pick():
    result = case("covariate", "final_cost:min", covariates=["start_cost"])
    assert result.pick.parameters == {"method": "C"} and terms(result)["p"]["method"] == pytest.approx(5e-9, abs=5e-10)
    assert result.pick.mean == pytest.approx(result.predict({"method": "C"})["mean"][0])
    assert "--covariate start_cost" in result.provenance["Command"]
    with pytest.raises(InputError, match="Take it out of the formula"):
        case("covariate", "final_cost:min", covariates=["start_cost"], model="method + start_cost")


def test_readings_round_two_levels_are_a_factor_with_no_curve():
    result = case("measured-settings", "strength:max")
    assert (terms(result)["p"][["temperature", "pressure", "speed"]] < 1e-5).all()
    assert result.pick.parameters["temperature"] == pytest.approx(190, abs=1)


def test_settings_that_are_slightly_off_are_still_a_surface():
    pick = case("settings-slightly-off", "yield:max").pick
    assert list(pick.parameters.values()) == pytest.approx([95.35, 6.25, 2.21], abs=0.01)
    assert pick.predicted.low < pick.mean < pick.predicted.high


def test_close_levels_that_recur_stay_levels():
    frame = grid(rate=[0.001, 0.01, 0.1, 1], b=[0, 1], copy=range(3)).drop(columns="copy")
    assert terms(analyze(frame.assign(y=noise(frame)), "y"))["df"]["rate"] == 3


def test_one_factor_at_a_time_tests_nothing_and_offers_a_guess():
    result = case("one-at-a-time", "win_rate:max")
    assert result.anova["p"].isna().all() and result.pick.mean == 86
    assert "alpha = 0.05, gamma = 0.99, temp = 2 is better" in " ".join(result.summary())


def test_an_untried_pick_rests_on_no_curve_that_is_not_significant():
    frame = grid(a=[0, 1, 2], b=[0, 1, 2], copy=range(2)).drop(columns="copy")
    frame["y"] = 9 * (frame["a"] - 0.7) ** 2 + 0.3 * (frame["b"] - 1.9) ** 2 + np.resize([0.35, -0.35], len(frame))
    assert analyze(frame, "y", surface=True).pick.parameters == pytest.approx({"a": 0.7, "b": 2}, abs=0.01)


def test_a_prediction_outside_the_runs_gives_a_warning():
    a = np.linspace(0, 1, 30)
    frame = pd.DataFrame({"a": a, "b": a + np.resize([0.02, -0.02, 0], 30)})
    result = analyze(frame.assign(y=a + noise(frame, size=0.1)), "y", factors=["a", "b"], model="a + b")
    for setting, words in (({"a": 2, "b": 2}, "outside the"), ({"a": 0.1, "b": 0.9}, "outside the region")):
        with pytest.warns(Notice, match=words):
            result.predict(setting)
    with pytest.raises(InputError, match="b has no value"):
        result.predict({"a": 0.5})


def test_two_replications_are_said_to_be_weak():
    frame = grid(a=[0, 1], b=[0, 1], seed=range(2))
    assert "only 1 degree of freedom" in " ".join(analyze(frame.assign(y=noise(frame)), "y", paired="seed").summary())


@pytest.mark.parametrize("rows", [(1, 2), (1, 12)])
def test_two_outliers_do_not_hide_each_other(rows):
    frame = grid(a="pq", copy=range(10)).drop(columns="copy")
    frame["y"] = 10 + (frame["a"] == "q") + noise(frame, size=0.2)
    frame.loc[list(rows), "y"] = 101, 100
    found = analyze(frame, "y").outliers
    assert sorted(int(each.split()[-1]) for each in found.runs) == list(rows) and found.pick_without == {"a": "p"}


def test_a_sweeps_own_formula_keeps_its_log_scale():
    frame = pd.DataFrame({"x": 10 ** np.arange(5)})
    frame["y"] = (np.log10(frame["x"]) - 1.6) ** 2 + noise(frame, size=0.01)
    result = analyze(frame, "y", model="x + I(x^2)")
    assert result.pick.parameters == {"x": 100} and "On a log scale: x." in result._repr_html_()


def test_centre_points_do_not_say_which_factor_is_curved_nor_how():
    frame = pd.concat([grid(a=[100, 200], b=[1, 3], copy=range(2)), grid(a=[150], b=[2], copy=range(4))]).drop(
        columns="copy"
    )
    frame["y"] = 4 * (frame["b"] - 2) ** 2 + frame["a"] / 50 + noise(frame, size=0.1)
    result = analyze(frame, "y", model="a + b + I(a^2) + I(b^2)")
    assert result.pick.was_run and "unless that is due to b^2" in " ".join(result.summary())
    with pytest.raises(InputError, match="not its shape"):
        analyze(frame, "y").predict({"a": 151, "b": 2})


def test_an_aliased_interaction_is_a_caveat_in_its_claim_and_in_predictions():
    frame = grid(a=[-1, 1], b=[-1, 1], c=[-1, 1], copy=range(3)).drop(columns="copy").eval("d = a * b * c")
    result = analyze(frame.assign(y=frame.eval("2 * a + b + 3 * c * d") + noise(frame, size=0.1)), "y")
    a, d = (line for line in result.summary() if line.startswith(("a = ", "d = ")))
    assert "unless that is due to c:d" in a and "no significant difference on average" in d
    with pytest.warns(Notice, match="which alias is real: a:b = c:d"):
        result.predict({"a": -1, "b": -1, "c": -1, "d": 1})


def test_an_average_over_an_empty_cell_has_a_caveat():
    frame = grid(a="pqr", b="xy", copy=range(3)).query("a != 'r' or b != 'x'").drop(columns="copy")
    said = analyze(frame.assign(y=noise(frame, size=0.1) - (frame["a"] == "q")), "y", model="a * b").summary()
    assert said[1].startswith("a = q: significant") and "unless interactions" in said[1]


def test_a_covariate_that_a_factor_fixes_leaves_that_untested():
    frame = grid(t="pq", b=[0, 1], copy=range(4)).drop(columns="copy")
    frame["age"] = 20 + 20 * (frame["t"] == "q")
    frame["y"] = frame["age"] + frame["b"] + noise(frame, size=0.1)
    result = analyze(frame, "y", factors=["t", "b"], covariates=["age"])
    assert [why.reason for why in result.pick.evidence.values()] == ["untested", "clear effect"]
