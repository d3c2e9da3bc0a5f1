"""Each tuner on one generated problem."""

import runpy
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from .. import ours, peers
from ..task import Setting, Task
from .problems import decode, draw_problem, encode

TUNERS = ("doe", "doe-half", "yardstick", "tpe", "gp", "random", "irace")
MOST_EXACT_RUNS = 250
"""Without noise the yardstick refits to all runs after each, which would take hours for 2,000. It gets so many."""


def _yardstick(path: Path, task: Task, budget: int, seed: int) -> Setting:
    """It takes a point of the unit cube and the number of an instance and seed."""
    names, levels = task.instances(seed), [len(spec) * isinstance(spec, list) for spec in task.factors.values()]
    baseline = task.baseline and np.nan_to_num(encode(task.factors, task.baseline), nan=0.5)

    def run(point: np.ndarray, block: int) -> float:
        return task.run(decode(task.factors, point), names[block % len(names)], 10**6 * seed + block)

    noisy = not task.deterministic or len(names) > 1
    budget = budget if noisy else min(budget, MOST_EXACT_RUNS)
    return decode(task.factors, runpy.run_path(str(path))["tune"](run, levels, budget, seed, baseline, noisy))


def measure(tuner: str, family: str, budget: int, seed: int, yardstick: Path | None) -> dict[str, object]:
    """Excess costs: of the pick, of the baseline or centre, and of the setting whose own runs looked best."""
    problem, seen = draw_problem(family, seed, budget), defaultdict[tuple, list[tuple[str, float]]](list)

    def recorded(setting: Setting, instance: str, run_seed: int) -> float:
        seen[tuple(setting.items())].append((instance, cost := problem.task.run(setting, instance, run_seed)))
        return cost

    task = replace(problem.task, run=recorded)
    if tuner in ("doe", "doe-half"):
        pick = ours.tune(task, budget if tuner == "doe" else budget // 2, seed)
    elif tuner == "yardstick":
        assert yardstick
        pick = _yardstick(yardstick, task, budget, seed)
    elif tuner == "irace":
        pick = peers.irace(task, budget, seed)
    else:  # as many runs for each trial as the yardstick takes
        split = 1 if task.deterministic and task.instance_count == 1 else max(1, budget // 125)
        pick = peers.sampled("optuna" if tuner == "tpe" else tuner, split, task, budget, seed)

    # Each run is measured against its instance's usual cost, so that a small instance does not pass for a gain.
    by_instance = defaultdict(list)
    for instance, cost in (run for runs in seen.values() for run in runs):
        by_instance[instance].append(cost)
    usual = {instance: np.median(costs) for instance, costs in by_instance.items()}
    best_seen = dict(min(seen, key=lambda key: fmean(cost / usual[instance] for instance, cost in seen[key])))
    return {
        "noise": problem.noise,
        "best_mean": problem.best_mean,
        "runs": sum(map(len, seen.values())),
        **{
            name: task.judge(each, seed)
            for name, each in (("pick", pick), ("start", problem.reference), ("seen", best_seen))
        },
    }
