"""The default terms, and what the tests do about the rest."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.anova import anova_lm

from analysis import analyze
from analysis.verdict import claims
from benchmarks.verdicts.untidy import FAMILIES, draw_study

from ..simulated import grid, noise, terms

SIGNS = [-1, 1]
FACTORS = list("abcdefg")


def fraction(**more):
    return grid(a=SIGNS, b=SIGNS, c=SIGNS, d=SIGNS, **more).eval("e = a * b * c\nf = b * c * d\ng = a * c * d")


def test_interactions_that_hide_each_other_are_found_and_named_by_their_strongest_factors():
    frame = fraction()
    frame["y"] = frame.eval("5 * c + 4 * e + 4 * d + 4 * c * e + 4 * c * d") + noise(frame, size=0.3)
    result = analyze(frame, "y", factors=FACTORS)
    assert result.deciding.formula == "a + b + c + d + e + f + g + c:d + c:e"
    assert terms(result).loc["c:e", "aliases"] == "a:b = f:g" and terms(result).loc["a", "error_df"] == 6
    assert "Selected from the data" in result._repr_html_()


def test_a_higher_term_that_shared_seeds_make_noisy_is_judged_by_its_own_noise():
    frame = grid(a=SIGNS, b=SIGNS, c=SIGNS, d=SIGNS, seed=range(5))
    noisy = np.random.default_rng(0).normal(0, 9, 5)[frame["seed"]] + 1
    frame["y"] = frame.eval("4 * a * b * c") + frame.eval("b * c * d") * noisy + noise(frame, size=0.1)
    assert analyze(frame, "y", paired="seed").deciding.formula == "(a + b + c + d)^2 + a:b:c"


@pytest.mark.parametrize("roles", [{"paired": "seed"}, {"ignore": "seed"}])
def test_a_fraction_that_lacks_fit_is_tested_on_the_settings_means(roles):
    frame = fraction(seed=range(4))
    frame["y"] = 4 * frame["a"] + np.repeat(np.random.default_rng(3).normal(size=16), 4) + noise(frame, size=0.01)
    result = analyze(frame, "y", factors=FACTORS, **roles)
    theirs = smf.ols("y ~ " + " + ".join(FACTORS), frame.groupby(FACTORS, as_index=False)["y"].mean()).fit()
    np.testing.assert_allclose(terms(result)["F"][FACTORS], anova_lm(theirs)["F"][FACTORS])
    assert result.deciding.ols().rsquared == pytest.approx(theirs.rsquared) == result.deciding.quality.r_squared
    assert "lack of fit" in " ".join(result.summary())


def test_a_fraction_that_fits_keeps_its_pairs_and_needs_no_caveat():
    frame = fraction(seed=range(4))
    result = analyze(frame.assign(y=4 * frame["a"] + noise(frame)), "y", factors=FACTORS, paired="seed")
    assert terms(result).loc["a:b", "aliases"] == "c:e = f:g" and "unless inter" not in " ".join(result.summary())


def test_a_design_that_cannot_show_lack_of_fit_says_so_in_each_claim_and_table(tmp_path, no_figures):
    frame = grid(a=SIGNS, b=SIGNS, instance=range(6), seed=range(4)).eval("c = a * b")
    frame["y"] = frame["a"] * frame["b"] + noise(frame, size=0.1)
    result = analyze(frame, "y", factors=list("abc"), paired="seed", instance="instance")
    said = " ".join(result.summary())
    assert "unless that is due to a:b" in said and "Should hold" not in said
    result.write(tmp_path)
    assert all("no spare settings" in (tmp_path / name).read_text() for name in ("anova.tex", "pick.tex"))


@pytest.mark.slow
def test_selection_keeps_false_alarms_at_their_level():
    frame = fraction()
    results = [analyze(frame.assign(y=noise(frame, seed)), "y", factors=FACTORS) for seed in range(200)]
    assert np.mean([terms(each)["p"][FACTORS] < 0.05 for each in results]) < 0.075
    assert np.mean([":" in each.deciding.formula for each in results]) < 0.1


@pytest.mark.slow
def test_rounded_results_raise_few_false_alarms_among_pairs():
    frame = grid(a="pqrst", copy=range(3)).drop(columns="copy")
    found = (analyze(frame.assign(y=noise(frame, seed, 0.7).round()), "y", factors=["a"]) for seed in range(300))
    assert np.mean([(each.comparisons["p"] < 0.05).any() for each in found]) < 0.075


@settings(max_examples=40)
@given(st.sampled_from([each for each in FAMILIES if "real" not in each]), st.integers(0, 10**6))
def test_no_verdict_contradicts_its_table(family, seed):
    study = draw_study(family, seed)
    result = analyze(study.runs, "y", factors=study.design.factors, unpaired=True, **study.design.options)
    p, own, said = terms(result)["p"], result.deciding, " ".join(result.summary())
    if own.fit.pooled or own.nearly_constant:
        return
    is_any = (p[list(map(own.fit.model.name, own.tests))] < 0.05).any()
    assert not (is_any and "No factor has a significant effect," in said)
    for name, why in result.pick.evidence.items():
        if why.claim(claims.NoDifference):
            assert p[name] >= 0.05
        if claim := why.claim(claims.Beats):
            means = own.level_means(name).set_index("level")["mean"]
            assert means.idxmin() == why.value and claim.gain == pytest.approx(means[claim.other] - means.min())
        if why.claim(claims.Beats) or why.claim(claims.Trails) or why.claim(claims.Differ):
            assert p[name] < 0.05
