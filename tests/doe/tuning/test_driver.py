import json
import math
import random
import shutil

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import doe
from benchmarks.tuning.ours import play
from doe.designs.cube import Cube
from doe.execution.seeds import FRESH, run_seeds
from doe.tuning.explain.gain import against_baseline
from doe.tuning.explain.screening import screening_p

from ...support import assert_same_runs, calls, noisy_study, results, start, stored, wait_until

FACTORS = {
    "rate": {"low": 1e-4, "high": 1.0, "log": True},
    "size": {"low": 1, "high": 50},
    "part": {"low": 0, "high": "size"},
    "mode": ["plain", "fancy", "broken"],
    "depth": {"levels": ["low", "mid", "high"], "ordered": True, "when": 'mode == "fancy"'},
    "idle": {"low": 0.0, "high": 1.0},
}
BASELINE = {"rate": 0.5, "size": 5, "part": 1, "mode": "plain", "idle": 0.5}


def true_score(params):
    fancy = {"low": 0, "mid": 1, "high": 2}[params["depth"]] if params["mode"] == "fancy" else 0
    return fancy + 0.1 * params["size"] - (math.log10(params["rate"]) + 2) ** 2


def study(**changes):
    def target(params, instance, seed):
        if params["mode"] == "broken":
            raise ValueError("broken")
        return true_score(params) + 10 * len(instance) + random.Random(f"{seed}{params}").gauss(0, 0.2)

    keys = {"factors": FACTORS, "forbidden": ["size < 3 & mode == 'fancy'"], "baseline": BASELINE, "budget": 250}
    return doe.Study(
        target=target, responses={"score": "maximize"}, instance_names=["a", "bb", "ccc"], **keys | changes
    )


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    return doe.tune(study(), folder, jobs=2), folder


def test_it_finds_and_explains_the_optimum(tuned):
    result, folder = tuned
    assert true_score(result.parameters) > 7 - 0.3
    truth = true_score(result.parameters) - true_score(BASELINE)
    assert result.gain.low > 0 and result.gain.mean == pytest.approx(truth, abs=0.4)
    assert result.factors["importance"]["idle"] < 0.05 < result.factors["importance"]["rate"]
    assert result.factors["edge"].to_dict() == {**dict.fromkeys(FACTORS, ""), "size": "high"}
    assert result.curves["rate"]["change"].iloc[0] == pytest.approx(-4, rel=0.5)
    assert json.loads((folder / "pick.json").read_text())["parameters"] == result.parameters
    assert result.plot_importance().get_yticklabels()[0].get_text() in FACTORS


def test_the_ablation_is_of_real_runs_and_an_idle_factor_stays_at_the_baseline(tuned):
    result, runs = tuned[0], results(tuned[1])
    assert result.parameters["idle"] == BASELINE["idle"]
    setting, steps = dict(BASELINE), runs[runs["stage"].str.endswith("race")]
    means = steps.groupby(list(FACTORS), dropna=False, observed=True)["score"].mean().round(9)
    assert set(result.ablation["mean"].round(9)) <= set(means)
    for step in result.ablation[result.ablation["kept"]].itertuples():
        setting |= step.changes
        assert step.gain == pytest.approx(true_score(setting) - true_score(BASELINE), abs=0.5)
    assert setting == result.parameters
    assert result.progress["runs"].is_monotonic_increasing and result.progress["change"].iloc[-1] > 5


def test_its_runs_keep_to_the_budget_the_rules_and_fresh_seeds(tuned):
    runs = results(tuned[1])
    assert 240 <= len(runs) == doe.status(tuned[1]).done <= 250 and doe.status(tuned[1]).finished
    size = runs["size"].astype(int)
    assert (runs["depth"].notna() == (runs["mode"] == "fancy")).all()
    assert not ((size < 3) & (runs["mode"] == "fancy")).any() and (runs["part"].astype(int) <= size).all()
    assert (runs["status"] == "failed").mean() < 0.2
    fresh = runs["stage"].str.endswith("confirm")
    assert not set(runs["seed"][fresh]) & set(runs["seed"][~fresh])


def test_the_report_is_made_again_from_the_store_and_a_smaller_budget_is_refused(tuned, tmp_path):
    shutil.copy(tuned[1] / "study.sqlite", tmp_path)
    doe.analyze(tmp_path)
    assert (tmp_path / "pick.json").read_text() == (tuned[1] / "pick.json").read_text()
    with pytest.raises(doe.InputError, match=r"raise --budget to 2\d\d or more"):
        doe.tune(study(), tmp_path, budget=200)


@pytest.mark.slow
def test_a_killed_tuning_with_two_jobs_resumes_to_the_answer_of_one_job(tmp_path):
    path, out = noisy_study(tmp_path, sleep=0.03), tmp_path / "out"
    path.write_text(path.read_text().replace("[0.5, 1.5]", "{low = 0.5, high = 1.5}"))
    process = start("tune", path, "--budget", 120, "--out", out, "--jobs", 2, cwd=tmp_path)
    wait_until(lambda: stored(out) >= 40)
    process.kill()
    process.communicate()
    assert not doe.analyze(out).confirmed
    before, left = len(calls(tmp_path)), 120 - stored(out)
    doe.tune(path, out, budget=120, jobs=2)
    assert len(calls(tmp_path)) - before <= left
    doe.tune(path, tmp_path / "whole", budget=120, jobs=1)
    assert_same_runs(out, tmp_path / "whole")
    assert (out / "pick.json").read_text() == (tmp_path / "whole/pick.json").read_text()


def plain(target, factors, budget, seed=1, instances=1, **keys):
    names = [f"i{k}" for k in range(instances)]
    return doe.Study(
        target=target,
        factors=factors,
        responses={"y": "minimize"},
        instance_names=names,
        budget=budget,
        seed=seed,
        **keys,
    )


@pytest.mark.slow
def test_the_benchmarks_shortcut_picks_what_the_command_does_and_instances_are_held_out(tmp_path):
    one = plain(lambda p, i, seed: p["x"] ** 2 + seed % 5, {"x": {"low": -1.0, "high": 2.0}}, 80, instances=24)
    result = doe.tune(one, tmp_path)
    assert result.parameters == play(one)[1][-1].stage.settings[0]
    runs = results(tmp_path)
    fresh = runs["stage"].str.endswith("confirm")
    assert not set(runs["instance"][fresh]) & set(runs["instance"][~fresh])


@settings(max_examples=20)
@example(3000, {"a": [1, 2]}, lambda p, i, seed: seed % 3 or math.nan, 3, False)
@example(3000, {"a": list("xyz"), "b": [True, False]}, lambda p, i, seed: 0, 5, True)
@given(
    st.integers(10, 160),
    st.sampled_from([{"a": [1, 2]}, {"a": list("xyz"), "b": [True, False]}, FACTORS]),
    st.sampled_from([lambda p, i, seed: 0, lambda p, i, seed: seed % 3 or math.nan, lambda p, i, seed: len(str(p))]),
    st.integers(1, 25),
    st.booleans(),
)
@pytest.mark.slow
def test_any_small_or_flat_study_ends_within_its_budget(budget, factors, target, instances, deterministic):
    history = play(plain(target, factors, budget, instances=instances, deterministic=deterministic))[1]
    assert sum(stage.runs for stage, *_ in history) <= budget
    assert history[-1].stage.name == "confirm" or all(np.isnan(losses).all() for _, losses, *_ in history)
    assert deterministic or not any(stage.saved for stage, *_ in history)


@pytest.mark.slow
def test_pure_noise_seldom_shows_a_gain_or_an_effect():
    factors, claims, p = {name: {"low": 0.0, "high": 1.0} for name in "abc"}, 0, []
    for seed in range(25):
        problem, history = play(plain(lambda p, i, seed: random.Random(f"{seed}{p}").gauss(0, 1), factors, 60, seed))
        claims += against_baseline(problem, history).gain.low > 0
        p += screening_p(problem, history).tolist()
    assert claims <= 3 and np.mean(np.array(p) < 0.05) <= 0.12 and np.ptp(p) > 0.5


@given(st.lists(st.floats(0, 1), min_size=6, max_size=6))
def test_a_setting_survives_the_trip_through_the_cube(shares):
    cube = Cube(study().space)
    setting = cube.setting(np.array(shares))
    assert cube.setting(cube.point(setting)) == setting
    assert (
        1e-4 <= setting["rate"] <= 1 and type(setting["size"]) is int and 0 <= setting["part"] <= setting["size"] <= 50
    )


def test_too_small_a_budget_says_what_would_do(tmp_path):
    with pytest.raises(doe.InputError, match=r"9 runs are not possible. Pass --budget with 10 to"):
        doe.tune(study(), tmp_path, budget=9)


@pytest.mark.slow
def test_the_methods_do_not_claim_a_forbidden_centre(tmp_path):
    factors = {"x": {"low": 0.0, "high": 1.0}}
    keys = {"factors": factors, "responses": {"y": "minimize"}, "forbidden": ["x > 0.4 & x < 0.6"], "budget": 20}
    doe.tune(doe.Study(target=lambda params, instance, seed: params["x"] + seed % 7 / 100, **keys), tmp_path)
    assert "compared with a random reference setting" in (tmp_path / "methods.md").read_text()


def test_a_few_fresh_runs_above_zero_do_not_cut_the_interval_where_other_runs_were_negative(tmp_path, no_figures):
    def target(params, instance, seed):
        return random.Random(f"{seed}{params}").gauss(0, 1) + 4 * (seed in fresh)

    keys = {"factors": {"x": {"low": 0.0, "high": 1.0}}, "responses": {"y": "minimize"}, "budget": 20}
    fresh = set(run_seeds(1, [""], np.zeros(2, int), FRESH + np.arange(2)).tolist())
    found = doe.tune(doe.Study(target=target, **keys), tmp_path, jobs=1).baseline_confirmation
    assert found.mean > 2 and found.low < 0


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("disaster", [1e30, 1e149])
def test_huge_results_raise_no_warning_of_numpys(disaster, tmp_path):
    def run(params, instance, seed):
        return disaster if seed % 10 == 3 and params["x"] > 0.1 else 1 - params["x"]

    own = doe.Study(target=run, factors={"x": {"low": 0.0, "high": 1.0}}, responses={"cost": "minimize"})
    assert 0 <= doe.tune(own, tmp_path, budget=70, jobs=1).parameters["x"] <= 1


def test_a_tuning_whose_runs_all_fail_says_why(tmp_path):
    own = doe.Study(target=lambda *_: 1 / 0, factors={"x": {"low": 0.0, "high": 1.0}}, responses={"cost": "minimize"})
    with pytest.raises(doe.NoResultError, match="× ZeroDivisionError"):
        doe.tune(own, tmp_path, budget=12, keep_going=True)
