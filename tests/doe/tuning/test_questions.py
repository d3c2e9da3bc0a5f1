"""Asking a finished tuning again, and its predictions."""

import json

import numpy as np
import pytest

import doe
from benchmarks.tuning.ours import findings
from doe.prediction import predictions

from .test_front import noisy, study

pytestmark = [pytest.mark.usefixtures("no_figures"), pytest.mark.filterwarnings("ignore::userfiles.notices.Notice")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("tuning")
    doe.tune(study(forbidden=["z > 0.95"]), home, budget=90, front=True, jobs=1)
    return home


def test_another_limit_gives_the_best_stored_setting_within_it(folder, tmp_path):
    found, runs = doe.analyze(folder, tmp_path, limits="cost <= 0.5"), doe.read_runs(folder)
    assert found.parameters in runs[["x", "z"]].to_dict("records") and 0.38 < found.parameters["x"] < 0.5
    assert not json.loads((tmp_path / "pick.json").read_text())["confirmed"]
    assert found.summary()[0].startswith("Best stored setting for score, unconfirmed")
    assert "not shown to meet cost <= -1" in doe.analyze(folder, tmp_path, limits="cost <= -1").summary()[0]
    assert doe.analyze(folder, tmp_path).confirmed


@pytest.mark.parametrize(("response", "x"), [("cost", 0), ("score", 1), ("cost:0.3", 0.3)])
def test_another_response_gives_its_own_best(response, x, folder, tmp_path):
    found = doe.analyze(folder, tmp_path, response=response)
    assert not found.confirmed and noisy(found.parameters, "", 0)["cost"] == pytest.approx(x, abs=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"order": 2}, "Remove --order"), ({"response": "cots"}, "cost"), ({"response": ["cost", "score"]}, "--limit")],
)
def test_a_question_that_a_tuning_cannot_answer(options, words, folder, tmp_path):
    with pytest.raises(doe.InputError, match=words):
        doe.analyze(folder, tmp_path, **options)


def test_a_prediction_holds_the_truth(folder):
    found = predictions(folder, ["x=0.64", "z=0.5"])
    for name, truth in (("score", 0.8 - 0.12), ("cost", 0.64 + 0.12)):
        assert truth - 0.1 < found[name]["low"] < truth < found[name]["high"] < truth + 0.1
    assert predictions(folder, ["x=0.64"])["cost"]["mean"] == pytest.approx(0.64, abs=0.02)


@pytest.mark.parametrize(("word", "words"), [("x=2", "Give 0 to 1"), ("z=1", "does not allow"), ("w=1", "no factor")])
def test_a_prediction_outside_the_study_is_refused(word, words, folder):
    with pytest.raises(doe.InputError, match=words):
        predictions(folder, [word])


def test_the_contours_are_of_the_strongest_pairs_and_leave_out_what_is_forbidden():
    def slopes(params, instance, seed):
        return 8 * params["b"] + 4 * params["d"] + 2 * params["a"] + params["c"] / 2 + seed % 7 / 1e3

    factors = {name: {"low": 0.0, "high": 1.0} for name in "abcd"}
    own = doe.Study(target=slopes, factors=factors, responses={"y": "minimize"}, forbidden=["b + d > 1.5"], budget=80)
    found = findings(own)
    assert [(each.columns.name, each.index.name) for each in found.contours] == [("b", "d"), ("b", "a")]
    table, pick = found.contours[0], found.parameters
    b, d = np.meshgrid(table.columns, table.index)
    truth = np.where(b + d > 1.5, np.nan, 8 * (b - pick["b"]) + 4 * (d - pick["d"]))
    assert table.to_numpy() == pytest.approx(truth, abs=0.4, nan_ok=True)
