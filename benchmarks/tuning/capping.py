"""What capping saves on a run-time task, beside irace's capping.

python -m benchmarks.tuning.capping [clasp] [steep]

clasp's seconds are thousands of its conflicts, so that the machine's load does not blur them. steep is simulated.
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import doe

from . import programs
from .peers import irace_line
from .task import Task, unit_range

REPEATS, BUDGET, JUDGED_ON = 5, 400, 120
BOUND, PENALTY = 20, 10
TASKS = {
    "clasp": programs.TASKS["clasp"],
    "steep": replace(
        programs.TASKS["clasp"], factors={name: unit_range() for name in "abcd"}, baseline=dict.fromkeys("abcd", 0.6)
    ),
}
"""Each runs through its NAME-runner, on clasp's instances."""


def write_scenario(folder: Path, kind: str, repeat: int) -> None:
    task = TASKS[kind]
    shutil.copy(Path(__file__).with_name(f"{kind}-runner"), folder / "target-runner")
    lines = [irace_line(name, spec, switch=f"{name}=") for name, spec in task.factors.items()]
    (folder / "parameters.txt").write_text("\n".join(lines) + "\n")
    rows = (" ".join(map(str, row)) + "\n" for row in (task.baseline, task.baseline.values()))
    (folder / "default.txt").write_text("".join(rows))
    (folder / "Instances").mkdir()
    for instance in task.instances(repeat):
        shutil.copy(programs.cnf_file(programs.colouring, instance), folder / "Instances")


def scenario(folder: Path, repeat: int, limits: str) -> Path:
    keys = f'configurationsFile = "default.txt"\ntestType = "t-test"\nseed = {repeat + 1}\nlogFile = ""\n'
    (folder / "scenario.txt").write_text(f"{keys}boundMax = {BOUND}\nboundDigits = 2\nboundPar = {PENALTY}\n{limits}\n")
    return folder / "scenario.txt"


def judge(folder: Path, words: list[str], repeat: int) -> float:
    costs = []
    for number in range(JUDGED_ON):
        instance, seed = Task.unseen(repeat, number)
        file = programs.cnf_file(programs.colouring, instance)
        call = [folder / "target-runner", "1", "1", str(seed), file, str(BOUND), *words]
        cost = float(subprocess.run(call, capture_output=True, check=True).stdout.split()[0])
        costs.append(cost if cost < BOUND else PENALTY * BOUND)
    return fmean(costs)


def irace(folder: Path, task: Task) -> list[str]:
    call = ["Rscript", "-e", "irace::irace.cmdline(character())"]
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        print("irace gave up, so the default stands:", " ".join(done.stderr.split())[:300])
        return as_words(task.baseline)
    return done.stdout.split("# Best configurations as commandlines")[-1].splitlines()[1].split()[1:]


def as_words(setting: dict) -> list[str]:
    return [f"{name}={value}" for name, value in setting.items()]


def measure(kind: str, repeat: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, task, picks = Path(name), TASKS[kind], {}
        write_scenario(folder, kind, repeat)
        whole = doe.tune(
            scenario(folder, repeat, f"maxExperiments = {BUDGET}\nmaxTime = {BUDGET * BOUND * 2}\ncapping = 0"),
            folder / "whole",
        )
        picks["no capping, the whole time"] = as_words(whole.parameters)
        third = f"maxTime = {round(doe.read_runs(folder / 'whole')['seconds'].sum() / 3)}"
        for label, capping in (("no capping", 0), ("capping", 1)):
            found = doe.tune(scenario(folder, repeat, f"{third}\ncapping = {capping}"), folder / label)
            picks[f"{label}, a third of it"] = as_words(found.parameters)
        picks["irace's capping, a third of it"] = irace(folder, task)
        default = judge(folder, as_words(task.baseline), repeat)
        return {label: judge(folder, words, repeat) / default for label, words in picks.items()}


def main(kind: str) -> None:
    ratios = pd.DataFrame(Parallel(-1)(delayed(measure)(kind, repeat) for repeat in range(REPEATS)))
    for label, column in ratios.items():
        print(
            f"{kind}, {label}: {column.mean():.3f} ± {column.sem():.3f} of the default's", np.round(column.tolist(), 2)
        )


if __name__ == "__main__":
    for kind in sys.argv[1:] or TASKS:
        main(kind)
