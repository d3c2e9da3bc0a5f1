"""`doe tune`'s planner, with the runs done in this process. A test holds that the command picks the same."""

import numpy as np
from threadpoolctl import threadpool_limits

from doe import Study
from doe.execution.seeds import run_seeds
from doe.tuning.planner import Planner
from doe.tuning.stages import Finished

from .task import Setting, Task


def study_of(task: Task, budget: int, repeat: int) -> Study:
    return Study(
        target=task.run,
        factors=task.factors,
        responses={"cost": "minimize"},
        instance_names=task.instances(repeat),
        budget=budget,
        seed=repeat,
    )


def play(study: Study) -> tuple[Planner, list[Finished]]:
    names, history = study.instance_names, list[Finished]()
    planner = Planner(study, [False] * len(names))
    with threadpool_limits(1):
        while stage := planner.next_stage(history):
            instances, replications = np.array(stage.blocks).T
            blocks = list(zip(instances, run_seeds(study.seed, names, instances, replications).tolist(), strict=True))
            losses = [
                [study.target.function(setting, names[i], seed) for i, seed in blocks] for setting in stage.settings
            ]
            history.append(Finished(stage, np.array(losses)))
    return planner, history


def tune(task: Task, budget: int, repeat: int) -> Setting:
    return play(study_of(task, budget, repeat))[1][-1].stage.settings[0]
