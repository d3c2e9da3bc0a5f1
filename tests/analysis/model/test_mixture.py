from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

import doe
from analysis import InputError, analyze, plots, read_table
from doe.prediction import predictions

YARN = {
    (1, 0, 0): [11.0, 12.4],
    (0.5, 0.5, 0): [15.0, 14.8, 16.1],
    (0, 1, 0): [8.8, 10.0],
    (0, 0.5, 0.5): [10.0, 9.7, 11.8],
    (0, 0, 1): [16.8, 16.0],
    (0.5, 0, 0.5): [17.7, 16.4, 16.6],
}
"""The elongation of yarn, from Cornell's Experiments with Mixtures."""


def yarn():
    return pd.DataFrame([(*blend, y) for blend, own in YARN.items() for y in own], columns=[*"pqry"])


def lattice(parts, steps):
    points = [each for each in product(range(steps + 1), repeat=len(parts)) if sum(each) == steps]
    return pd.DataFrame(np.array(points) / steps, columns=list(parts))


def coefficients(result):
    return result.deciding.coefficients.set_index("term")


def test_cornells_yarn():
    result = analyze(yarn(), "y:max")
    found = coefficients(result)
    assert found["estimate"].to_dict() == pytest.approx(
        {"p": 11.7, "q": 9.4, "r": 16.4, "p:q": 19.0, "p:r": 11.4, "q:r": -9.6}
    )
    assert found["std_error"][["p", "p:q"]].tolist() == pytest.approx([0.6037, 2.6082], abs=1e-4)
    assert found["p"].isna().tolist() == [True] * 3 + [False] * 3
    assert result.deciding.quality.r_squared == pytest.approx(0.9514, abs=1e-4)
    # Along the edge of p and r, the top is at p = (11.7 - 16.4 + 11.4) / (2 * 11.4).
    assert result.pick.parameters == pytest.approx({"p": 6.7 / 22.8, "q": 0, "r": 16.1 / 22.8}, abs=1e-3)
    assert "p = 0.2939, q = 0, r = 0.7061: the blend matters significantly." in result.summary()


def test_chemreact_has_the_published_coefficients_within_its_blocks(data):
    runs = read_table(data / "anova" / "rsm_chemreact.csv")
    coded = runs.assign(Time=(runs["Time"] - 85) / 5, Temp=(runs["Temp"] - 175) / 5)
    found = coefficients(analyze(coded, "Yield:max", block="Block"))["estimate"]
    published = {"Time": 0.932541, "Temp": 0.577712, "Time:Temp": 0.125, "Time^2": -1.308555, "Temp^2": -0.933442}
    assert found.to_dict() == pytest.approx(published | {"Intercept": 84.095427 - 4.457530 / 2}, abs=1e-6)


@settings(max_examples=15)
@given(st.integers(3, 5), st.sampled_from([1, 100]), st.sampled_from([0, 0.1]), st.integers(0, 10**6))
def test_the_fit_is_scheffes_and_the_pick_is_its_best_blend(count, total, least, seed):
    rng, parts = np.random.default_rng(seed), "pqrst"[:count]
    blends = (
        least + (1 - count * least) * pd.concat([lattice(parts, 2), lattice(parts, 3)], ignore_index=True)
    ) * total
    terms = [*parts, *map(":".join, combinations(parts, 2))]
    runs = blends.assign(y=np.square(blends / total - rng.dirichlet(np.ones(count))).sum(axis=1) * 50)
    runs["y"] += rng.normal(0, 0.1, len(runs))
    result, peer = analyze(runs, "y", factors=list(parts)), smf.ols(f"y ~ 0 + {' + '.join(terms)}", runs).fit()
    assert coefficients(result)["estimate"].to_dict() == pytest.approx(peer.params.to_dict(), rel=1e-6, abs=1e-9)
    assert coefficients(result)["std_error"].to_dict() == pytest.approx(peer.bse.to_dict(), rel=1e-6)
    equal = peer.f_test(" = ".join(parts))
    assert result.anova.set_index("term").loc["Linear blending", "F"] == pytest.approx(float(equal.fvalue), rel=1e-6)
    assert result.deciding.ols().ssr == pytest.approx(peer.ssr)

    pick = pd.DataFrame([result.pick.parameters])
    assert pick.to_numpy().sum() == pytest.approx(total) and pick.to_numpy().min() >= least * total - 1e-9
    others = (least + (1 - count * least) * lattice(parts, 8)) * total
    assert peer.predict(pick)[0] <= peer.predict(others).min() + 0.15
    assert analyze(runs, "y", factors=list(parts), model=result.deciding.formula).anova.equals(result.anova)


def test_the_blending_can_depend_on_another_factor():
    runs = lattice("pqr", 4).merge(pd.DataFrame({"mode": ["a", "b"]}), how="cross")
    own = np.where(runs["mode"] == "a", 4 * runs["p"] + runs["q"], 5 * runs["q"] + 3 * runs["r"])
    runs["y"] = own - 8 * runs["p"] * runs["r"] + np.random.default_rng(0).normal(0, 0.02, len(runs))
    result, peer = analyze(runs, "y"), smf.ols("y ~ 0 + (p + q + r):mode + p:q + p:r + q:r", runs).fit()
    assert result.predict(runs)["mean"].to_numpy() == pytest.approx(peer.fittedvalues.to_numpy())
    found = coefficients(result)["estimate"]
    assert found["p"] + found["p:mode[a]"] == pytest.approx(4, abs=0.05) and "mode[a]" not in found
    assert result.pick.parameters == {
        "p": pytest.approx(11 / 16, abs=0.01),
        "q": 0,
        "r": pytest.approx(5 / 16, abs=0.01),
        "mode": "b",
    }


def test_the_special_cubic_model():
    runs = lattice("pqr", 4)
    runs["y"] = runs["p"] + 27 * runs["p"] * runs["q"] * runs["r"] + np.random.default_rng(0).normal(0, 0.01, 15)
    assert coefficients(analyze(runs, "y", model="(p + q + r)^3"))["estimate"]["p:q:r"] == pytest.approx(27, abs=1)
    with pytest.raises(InputError, match="square of 'p', a part of a mixture"):
        analyze(runs, "y", model="p + q + I(p^2)")


def test_shares_that_were_rounded_are_noticed():
    runs = pd.concat([lattice("pqr", 3)] * 2, ignore_index=True).round(2)
    runs["y"] = 10 * runs["p"] + 20 * runs["q"] * runs["r"] + np.random.default_rng(0).normal(0, 0.1, 20)
    assert coefficients(analyze(runs, "y"))["estimate"][["p", "q:r"]].tolist() == pytest.approx([10, 20], abs=0.7)


@pytest.mark.parametrize(
    "columns",
    [list(product([1, 2, 3], repeat=3)), [(1, 0, 0), (0, 1, 0), (0, 0, 1)], list(product([1000, 1001], repeat=3))],
    ids=["a factorial", "flags", "nearly constant"],
)
def test_other_columns_are_no_mixture(columns):
    runs = pd.DataFrame(columns * 3, columns=[*"pqr"])
    runs["y"] = np.random.default_rng(0).normal(size=len(runs))
    assert not any(each.is_part for each in analyze(runs, "y", factors=[*"pqr"]).deciding.layout.factors)


def test_a_saved_model_predicts_blends_alone(tmp_path):
    analyze(yarn(), "y").write(tmp_path)
    assert (tmp_path / "ternary-y.png").exists()
    assert predictions(tmp_path, ["p=0.5", "q=0.5", "r=0"])["y"]["mean"] == pytest.approx(15.3)
    with pytest.raises(doe.InputError, match=r"add up to 1\.5\. They are a mixture, so give shares that add up to 1"):
        predictions(tmp_path, ["p=0.5", "q=0.5", "r=0.5"])


def test_the_ternary_plot_marks_the_pick():
    (ax,) = plots.ternary(analyze(yarn(), "y:max"))
    star = next(line for line in ax.lines if line.get_marker() == "*").get_xydata()[0]
    assert star == pytest.approx([1 - 0.2939 / 2, 0.2939 * 3**0.5 / 2], abs=1e-3)
    with pytest.raises(InputError, match="needs a mixture"):
        plots.ternary(analyze(yarn(), "y", factors=["p"]))


@pytest.mark.parametrize("names", [["p", "q", "r"], ["w_swap", "w_insert", "w_time"]])
def test_the_last_share_is_not_taken_for_a_result(names):
    runs = pd.DataFrame(np.random.default_rng(0).dirichlet([1, 1, 1], 20).round(3), columns=names)
    runs["y"] = 10 * np.square(runs - [0.5, 0.3, 0.2]).sum(axis=1)
    assert list(analyze(runs, "y").pick.parameters.values()) == pytest.approx([0.5, 0.3, 0.2], abs=0.01)
