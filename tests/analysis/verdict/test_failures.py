import numpy as np
import pytest

from analysis import analyze

from ..simulated import grid, noise


def runs(failing, **levels):
    frame = grid(**levels or {"a": [0, 1], "b": [0, 1]}, instance=range(10), rep=range(3))
    frame["y"] = 2 * frame["a"] + frame["b"] + 10 * frame["instance"] + noise(frame, size=0.1)
    return frame.assign(status=np.where(frame.eval(failing), "timeout", "ok"))


def analysed(frame, response="y", **options):
    return analyze(frame, response, paired="rep", instance="instance", **options)


def test_one_lost_run_bars_nothing_and_is_stated():
    result = analysed(runs("index == 0"))
    assert result.pick.parameters == {"a": 0, "b": 0}
    stated = (
        "The pick failed or timed out in 1 of its 30 runs (3.3%). The best setting that never failed is a = 0, b = 1."
    )
    assert stated in result.summary()


@pytest.mark.parametrize(
    ("failing", "expected"),
    [
        ("a == 0 & instance < 2", {"a": 1, "b": 0}),
        ("a == 0 & b == 0 & instance < 2", {"a": 0, "b": 1}),
        ("(a == 0 | b == 0) & instance < 2", {"a": 1, "b": 1}),
        ("instance < 5", {"a": 0, "b": 0}),
    ],
)
def test_a_setting_that_fails_on_a_fifth_loses_but_an_instance_that_beats_all_counts_against_none(failing, expected):
    assert analysed(runs(failing)).pick.parameters == expected


def test_a_failing_corner_does_not_bar_the_rest_of_its_levels():
    frame = runs("a == 0 & b == 0 & c == 0 & rep < 2", a=range(3), b=range(3), c=range(3))
    assert analysed(frame.assign(y=frame["y"] + 0.5 * frame["c"])).pick.parameters == {"a": 0, "b": 0, "c": 1}


def test_one_unlucky_seed_does_not_bar_a_level():
    assert analysed(runs("a == 0 & instance == 0 & rep == 0", a=[0, 1], b=range(8))).pick.parameters == {"a": 0, "b": 0}


def test_a_lost_run_on_a_huge_instance_does_not_cost_the_best_setting_its_place():
    frame = grid(a=range(6), instance=range(5), rep=range(6))
    frame["y"] = np.array([1, 1.1, 9, 9, 9, 9])[frame["a"]] * 10.0 ** frame["instance"] * (1 + noise(frame, size=0.01))
    frame["status"] = np.where(frame.eval("a == 0 & instance == 4 & rep == 0"), "failed", "ok")
    assert analysed(frame).pick.parameters == {"a": 0}


@pytest.mark.parametrize(
    ("name", "options", "counted"),
    [
        ("y", {"failure": {"y": 700}}, 700),
        ("time", {"timeout": 600}, 6000),
        ("time", {"timeout": 600, "penalty": 2}, 1200),
    ],
)
def test_a_failure_with_a_value_is_scored_like_any_run(name, options, counted):
    frame = runs("a == 0 & instance < 2").rename(columns={"y": name})
    expected = frame[name].where(frame["status"] == "ok", counted).groupby(frame["a"]).mean()
    result = analysed(frame, name, **options)
    assert result.deciding.level_means("a")["mean"].tolist() == pytest.approx(expected.tolist())
    assert result.pick.parameters["a"] == expected.idxmin()
