"""The trade-off among several responses."""

import json
import random
import signal
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import doe
from analysis.verdict.front import compromise, pooled_intervals
from benchmarks.tuning import fronts
from benchmarks.tuning.ours import findings
from doe.tuning.explain.front import front_of
from doe.tuning.problem import Problem
from doe.tuning.search.hypervolume import Undominated, best_subset, is_efficient
from doe.tuning.stages import Results, Stage

from ...support import calls, command, results, start, stored, wait_until, write
from .test_model import fitted

pytestmark = [pytest.mark.usefixtures("no_figures"), pytest.mark.filterwarnings("ignore::userfiles.notices.Notice")]
UNIT = {"low": 0.0, "high": 1.0}
LOSSES = st.integers(2, 4).flatmap(
    lambda width: arrays(float, st.tuples(st.integers(1, 6), st.just(width)), elements=st.integers(0, 5))
)


def volume(points, reference):
    """By inclusion and exclusion."""
    groups = (each for size in range(1, len(points) + 1) for each in combinations(points, size))
    return sum(-((-1) ** len(each)) * np.maximum(reference - np.max(each, axis=0), 0).prod() for each in groups)


@given(LOSSES)
def test_the_gain_in_volume_is_that_of_inclusion_and_exclusion(losses):
    reference = np.full(losses.shape[1], 4.5)
    gain = Undominated(reference, losses[1:]).gains(losses[:1])[0]
    assert gain == pytest.approx(volume(losses, reference) - volume(losses[1:], reference))


@given(LOSSES)
def test_the_efficient_rows_are_those_that_none_beats(losses):
    unbeaten = {tuple(a) for a in losses if not any((b <= a).all() and (b < a).any() for b in losses)}
    assert sorted(map(tuple, losses[is_efficient(losses)])) == sorted(unbeaten)
    assert {tuple(losses[row]) for row in best_subset(losses, 9)} == unbeaten


def test_a_subset_spans_the_front():
    line = np.linspace(0, 1, 101)
    assert sorted(best_subset(np.c_[line, 1 - line], 3)) == pytest.approx([15, 50, 85], abs=1)


@pytest.mark.parametrize("shape", [lambda x: 9 * x - 4, lambda x: np.exp(4 * x), lambda x: -np.exp(-4 * x)])
def test_the_expected_lead_is_that_of_sampled_predictions(shape):
    x = np.linspace(0, 1, 30)
    model = fitted(x, shape(x + np.random.default_rng(0).normal(0, 0.02, 30)))
    mean, bounds = model.mean(np.array([[0.5]])), shape(np.array([-9, 0.4, 0.5, 0.7, 1.5]))
    draws = model.in_own_units(mean + 0.7 * stats.norm.ppf(np.arange(0.5, 20_000) / 20_000))
    expected = np.maximum(bounds - draws[:, None], 0).mean(axis=0)
    assert model.expected_lead(bounds, mean, np.array([0.7]))[0] == pytest.approx(expected, rel=0.01, abs=1e-4)


def test_the_pick_is_the_row_whose_worst_is_least():
    assert compromise(np.array([[0, 100], [0.1, 70], [0.5, 40], [0.65, 1], [1, 0]])) == 2


@pytest.mark.parametrize("shared", [0, 1])
@pytest.mark.parametrize("proportional", [False, True])
def test_pooled_intervals_cover_the_means(proportional, shared):
    rng, truth = np.random.default_rng(0), np.geomspace(1, 30, 10)
    noise = 0.1 * (rng.normal(size=(400, 10, 3)) + shared * rng.normal(size=(400, 1, 3)))
    ends = np.array(
        [
            pooled_intervals(truth[:, None] + each * (truth[:, None] if proportional else 1), np.zeros(3))
            for each in noise
        ]
    )
    assert 0.92 < ((ends[:, 0] < truth) & (truth < ends[:, 1])).mean() < 0.97


def noisy(params, instance, seed):
    """The front has z = 0.3 and any x. The score is then the root of the cost."""
    luck, off = random.Random(f"{seed}{params}"), 3 * (params["z"] - 0.3) ** 2
    return {"score": params["x"] ** 0.5 - off + luck.gauss(0, 0.01), "cost": params["x"] + off + luck.gauss(0, 0.01)}


def study(target=noisy, **keys):
    responses = {"score": "maximize", "cost": "minimize"}
    return doe.Study(**{"target": target, "factors": {"x": UNIT, "z": UNIT}, "responses": responses} | keys)


def test_the_front_is_found_confirmed_and_written(tmp_path):
    found = doe.tune(study(baseline={"x": 0.5, "z": 0.9}), tmp_path, budget=80, front=True, jobs=1)
    table, runs = pd.read_csv(tmp_path / "trade-offs.csv"), results(tmp_path)
    assert len(table) >= 6 and (table["z"] - 0.3).abs().max() < 0.1 and np.ptp(table["x"]) > 0.7
    assert table["score"].is_monotonic_decreasing and table["cost"].is_monotonic_decreasing
    fresh = runs["stage"].str.endswith("confirm")
    means = table.merge(runs[fresh].groupby(["x", "z"])[["score", "cost"]].mean().reset_index(), on=["x", "z"])
    assert means[["score_x", "cost_x"]].to_numpy() == pytest.approx(means[["score_y", "cost_y"]].to_numpy())
    assert len(means) == len(table) and len(runs) <= 80 and not set(runs["seed"][fresh]) & set(runs["seed"][~fresh])
    assert (table["score_low"] < table["score"]).all() and (table["score"] < table["score_high"]).all()
    pick = json.loads((tmp_path / "pick.json").read_text())
    assert pick["confirmed"] and [pick["parameters"]] == table[table["is_pick"]][["x", "z"]].to_dict("records")
    assert pick["front"]["baseline"]["cost"]["mean"] == pytest.approx(0.5 + 1.08, abs=0.03)
    assert found.gain.mean == pytest.approx(found.confirmation.mean - (0.5**0.5 - 1.08), abs=0.03)
    pd.testing.assert_frame_equal(doe.analyze(tmp_path).trade_offs, found.trade_offs)


@pytest.mark.slow
def test_a_front_keeps_to_limits_and_away_from_failures(tmp_path):
    def failing(params, instance, seed):
        assert params["x"] > 0.2
        return {name: value * len(instance) for name, value in noisy(params, instance, seed).items()}

    own = study(failing, instance_names=["a", "b"], analysis={"limits": ["cost <= 0.7"]})
    table = doe.tune(own, tmp_path, budget=150, front=True).trade_offs
    assert len(table) > 5 and table["x"].min() > 0.2 and 0.6 < table["cost"].max() <= 0.7


def test_without_noise_the_front_is_that_of_all_runs(tmp_path):
    own = study(lambda params, *_: noisy(params, "", 0), deterministic=True)
    found, runs = doe.tune(own, tmp_path, budget=40, front=True, jobs=1), results(tmp_path)
    unbeaten = [not ((runs["score"] > a) & (runs["cost"] < b)).any() for a, b in runs[["score", "cost"]].to_numpy()]
    assert found.confirmed and sorted(found.trade_offs["x"]) == pytest.approx(sorted(runs["x"][unbeaten]))
    assert len(runs) == 40 and sum(unbeaten) > 15


def test_a_front_by_hand_is_kept_by_its_folder(tmp_path):
    own = doe.Study(factors={"x": UNIT, "z": UNIT}, responses={"score": "maximize", "cost": "minimize"})
    for number in range(3):
        asked = doe.ask(own, tmp_path, runs=8, front=not number)
        asked[["score", "cost"]] = pd.DataFrame([noisy(each, "", 0) for each in asked[["x", "z"]].to_dict("records")])
        found = doe.tell(own, asked, tmp_path)
    table = pd.read_csv(tmp_path / "trade-offs.csv")
    assert not found.confirmed and len(table) > 8 and (table["z"] - 0.3).abs().median() < 0.06


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"responses": {"cost": "minimize"}}, "has 1. Add one"), ({"stop_at": 1}, "no one value")],
)
def test_a_front_that_cannot_be_is_refused(keys, words, tmp_path):
    with pytest.raises(doe.InputError, match=words):
        doe.tune(study(**keys), tmp_path, budget=40, front=True)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["convex", "effort", "sphere"])
def test_most_of_a_known_fronts_volume_is_found(family):
    assert fronts.measure("doe", family, 200, 3)["volume"] > (0.6 if family == "sphere" else 0.9)


@pytest.mark.slow
def test_a_kill_resumes_to_the_same_front(tmp_path):
    write(
        tmp_path,
        "target.py",
        """
        import random, time

        def run(params, instance, seed):
            with open("calls.log", "a") as log:
                print(params, seed, file=log)
            time.sleep(0.02)
            return {"a": params["x"] + random.Random(seed).random() / 99, "b": (params["z"] + 1) / (params["x"] + 1)}
        """,
    )
    factors = "[factors]\nx = { low = 0.0, high = 1.0 }\nz = { low = 0.0, high = 1.0 }"
    write(
        tmp_path,
        "s.toml",
        f'target.function = "target.py:run"\nresponses = {{ a = "minimize", b = "minimize" }}\n{factors}',
    )
    words = ["tune", "s.toml", "--front", "--budget", 90, "--out"]
    for count in (30, 70):
        process = start(*words, "killed", "--jobs", 2, cwd=tmp_path)
        wait_until(lambda count=count: stored(tmp_path / "killed") >= count)
        process.send_signal(signal.SIGKILL)
        process.communicate()
    command(*words, "killed", "--jobs", 1, cwd=tmp_path)
    assert len(calls(tmp_path)) < 120
    command(*words, "whole", "--jobs", 2, cwd=tmp_path)
    assert (tmp_path / "killed/trade-offs.csv").read_text() == (tmp_path / "whole/trade-offs.csv").read_text()


@pytest.mark.parametrize(("budget", "repeats"), [(60, 3), (900, 6)])
@pytest.mark.slow
def test_the_finalists_meet_all_of_a_few_instances(budget, repeats):
    def sized(params, instance, seed):
        found = noisy(params, instance, seed)
        return [found["score"], found["cost"] + 10 ** len(instance)]

    front = findings(study(sized, instance_names=["a", "bb", "ccc"], budget=budget, front=True)).front
    truth = [each["x"] + 3 * (each["z"] - 0.3) ** 2 + 370 for each in front.settings]
    assert front.repeats == repeats and front.means["cost"].tolist() == pytest.approx(truth, abs=0.03)
    assert repeats == 3 or (front.high - front.low)["cost"].max() < 0.03


def confirmed(losses, blocks, limits=(), **keys):
    """The front of five settings whose fresh runs gave these losses: settings by blocks by responses."""
    own = study(responses={"a": "minimize", "b": "minimize"}, analysis={"limits": list(limits)}, front=True, **keys)
    names = own.instance_names or [""]
    problem, settings = Problem(own, names, [False] * len(names)), [{"x": x, "z": 0.5} for x in (0, 0.2, 0.7, 1, 0.5)]
    results = Results.whole(Stage("confirm", settings, blocks), losses[..., 0])
    history = [results._replace(further=losses[..., 1:], limited=losses[..., : len(limits)])]
    return front_of(problem, problem.belief(history), history, confirmed=True)[0]


MEANS = np.array([[1.0, 9], [3, 4], [4, 5], [8, 1], [5, 5]])[:, None]


def test_the_front_has_the_fresh_means_that_hold_and_that_meet_the_limits():
    losses, blocks = MEANS + np.array([-0.1, 0, 0.1])[:, None], [(0, 1), (0, 2), (0, 3)]
    front = confirmed(losses, blocks)
    assert front.means.to_numpy() == pytest.approx(MEANS[[0, 1, 3, 4], 0]) and (front.pick, front.finalists) == (1, 5)
    assert (front.high - front.means).to_numpy() == pytest.approx(stats.t.ppf(0.975, 2) * 0.1 / 3**0.5)
    assert confirmed(losses, blocks, ["a <= 3.5"]).means["a"].tolist() == pytest.approx([1, 3, 5])
    beyond = confirmed(losses, blocks, ["a <= 0.5"])
    assert beyond.count == 3 and not beyond.sound and not beyond.table()["confirmed"].any()


def test_differences_between_instances_that_were_all_met_are_no_noise():
    losses, blocks = MEANS + np.array([0, 20, 0.2, 20.2])[:, None], [(0, 1), (1, 1), (0, 2), (1, 2)]
    front = confirmed(losses, blocks, instance_names=["u", "v"])
    assert (front.high - front.means).to_numpy() == pytest.approx(stats.t.ppf(0.975, 2) * 0.02**0.5 / 2)
    front = confirmed(losses, blocks, instance_names=["u", "v", "w"])
    assert front.instances == (2, 3) and (front.high - front.means).min().min() > 10
