"""`ask` and `tell`."""

import io
import json
import random

import numpy as np
import pandas as pd
import pytest

import doe
from userfiles.notices import Notice

from ..support import command, write

pytestmark = pytest.mark.usefixtures("no_figures")

FACTORS = {
    "x": {"low": 0.0, "high": 1.0},
    "mode": ["plain", "=deep"],
    "depth": {"low": 1, "high": 9, "when": 'mode == "=deep"'},
}


def study(**keys):
    return doe.Study(**{"factors": FACTORS, "responses": {"cost": "minimize"}, **keys})


def cost(row):
    return 10 * (row["x"] - 0.3) ** 2 + (1 if row["mode"] == "plain" else abs(row["depth"] - 6) / 10)


def done(asked):
    return asked.assign(cost=asked.apply(cost, axis=1))


@pytest.mark.parametrize(("batch", "goal"), [pytest.param(1, "minimize", marks=pytest.mark.slow), (6, "maximize")])
@pytest.mark.slow
def test_asking_and_telling_finds_the_optimum(batch, goal, tmp_path):
    sign, own, noise = 1 if goal == "minimize" else -1, study(responses={"cost": goal}), random.Random(0)
    for _ in range(30 // batch):
        runs = done(doe.ask(own, tmp_path, runs=batch))
        runs["cost"] = [sign * each + noise.gauss(0, 0.01) for each in runs["cost"]]
        result = doe.tell(own, runs.sample(frac=1, random_state=0), tmp_path)
    assert cost(result.parameters) < 0.15 and not result.confirmed
    assert doe.analyze(tmp_path).parameters == result.parameters and doe.status(tmp_path).ok == 30


def test_asking_again_gives_further_runs_and_the_baseline_first(tmp_path):
    own = study(baseline={"x": 0.123456789, "mode": "plain"})
    asked = pd.concat([doe.ask(own, tmp_path, runs=4) for _ in range(3)])
    assert asked["id"].tolist() == list(range(1, 13)) and asked["x"].iloc[0] == 0.123456789
    assert not asked.duplicated(list(FACTORS)).any() and asked["cost"].isna().all()
    doe.tell(own, asked.assign(cost=[1.0, "crashed", *[None] * 10]), tmp_path)
    assert (status := doe.status(tmp_path)).total == 12 and (status.ok, status.failed) == (1, 1)


def test_telling_twice_changes_nothing_and_another_result_is_refused(tmp_path):
    runs = done(doe.ask(study(), tmp_path, runs=3))
    own = pd.DataFrame({"x": [0.5, 0.5], "mode": "plain", "cost": 1.4})
    for _ in range(2):
        doe.tell(study(), pd.concat([runs, own, runs]), tmp_path)
        assert doe.read_runs(tmp_path)["id"].tolist() == [1, 2, 3, 4, 5]
    with pytest.raises(doe.InputError, match="run 2 was told before"):
        doe.tell(study(), pd.concat([own.assign(x=0.6), runs[1:2].assign(cost=7.0)]), tmp_path)
    assert len(doe.read_runs(tmp_path)) == 5


def test_an_edited_run_is_stored_as_it_was_made(tmp_path):
    doe.ask(study(), tmp_path, runs=2)
    edited = pd.DataFrame({"ID": [2], "X": [1.25], "Mode": ["=DEEP"], "depth": [3.0], "Cost": [9.0]})
    with (
        pytest.raises(doe.NoResultError, match="forbidden or out of range"),
        pytest.warns(Notice, match="never advised"),
    ):
        doe.tell(study(), edited, tmp_path)
    assert doe.read_runs(tmp_path).values.tolist() == [[2, 1.25, "=deep", 3, "ok", 9]]


def test_a_level_is_known_however_its_accents_are_encoded(tmp_path):
    told = pd.DataFrame({"mode": ["scho\u0308n", "plain"], "cost": [1, 2]})
    assert doe.tell(study(factors={"mode": ["schön", "plain"]}), told, tmp_path).parameters == {"mode": "schön"}


def test_earlier_results_start_a_tuning(tmp_path):
    earlier = done(pd.DataFrame({"x": np.linspace(0, 1, 9), "mode": "plain"}))
    own = study(factors={"x": FACTORS["x"]}, deterministic=True)
    assert doe.tell(own, earlier, tmp_path).parameters == {"x": 0.25}
    assert doe.ask(own, tmp_path, runs=2)["x"][0] == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("deterministic", [True, False])
def test_few_settings_are_repeated_only_under_noise(deterministic, tmp_path):
    own = study(factors={"id": [1, 2], "sizes": [[8, 8], None]}, deterministic=deterministic)
    asked = doe.ask(own, tmp_path, runs=8)
    assert len(asked) == (4 if deterministic else 8) and len(asked[["id", "sizes"]].astype(str).drop_duplicates()) == 4
    costs = asked["id"] + 5 * asked["sizes"].notna()
    assert doe.tell(own, asked.assign(cost=costs), tmp_path).parameters == {"id": 1, "sizes": None}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"id": 99, "cost": 1}, "no run with the id 99 was asked for"),
        ({"x": 0.5, "mode": "=deep", "cost": 1}, "'depth' has no value"),
        ({"x": 0.5, "mode": "dep", "cost": 1}, "'dep' is no value of this factor. Use plain, =deep"),
        ({"x": 0.5, "mode": "=deep", "depth": 2.5, "cost": 1}, "Give a whole number"),
        ({"id": 1, "cost": "good"}, "'good' is not a finite number"),
        ({"id": 1, "kost": 1}, "no column 'cost'"),
        ({"id": 1, "costs": 1}, "'costs' looks like 'cost'"),
        ({"id": 1, "x (mm)": 0.1, "cost": 1}, r"'x \(mm\)' looks like 'x'"),
        ({"id": 1, "x": 0.1, "x [real]": 0.2, "cost": 1}, "looks like 'x'"),
        ({"id": 1, "actual mode": "plain", "cost": 1}, "looks like 'mode'"),
        ({"id": 1, "x": 1e300, "cost": 1}, r"1e\+300 is far outside the range 0 to 1. Nothing was stored"),
        ({"id": 1, "cost": 1e100}, "too large"),
    ],
)
def test_a_bad_row_is_named(row, message, tmp_path):
    doe.ask(study(), tmp_path)
    with pytest.raises(doe.InputError, match=message):
        doe.tell(study(), pd.DataFrame([row]), tmp_path)
    assert doe.status(tmp_path).done == 0


def test_a_study_with_no_target_cannot_be_run_and_folders_are_not_mixed(tmp_path):
    for start in (doe.run, lambda own, out: doe.tune(own, out, budget=50)):
        with pytest.raises(doe.InputError, match="doe ask"):
            start(study(), tmp_path / "none")
    doe.ask(study(), tmp_path / "out")
    with pytest.raises(doe.InputError, match="from `doe ask`"):
        doe.tune(study(target=lambda *_: 1), tmp_path / "out", budget=50)
    with pytest.raises(doe.InputError, match="list of factors has changed"):
        doe.ask(study(factors={"x": FACTORS["x"]}), tmp_path / "out")


@pytest.mark.slow
def test_the_commands_through_a_spreadsheet(tmp_path):
    write(
        tmp_path,
        "s.toml",
        'factors = {x = {low = 0.0, high = 1.0}, mode = ["plain", "=deep"]}\nresponses.cost = "minimize"',
    )
    printed = command("ask", "s.toml", "--runs", 6, cwd=tmp_path).stdout
    assert printed.startswith("id,x,mode,cost\n1,") and "'=deep" in printed
    runs = pd.read_csv(io.StringIO(printed)).eval("cost = x")
    runs[::-1].to_csv(tmp_path / "done.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    assert "Best so far" in command("tell", "s.toml", "done.csv", cwd=tmp_path).stdout
    assert json.loads((tmp_path / "s-tuning/pick.json").read_text())["parameters"]["x"] == runs["x"].min()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "s-tuning/runs.csv").drop(columns="status"), runs)
