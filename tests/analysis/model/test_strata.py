import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analysis import analyze, read_table
from benchmarks.calibration import BETWEEN, between_units, with_missing_runs

from ...support import CASES
from ..simulated import grid, noise, terms


def case(name, file="in.csv"):
    return read_table(CASES / "pick" / name / file)


def test_unshared_seeds_give_the_two_sample_t_test():
    frame = case("disjoint-seeds")
    expected = stats.ttest_ind(*(each["y"] for _, each in frame.groupby("algo"))).pvalue
    assert (
        terms(analyze(frame, "y", paired="seed")).loc["algo", "p"]
        == pytest.approx(expected)
        == pytest.approx(0.93, abs=0.005)
    )


@settings(max_examples=20)
@given(st.none() | st.integers(0, 10**6))
def test_two_settings_with_missing_runs_give_the_paired_t_test(seed):
    frame = case("missing-pairs")
    if seed is not None:
        frame = grid(algo="AB", seed=range(20))
        frame = frame.assign(y=noise(frame, seed) + frame["seed"]).sample(30, random_state=seed).sort_index()
    pairs = frame.pivot(index="seed", columns="algo", values="y").dropna()
    expected, found = stats.ttest_rel(pairs["B"], pairs["A"]), terms(analyze(frame, "y", paired="seed")).loc["algo"]
    assert found[["p", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [expected.pvalue, *expected.confidence_interval()]
    )


@pytest.mark.parametrize(("count", "missing"), [(2, 0.5), (4, 0.3)])
@pytest.mark.slow
def test_false_alarms_with_missing_runs_quickly(count, missing):
    assert with_missing_runs(count, missing, 120) <= 0.11


@pytest.mark.parametrize("units", BETWEEN)
@pytest.mark.slow
def test_false_alarms_between_units_quickly(units):
    assert between_units(units, 0.3, 40) <= 0.16


def test_a_column_that_describes_the_instance_is_tested_between_instances_and_not_picked():
    frame = grid(a=[0, 1], instance=range(8), rep=range(3))
    frame = frame.assign(size=frame["instance"] % 2, y=frame["a"] + frame["instance"] + noise(frame, size=0.1))
    result, means = analyze(frame, "y", paired="rep", instance="instance"), frame.groupby("instance")["y"].mean()
    assert terms(result).loc["size", "p"] == pytest.approx(stats.ttest_ind(means[::2], means[1::2]).pvalue)
    without = analyze(frame.drop(columns="size"), "y", paired="rep", instance="instance")
    assert result.pick.parameters == {"a": 0} and terms(result).loc["a", "F"] == terms(without).loc["a", "F"]


@pytest.mark.parametrize("role", ["paired", "instance", "block"])
def test_orthodont(data, role):
    table = terms(analyze(read_table(data / "anova" / "r_orthodont.csv"), "distance", **{role: "Subject"}))
    found = table.loc[["Sex", "age", "age:Sex"]]
    assert found["F"].tolist() == pytest.approx([9.2921, 40.032, 2.3616], rel=3e-5)
    assert found[["df", "error_df"]].to_numpy().tolist() == [[1, 25], [3, 75], [3, 75]]


@pytest.mark.parametrize("roles", [{"paired": "B"}, {"paired": "plot", "block": "B"}])
def test_oats(data, roles):
    frame = read_table(data / "anova" / "r_oats.csv")
    table = terms(analyze(frame.assign(plot=frame["B"] + frame["V"]), "Y", factors=["V", "N"], **roles))
    assert table.loc["V", ["F", "df", "error_df", "p"]].tolist() == pytest.approx([1.4853, 2, 10, 0.272], abs=5e-4)
    assert table.loc["N", "error_df"] == (45 if "block" in roles else 15)


def test_lenths_test_ignores_the_order_of_rows():
    frame = case("lenth-row-order")
    tables = [case("lenth-row-order", "in2.csv"), *(frame.sample(frac=1, random_state=seed) for seed in range(4))]
    for other in tables:
        np.testing.assert_allclose(terms(analyze(other, "y"))["F"], terms(analyze(frame, "y"))["F"])


def test_two_replications_that_agree_by_chance_do_not_prove_an_effect():
    signs = pd.DataFrame(
        [(a, b, seed) for a in (-1, 1) for b in (-1, 1) for seed in (-1, 1)], columns=["a", "b", "seed"]
    )
    runs = signs.assign(y=signs["a"] + 3 * signs["b"] * signs["seed"])
    table = analyze(runs, "y", factors=["a", "b"], paired="seed").anova.set_index("term")
    # The three terms' errors are 0, 72 and 0.
    assert table.loc["a", "F"] == pytest.approx(8 / 24) and table.loc["a", "ci_low"] < 0
