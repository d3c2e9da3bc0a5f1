"""Budgets of time as runs, the least budget, and how a budget is shared."""

from types import SimpleNamespace

import pytest

import doe
from doe.tuning.budget import allowance
from doe.tuning.budget.allowance import Allowance
from doe.tuning.budget.checks import check_budget, check_room_to_go_on, least_runs
from doe.tuning.problem import Problem
from doe.tuning.search.schedule import Schedule
from doe.tuning.stages import Stage
from doe.tuning.terms import terms_of

UNIT = {"low": 0.0, "high": 1.0}


def study(**keys):
    return doe.Study(**{"target": lambda *_: 0, "factors": {"x": UNIT}, "responses": {"y": "minimize"}} | keys)


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(allowance, "awake", lambda: now.seconds)
    return now


def after(runs, seconds, own, clock, lanes=1):
    spent = Allowance(own, 0, 0, [], lanes)
    for _ in range(runs):
        clock.seconds += seconds / lanes
        spent.add(seconds)
    return spent


@pytest.mark.parametrize("lanes", [1, 4])
def test_the_targets_time_buys_runs_at_their_pace_less_a_reserve(lanes, clock):
    assert Allowance(study(target_time=1000), 0, 0, [], lanes).budget() == max(60, 20 * lanes)
    spent = after(10, 2, study(target_time=1000), clock, lanes)
    assert spent.budget() == (1000 - 30) / 2  # 3% is kept to confirm
    for _ in range(8):
        spent.add_baseline(7)
    assert spent.budget() == (1000 - (7 * 2 + 50) - 50) / 2  # ten slow runs, in the race and in the confirmation
    assert after(10, 2, study(target_time=1000, budget=70), clock, lanes).budget() == 70


def test_the_clock_buys_runs_on_every_lane(clock):
    assert after(40, 2, study(time=1003), clock, lanes=4).budget() == pytest.approx(970 / 0.5, abs=1)


@pytest.mark.parametrize(("runs", "confirms", "ends"), [(92, False, False), (93, True, False), (99, True, True)])
def test_the_confirmation_and_the_end_come_in_time(runs, confirms, ends, clock):
    spent = after(runs, 1, study(target_time=100), clock, lanes=2)
    assert (spent.must_confirm(), spent.must_end()) == (confirms, ends)


def test_an_earlier_commands_runs_count(clock):
    spent = Allowance(study(target_time=1000), 0, 50, [5.0] * 20, 1)
    assert (spent.clock, spent.budget()) == (50, (1000 - 7 * 5) / 5)


def test_the_least_budget_has_room_for_the_candidates_and_the_confirmation():
    own = study(candidates=[{"x": 0.1}, {"x": 0.2}], analysis={"confirmation": 7})
    assert (least_runs(study()), least_runs(own), least_runs(own, going_on=True)) == (10, 22, 20)
    check_budget(own.replace(budget=22))
    with pytest.raises(doe.InputError, match=r"22 to .* 200 is a fair start"):
        check_budget(own.replace(budget=21))


def test_a_changed_tuning_needs_room_to_go_on():
    first = study(budget=50, target_time=100)
    stages = [Stage("confirm", [{"x": 0}], [(0, k) for k in range(50)], terms=terms_of(first))]
    earlier = SimpleNamespace(stages=stages, is_planned=True, study=first)
    spent = SimpleNamespace(clock=0, target_seconds=99)
    for fine in (first, first.replace(budget=60, target_time=111)):
        check_room_to_go_on(fine, earlier, spent, "out")
    with pytest.raises(doe.InputError, match="--budget to 60 or more and target_time to 111 s or more"):
        check_room_to_go_on(first.replace(budget=59, target_time=110), earlier, spent, "out")


@pytest.mark.parametrize(
    ("keys", "instances", "shares"),
    [
        ({"budget": 600}, 1, (34, 60, 4, 22, 101)),
        ({"budget": 600}, 5, (30, 60, 5, 22, 102)),
        ({"budget": 50}, 1, (8, 0, 1, 2, 8)),
        ({"budget": 600, "deterministic": True}, 3, (6, 24, 3, 24, 114)),
        ({"budget": 100, "front": True}, 1, (32, 0, 1, 3, 14)),
        ({"budget": 100, "front": True}, 4, (32, 0, 1, 3, 14)),
        ({"budget": 2500, "front": True}, 1, (410, 0, 15, 88, 418)),
    ],
)
def test_how_a_budget_is_shared(keys, instances, shares):
    names, responses = list("abcde"[:instances]), {"y": "minimize", "z": "minimize"}
    own = study(instance_names=names, responses=responses, **keys)
    schedule = Schedule(Problem(own, names, [False] * instances), [], own.budget)
    assert (schedule.confirming, schedule.race, schedule.blocks, schedule.round, schedule.initial_runs_left) == shares
