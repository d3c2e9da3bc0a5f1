"""Compare `doe tune` with irace, Optuna and random search at equal budgets.

python -m benchmarks.tuning [--tasks NAME...] [--tuners NAME...] [--jobs N]

Each pick is kept in benchmarks/work/tuning.jsonl, and only missing ones are run.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from . import algorithms, peers, synthetic
from .task import Setting, Task

TASKS = algorithms.TASKS | synthetic.TASKS
REPEATS = 10
LOG = Path(__file__).parents[1] / "work" / "tuning.jsonl"


def ours(share: float, task: Task, budget: int, repeat: int) -> Setting:
    from .ours import tune

    return tune(task, round(share * budget), repeat)


def tuners(budget: int) -> dict[str, Any]:
    return {
        "doe": partial(ours, 1.0),
        "doe-half": partial(ours, 0.5),
        "irace": peers.irace,
        **{
            f"{sampler}:{split}": partial(peers.sampled, sampler, split)
            for sampler in ("optuna", "random")
            for split in peers.SPLITS[budget][sampler == "random" :: 1 + (sampler == "random")]
        },
    }


def measure(task: str, tuner: str, budget: int, repeat: int) -> dict[str, Any]:
    began = time.process_time()
    setting = tuners(budget)[tuner](TASKS[task], budget, repeat)
    seconds = time.process_time() - began
    loss = TASKS[task].judge(setting, repeat)
    return {"key": [task, tuner, budget, repeat], "loss": loss, "seconds": seconds, "setting": setting}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="*", default=list(TASKS), choices=list(TASKS))
    parser.add_argument("--tuners", nargs="*", default=["doe", "doe-half", "irace", "optuna", "random"])
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()

    LOG.parent.mkdir(exist_ok=True)
    LOG.touch()
    done = {tuple(json.loads(line)["key"]) for line in LOG.read_text().splitlines()}
    keys = [
        (task, tuner, budget, repeat)
        for repeat in range(REPEATS)
        for task in options.tasks
        for budget in peers.SPLITS
        for tuner in tuners(budget)
        if tuner.partition(":")[0] in options.tuners and (task, tuner, budget, repeat) not in done
    ]
    for result in Parallel(options.jobs, return_as="generator_unordered")(delayed(measure)(*key) for key in keys):
        with LOG.open("a") as log:
            print(json.dumps(result), file=log)


if __name__ == "__main__":
    main()
