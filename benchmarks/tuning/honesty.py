"""Whether the interval for the gain can be trusted, and what the planning costs.

python -m benchmarks.tuning.honesty
"""

import random
import tempfile
import time

import numpy as np
from joblib import Parallel, delayed

import doe
from doe.tuning.confirmation import against_baseline
from doe.tuning.screening import screening_p

from . import peers, synthetic
from .ours import play, study_of
from .task import Task, unit_range

TUNINGS = 150
BUDGET = 100
NOISE = Task(
    {name: unit_range() for name in "abcde"}, lambda setting, _, seed: random.Random(f"{seed}{setting}").gauss(0, 1)
)


def covers(name: str, repeat: int) -> bool:
    task = synthetic.TASKS[name]
    problem, history = play(study_of(task, BUDGET, repeat))
    pick, found = history[-1].stage.settings[0], against_baseline(problem, history).measured
    truth = task.judge(problem.baseline, repeat) - task.judge(pick, repeat)
    return not (truth < found.low or truth > found.high)


def on_noise(repeat: int) -> tuple[bool, float]:
    problem, history = play(study_of(NOISE, BUDGET, repeat))
    return against_baseline(problem, history).measured.low > 0, np.mean(screening_p(problem.cube, history, []) < 0.05)


def own_computing(factors: int) -> None:
    """The whole of `doe.tune`, report included, on a target that costs nothing."""
    task = Task(
        {f"x{i}": unit_range() for i in range(factors)}, lambda setting, _, seed: setting["x0"] ** 2 + seed % 97 / 97
    )
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        doe.tune(study_of(task, 2000, 0), folder)
    ours, began = time.perf_counter() - began, time.perf_counter()
    peers.sampled("optuna", 4, task, 2000, 0)
    print(f"2,000 runs, {factors} factors: {ours:.1f} s; Optuna's TPE, 500 trials: {time.perf_counter() - began:.1f} s")


def main() -> None:
    for factors in (6, 30):
        own_computing(factors)
    repeats = range(1000, 1000 + TUNINGS)
    for name in ("valley", "branches"):
        covered = Parallel(-1)(delayed(covers)(name, repeat) for repeat in repeats)
        print(f"{name}: the interval covers the true gain in {np.mean(covered):.1%}")
    claims, alarms = np.mean(Parallel(-1)(map(delayed(on_noise), repeats)), axis=0)
    print(f"pure noise: a gain is claimed in {claims:.1%}, and a factor has p < 0.05 in {alarms:.1%}")


if __name__ == "__main__":
    main()
