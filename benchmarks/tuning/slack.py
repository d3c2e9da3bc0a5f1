"""Where capping helps: simulated run times, from mild to steep, under a budget of time or of runs.

python -m benchmarks.tuning.slack

A cell is the pick's mean time over the best setting's, as a geometric mean of the repeats.
"""

import math
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from doe import Study
from doe.tuning.budget.capping import Caps, may_cap
from doe.tuning.explain.gain import against_baseline
from doe.tuning.problem import Problem
from doe.tuning.search.planner import Planner
from doe.tuning.stages import Results

from .task import Setting, unit_range

SPREADS, SLACKS, REPEATS = (3, 30, 1000), (math.inf, 8, 2), 12
"""How many times slower than the best a random setting is, as a rule; and the caps, in usual times."""
RUNS, NOISE, TIMEOUT, INSTANCES = 150, 0.6, 300, 20
"""A budget of time is for so many runs of the baseline. The time limit of a run is in the baseline's times too."""


def tuned(spread: float, slack: float, by_time: bool, seed: int) -> tuple[float, float]:
    """The logarithms of the pick's time over the best's, and of the time that the tuning took over the baseline's."""
    rng, names = np.random.default_rng(seed), [f"x{i}" for i in range(6)]
    best, weights, sizes = rng.random(6), rng.dirichlet(np.ones(6)), rng.lognormal(0, 0.5, INSTANCES)

    def mean(setting: Setting) -> float:
        return spread ** (weights @ np.abs(np.array(list(setting.values())) - best) / 0.33)

    baseline = dict(zip(names, (best + 0.5 * (rng.random(6) - best)).tolist(), strict=True))
    usual, instances = mean(baseline), list(map(str, range(INSTANCES)))
    keys = {"factors": {name: unit_range() for name in names}, "responses": {"seconds": "minimize"}}
    study = Study(**keys, instance_names=instances, baseline=baseline, seed=seed)
    problem, history, caps, spent = Problem(study, instances, [False] * INSTANCES), list[Results](), Caps(), [0.0]
    with patch("doe.tuning.budget.capping.SLACK", slack), threadpool_limits(1):
        while not history or history[-1].stage.name != "confirm":
            left, pace = RUNS * usual - sum(spent), np.mean(spent[len(spent) // 2 :]) or usual
            budget = len(spent) + min(max(int(left / pace), 0), 1000) if by_time else RUNS
            stage = Planner(problem, [each.stage for each in history], budget).next_stage(history)
            times = np.zeros((len(stage.settings), len(stage.blocks)))
            capped = times > 0
            for (column, (instance, _)), (row, setting) in product(enumerate(stage.blocks), enumerate(stage.settings)):
                seconds = min(mean(setting) * sizes[instance] * rng.lognormal(0, NOISE), TIMEOUT * usual)
                cap = (may_cap(stage, setting, baseline) and caps.cap(instance)) or math.inf
                times[row, column], capped[row, column] = min(seconds, cap), seconds > cap
                if seconds <= cap:
                    caps.add(instance, seconds)
            spent += times.ravel().tolist()
            history.append(Results.whole(stage, times)._replace(capped=capped))
        found = against_baseline(problem, history)
    return math.log(mean(baseline if found.keeps_baseline else found.candidate)), math.log(sum(spent) / usual)


if __name__ == "__main__":
    keys = list(product(SPREADS, SLACKS, (True, False), range(REPEATS)))
    index = pd.MultiIndex.from_tuples(keys, names=["spread", "slack", "by time", "seed"])
    logs = pd.DataFrame(Parallel(-1)(delayed(tuned)(*key) for key in keys), index, ["pick", "time taken"])
    print(np.exp(logs.groupby(["by time", "spread", "slack"]).mean()).unstack().round(2))
    print(
        "The standard error of a pick's logarithm",
        logs["pick"].groupby(["by time", "spread", "slack"]).sem().unstack().round(2),
        sep="\n",
    )
