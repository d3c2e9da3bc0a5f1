"""A designed study by hand, its augmentation, and the next step."""

import ast

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

import doe
from doe.factorial.next_step import moved_ends

pytestmark = [pytest.mark.usefixtures("no_figures"), pytest.mark.filterwarnings("ignore::userfiles.notices.Notice")]
SIDE = {"low": 10.0, "high": 20.0}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(factors, goal="minimize", replications=1, **design):
    factors = dict.fromkeys(factors, SIDE) if isinstance(factors, str) else factors
    return doe.Study(factors=factors, responses={"y": goal}, replications=replications, design=design)


def measured(runs, truth, noise=0.05):
    values = runs.infer_objects().eval(truth).astype(float)
    return runs.assign(y=values + np.random.default_rng(int(runs["id"].iloc[0])).normal(0, noise, len(runs)))


def tried(own, truth, noise=0.05, **options):
    options = options or {"out": "out", "design": True}
    return doe.tell(own, measured(doe.ask(own, **options), truth, noise), options["out"])


def next_step(result):
    call = ast.parse(result.summary()[-1], mode="eval").body
    return {each.arg: ast.literal_eval(each.value) for each in call.keywords}


def test_the_sheet_has_every_replicate_and_centre_point_in_random_order_within_blocks():
    own = study("abc", replications=3, center_points=2, blocks=2)
    sheet = doe.ask(own, "out", design=True)
    counts = sheet.groupby(["a", "b", "c"]).size()
    assert list(sheet) == ["id", "block", "a", "b", "c", "y"] and sheet["y"].isna().all()
    assert counts[15, 15, 15] == 6 and set(counts.drop((15, 15, 15))) == {3} and sheet["id"].tolist() == [*range(1, 31)]
    assert sheet["block"].is_monotonic_increasing and (sheet.groupby("block")[["a", "b", "c"]].mean() == 15).all().all()
    assert sheet.equals(doe.ask(own, "out", design=True)) and doe.status("out").total == 30
    assert not sheet.equals(doe.ask(own.replace(seed=2), "other", design=True))


def test_blocks_have_whole_replicates_if_they_can():
    sheet = doe.ask(study("ab", replications=3, blocks=3), "out", design=True)
    assert (sheet.groupby(["block", "a", "b"]).size() == 1).all() and len(sheet) == 12


def test_the_analysis_is_the_textbooks_for_what_has_been_told():
    own = study({"a": [1, 2], "b": [1, 2], "c": ["u", "v"]}, replications=3, blocks=2)
    runs = measured(doe.ask(own, "out", design=True), "3 * a - b + 9 * block", noise=0.3)
    runs.loc[0, "block"], runs.loc[0, "y"] = 2, runs.loc[0, "y"] + 9  # it was made a day late
    early = doe.tell(own, runs[:20], "out")
    assert "4 of 24 runs have not been told" in early.all_notes[0] and early.next_step is None
    result = doe.tell(own, runs.sample(frac=1, random_state=1), "out")
    peer = smf.ols("y ~ (C(a, Sum) + C(b, Sum) + C(c, Sum)) ** 2 + C(block)", runs.infer_objects()).fit()
    found = result.anova.set_index("term")["F"]
    assert [found["a"], found["block"]] == pytest.approx(peer.tvalues[["C(a, Sum)[S.1]", "C(block)[T.2]"]] ** 2)
    assert (result.pick.parameters["a"], result.pick.parameters["b"]) == (1, 2)
    assert doe.analyze("out").anova.equals(result.anova) and len(doe.read_runs("out")) == 24


def test_a_run_out_of_range_is_never_advised_and_one_of_your_own_needs_its_block():
    own = study("ab", replications=4, blocks=2)
    tried(own, "a + b")
    mine = pd.DataFrame({"a": [5.0], "b": [5.0], "y": [10.0]})
    with pytest.raises(doe.InputError, match="Give the block in which the run was made, 1 to 2"):
        doe.tell(own, mine, "out")
    assert doe.tell(own, mine.assign(block=2), "out").pick.parameters == {"a": 10, "b": 10}


def test_a_design_and_a_tuning_are_not_mixed():
    doe.ask(study("ab"), "tuning", runs=2)
    doe.ask(study("ab"), "design", design=True)
    for out, own, options, message in [
        ("tuning", study("ab"), {"design": True}, "holds a tuning"),
        ("tuning", study("ab"), {"augment": 4}, "holds no design"),
        ("design", study("ab"), {}, "holds a design"),
        ("design", study("ab", center_points=1), {"design": True}, "another design"),
        ("design", study("ab"), {"augment": 1}, "Give --augment 2"),
        ("design", study("ab"), {"design": True, "runs": 3}, "Give one of them"),
    ]:
        with pytest.raises(doe.InputError, match=message):
            doe.ask(own, out, **options)
    assert (doe.status("tuning").total, doe.status("design").total) == (2, 4)


def test_augmenting_tells_an_interaction_from_its_alias():
    own, truth = (
        study({name: [-1.0, 1.0] for name in "abcdef"}, kind="fractional", runs=16),
        "3*a + 3*b + 2*c + 2*d + 2*e + 4*c*e",
    )
    first = tried(own, truth)
    assert first.next_step.kind == "aliases" and "c:e" in first.summary()[-2]
    assert doe.ask(own, **next_step(first)).equals(doe.ask(own, **next_step(first)))
    second = tried(own, f"{truth} + 7", **next_step(first))
    found = second.anova.set_index("term").query("p < 0.001")
    assert set(found.index) == {*"abcde", "c:e", "block"} and found.loc["c:e", "effect"] == pytest.approx(8, abs=0.2)
    assert not found.loc["c:e", "aliases"]


def test_curvature_leads_to_a_surface_and_a_slope_to_other_ranges():
    own, truth = study({"a": [10, 20], "b": SIDE}, center_points=3), "(a - 24)**2 / 10 + (b - 14)**2 / 10"
    first = tried(own, truth)
    assert "The curvature is significant" in first.summary()[-2]
    second = tried(own, f"{truth} - 5", **next_step(first))
    assert second.pick.parameters == {"a": 20, "b": pytest.approx(14, abs=0.2)}
    assert next_step(second) == {"design": True, "ranges": ["a=15:30"], "out": "out-2"}
    third = tried(own, truth, **next_step(second))
    assert set(doe.read_runs("out-2")["a"]) == {15, 23, 30}
    assert tried(own, truth, **next_step(third)).pick.parameters == {"a": 24, "b": pytest.approx(14, abs=0.2)}


@pytest.mark.parametrize(
    ("truth", "said"),
    [
        ("(a - 15)**2 - (b - 15)**2", "a saddle, and has no optimum inside the region: both ways along b +1 "),
        ("(a - b)**2", "a ridge: along a +1 and b +1 "),
        ("(a - 15)**2 + (b - 15)**2", None),
        ("(a - 15)**2 + b", None),
    ],
)
def test_a_saddle_and_a_ridge_are_named(truth, said):
    lines = tried(study("ab", kind="central-composite", center_points=4), truth).summary()
    assert [said in line for line in lines if "The surface is" in line] == [True] * bool(said)


@pytest.mark.parametrize("levels", [[1, 8], [0.0, 0.5], [1, 2, 3]])
def test_nothing_is_advised_past_a_natural_bound(levels):
    result = tried(study({"a": levels, "b": ["u", "v"]}, replications=4), "a" if len(levels) == 2 else "-a")
    assert "ranges" not in result.summary()[-1]


@given(
    st.sampled_from([(1, 9), (2, 50), (0, 4), (0.1, 0.9), (0.9, 0.99), (0.0, 1.0), (2.0, 9.0), (-3.0, -1.0)]),
    st.floats(0.05, 1),
    st.booleans(),
    st.booleans(),
)
def test_a_moved_range_passes_its_edge_and_no_natural_bound(ends, size, is_up, log):
    low, high = ends
    (factor,) = study({"a": {"low": low, "high": high, "log": log and low > 0}}).space.factors
    if found := moved_ends(factor, size if is_up else -size):
        assert (found[1] > high > found[0] if is_up else found[0] < low < found[1]) and (found[0] > 0 or low <= 0)
        assert (found[0] >= 0 or low < 0) and (found[1] < 0 or high > 0) and (found[1] <= 1 or not 0 < high <= 1)
        assert not factor.integer or all(type(each) is int for each in found)
    else:
        assert (low, is_up) in [(1, False), (0, False)] or (high, is_up) == (1, True) or size < 0.6


def test_a_target_value_is_reached_between_the_levels():
    own, truth = study("ab", {"target": 33}, replications=2), "a + a * b / 15"
    first = tried(own, truth)
    assert first.pick.parameters == {"a": 20, "b": 10} and first.summary()[0].startswith(
        "To bring y nearest to 33, use"
    )
    own = study("ab", {"target": 28}, replications=2)
    first = tried(own, truth, out="other", design=True)
    assert "target value lies between" in first.summary()[-2]
    pick = tried(own, truth, **next_step(first)).pick.parameters
    assert pd.DataFrame([pick]).eval(truth)[0] == pytest.approx(28, abs=0.1)
    assert doe.analyze("other", response="y:17").pick.parameters == pytest.approx({"a": 10, "b": 10}, abs=0.6)


def test_a_mixture_by_hand_keeps_its_sum():
    own = doe.Study(mixture=[*"pqr"], factors={"p": {"low": 0.2}}, responses={"y": "minimize"}, replications=1)
    assert doe.ask(own, "tuning", runs=6)[[*"pqr"]].sum(axis=1).tolist() == pytest.approx([1] * 6)
    result = tried(own, "20 * ((p - 0.5)**2 + (q - 0.3)**2 + (r - 0.2)**2)")
    assert result.pick.parameters == pytest.approx({"p": 0.5, "q": 0.3, "r": 0.2}, abs=0.01)
    with pytest.raises(doe.InputError, match="do not add up to 1"):
        doe.tell(own, pd.DataFrame({"p": [0.5], "q": [0.5], "r": [0.5], "y": [1.0]}), "out")


@pytest.mark.parametrize(
    ("rule", "best"), [("a > 19 & b < 11", (13, 17)), ("a + b < 32", (14, 18)), ("b > a", (15, 15))]
)
def test_the_pick_is_the_surfaces_optimum_within_what_is_allowed(rule, best):
    own = study("ab", kind="optimal", runs=12).replace(forbidden=[rule])
    pick = tried(own, "(a - 13)**2 + (b - 17)**2", noise=0.01).pick.parameters
    assert own.space.allows(pick) and (pick["a"], pick["b"]) == pytest.approx(best, abs=0.1)


def test_a_blend_is_the_best_that_a_rule_allows():
    own = doe.Study(
        mixture=list("pqr"),
        factors={name: {"low": 0.0, "high": 1.0} for name in "pqr"},
        responses={"y": "minimize"},
        forbidden=["p > 0.4"],
        replications=1,
        design={"kind": "optimal", "runs": 12},
    )
    pick = tried(own, "(p - 0.6)**2 + (q - 0.3)**2 + (r - 0.1)**2", noise=1e-4).pick.parameters
    assert own.space.allows(pick) and pick == pytest.approx({"p": 0.4, "q": 0.4, "r": 0.2}, abs=0.01)


def test_a_sheet_for_other_ranges_cannot_be_told_to_the_first_folder():
    own = study("ab")
    tried(own, "a + b")
    sheet = measured(doe.ask(own, "next", design=True, ranges=["a=0:10"]), "a + b")
    with pytest.raises(doe.InputError, match=r"was asked for in out\. Check --out"):
        doe.tell(own, sheet, "out", amend=True)
    assert doe.tell(own, sheet, "next").pick.parameters == {"a": 0, "b": 10}
    added = doe.ask(own, "next", augment=2)["id"].tolist()
    assert doe.ask(own, "next", design=True)["id"].tolist() == [*sheet["id"], *added]


def test_the_pick_without_an_outlier_is_in_range_too():
    own = study("ab", replications=3)
    sheet = doe.ask(own, "out", design=True)
    beyond = pd.DataFrame({"a": [5.0] * 3, "b": 10.0})
    runs = measured(pd.concat([sheet, beyond], ignore_index=True), "a + b")
    runs.loc[runs.query("a == 20 and b == 20").index[0], "y"] += 9
    assert doe.tell(own, runs, "out").outliers.pick_without == {"a": 10, "b": 10}


def test_a_real_range_may_pass_one_and_a_target_out_of_reach_is_named():
    assert moved_ends(study({"a": {"low": 1.25, "high": 6.0}}).space.factors[0], -1)[0] < 1
    assert "out of reach" in " ".join(tried(study("ab", {"target": 70}, 2), "a + b").summary())
