"""irace, Optuna and random search. Each takes a task, a budget of runs and a repeat, and picks."""

import subprocess
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import optuna

from .task import Setting, Task

SPLITS = {300: (1, 3, 6, 15), 2000: (4, 10, 20, 40)}
"""Runs for each trial. The tables give Optuna and random search their best split for each task."""


def _suggest(trial: optuna.Trial, factors: dict[str, Any]) -> Setting:
    setting: Setting = {}
    for name, spec in factors.items():
        if isinstance(spec, list):
            setting[name] = trial.suggest_categorical(name, spec)
            continue
        parent, _, level = spec.get("when", "").partition(" == ")
        if not parent or setting[parent] == level.strip('"'):
            suggest = trial.suggest_int if isinstance(spec["low"], int) else trial.suggest_float
            setting[name] = suggest(name, spec["low"], spec["high"], log=spec.get("log", False))
    return setting


def sampled(sampler: str, split: int, task: Task, budget: int, repeat: int) -> Setting:
    """Every trial meets the same `split` instances and seeds, and the best mean wins."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seeds = np.random.default_rng(repeat).integers(2**31, size=split).tolist()
    blocks = list(zip(task.instances(repeat), seeds, strict=False))

    def objective(trial: optuna.Trial) -> float:
        setting = _suggest(trial, task.factors)
        return fmean(task.run(setting, instance, seed) for instance, seed in blocks)

    kind = optuna.samplers.TPESampler if sampler == "optuna" else optuna.samplers.RandomSampler
    study = optuna.create_study(sampler=kind(seed=repeat))
    study.optimize(objective, n_trials=budget // split)
    return study.best_params


def _irace_line(name: str, spec: Any) -> str:
    if isinstance(spec, list):
        return f'{name} "" c ({", ".join(spec)})'
    kind = ("i" if isinstance(spec["low"], int) else "r") + (",log" if spec.get("log") else "")
    return f'{name} "" {kind} ({spec["low"]}, {spec["high"]})' + (f" | {spec['when']}" if "when" in spec else "")


def irace(task: Task, budget: int, repeat: int) -> Setting:
    parameters = "\n".join(_irace_line(name, spec) for name, spec in task.factors.items())
    script = Path(__file__).with_name("irace.R")
    command = ["Rscript", str(script), parameters, str(budget), str(repeat + 1), *task.instances(repeat)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdin and process.stdout
        for line in process.stdout:
            kind, _, rest = line.partition(" ")
            if kind not in ("RUN", "BEST"):
                continue
            values = dict(pair.split("=") for pair in rest.split())
            setting = {
                name: values[name] if isinstance(spec, list) else type(spec["low"])(float(values[name]))
                for name, spec in task.factors.items()
                if values[name] != "NA"
            }
            if kind == "BEST":
                return setting
            print(task.run(setting, values["instance"], int(values["seed"])), file=process.stdin, flush=True)
    raise RuntimeError("irace ended without a pick")
