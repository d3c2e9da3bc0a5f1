"""A user's formula gives what statsmodels gives for it, and is never run."""

import builtins
import re
from itertools import combinations

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf
from hypothesis import example, given, settings
from hypothesis import strategies as st
from statsmodels.stats.anova import anova_lm

from analysis import InputError, analyze
from userfiles.formula import parse_formula, term_text
from userfiles.notices import Notice

from ..simulated import grid, noise, terms

FORMULAS = st.recursive(
    st.sampled_from("abc"),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from("++*:/-"), part) | st.builds("(a + b + {})^2".format, part)
    ),
    max_leaves=5,
)


def unbalanced(seed):
    frame = grid(a="xyz", b="pq", c="uvw", copy=range(3)).drop(columns="copy")
    frame = frame[(np.random.default_rng(seed).random(len(frame)) < 0.7) | ~frame.duplicated()]
    return frame.assign(y=noise(frame, seed) + (frame["a"] == "x") * (frame["b"] == "p"))


def patsys(formula):
    found = patsy.ModelDesc.from_formula(formula.replace("^", "**")).rhs_termlist
    return {tuple(sorted(factor.name() for factor in term.factors)) for term in found} - {()}


@settings(max_examples=150)
@given(FORMULAS | st.lists(st.sampled_from("abc"), min_size=3, max_size=3).map("{0[0]} + {0[1]} * {0[2]}:a / b".format))
def test_the_terms_are_patsys(formula):
    try:
        found = set(parse_formula(formula, "abc"))
    except InputError as error:
        assert "no terms" in str(error) or "For a square" in str(error) or "/" in formula
    else:
        assert found == patsys(formula)
        assert set(parse_formula(" + ".join(map(term_text, found)), "abc")) == found


@settings(max_examples=12)
@given(
    st.sets(st.sampled_from([each for k in (1, 2, 3) for each in combinations("abc", k)]), min_size=1),
    st.integers(0, 999),
)
@example({("a",), ("a", "b")}, 0)
@example({("a", "b"), ("a", "c")}, 0)
@pytest.mark.filterwarnings("ignore", category=Notice)
def test_any_terms_on_an_unbalanced_table_give_statsmodels_results(wanted, seed):
    frame, formula = unbalanced(seed), " + ".join(map(":".join, sorted(wanted, key=lambda term: (len(term), term))))
    theirs = smf.ols("y ~ " + re.sub(r"([abc])", r"C(\1, Sum)", formula), frame).fit()
    result = analyze(frame, "y", factors=list("abc"), model=formula)
    table, own = terms(result), result.deciding
    expected = theirs.get_prediction(frame).summary_frame()[["mean", "mean_ci_lower", "mean_ci_upper"]]
    np.testing.assert_allclose(result.predict(frame), expected, atol=1e-9)
    press = (
        np.square(theirs.get_influence().resid_press).sum()
        if theirs.get_influence().hat_matrix_diag.max() < 0.999
        else np.nan
    )
    np.testing.assert_allclose(
        own.quality, [theirs.rsquared, theirs.rsquared_adj, 1 - press / theirs.centered_tss], atol=1e-9
    )
    assert own.ols().ssr == pytest.approx(theirs.ssr)
    np.testing.assert_allclose(anova_lm(own.ols(), typ=3)["F"][1:-1].sort_values(), table["F"][:-1].sort_values())
    if all(set(combinations(term, len(term) - 1)) - {()} <= wanted for term in wanted):
        tests = anova_lm(theirs, typ=3).rename(index=lambda name: re.sub(r"C\(|, Sum\)", "", name))
        np.testing.assert_allclose(
            table[["df", "sum_sq", "F", "p"]], tests.loc[table.index, ["df", "sum_sq", "F", "PR(>F)"]]
        )
        names = [re.sub(r"C\(|, Sum\)|S\.", "", name) for name in theirs.params.index]
        ours = own.coefficients.set_index("term").loc[names]
        np.testing.assert_allclose(
            ours, np.column_stack([theirs.params, theirs.bse, theirs.conf_int(), theirs.pvalues]), atol=1e-9
        )


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.filterwarnings("ignore", category=Notice)
def test_a_surfaces_coefficients_are_in_the_factors_own_units(log):
    frame = grid(heat=[150, 170, 175, 200], time=[1, 2, 9], acid=[2, 5], day=range(3)).sample(60, random_state=0)
    frame = frame.assign(age=noise(frame, 1) + 30, y=noise(frame) + frame["heat"] * frame["time"] / 99)
    result = analyze(
        frame.drop(columns="day"),
        "y",
        model="heat * time + I(heat^2) + acid * heat",
        covariates=["age"],
        log=["time"] * log,
    )
    time = "np.log(time)" if log else "time"
    theirs = smf.ols(f"y ~ heat * {time} + I(heat**2) + heat * acid + age", frame).fit()
    names = [name.replace("np.", "").replace("I(heat ** 2)", "heat^2") for name in theirs.params.index]
    ours = result.deciding.coefficients.set_index("term").loc[names, ["estimate", "ci_low", "ci_high"]]
    np.testing.assert_allclose(ours, np.column_stack([theirs.params, theirs.conf_int()]), rtol=1e-6)
    new = pd.DataFrame({"heat": [160.0], "time": 3, "acid": 3, "age": 31})
    assert result.predict(new).iloc[0].tolist() == pytest.approx(
        theirs.get_prediction(new).summary_frame().iloc[0, [0, 2, 3]].tolist()
    )
    assert result.deciding.ols().predict(frame).to_numpy() == pytest.approx(theirs.fittedvalues.to_numpy())


@pytest.mark.parametrize("roles", [{"block": "day"}, {"block": ["day", "oven"]}, {"paired": "day"}])
def test_r_squared_is_statsmodels_with_the_blocks(roles):
    frame = grid(a="xyz", b="pq", day=range(4))
    frame = frame.assign(oven=(frame.index // 4 + frame["day"]) % 3, y=noise(frame) + frame["day"])
    frame = frame if "paired" in roles else frame.drop([1, 7])
    own = analyze(frame, "y", factors=["a", "b"], model="a + b", **roles).deciding
    theirs = smf.ols("y ~ a + b + C(day)" + " + C(oven)" * (len(roles.get("block", ())) == 2), frame).fit()
    press = np.square(theirs.get_influence().resid_press).sum()
    assert own.quality == pytest.approx([theirs.rsquared, theirs.rsquared_adj, 1 - press / theirs.centered_tss])
    assert own.ols().rsquared == pytest.approx(theirs.rsquared)


def test_with_shared_seeds_a_prediction_has_students_interval():
    frame = grid(a="xy", b="pq", seed=range(6))
    frame["y"] = noise(frame) + frame["seed"]
    own = frame.query("a == 'x' and b == 'q'")["y"]
    found = analyze(frame, "y", paired="seed").predict({"a": "x", "b": "q"}).iloc[0]
    assert found.tolist() == pytest.approx([own.mean(), *smf.ols("y ~ 1", own.to_frame()).fit().conf_int().iloc[0]])


def test_the_printed_formula_gives_the_same_table_and_a_stated_term_counts_in_the_pick():
    frame = grid(**{"step size": [0, 1], "C": "pq", "a`b": [0, 1], "copy": range(3)}).drop(columns="copy")
    frame["y"] = noise(frame, 5)
    first = analyze(frame, "y")
    assert first.deciding.formula == "(`step size` + C + `a``b`)^2"
    again = analyze(frame, "y", model=first.deciding.formula)
    pd.testing.assert_frame_equal(first.anova, again.anova)
    assert again.pick.parameters == frame.loc[again.predict(frame)["mean"].idxmin()].drop("y").to_dict()
    assert again.deciding.ols().ssr == pytest.approx(terms(again).loc["Residual", "sum_sq"])


@pytest.mark.parametrize(
    ("formula", "place", "message"),
    [
        ("a + bb * c", 5, "Did you mean 'b'"),
        ("a + (b * c", 11, r"a \) is missing"),
        ("a b", 3, "an operator is missing"),
        ("a + ", 5, "a factor's name should stand here"),
        ("a^2", 3, r"write I\(a\^2\)"),
        ("I(a^3)", 5, "takes a square"),
        ("log(a)", 1, "the only function"),
        ("a - 1", 5, "always has its mean"),
        ("a + `b", 5, "closing `"),
        ("z ~ a", 1, "not the response"),
        ("a - a", 6, "no terms"),
        ("(" * 99, 42, "nested too deeply"),
        ("__import__('os').system('false')", 1, "the only function"),
    ],
)
def test_a_bad_formula_is_pointed_at(formula, place, message):
    with pytest.raises(InputError, match=f"at character {place}: .*{message}") as caught:
        parse_formula(formula, "abc", ["y"])
    assert str(caught.value).endswith(f"\n  {' ' * (place - 1)}^")


def test_a_huge_formula_is_refused():
    with pytest.raises(InputError, match="terms by here"):
        parse_formula(".^50", [f"x{k}" for k in range(300)])


PIECES = st.sampled_from([*"abcy+-:*/^()`~.12, ", "I(", "^2", "Curvature", "print(1)", "'", "\n", "\0"])
SMALL = grid(a="xy", b=[1, 2, 3], c=[0, 1]).pipe(lambda frame: frame.assign(y=noise(frame)))


@settings(max_examples=120)
@given(st.text(max_size=20) | st.lists(PIECES, max_size=10).map("".join) | FORMULAS | st.just("I(a^2) + Curvature"))
def test_any_text_is_a_model_or_an_input_error_and_is_never_run(text):
    def guarded(source, *arguments, **options):
        assert not (isinstance(source, str) and text.strip() and text.strip() in source and len(text) > 3)
        return real(source, *arguments, **options)

    real = builtins.compile
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(builtins, "print", None)
        patch.setattr(builtins, "compile", guarded)
        try:
            result = analyze(SMALL, "y", factors=list("abc"), model=text)
        except InputError as error:
            assert "model" in str(error)
        else:
            assert result.summary() and len(result.deciding.coefficients)


def test_names_that_are_code_are_not_run_by_statsmodels(tmp_path):
    name = f"open({str(tmp_path / 'ran')!r}, 'w')"
    frame = grid(**{name: "xy", "lambda": [1, 2], "copy": range(2)}).drop(columns="copy")
    result = analyze(frame.assign(**{"1 y": noise(frame)}), "1 y", factors=[name, "lambda"])
    assert result.deciding.ols().df_model == 3 and not (tmp_path / "ran").exists()
