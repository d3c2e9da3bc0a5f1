"""Other tools' statuses, and statuses that are not known."""

import numpy as np
import pytest

from analysis import InputError, analyze

from ...support import command
from ..simulated import grid, noise

pytestmark = pytest.mark.usefixtures("no_figures")

TOOLS = {
    "Optuna": (["params_a", "number"], "state", "COMPLETE", "FAIL PRUNED", "RUNNING WAITING"),
    "Ray Tune": (["config/a", "trial_id"], "status", "TERMINATED", "ERROR", "PENDING RUNNING PAUSED"),
    "Ax": (
        ["a", "trial_index", "arm_name"],
        "trial_status",
        "COMPLETED",
        "FAILED ABANDONED EARLY_STOPPED",
        "CANDIDATE STAGED RUNNING DISPATCHED STALE",
    ),
    "MLflow": (["params.a", "run_id"], "status", "FINISHED", "FAILED KILLED", "RUNNING SCHEDULED"),
    "Weights & Biases": (
        ["a", "Name", "Created"],
        "State",
        "finished",
        "failed crashed killed stopped",
        "pending starting running stopping preempting preempted",
    ),
}
ROWS = np.arange(24)
FEW = ROWS % 7 == 3
BEST = {"a": 1, "b": "x"}


def runs(**more):
    frame = grid(a=[1, 2], b=["x", "z"], seed=range(6))
    return frame.assign(y=2 * frame["a"] + (frame["b"] == "z") + noise(frame, size=0.1), **more)


@pytest.mark.parametrize("tool", TOOLS)
def test_every_status_of_a_tool_has_its_meaning(tool):
    (factor, *ids), column, ok, failed, unfinished = TOOLS[tool]
    meanings = [(ok, "ok")] * 12 + [(word, "failed") for word in failed.split()]
    words, expected = zip(*meanings, *((word, "unfinished") for word in unfinished.split()), strict=True)
    frame = grid(**{ids[0]: range(len(words))}).assign(**{column: words}, **dict.fromkeys(ids[1:], "same"))
    frame[factor] = 1 + frame.index % 2
    frame["y"] = np.where(frame[column] == ok, frame[factor] + noise(frame, size=0.01), 0.5)
    result = analyze(frame, "y", factors=[factor])
    assert result.roles[column] == "status" and result.runs == len(words) - expected.count("unfinished")
    assert result.failures["failed"].sum() == expected.count("failed")
    assert result.tool == tool and result.pick.mean == pytest.approx(1, abs=0.03)


def test_one_tools_word_is_not_taken_for_success_elsewhere():
    frame = runs(status=np.where(ROWS < 6, "TERMINATED", "ok"))
    with pytest.raises(InputError, match="'TERMINATED' is not known"):
        analyze(frame, "y")


@pytest.mark.parametrize(
    "status",
    [
        "good",
        0,
        200,
        np.where(FEW, "good", "fine"),
        np.where(FEW, "cached", "ok"),
        np.where(FEW, None, "ok"),
        np.where(FEW, 20, 10),
        [f"note {row}" for row in ROWS],
    ],
)
@pytest.mark.parametrize("factors", [None, ["a", "b"]])
def test_unknown_statuses_that_change_nothing_count_as_they_are(status, factors):
    result, plain = analyze(runs(status=status), "y", factors=factors), analyze(runs(), "y")
    assert result.pick.parameters == BEST and result.pick.mean == plain.pick.mean
    assert any("Not known as a status, in status" in note for note in result.notes)


def test_known_failures_count_beside_an_unknown_word():
    frame = runs(status=np.where(FEW, "failed", "good"))
    frame.loc[FEW, "y"] = -50.0
    assert analyze(frame, "y").pick.mean == pytest.approx(2, abs=0.1)


def test_an_unknown_status_leaves_a_run_with_no_value_out():
    frame = runs(status=np.where(FEW, "boom", "ok"))
    frame.loc[FEW, "y"] = np.nan
    assert analyze(frame, "y").pick.mean == analyze(frame.drop(columns="status"), "y").pick.mean


@pytest.mark.parametrize("name", ["status", "run_status"])
@pytest.mark.parametrize(("bad", "good"), [("boom", "ok"), ("boom", "good"), (1, 0), (0, 1)])
@pytest.mark.parametrize(("rows", "value"), [(ROWS >= 20, 0.0), (FEW, 9999.0), ((ROWS % 6 > 1) & (ROWS > 0), 0.0)])
def test_stand_in_values_under_an_unknown_status_are_not_averaged_in(name, bad, good, rows, value):
    frame = runs(**{name: np.where(rows, bad, good)})
    frame.loc[rows, "y"] = value
    with pytest.raises(InputError, match=r"(?s)is not known.*means failure.* --failed"):
        analyze(frame, "y")


def test_a_column_that_is_named_as_the_status_must_be_understood():
    with pytest.raises(InputError, match="row 0, column 'status': the status 'good' is not known"):
        analyze(runs(status="good"), "y", status="status")


def test_a_factor_may_be_named_like_a_status():
    frame = grid(a=[1, 2], cache_status=["cold", "warm"], seed=range(5))
    frame["y"] = frame["a"] + (frame["cache_status"] == "cold") + noise(frame, size=0.1)
    assert analyze(frame, "y").pick.parameters == {"a": 1, "cache_status": "warm"}


@pytest.mark.slow
def test_the_command_analyses_a_table_with_an_unknown_status(tmp_path):
    runs(status=0).to_csv(tmp_path / "runs.csv", index=False)
    done = command("analyze", "runs.csv", "--response", "y", cwd=tmp_path)
    assert "use a = 1, b = x" in done.stdout and "Not known as a status" in done.stdout + done.stderr
