import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import analyze

from ..simulated import grid, noise


def picked(frame, **options):
    pick = analyze(frame, "y", **options).pick
    return pick.parameters, {name: why.reason for name, why in pick.evidence.items()}


def test_a_clear_main_effect_beats_a_lucky_cell():
    frame = grid(a=[0, 1], b=[0, 1], c=[0, 1], d=[0, 1], rep=range(2))
    frame["y"] = frame["a"] + noise(frame, size=0.1) - 1.5 * (frame[["a", "b", "c", "d"]].sum(axis=1) == 4)
    parameters, reasons = picked(frame, order=1)
    assert frame.loc[frame["y"].idxmin(), "a"] == 1
    assert (parameters["a"], reasons["a"]) == (0, "clear effect")
    assert (
        parameters
        == frame[frame["a"] == 0]
        .groupby(["a", "b", "c", "d"], as_index=False)["y"]
        .mean()
        .nsmallest(1, "y")
        .iloc[0, :4]
        .to_dict()
    )


def test_the_model_breaks_a_tie_between_equal_means():
    frame = grid(a=[0, 1], b=[0, 1], rep=range(4))
    frame["y"] = 10 * frame["a"] + frame["rep"] - (frame.index == 15)
    assert picked(frame, order=1) == ({"a": 0, "b": 1}, {"a": "clear effect", "b": "no clear effect"})


def test_a_clear_interaction_can_reverse_a_main_effect():
    frame = grid(a=[0, 1], b=[0, 1], rep=range(5))
    frame["y"] = np.array([[1, 2], [9, 0]])[frame["a"], frame["b"]] + noise(frame, size=0.1)
    assert picked(frame) == ({"a": 1, "b": 1}, dict.fromkeys("ab", "depends on other factors"))


@given(st.integers(0, 10**6))
def test_the_pick_ignores_row_order_units_and_direction(seed):
    frame = grid(a=[1, 2, 3], b="xy", rep=range(3))
    frame["y"] = noise(frame, seed)
    mirrored = frame.assign(y=1e6 - 1e3 * frame["y"]).sample(frac=1, random_state=seed)
    assert picked(frame, paired="rep") == picked(mirrored, paired="rep", maximize=True)


def test_the_pick_avoids_a_setting_that_failed_once():
    frame = grid(a=[0, 1], b=[0, 1], rep=range(6))
    frame["y"] = 2 * frame["a"] + frame["b"] + noise(frame, size=0.1)
    frame["status"] = np.where(frame.index == 0, "timeout", "ok")
    result = analyze(frame, "y", paired="rep")
    assert result.pick.parameters == {"a": 0, "b": 1}
    assert result.pick.evidence["b"].reason == "avoids failures"
    assert result.failures.query("factor == 'a'")["failed"].tolist() == [1, 0]


def test_a_fraction_can_pick_a_setting_that_it_did_not_run():
    frame = grid(a=[-1, 1], b=[-1, 1], c=[-1, 1], rep=range(3))
    frame["d"] = -frame["a"] * frame["b"] * frame["c"]
    frame["y"] = frame[list("abcd")].sum(axis=1) + noise(frame, size=0.01)
    pick = analyze(frame, "y").pick
    assert (pick.parameters, pick.was_run, round(pick.mean, 1)) == (dict.fromkeys("abcd", -1), False, -4)
    assert analyze(frame, "y", run_only=True).pick.was_run


def test_a_surface_gives_its_stationary_point():
    frame = grid(a=[0.0, 0.5, 1.0], b=[1e-3, 1e-2, 1e-1], rep=range(2))
    u, v = frame["a"] - 0.3, np.log10(frame["b"]) + 1.5
    frame["y"] = u**2 + v**2 + u * v + noise(frame, size=1e-4)
    assert picked(frame, surface=True, log=["b"])[0] == pytest.approx({"a": 0.3, "b": 10**-1.5}, rel=0.01)


def test_ties_and_disagreeing_responses_are_reported():
    frame = grid(a=[0, 1], idle=[0, 1, 2], rep=range(5))
    frame["y"] = frame["a"] + noise(frame, size=0.1)
    result = analyze(frame.assign(time=-frame["y"]), ["y", "time"])
    assert result.pick.ties["a"].tolist() == [0, 0]
    assert "The responses disagree: time clearly prefers a = 1." in result.summary()
