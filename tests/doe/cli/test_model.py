"""`--model` and `doe predict`, on each kind of folder."""

import json
import random

import pandas as pd
import pytest

import doe

from ...support import CASES, command, write

pytestmark = pytest.mark.usefixtures("no_figures")

TARGET = """
import random
def run(params, instance, seed):
    extra = params.get("depth", 0)
    noise = random.Random(f"{seed}{params}").gauss(0, 0.01)
    return 1 + params["x"] + 3 * (params["kind"] == "deep") - 2 * extra + noise
"""
STUDY = """
target.function = "t.py:run"
responses.cost = "minimize"
replications = 4
[factors]
x = [0, 2]
kind = ["flat", "deep"]
depth = { levels = [1, 2], when = 'kind == "deep"' }
"""


def predicted(folder, *words):
    return json.loads(command("predict", folder, *words, "--json", cwd=folder).stdout)


def test_a_studys_folder_predicts_by_its_latest_model(tmp_path):
    write(tmp_path, "t.py", TARGET)
    out = tmp_path / "out"
    result = doe.run(write(tmp_path, "s.toml", STUDY), out, jobs=1)
    found = predicted(out, "x=2", "kind=deep", "depth=2")["cost"]
    assert found == pytest.approx(result.predict({"x": 2, "kind": "deep", "depth": 2}).iloc[0].to_dict())
    assert found["mean"] == pytest.approx(2, abs=0.02) and found["low"] < found["mean"] < found["high"]
    assert predicted(out, "X=1", "kind=flat", "depth=2")["cost"]["mean"] == pytest.approx(2, abs=0.02)
    assert "depth has no value" in command("predict", out, "x=2", "kind=deep", cwd=out, expect=2).stderr
    assert "Did you mean 'kind'" in command("predict", out, "knid=deep", cwd=out, expect=2).stderr
    (out / "fitted-model.json").unlink()
    assert predicted(out, "x=2", "kind=deep", "depth=2")["cost"] == pytest.approx(found)

    assert doe.analyze(out, model="kind + depth").anova["term"].tolist() == ["kind", "depth"]
    assert predicted(out, "kind=flat")["cost"]["mean"] == pytest.approx(2, abs=0.02)
    assert json.loads((out / "pick.json").read_text())["model"] == "kind + depth"


def test_a_bad_model_in_a_study_is_refused_before_any_run(tmp_path):
    write(tmp_path, "t.py", TARGET)
    with pytest.raises(doe.InputError, match=r"s.toml.*at character 5: 'knd'"):
        doe.run(write(tmp_path, "s.toml", STUDY + '[analysis]\nmodel = "x + knd"'), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_an_analysis_predicts_with_its_covariate(tmp_path):
    table = CASES / "verdict/covariate.csv"
    said = command(
        "analyze",
        table,
        "--response",
        "final_cost",
        "--covariate",
        "start_cost",
        "--model",
        "method",
        "--out",
        tmp_path,
        cwd=tmp_path,
    ).stdout
    assert (
        "Model: method\nAdjusted for start_cost.\nR² 0.981, adjusted 0.979, predicted 0.976." in said
        and "error df" in said
    )
    weights = pd.read_csv(tmp_path / "coefficients.csv").set_index("term")["estimate"]
    expected = weights["Intercept"] + weights["method[B]"] + 50 * weights["start_cost"]
    assert predicted(tmp_path, "method=B", "start_cost=50")["final_cost"]["mean"] == pytest.approx(expected)


def test_a_study_by_hand_predicts(tmp_path):
    study = doe.Study(factors={"x": {"low": 0.0, "high": 4.0}}, responses={"y": "minimize"})
    doe.tell(study, pd.DataFrame({"x": [0, 1, 2, 3, 4], "y": [4.01, 1, 0, 1.01, 4]}), tmp_path)
    assert predicted(tmp_path, "x=0.5")["y"]["mean"] == pytest.approx(2.25, abs=0.02)


def test_two_replications_are_warned_of_beforehand(tmp_path):
    write(tmp_path, "t.py", TARGET)
    study = write(tmp_path, "s.toml", STUDY)
    assert "1 degree of freedom" in command("design", study, "--replications", 2, cwd=tmp_path).stderr
    assert "degree of freedom" not in command("design", study, cwd=tmp_path).stderr


def test_a_studys_covariate_is_no_response(tmp_path):
    def target(params, instance, seed):
        age = random.Random(f"{seed}{params}").gauss(0, 5)
        return {"y": params["x"] + age + random.Random(seed).gauss(0, 0.01), "age": age}

    responses, options = {"y": "minimize", "age": "minimize"}, {"covariates": ["age"], "confirmation": 0}
    result = doe.run(
        doe.Study(target=target, factors={"x": [0, 1]}, responses=responses, analysis=options), tmp_path, jobs=1
    )
    assert list(result.responses) == ["y"] and result.anova["effect"][0] == pytest.approx(1, abs=0.02)
