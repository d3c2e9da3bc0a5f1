"""The follow-up's method, on runs whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.experiment import analyze_experiment
from analysis.verdict.follow_up import entrants
from analysis.verdict.follow_up.halving import affordable
from benchmarks.follow_up import Drawn, simulate
from benchmarks.picks import Truth, experiment_of, grid
from userfiles.limits import parse_limit


def noise(count, seed=0, instances=1, replications=1000):
    return np.random.default_rng(seed).normal(size=(count, instances, replications))


def follow(levels, values, size, first=4, failed=None, time=None, plans=(), can_run=True, **options):
    """The design has the `first` replications. Settings count with the last factor fastest."""
    truth = Truth(grid(*levels), np.zeros(len(values)))
    failed = np.zeros(values.shape, bool) if failed is None else failed
    design = experiment_of(truth, values[..., :first], failed[..., :first], paired=True)
    source = Drawn(truth.rows, values[..., first:], failed[..., first:], size, plans=list(plans), can_run=can_run)
    if time is not None:
        design = replace(design, frame=design.frame.assign(t=time[..., :first].ravel()), limits=[parse_limit("t <= 1")])
        source.limited = time[..., first:, None]
    return analyze_experiment(replace(design, follow_up=source, **options), []), source


def tied_at_first(means, first=4, seed=0, **shape):
    """The design's runs show nothing of the means."""
    values = noise(len(means), seed, **shape)
    values[..., :first] -= values[..., :first].mean(axis=2, keepdims=True)
    values[..., first:] += np.array(means)[:, None, None]
    return values


def schedule(result):
    return result.follow_up.groupby("round")["replications"].agg(["size", "min"]).values.tolist()


def test_the_rounds_are_those_of_successive_halving():
    result, _ = follow([8], tied_at_first([0] * 8, instances=2), 2 * 3 * 48)
    assert schedule(result) == [[8, 6], [4, 6 + 12], [2, 6 + 12 + 24]]
    assert (result.followed.runs, result.followed.open, result.followed.shown_best) == (288, 7, False)
    assert schedule(follow([5], tied_at_first([0] * 5), 90)[0]) == [[5, 6], [3, 16], [2, 31]]


def test_a_small_follow_up_takes_the_designs_best_and_a_tiny_one_runs_nothing():
    values = tied_at_first([0] * 8) + 0.01 * np.array([5, 1, 7, 0, 6, 2, 4, 3])[:, None, None]
    assert set(follow([8], values, 6)[0].follow_up["a"]) == {3, 1}
    result, _ = follow([8], values, 1)
    assert result.follow_up.empty and result.pick.parameters == {"a": 3}
    assert "too small to run two settings" in " ".join(result.summary())


def test_the_designs_estimate_counts_for_the_designs_replications():
    for gain, winner in ((0.19, 0), (0.21, 1)):  # 4 × 0.1 against 2 × gain
        values = tied_at_first([0, 0])
        values[1, :, :4] += 0.1
        values[1, :, 4:] = values[0, :, 4:] - gain
        assert follow([2], values, 4)[0].pick.parameters == {"a": winner}


@pytest.mark.parametrize("maximize", [False, True])
def test_it_stops_once_one_setting_is_shown_to_be_the_best(maximize):
    sign = -1 if maximize else 1
    result, _ = follow([2, 2], sign * tied_at_first([2, 2, 2, 0]), 3000, goals={"y": maximize})
    followed, said = result.followed, " ".join(result.summary())
    assert result.pick.parameters == {"a": 1, "b": 1} and followed.shown_best and result.pick.ties.empty
    assert followed.runs <= 4 * 32 and followed.finished
    assert {each.by for each in followed.factors.values()} == {"follow-up"}
    assert all(0 < each.rival.lead.low < 2 < each.rival.lead.high for each in followed.factors.values())
    assert "shows the pick to be the best" in said and "best guess" not in said and "Still open" not in said


def test_the_verdict_tells_who_decided_each_factor_and_the_anova_stays_the_designs():
    values = tied_at_first([2, 2, 0, 0, 0, 0, 0, 0]) + np.repeat([0, 10], 4)[:, None, None]
    result, _ = follow([2, 2, 2], values, 200)
    assert {name: each.by for name, each in result.followed.factors.items()} == {
        "a": "design",
        "b": "follow-up",
        "c": "open",
    }
    assert result.pick.ties[["a", "b"]].values.tolist() == [[0, 1]]
    assert result.anova.equals(follow([2, 2, 2], values, 0)[0].anova)
    said = " ".join(result.summary())
    assert "Decided by the design: a." in said and "Decided by the follow-up: b = 1. Over" in said
    assert "Still open: c =" in said and "1 other setting could be the best" in said


def test_a_clear_design_needs_no_further_run():
    result, _ = follow([3], noise(3) + np.array([9, 0, 9])[:, None, None], 500)
    assert result.followed.shown_best and not result.followed.runs and "nothing to run" in " ".join(result.summary())


def test_the_table_has_the_paired_differences_and_intervals_for_all_pairs():
    values = tied_at_first([0, 0.3, 0.6], instances=3)
    table = follow([3], values, 3 * 2 * 3 * 20)[0].follow_up.query("round == 1")
    fresh = values[table["a"].tolist(), :, 4:24].mean(axis=1)
    assert table["mean"].tolist() == pytest.approx(fresh.mean(axis=1))
    assert table["behind"].tolist() == pytest.approx((fresh - fresh[0]).mean(axis=1))
    for ends in ("low", "high"):  # Wang and Ramdas's likelihood ratio, which must be 3 pairs over 5%
        x = (fresh - fresh[0])[1:] - table[ends].to_numpy()[1:, None]
        squares, sums = 21 * (x**2).sum(axis=1), x.sum(axis=1)
        assert (squares / (squares - sums**2)) ** 10 / 21**0.5 == pytest.approx(60)


def test_a_log_scale_gives_differences_in_the_responses_own_units():
    values = 100 * np.exp(0.1 * tied_at_first([0, 10 * np.log(2)]))
    result, _ = follow([2], np.concatenate([values[..., :4], np.log(values[..., 4:])], axis=2), 500, transform="log")
    assert result.follow_up["mean"].tolist() == pytest.approx([100, 200], rel=0.1)
    lead = result.followed.factors["a"].rival.lead
    assert lead.gain == pytest.approx(np.ptp(result.follow_up["mean"])) and 0 < lead.low < 100 < lead.high


def test_a_setting_that_turns_out_to_fail_is_ruled_out_however_good_it_looks():
    values = tied_at_first([0, 1, -3])
    failed = np.zeros(values.shape, bool)
    failed[2, :, 4::2] = True
    result, _ = follow([3], values, 600, failed=failed)
    assert result.pick.parameters == {"a": 0}
    assert result.follow_up.query("a == 2")["standing"].iloc[-1] == "fails too often"


def test_a_lucky_setting_beyond_a_limit_does_not_take_the_others_with_it():
    values, time = noise(4) + np.array([-9, 0, 1, -20])[:, None, None], 0.2 * noise(4, 1)
    time[..., :4] -= time[..., :4].mean(axis=2, keepdims=True)
    time += np.array([0.99, 0.2, 0.2, 5])[:, None, None]
    time[0, :, 4:] += 0.4
    result, _ = follow([4], values, 900, time=time)
    assert result.followed.settings[0] == {"a": 0} and {"a": 3} not in result.followed.settings
    assert result.pick.parameters == {"a": 1} and result.followed.shown_best
    assert result.follow_up.query("a == 0")["standing"].iloc[-1] == "beyond a limit"


def test_a_setting_that_only_seemed_to_break_a_limit_can_win():
    values, time = noise(2) + np.array([0, -5])[:, None, None], 0.2 * noise(2, 1)
    time[..., :4] -= time[..., :4].mean(axis=2, keepdims=True)
    time += np.array([0.2, 1.01])[:, None, None]
    time[1, :, 4:] -= 0.3
    result, _ = follow([2], values, 400, time=time)
    assert (result.followed.settings[0], result.pick.parameters, result.followed.shown_best) == (
        {"a": 0},
        {"a": 1},
        True,
    )


def test_nothing_is_shown_if_every_setting_breaks_the_limit():
    time = 0.2 * noise(2, 1) + 3
    time[..., :4] += 0.99 - time[..., :4].mean(axis=2, keepdims=True)
    result, _ = follow([2], tied_at_first([0, 0]), 400, time=time)
    assert not result.followed.shown_best and "ruled them all out" in " ".join(result.summary())


def test_a_factor_that_hardly_changes_a_run_takes_no_runs_while_others_are_open():
    values = np.repeat(tied_at_first([0] * 4, first=6), 2, axis=0)
    values[0, 0, 1] += 0.05
    result, _ = follow([4, 2], values, 160, first=6)
    assert result.followed.quiet == ["b"] and set(result.follow_up["b"]) == {1} and result.pick.parameters["b"] == 1
    assert schedule(result) == [[4, 20], [2, 60]] and result.followed.factors["b"].by == "open"
    assert "b hardly changes a run" in " ".join(result.summary())

    values[2:] += 20
    values[1, 0, 6:] += 0.1 + 0.01 * noise(1, 2)[0, 0, 6:]
    result, _ = follow([4, 2], values, 160, first=6)
    assert result.pick.parameters == {"a": 0, "b": 0} and result.followed.shown_best


def test_the_last_setting_is_run_until_its_limit_is_settled():
    time = 0.3 * noise(2, 1) + np.array([9, 1.1])[:, None, None]
    time[..., :4] += 0.99 - time[..., :4].mean(axis=2, keepdims=True)
    result, _ = follow([2], tied_at_first([0, 0]), 900, time=time)
    (check,) = result.limits
    assert not result.followed.has_winner and check.broken and result.followed.runs < 900
    last = result.follow_up.iloc[-1]
    assert last["mean t"] == pytest.approx(time[last["a"], 0, 4 : 4 + last["replications"]].mean())

    time[0] = 9
    unsure = follow([2], tied_at_first([0, 0]), 12, time=time)[0]
    assert (unsure.followed.runs, unsure.followed.could_decide_more, unsure.followed.shown_best) == (12, True, False)
    assert unsure.limits[0].found.mean == pytest.approx(time[1, 0, 4:16].mean())


def test_a_main_effect_does_not_decide_a_factor_in_which_the_finalists_differ():
    values = tied_at_first([0, 5, 0, 5, 0, 5, 5, 0], first=6)
    values[:, :, :6] += np.tile([0, 0.9], 4)[:, None, None]
    values[[2, 4], :, 6:] += 5
    result, _ = follow([2, 2, 2], values, 72, first=6)
    assert result.pick.evidence["c"].leads and result.followed.factors["c"].by == "open"


def test_settings_that_always_give_the_same_result_are_not_worth_more_runs():
    followed = follow([2], np.repeat(noise(1), 2, axis=0), 40)[0].followed
    assert followed.open == 1 and not followed.could_decide_more


def test_large_effects_do_not_make_a_noisy_factor_look_quiet():
    values = noise(8) + 100 * np.repeat([0, 1, 2, 3], 2)[:, None, None]
    assert follow([4, 2], values, 40)[0].followed.quiet == []


def test_the_runs_outrank_the_designs_estimate():
    values = tied_at_first([0, 0])
    values[1, :, :4] += 0.5
    values[1, :, 4:] = values[0, :, 4:] - 0.01 + 0.001 * noise(1, 3)[0, :, 4:]
    result, _ = follow([2], values, 40)
    assert result.follow_up[["a", "standing"]].values.tolist() == [[1, "leads"], [0, "worse"]]


def test_a_setting_that_did_not_enter_counts_for_none_that_did():
    time = 0.1 * noise(3, 1) + np.array([0, 0, 500])[:, None, None]
    values = tied_at_first([0, 0, 0]) + np.array([0, 0.5, 0])[:, None, None]
    result, _ = follow([3], values, 200, time=time)
    assert result.pick.parameters == {"a": 0} and set(result.follow_up["a"]) == {0, 1}


def test_settings_past_the_limit_of_entrants_stay_open(monkeypatch):
    monkeypatch.setattr(entrants, "MOST_ENTRANTS", 2)
    values = tied_at_first([0, 5, 0, 0]) + 0.01 * np.arange(4)[:, None, None]
    followed = follow([4], values, 200)[0].followed
    assert (len(followed.settings), followed.open, followed.shown_best, followed.factors["a"].by) == (
        2,
        2,
        False,
        "open",
    )


def test_a_few_lucky_runs_do_not_displace_the_winner_when_the_size_is_raised():
    values = tied_at_first([0, 5, 5, 9])
    _, source = follow([4], values, 24)  # 3 replications of all, and 8 of two
    values[3, :, 4 + 3 :] -= 100
    raised = follow([4], values, 28, plans=source.plans)[0]
    assert raised.pick.parameters == {"a": 0} and raised.follow_up.query("a == 3")["behind"].iloc[-1] < -20
    assert follow([4], values, 100, plans=source.plans)[0].pick.parameters == {"a": 3}


@given(st.lists(st.integers(0, 30), min_size=1, max_size=6), st.integers(0, 100))
def test_a_round_takes_all_the_replications_that_its_share_pays_for(have, share):
    fitting = [count for count in range(200) if sum(max(count - each, 0) for each in have) <= share]
    assert affordable(np.array(have), share) == max(fitting)


@settings(max_examples=25)
@given(st.integers(2, 9), st.integers(0, 200), st.integers(0, 200), st.integers(0, 99))
def test_it_keeps_to_its_size_and_any_stored_round_resumes_to_the_same_end(count, size, more, seed):
    values = noise(count, seed, instances=2) + np.random.default_rng(seed).normal(0, 0.4, (count, 1, 1))
    result, source = follow([count], values, size)
    plans = json.loads(json.dumps(source.plans))
    resumed, again = follow([count], values, size, plans=plans[: seed % len(plans) + 1])
    assert again.plans == plans and resumed.follow_up.equals(result.follow_up)
    assert follow([count], values, size, plans=plans, can_run=False)[0].summary() == result.summary()
    assert result.followed.shown_best or size - 4 < result.followed.runs
    raised = follow([count], values, size + more, plans=plans)[0]
    assert result.followed.runs <= min(size, raised.followed.runs) and raised.followed.runs <= size + more
    last = raised.follow_up.drop_duplicates("a", keep="last")
    assert raised.followed.runs == 2 * last["replications"].sum()


@pytest.mark.slow
def test_it_beats_more_replications_where_factors_interact_and_claims_no_more_than_it_knows():
    found = simulate("Interactions that together reverse a main effect", 100, 0)
    assert found["follow-up"] > found["doubled"] and found["shown"] > 0.4 and found["falsely"] == 0
    assert simulate("All settings nearly equal", 60, 0)[["shown", "an interval misses"]].max() <= 0.05
