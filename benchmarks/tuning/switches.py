"""What each of the tuner's mechanisms is worth: the loss with it switched off, on tasks where it should matter.

python -m benchmarks.tuning.switches [NAME...]
"""

import math
import random
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import count
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from doe.tuning.model.chance import Chance
from doe.tuning.model.gp import Prior

from . import honesty, ours, synthetic
from .generated.problems import FAMILIES, NOISES, Problem, draw_problem
from .task import Setting, Task, instance_seed, unit_range

Suite = tuple[Callable[[int], float], int]
"""A tuning's loss for a seed, and how many seeds."""
FIRST_SEED = 500
NONE = Prior(1e-5, 0.01)
OPEN = [name for name, family in FAMILIES.items() if not (family.held_back or family.blow_ups)]
SMOOTH = ["bowl", "few matter", "steep", "BBOB, odd"]


def _excess_costs(problem: Problem, budget: int, seed: int) -> tuple[float, float]:
    """Of a tuning's pick, and of the baseline."""
    return problem.task.judge(ours.tune(problem.task, budget, seed), seed), problem.task.judge(problem.reference, seed)


def generated(families: list[str], budget: int) -> Callable[[int], float]:
    def left(seed: int) -> float:
        """Of the baseline's excess cost, and at most twice that."""
        problem = draw_problem(families[seed % len(families)], seed, budget)
        pick, start = _excess_costs(problem, budget, seed)
        return min(pick / start, 2) if start else 2.0 * (pick > 0)

    return left


def _left_where(families: list[str], suits: Callable[[Problem], bool], budget: int, seed: int) -> float:
    """The share of the baseline's excess cost that is left, on the first problem drawn that `suits`."""
    drawn = (draw_problem(families[seed % len(families)], 100 * seed + k, budget) for k in count())
    problem = next(each for each in drawn if suits(each) and each.task.judge(each.reference, seed))
    pick, start = _excess_costs(problem, budget, seed)
    return pick / start


def digits_lost(seed: int) -> float:
    return math.log10(max(_left_where(SMOOTH, lambda each: each.noise == "none", 120, seed), 1e-6))


def on_several_instances(seed: int) -> float:
    def suits(problem: Problem) -> bool:
        return problem.task.instance_count > 1 and problem.noise != "heavy tails"

    return min(_left_where([*SMOOTH, "instances disagree"], suits, 100, seed), 2)


def with_little_noise(seed: int) -> float:
    return min(_left_where(["instances disagree"], lambda each: each.noise in NOISES[:3], 100, seed), 2)


def regret(tasks: list[Task], budget: int) -> Callable[[int], float]:
    return lambda seed: tasks[seed % len(tasks)].judge(ours.tune(tasks[seed % len(tasks)], budget, seed), seed)


def _many(setting: Setting, repeat: int) -> float:
    """Of 40 factors, 5 gain by a change from the baseline, and half of the others lose."""
    best = np.where(np.arange(40) < 5, np.random.default_rng(repeat).random(40), 0.5)
    return float(np.r_[np.full(5, 4), np.arange(35) % 2] @ (np.array(list(setting.values())) - best) ** 2)


MANY = Task(
    {f"x{i}": unit_range() for i in range(40)},
    lambda setting, instance, seed: random.Random(f"{seed}{setting}").gauss(_many(setting, int(instance[:3])), 0.15),
    _many,
    {f"x{i}": 0.5 for i in range(40)},
    instance_count=1,
)


def idle_changes(seed: int) -> float:
    task = replace(honesty.TASKS["lognormal noise, a poor baseline"], run=lambda s, _, k: honesty.bowl(s) + k % 9 / 99)
    return float(ours.tune(task, 100, seed)["c"] != task.baseline["c"])


def _risky(setting: Setting, instance: str, seed: int) -> float:
    fails, noise = setting["mode"] == "risky" and instance_seed(instance) % 5 == 0, random.Random(seed).gauss(0, 0.1)
    return math.nan if fails else (setting["mode"] == "steady") + (setting["x"] - 0.3) ** 2 + noise


def _unlucky(setting: Setting, instance: str, seed: int) -> float:
    """On one seed in ten, every setting beyond 0.6 meets disaster."""
    disaster = setting["x"] > 0.6 and random.Random(seed).random() < 0.1
    return random.Random(f"{seed}{setting}").gauss(5 - setting["x"], 0.05) + 100 * disaster


UNLUCKY = Task(
    {"x": unit_range()}, _unlucky, lambda s, _: 5 - s["x"] + 10 * (s["x"] > 0.6), {"x": 0.5}, instance_count=1
)
RISKY = Task({"mode": ["risky", "steady"], "x": unit_range()}, _risky, lambda s, _: float(s["mode"] == "risky"))
"""With no baseline, the first level stands for one."""
CLIFF = Task(
    {"x": unit_range(), "y": unit_range()},
    lambda s, _, seed: math.nan if s["x"] < 0.4 and seed % 3 == 0 else s["x"] + s["y"] + seed % 7 / 70,
    lambda s, _: 1.0 if s["x"] < 0.4 else s["x"] - 0.4 + s["y"],
    instance_count=1,
)
"""The cheapest settings fail on one seed in three."""
SUITES: dict[str, Suite] = {
    "generated, 200 runs": (generated(OPEN, 200), 48),
    "no noise, 120 runs": (digits_lost, 64),
    "unlucky seeds, 150 runs": (regret([UNLUCKY], 150), 32),
    "steep, 50 runs": (generated(["steep"], 50), 48),
    "instances disagree, 100 runs": (generated(["instances disagree"], 100), 48),
    "several instances, 100 runs": (on_several_instances, 120),
    "instances disagree, little noise, 100 runs": (with_little_noise, 100),
    "noisy, 300 runs": (regret([synthetic.TASKS[name] for name in ("valley", "branches", "cliff")], 300), 36),
    "40 factors, 150 runs": (regret([MANY], 150), 16),
    "blow-ups, 120 runs": (generated([f"{name}, blow-ups" for name in SMOOTH[:3]], 120), 48),
    "disasters, 100 runs": (regret([honesty.TASKS["rare disasters"]], 100), 48),
    "a right baseline, 100 runs": (regret([honesty.TASKS["normal noise, the baseline is the best"]], 100), 32),
    "an idle factor is changed": (idle_changes, 16),
    "a failing level is advised": (regret([RISKY], 100), 96),
    "a failing region, 100 runs": (regret([CLIFF], 100), 24),
}
SWITCHES: dict[str, tuple[str, dict[str, object]]] = {
    "warp": ("steep, 50 runs", {"model.gp.candidate_warps": lambda _: []}),
    "disasters": ("blow-ups, 120 runs", {"model.disasters.FAR": 1e9}),
    "chance": ("disasters, 100 runs", {"model.surrogate.Chance": lambda *given: Chance(*given[:3], math.inf)}),
    "levels": ("several instances, 100 runs", {"model.gp.LEVEL": NONE}),
    "interaction": (
        "instances disagree, little noise, 100 runs",
        {"model.gp.INTERACTION": NONE, "model.gp.SEED_INTERACTION": NONE},
    ),
    "seeds": ("unlucky seeds, 150 runs", {"model.gp.SEED_INTERACTION": NONE}),
    "panels": ("instances disagree, 100 runs", {"search.planner.PANEL": 10**6}),
    "trend": ("no noise, 120 runs", {"model.gp.TREND": NONE}),
    "drift": ("40 factors, 150 runs", {"model.gp.DRIFT": NONE}),
    "descent": ("no noise, 120 runs", {"doe.designs.sampling._DESCENT_STEPS": 0}),
    "augmentation": ("noisy, 300 runs", {"search.acquisition.log_augmentation": lambda *_: 0}),
    "believer": ("no noise, 120 runs", {"model.posterior.Posterior.believe": lambda *_: None}),
    "race": ("generated, 200 runs", {"search.schedule.RACE": 0}),
    "sparsest": ("an idle factor is changed", {"search.race.sparsest": lambda _, steps: len(steps) - 1}),
    "evidence": ("a right baseline, 100 runs", {"explain.gain.ENOUGH_EVIDENCE": -math.inf}),
    "failures": ("a failing region, 100 runs", {"problem.seldom_failing": lambda *_: None}),
    "check": ("a failing level is advised", {"search.planner.MOST_CHECKS": 0, "search.schedule.TRIAL": 0}),
}


def loss(suite: str, switch: str | None, seed: int) -> float:
    with ExitStack() as stack:
        for name, value in SWITCHES[switch][1].items() if switch else ():
            stack.enter_context(patch(name if name.startswith("doe.") else f"doe.tuning.{name}", value))
        return SUITES[suite][0](seed)


@cache
def losses(suite: str, switch: str | None) -> np.ndarray:
    return np.array(Parallel(-1)(delayed(loss)(suite, switch, FIRST_SEED + k) for k in range(SUITES[suite][1])))


if __name__ == "__main__":
    print("| Switch | Tasks | On | Off | Cost ± standard error |")
    for switch in sys.argv[1:] or SWITCHES:
        suite = SWITCHES[switch][0]
        on, off = losses(suite, None), losses(suite, switch)
        cost = f"{np.mean(off - on):+.3f} ± {stats.sem(off - on):.3f}"
        print(f"| {switch} | {suite} | {on.mean():.3f} | {off.mean():.3f} | {cost} |", flush=True)
