"""The verdict of `doe run`, from the study file to the fresh runs."""

import json
import math
import random
import time

import numpy as np
import pytest

import doe
from doe.execution.seeds import run_seeds

from ...support import CASES

pytestmark = pytest.mark.usefixtures("no_figures")


def run_case(name, folder):
    return doe.run(CASES / "pick" / name / "study.toml", folder, jobs=1)


def test_a_conditional_factor_is_judged_where_it_is_active(tmp_path):
    result = run_case("conditional-pick", tmp_path)
    assert result.pick.parameters == {"algo": "sa", "hot": 0, "fast": 0, "swap": 0} and result.pick.ties.empty
    assert result.pick.evidence["hot"].advantage == pytest.approx(4, abs=0.2)


def test_a_corner_that_always_fails_leaves_its_neighbours(tmp_path):
    assert run_case("failing-corner", tmp_path).pick.parameters == {"mode": "safe", "x": 1}


def test_random_crashes_are_stated_and_bar_nothing(tmp_path):
    result = run_case("one-crash", tmp_path)
    assert result.pick.parameters == {"algo": "good"}
    assert json.loads((tmp_path / "pick.json").read_text())["failures"] == {
        "runs": 100,
        "failed": 4,
        "never_failed": {"algo": "poor"},
    }
    assert any("4 of its 100 runs" in line for line in result.summary())


def test_ten_zeros_get_no_interval(tmp_path):
    result = run_case("zero-interval", tmp_path)
    assert math.isnan(result.pick.confirmation.high) and any("up to 26%" in line for line in result.summary())


def study(target, **keys):
    return doe.Study(
        **{"target": target, "factors": {"x": [1, 2]}, "responses": {"y": "minimize"}, "replications": 6} | keys
    )


@pytest.mark.parametrize(
    ("fresh_slope", "advised", "opening"),
    [
        (1, 1, "To minimise y, use x = 1."),
        (-1, 2, "To minimise y, keep the baseline: x = 2."),
        (0, 1, "Fresh runs show no significant difference"),
    ],
)
def test_the_baseline_is_kept_if_fresh_runs_show_the_pick_to_be_worse(tmp_path, fresh_slope, advised, opening):
    own_seeds = set(run_seeds(1, [""], np.zeros(6, int), np.arange(1, 7)).tolist())

    def target(params, instance, seed):
        return params["x"] * (1 if seed in own_seeds else fresh_slope) + random.Random(f"{seed}{params}").gauss(0, 0.1)

    result = doe.run(study(target, baseline={"x": 2}), tmp_path, jobs=1)
    assert result.pick.parameters == json.loads((tmp_path / "pick.json").read_text())["parameters"] == {"x": advised}
    assert result.summary()[0].startswith(opening)
    assert result.pick.confirmation.mean == pytest.approx(advised * fresh_slope, abs=0.2)


def test_a_time_out_counts_as_penalty_times_the_limit(tmp_path):
    def target(params, instance, seed):
        time.sleep(0.05 if params["x"] == 1 else 5 * (instance == "hard"))

    keys = {
        "responses": {"seconds": "minimize"},
        "instance_names": ["easy", "hard"],
        "analysis": {"penalty": 4, "confirmation": 0},
    }
    result = doe.run(study({"function": target, "timeout": 0.5}, **keys, replications=1), tmp_path, jobs=1)
    assert result.pick.parameters == {"x": 1}
    assert result.deciding.level_means("x")["mean"][1] == pytest.approx(4 * 0.5 / 2, abs=0.05)


def test_a_failure_value_reaches_the_error_from_the_best_known(tmp_path):
    def target(params, instance, seed):
        return math.nan if (params["x"], instance) == (2, "b") else 80 + 10 * params["x"]

    keys = {"instance_names": ["a", "b"], "best_known": {"a": 100.0, "b": 100.0}, "responses": {"y": "maximize"}}
    result = doe.run(study(target, **keys, analysis={"failure": {"y": 0}}), tmp_path, jobs=1)
    assert result.deciding.level_means("x")["mean"].tolist() == pytest.approx([10, 50])


def test_a_normalised_study_is_confirmed_on_that_scale(tmp_path):
    def target(params, instance, seed):
        return len(instance) * (100 + params["x"] * (30 if instance == "a" else -1))

    pick = doe.run(study(target, instance_names=["a", "bbb"], analysis={"normalize": "gap"}), tmp_path, jobs=1).pick
    assert pick.normalized_confirmation.mean == pytest.approx(pick.mean) == pytest.approx(100 / 98 / 2)
    assert pick.confirmation.mean == pytest.approx((130 + 297) / 2)


def test_a_deterministic_study_runs_its_baseline_once(tmp_path):
    keys = {
        "factors": {"x": {"low": 0.0, "high": 1.0}},
        "deterministic": True,
        "replications": 1,
        "baseline": {"x": 0.5},
    }
    result = doe.run(study(lambda params, instance, seed: (params["x"] - 0.4) ** 2, **keys), tmp_path, jobs=1)
    assert result.pick.parameters == {"x": 0.5}
