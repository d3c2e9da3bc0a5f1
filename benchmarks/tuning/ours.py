"""`doe tune`'s planner, with the runs done in this process. A test holds that the command picks the same."""

from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from analysis import Tuning
from doe import Study
from doe.execution.seeds import run_seeds
from doe.tuning.explain.findings import explain
from doe.tuning.explain.gain import against_baseline
from doe.tuning.problem import Problem
from doe.tuning.search.planner import Planner
from doe.tuning.stages import Results

from .task import Setting, Task


def study_of(task: Task, budget: int, repeat: int) -> Study:
    return Study(
        target=task.run,
        factors=task.factors,
        responses={"cost": "minimize"},
        instance_names=task.instances(repeat),
        baseline=task.baseline,
        budget=budget,
        seed=repeat,
        deterministic=task.deterministic,
    )


def play(study: Study, jobs: int = 1) -> tuple[Problem, list[Results]]:
    names, history = study.instance_names or [""], list[Results]()
    problem = Problem(study, names, [False] * len(names))
    signs = [-1 if goal == "maximize" else 1 for goal in study.responses.values()]
    made: dict[tuple[str, str, int], np.ndarray] = {}

    def run(setting: Setting, instance: str, seed: int) -> np.ndarray:
        """For a front, the target returns its responses in the study's order."""
        if (key := (repr(setting), instance, seed)) not in made:
            made[key] = np.multiply(signs, study.target.function(setting, instance, seed))
        return made[key]

    with threadpool_limits(1):
        while not history or history[-1].stage.name != "confirm":
            planner = Planner(problem, [each.stage for each in history], study.budget, jobs)
            stage = planner.next_stage(history[: planner.awaited]) or planner.next_stage(history)
            if stage is None:
                break
            instances, replications = np.array(stage.blocks).T
            blocks = list(zip(instances, run_seeds(study.seed, names, instances, replications).tolist(), strict=True))
            losses = np.array([[run(each, names[i], seed) for i, seed in blocks] for each in stage.settings], float)
            history.append(Results.whole(stage, losses[..., 0])._replace(further=losses[..., 1:]))
    return problem, history


def advice(study: Study) -> Setting:
    found = against_baseline(*play(study))
    return found.baseline if found.keeps_baseline else found.candidate


def findings(study: Study) -> Tuning:
    problem, history = play(study)
    return explain(problem, [each.stage for each in history], history, Counter(), confirmed=True)


def tune(task: Task, budget: int, repeat: int) -> Setting:
    return advice(study_of(task, budget, repeat))
