"""What capping saves on a run-time task, beside irace's capping.

python -m benchmarks.tuning.capping

The runner's seconds are thousands of clasp's conflicts, so that the machine's load does not blur them.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import doe

from . import programs
from .peers import irace_line

REPEATS, BUDGET, JUDGED_ON = 5, 400, 120
BOUND, PENALTY = 20, 10
TASK = programs.TASKS["clasp"]


def write_scenario(folder: Path, repeat: int) -> None:
    shutil.copy(Path(__file__).with_name("clasp-runner"), folder / "target-runner")
    lines = [irace_line(name, spec, switch=f"{name}=") for name, spec in TASK.factors.items()]
    (folder / "parameters.txt").write_text("\n".join(lines) + "\n")
    rows = (" ".join(map(str, row)) + "\n" for row in (TASK.baseline, TASK.baseline.values()))
    (folder / "default.txt").write_text("".join(rows))
    (folder / "Instances").mkdir()
    for instance in TASK.instances(repeat):
        shutil.copy(programs.cnf_file(programs.colouring, instance), folder / "Instances")


def scenario(folder: Path, repeat: int, limits: str) -> Path:
    keys = f'configurationsFile = "default.txt"\ntestType = "t-test"\nseed = {repeat + 1}\nlogFile = ""\n'
    (folder / "scenario.txt").write_text(f"{keys}boundMax = {BOUND}\nboundDigits = 2\nboundPar = {PENALTY}\n{limits}\n")
    return folder / "scenario.txt"


def judge(folder: Path, words: list[str], repeat: int) -> float:
    costs = []
    for number in range(JUDGED_ON):
        instance, seed = TASK.unseen(repeat, number)
        file = programs.cnf_file(programs.colouring, instance)
        call = [folder / "target-runner", "1", "1", str(seed), file, str(BOUND), *words]
        cost = float(subprocess.run(call, capture_output=True, check=True).stdout.split()[0])
        costs.append(cost if cost < BOUND else PENALTY * BOUND)
    return fmean(costs)


def irace(folder: Path) -> list[str]:
    call = ["Rscript", "-e", "irace::irace.cmdline(character())"]
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        print("irace gave up, so the default stands:", " ".join(done.stderr.split())[:300])
        return as_words(TASK.baseline)
    return done.stdout.split("# Best configurations as commandlines")[-1].splitlines()[1].split()[1:]


def as_words(setting: dict) -> list[str]:
    return [f"{name}={value}" for name, value in setting.items()]


def measure(repeat: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, picks = Path(name), {}
        write_scenario(folder, repeat)
        whole = doe.tune(
            scenario(folder, repeat, f"maxExperiments = {BUDGET}\nmaxTime = {BUDGET * BOUND * 2}\ncapping = 0"),
            folder / "whole",
        )
        picks["no capping, the whole time"] = as_words(whole.parameters)
        third = f"maxTime = {round(doe.read_runs(folder / 'whole')['seconds'].sum() / 3)}"
        for label, capping in (("no capping", 0), ("capping", 1)):
            found = doe.tune(scenario(folder, repeat, f"{third}\ncapping = {capping}"), folder / label)
            picks[f"{label}, a third of it"] = as_words(found.parameters)
        picks["irace's capping, a third of it"] = irace(folder)
        default = judge(folder, as_words(TASK.baseline), repeat)
        return {label: judge(folder, words, repeat) / default for label, words in picks.items()}


def main() -> None:
    ratios = pd.DataFrame(Parallel(-1)(map(delayed(measure), range(REPEATS))))
    for label, column in ratios.items():
        print(f"{label}: {column.mean():.3f} ± {column.sem():.3f} of the default's cost", np.round(column.tolist(), 2))


if __name__ == "__main__":
    main()
