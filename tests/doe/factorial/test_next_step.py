"""Blocks, mixtures, target values and augmentation in `doe run`."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import doe
from analysis.interface import Experiment, Roles, analyze_experiment
from doe.designs import build_design

from ...support import calls, command, write

pytestmark = pytest.mark.usefixtures("no_figures")


def study(folder, truth, keys):
    write(
        folder,
        "target.py",
        f"""
        import random

        def run(params, instance, seed):
            with open("calls.log", "a") as log:
                print(params, seed, file=log)
            noise = random.Random(f"{{seed}}{{sorted(params.items())}}").gauss(0, 0.05)
            noise += random.Random(seed).gauss(0, 0.1)
            return (lambda {truth})(**params) + noise
        """,
    )
    return write(folder, "my study.toml", f'replications = 4\ntarget.function = "target.py:run"\n{keys}')


def test_the_verdicts_commands_lead_to_the_optimum_and_repeat_no_run(tmp_path):
    keys = 'responses.y = "minimize"\nfactors = { a = [2.0, 4.0], b = [2.0, 4.0] }\ndesign.center_points = 1'
    study(tmp_path, "a, b: (a - 5)**2 + (b - 2.5)**2", keys)
    words, seen = ["run", "my study.toml", "--seed", "3"], []
    for _ in range(4):
        said = command(*words, cwd=tmp_path).stdout.splitlines()
        seen.append(words)
        words = shlex.split(said[-3])[1:]
    assert [each[2:] for each in seen[1:]] == [
        ["--augment", "4", "--seed", "3"],
        ["--range", "a=3:6", "--seed", "3", "--out", "my study-results-2"],
        ["--augment", "4", "--range", "a=3:6", "--seed", "3", "--out", "my study-results-2"],
    ]
    pick = json.loads((tmp_path / "my study-results-2/pick.json").read_text())["parameters"]
    assert pick == pytest.approx({"a": 5, "b": 2.5}, abs=0.05)
    before = len(calls(tmp_path))
    for again in seen[:2]:
        assert "9 settings" in command(*again, cwd=tmp_path).stderr
    assert len(calls(tmp_path)) == before and doe.status(tmp_path / "my study-results").total == 36


def test_the_number_of_added_settings_is_a_total(tmp_path):
    keys = 'responses.y = "minimize"\ndesign = { kind = "fractional", runs = 8 }\n[factors]\n'
    path = study(tmp_path, "**x: x['a'] + x['b']", keys + "\n".join(f"{name} = [0, 1]" for name in "abcde"))
    for count in (4, 7):
        doe.run(path, tmp_path / "out", augment=count)
    runs = doe.read_runs(tmp_path / "out").drop_duplicates([*"abcde"])
    assert runs["block"].value_counts().to_dict() == {1: 8, 2: 4, 3: 3}
    assert "augmented by 7 settings" in (tmp_path / "out/methods.md").read_text()


def test_blocks_are_run_one_after_another(tmp_path):
    keys = 'responses.y = "minimize"\ndesign.blocks = 2\nanalysis.confirmation = 0\n'
    keys += "factors = { a = [0, 1], b = [0, 1], c = [0, 1] }"
    doe.run(study(tmp_path, "a, b, c: a", keys), tmp_path / "out", jobs=1)
    parities = [line.partition("}")[0].count("1") % 2 for line in calls(tmp_path)]
    assert len(parities) == 32 and np.count_nonzero(np.diff(parities)) == 1


def test_blocks_of_settings_that_share_their_seeds_are_taken_out():
    rng = np.random.default_rng(0)
    cells = pd.DataFrame([(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)], columns=[*"abc"])
    runs = cells.assign(block=[1, 1, 1, 2, 1, 2, 2, 2]).merge(pd.DataFrame({"seed": range(6)}), how="cross")
    runs["y"] = runs["a"] + runs["b"] - 10 * runs["block"] + runs["seed"] + rng.normal(0, 0.2, len(runs))
    roles = Roles(paired="seed", design_block="block")
    experiment = Experiment(
        frame=runs, status=pd.Series("ok", runs.index), factors=[*"abc"], goals={"y": False}, roles=roles, order=1
    )
    result = analyze_experiment(experiment, [])
    each = pd.DataFrame([smf.ols("y ~ a + b + c + C(block)", own).fit().params for _, own in runs.groupby("seed")])
    found = result.anova.set_index("term")
    assert found["F"][[*"abc"]].tolist() == pytest.approx(stats.ttest_1samp(each[[*"abc"]], 0).statistic ** 2)
    assert found.loc["block", "p"] < 1e-6 and [result.pick.parameters[name] for name in "ab"] == [-1, -1]
    assert result.pick.mean == pytest.approx(-2 - 15 + 2.5, abs=0.3)


@pytest.mark.parametrize("how", ["run", pytest.param("tune", marks=pytest.mark.slow)])
def test_a_mixture_beside_another_factor(tmp_path, how):
    keys = 'mixture = ["p", "q", "r"]\nbudget = 150\nresponses.y = "minimize"\n'
    keys += 'factors = { p = { high = 0.6 }, k = ["u", "v"] }'
    path = study(tmp_path, "p, q, r, k: 20 * ((p - 0.2)**2 + (q - 0.5)**2 + (r - 0.3)**2) + (k == 'u')", keys)
    result = getattr(doe, how)(path, tmp_path / "out")
    pick, runs = getattr(result, "pick", result).parameters, doe.read_runs(tmp_path / "out")
    assert pick == pytest.approx({"p": 0.2, "q": 0.5, "r": 0.3, "k": "v"}, abs=0.02 if how == "run" else 0.1)
    assert np.allclose(runs[[*"pqr"]].astype(float).sum(axis=1), 1) and runs["p"].astype(float).max() <= 0.6


@pytest.mark.parametrize("how", ["run", pytest.param("tune", marks=pytest.mark.slow)])
def test_a_target_value_against_a_baseline(tmp_path, how):
    keys = "budget = 60\nresponses.y.target = 20\nfactors.a = [1, 2, 3, 4, 5]\nbaseline.a = 2"
    result = getattr(doe, how)(study(tmp_path, "a: 5.1 * a", keys), tmp_path / "out")
    saved = json.loads((tmp_path / "out/pick.json").read_text())
    assert (saved["parameters"], saved["goal"], saved["target"]) == ({"a": 4}, "target", 20)
    assert getattr(result, "pick", result).against_baseline.measured.mean == pytest.approx(9.8 - 0.4, abs=0.3)


def test_a_folder_keeps_its_design_where_a_later_version_would_make_another(tmp_path, monkeypatch):
    keys = 'responses.y = "minimize"\ndesign = { kind = "latin-hypercube", runs = 8 }\n[factors]\n'
    file = study(tmp_path, "a, b: a + b", keys + "a = { low = 0.0, high = 1.0 }\nb = { low = 0.0, high = 1.0 }")
    doe.run(file, tmp_path / "out")
    runs, made, other = doe.read_runs(tmp_path / "out"), len(calls(tmp_path)), doe.load_study(file).replace(seed=9)
    monkeypatch.setattr("doe.factorial.driver.build_design", lambda _: build_design(other))
    doe.run(file, tmp_path / "out")
    pd.testing.assert_frame_equal(doe.read_runs(tmp_path / "out"), runs)
    assert len(calls(tmp_path)) == made
