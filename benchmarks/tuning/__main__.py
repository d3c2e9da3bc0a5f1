"""Compare `doe tune` with irace, Optuna, SMAC3 and random search at equal budgets.

python -m benchmarks.tuning [--tasks NAME...] [--tuners NAME...] [--jobs N]

Each pick is kept in benchmarks/work/tuning.jsonl, and only missing ones are run.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from . import algorithms, peers, programs, synthetic
from .task import Setting, Task

TASKS = programs.TASKS | algorithms.TASKS | synthetic.TASKS
WITH_SMAC = ("highs", "pyvrp")
"""SMAC3 computes for up to a second a run, so it gets the tasks with the smallest budgets."""
TUNERS = ["doe", "doe-half", "default", "irace", "optuna", "smac", "random"]
LOG = Path(__file__).parents[1] / "work" / "tuning.jsonl"


def ours(share: float, task: Task, budget: int, repeat: int) -> Setting:
    from .ours import tune

    return tune(task, round(share * budget), repeat)


def tuners(task: str, budget: int) -> dict[str, Any]:
    found = {"doe": partial(ours, 1.0), "doe-half": partial(ours, 0.5), "irace": peers.irace}
    if task in programs.TASKS:
        found["default"] = lambda task, *_: task.baseline
        splits = {"optuna": peers.PROGRAM_SPLITS}
    else:
        splits = {"optuna": peers.SPLITS[budget], "random": peers.SPLITS[budget][1::2]}
    for sampler, sizes in splits.items():
        found |= {f"{sampler}:{split}": partial(peers.sampled, sampler, split) for split in sizes}
    return found | ({"smac": peers.smac} if task in WITH_SMAC else {})


def measure(task: str, tuner: str, budget: int, repeat: int) -> dict[str, Any]:
    began = time.process_time()
    setting = tuners(task, budget)[tuner](TASKS[task], budget, repeat)
    seconds = time.process_time() - began
    loss = TASKS[task].judge(setting, repeat)
    return {"key": [task, tuner, budget, repeat], "loss": loss, "seconds": seconds, "setting": setting}


def judge_again(name: str) -> None:
    """Seconds drift with the machine's load, so all picks of a run-time task take turns on each instance."""
    results, task = [json.loads(line) for line in LOG.read_text().splitlines()], TASKS[name]
    picks = [each for each in results if each["key"][0] == name]
    losses = [
        [task.run(each["setting"], *task.unseen(each["key"][3], number)) for each in picks]
        for number in range(task.judged_on)
    ]
    for each, loss in zip(picks, np.mean(losses, axis=0), strict=True):
        each["loss"] = loss
    LOG.write_text("".join(json.dumps(each) + "\n" for each in results))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="*", default=list(TASKS), choices=list(TASKS))
    parser.add_argument("--tuners", nargs="*", default=TUNERS)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()

    LOG.parent.mkdir(exist_ok=True)
    LOG.touch()
    done = {tuple(json.loads(line)["key"]) for line in LOG.read_text().splitlines()}
    keys = [
        (task, tuner, budget, repeat)
        for task in options.tasks
        for repeat in range(TASKS[task].repeats)
        for budget in TASKS[task].budgets
        for tuner in tuners(task, budget)
        if tuner.partition(":")[0] in options.tuners and (task, tuner, budget, repeat) not in done
    ]
    for result in Parallel(options.jobs, return_as="generator_unordered")(delayed(measure)(*key) for key in keys):
        with LOG.open("a") as log:
            print(json.dumps(result), file=log)
    if "clasp" in options.tasks:
        judge_again("clasp")


if __name__ == "__main__":
    main()
