"""irace, Optuna, SMAC3 and random search. Each takes a task, a budget of runs and a repeat, and picks."""

import subprocess
import tempfile
from itertools import cycle
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import optuna

from .task import Setting, Task

SPLITS = {300: (1, 3, 6, 15), 2000: (4, 10, 20, 40)}
"""Runs for each trial. The tables give Optuna and random search their best split for each task."""
PROGRAM_SPLITS = (4, 12)


def suggest(trial: optuna.Trial, factors: dict[str, Any]) -> Setting:
    setting: Setting = {}
    for name, spec in factors.items():
        if isinstance(spec, list):
            setting[name] = trial.suggest_categorical(name, spec)
            continue
        parent, _, level = spec.get("when", "").partition(" == ")
        if not parent or setting[parent] == level.strip('"'):
            draw = trial.suggest_int if isinstance(spec["low"], int) else trial.suggest_float
            setting[name] = draw(name, spec["low"], spec["high"], log=spec.get("log", False))
    return setting


def sampled(sampler: str, split: int, task: Task, budget: int, repeat: int) -> Setting:
    """Every trial meets the same `split` instances and seeds, and the best mean wins."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seeds = np.random.default_rng(repeat).integers(2**31, size=split).tolist()
    blocks = list(zip(cycle(task.instances(repeat)), seeds, strict=False))

    def objective(trial: optuna.Trial) -> float:
        setting = suggest(trial, task.factors)
        return fmean(task.run(setting, instance, seed) for instance, seed in blocks)

    kind = getattr(optuna.samplers, {"optuna": "TPESampler", "gp": "GPSampler", "random": "RandomSampler"}[sampler])
    study = optuna.create_study(sampler=kind(seed=repeat))
    if task.baseline:
        study.enqueue_trial(task.baseline)
    study.optimize(objective, n_trials=budget // split)
    return study.best_params


def irace_line(name: str, spec: Any, switch: str = "") -> str:
    if isinstance(spec, list):
        return f'{name} "{switch}" c ({", ".join(spec)})'
    kind = ("i" if isinstance(spec["low"], int) else "r") + (",log" if spec.get("log") else "")
    return f'{name} "{switch}" {kind} ({spec["low"]}, {spec["high"]})' + (
        f" | {spec['when']}" if "when" in spec else ""
    )


def irace(task: Task, budget: int, repeat: int) -> Setting:
    parameters = "\n".join(irace_line(name, spec) for name, spec in task.factors.items())
    script = Path(__file__).with_name("irace.R")
    given = dict.fromkeys(task.factors, "NA") | task.baseline if task.baseline else {}
    default = "\n".join(" ".join(map(str, row)) for row in zip(*given.items(), strict=True))
    command = ["Rscript", str(script), parameters, str(budget), str(repeat + 1), default or "-"]
    command += task.instances(repeat)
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


def smac(task: Task, budget: int, repeat: int) -> Setting:
    """SMAC3's facade for algorithm configuration, with its defaults. It takes no conditions here."""
    from ConfigSpace import Categorical, ConfigurationSpace, Float, Integer
    from smac import AlgorithmConfigurationFacade, Scenario

    assert task.baseline
    space = ConfigurationSpace(seed=repeat)
    for name, spec in task.factors.items():
        if isinstance(spec, list):
            space.add(Categorical(name, spec, default=task.baseline[name]))
        else:
            kind = Integer if isinstance(spec["low"], int) else Float
            space.add(kind(name, (spec["low"], spec["high"]), default=task.baseline[name], log=spec.get("log", False)))

    def plain(configuration: Any) -> Setting:
        return {name: type(task.baseline[name])(value) for name, value in dict(configuration).items()}

    def run(configuration: Any, instance: str, seed: int = 0) -> float:
        return task.run(plain(configuration), instance, seed)

    instances = task.instances(repeat)
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(
            space,
            output_directory=Path(folder),
            instances=instances,
            instance_features={name: [float(number)] for number, name in enumerate(instances)},
            n_trials=budget,
            seed=repeat,
        )
        return plain(AlgorithmConfigurationFacade(scenario, run, logging_level=40).optimize())
