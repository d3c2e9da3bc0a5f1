"""The first examples of any textbook, by the cases and by generated studies."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.anova import anova_lm

from analysis import InputError, analyze, read_table
from benchmarks.verdicts.judge import CLAIMS, simulate
from benchmarks.verdicts.untidy import FAMILIES, draw_study

from ...support import CASES, command
from ..simulated import grid, noise, terms

pytestmark = pytest.mark.usefixtures("no_figures")


def case(name, **options):
    return analyze(read_table(CASES / "verdict" / f"{name}.csv"), "y", **options)


def test_a_sweep_gets_a_trend():
    result = case("sweep")
    assert result.pick.parameters == {"delay": 1} and terms(result).loc["delay", "p"] < 1e-6
    assert "a significant trend" in result.summary()[1] and "a straight line or a parabola" in result.summary()[2]


@pytest.mark.parametrize("curve", [np.exp, lambda x: 1 / x, lambda x: abs(x - 2), lambda x: x + 9 / x])
def test_a_sweep_with_no_noise_picks_its_best_run_whatever_the_curve(curve):
    runs = grid(x=range(1, 8)).assign(y=lambda runs: curve(runs["x"]))
    assert analyze(runs, "y").pick.parameters == {"x": runs["x"][runs["y"].idxmin()]}


def test_one_run_of_each_setting_is_tested_against_the_interaction():
    runs, result = read_table(CASES / "verdict/two-by-five.csv"), case("two-by-five")
    expected = anova_lm(smf.ols("y ~ move + C(tenure)", runs).fit())
    assert terms(result)["F"][:2].tolist() == pytest.approx(expected["F"][:2].tolist())
    assert result.pick.parameters == {"move": "insert", "tenure": 10} and result.pick.ties.empty
    assert "the factors do not interact" in " ".join(result.summary())


def test_a_saturated_array_is_picked_by_level_means_and_claims_nothing():
    result, runs = case("l9"), read_table(CASES / "verdict/l9.csv")
    assert result.pick.parameters == {name: runs.groupby(name)["y"].mean().idxmin() for name in "abcd"}
    assert list(result.pick.parameters.values()) == [1, 2, 1, 3] and "needs a confirming run" in " ".join(
        result.summary()
    )
    pooled = anova_lm(smf.ols("y ~ C(a) + C(b)", runs).fit())
    assert terms(result).loc[["a", "b"], "F"].tolist() == pytest.approx(pooled["F"][:2].tolist())
    assert not any(why.claims for why in result.pick.evidence.values())


@pytest.mark.slow
def test_a_latin_square_and_a_split_plot_from_the_command(tmp_path):
    def anova(name, *options):
        command("analyze", CASES / "verdict" / f"{name}.csv", "--response", "y", *options, cwd=tmp_path)
        return pd.read_csv(tmp_path / f"{name}-analysis/anova.csv").set_index("term")["error_df"]

    assert anova("latin-square", "--block", "day,machine")["method"] == 12
    assert case("latin-square", block=["day", "machine"]).pick.parameters == {"method": "B"}
    assert anova("split-plot", "--whole-plot", "oven,rack,plot")[["oven", "rack", "recipe"]].tolist() == [8, 8, 16]


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_several_blocks_with_runs_missing_match_statsmodels(seed):
    runs = grid(a=range(3), day=range(4), machine=range(3)).sample(28, random_state=seed)
    runs["y"] = runs.sum(axis=1) + noise(runs, seed)
    expected = anova_lm(smf.ols("y ~ C(a) + C(day) + C(machine)", runs).fit(), typ=2)
    found = terms(analyze(runs, "y", factors=["a"], block=["day", "machine"]))
    np.testing.assert_allclose(found[["df", "sum_sq"]], expected[["df", "sum_sq"]], rtol=1e-8)


def test_two_factors_within_whole_plots_share_their_error():
    runs = grid(a=range(2), plot=range(1, 4), b=range(2), c=range(3))
    runs["y"] = noise(runs) + (runs["plot"] * (1 + runs["a"])) % 4
    expected = anova_lm(smf.ols("y ~ C(a) * C(plot) + C(a) * C(b) * C(c)", runs).fit())
    found = terms(analyze(runs, "y", whole_plot=["a", "plot"]))
    assert found.loc[["b", "c", "b:c"], "F"].tolist() == pytest.approx(
        expected["F"][["C(b)", "C(c)", "C(b):C(c)"]].tolist()
    )
    assert found["error_df"][["a", "b"]].tolist() == [4, 20]
    with pytest.raises(InputError, match="which only number the whole plots"):
        analyze(runs.assign(a=runs["a"] + 1), "y", whole_plot=["a", "plot"])


def test_oats_by_its_whole_plots(data):
    table = terms(analyze(read_table(data / "anova/r_oats.csv"), "Y", whole_plot=["B", "V"], block="B"))
    assert table.loc["V", ["F", "error_df"]].tolist() == pytest.approx([1.4853, 10], abs=5e-4)
    assert table.loc["N", "error_df"] == 45


def test_incomplete_blocks_are_tested_alike_as_blocks_and_as_pairs():
    runs = draw_study("Incomplete blocks", 1).runs
    expected = anova_lm(smf.ols("y ~ C(day) + C(a)", runs).fit())["PR(>F)"]["C(a)"]
    for role in ("block", "paired"):
        assert terms(analyze(runs, "y", **{role: "day"})).loc["a", "p"] == pytest.approx(expected)


@pytest.mark.slow
def test_a_slice_of_the_generated_studies():
    rows = pd.concat(simulate(family, range(12)) for family in FAMILIES).mean(numeric_only=True)
    assert rows["power"] > rows["textbook's power"] - 0.05 and rows["pick"] > rows["textbook's pick"] - 0.07
    assert rows[[*CLAIMS, "Ties"]].max() <= 0.07 and rows["Beats made"] > 0.05


@pytest.mark.parametrize("lost", range(9))
@pytest.mark.parametrize("active", "ad")
def test_an_array_that_lost_a_run_blames_no_idle_factor(lost, active):
    runs = read_table(CASES / "verdict/l9.csv")
    runs = runs.assign(y=10 * (runs[active] == 1) + noise(runs, lost, 0.1)).drop(runs.index[lost])
    pick = analyze(runs, "y", factors=list("abcd")).pick
    assert pick.parameters[active] != 1 and abs(pick.mean) < 1 and not any(why.claims for why in pick.evidence.values())


@pytest.mark.parametrize("pair", ["ab", "cd"])
def test_a_fraction_does_not_leave_its_runs_on_a_guess_between_aliases(pair):
    runs = grid(a=[-1, 1], b=[-1, 1], c=[-1, 1]).eval("d = a * b * c")
    truth = f"3 * a + b + 2 * {pair[0]} * {pair[1]}"
    for seed in range(5):
        pick = analyze(runs.assign(y=runs.eval(truth) + noise(runs, seed, 0.1)), "y").pick
        assert pd.DataFrame([pick.parameters]).eval(truth)[0] <= runs.eval(truth).min()


def test_the_picks_mean_is_free_of_its_incomplete_blocks():
    runs = draw_study("Incomplete blocks", 1).runs
    result = analyze(runs, "y", block="day")
    assert result.pick.mean == pytest.approx(result.deciding.level_means("a")["mean"].min())


def test_a_sweep_with_no_clear_line_picks_its_best_run():
    assert analyze(pd.DataFrame({"x": [1e-4, 1e-3, 1e-2, 0.1], "y": [0.5, 0.3, 0.07, 0.1]}), "y").pick.parameters == {
        "x": 0.01
    }
    assert analyze(grid(x=range(20)).eval("y = sin(x)"), "y").pick.parameters == {"x": 11}
