"""The next runs and the best setting, from the model and the search of `doe tune`."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from userfiles.output import Output

from ..analysis_loader import analysis
from ..designs.sampling import initial_design
from ..errors import NoResultError
from ..session.objective import scores
from ..study.schema import Setting
from ..tuning.explain.findings import explain
from ..tuning.problem import Problem
from ..tuning.results import scored
from ..tuning.search.acquisition import propose
from ..tuning.search.schedule import LEAST_INITIAL_DESIGN
from ..tuning.stages import Results, Stage, distinct
from .stored import StoredByHand

_TRIES = 5


def problem_of(stored: StoredByHand) -> Problem:
    told = distinct(run.setting for run in stored.told.values())
    return Problem(stored.study, [""], [False], [each for each in told if not stored.study.space.contains(each)])


def _history(stored: StoredByHand) -> list[Results]:
    """Runs by hand share no seeds, so all of them are one stage, and are compared as they are."""
    stage = Stage("search", [stored.told[number].setting for number in sorted(stored.told)], [(0, 1)])
    return [scored(stored, stage, np.ones((len(stage.settings), 1), bool), stored.runs)]


def next_settings(stored: StoredByHand, count: int) -> list[Setting]:
    """New ones while there are any. A noisy response then gets repeats, and a deterministic one fewer runs."""
    problem, rng = problem_of(stored), np.random.default_rng([stored.study.seed, stored.next_id])
    taken = Counter(map(repr, (stored.asked | {n: run.setting for n, run in stored.told.items()}).values()))
    chosen: list[Setting] = []

    def is_new(setting: Setting) -> bool:
        return repr(setting) not in taken and setting not in chosen

    def add(settings: list[Setting]) -> None:
        chosen.extend([setting for setting in distinct(settings) if is_new(setting)][: count - len(chosen)])

    add(problem.given)
    worked = [run.responses for run in stored.told.values() if run.status == "ok"]
    if len(worked) >= LEAST_INITIAL_DESIGN and any(each != worked[0] for each in worked):
        waiting = [setting for number, setting in stored.asked.items() if number not in stored.told]
        with threadpool_limits(1):
            belief = problem.belief(_history(stored))
            add(propose(belief, count - len(chosen), problem.cube.points([*waiting, *chosen]), is_new, rng))
    for attempt in range(_TRIES):
        if len(chosen) < count:
            add(list(map(problem.cube.setting, initial_design(problem.cube, (count - len(chosen)) * 4**attempt, rng))))
    if len(chosen) < count and not problem.exact:
        known = distinct([*chosen, *stored.asked.values(), *(run.setting for run in stored.told.values())])
        known = list(filter(stored.study.space.contains, known))
        known.sort(key=lambda setting: taken[repr(setting)] + (setting in chosen))
        chosen += [known[k % len(known)] for k in range(count - len(chosen) if known else 0)]
    return chosen


def analyze_by_hand(stored: StoredByHand, output: Output) -> analysis.Tuning:
    """Write runs.csv, and explain the runs."""
    study, runs = stored.study, stored.runs
    with output.writing() as files:
        analysis.write_csv(files, "runs.csv", runs)
    failed = (runs["status"] != "ok").to_numpy()
    if failed.all():
        raise NoResultError(
            f"{output.folder} holds {len(runs):,} results, and none of a run that worked, so there is no pick yet. "
            "Fill in the responses of the runs from `doe ask`, and give them to `doe tell`."
        )
    if not any(run.status == "ok" and study.space.contains(run.setting) for run in stored.told.values()):
        raise NoResultError(
            f"{output.folder} holds {len(runs):,} results, but each that worked is forbidden or out of range, so there "
            "is no pick yet. They inform the runs that `doe ask` proposes."
        )
    (history,) = _history(stored)
    failures = Counter(repr(run.setting) for run in stored.told.values() if run.status != "ok")
    with threadpool_limits(1):
        result = explain(problem_of(stored), [history.stage], [history], failures, confirmed=False)
    settings = history.stage.settings
    stages = {"stage": "by hand", "settings": len(distinct(settings)), "blocks": 1, "runs": len(runs)}
    others = runs[[name for name in study.responses if name != result.response or result.target is not None]]
    named = {"pick": result.parameters, "baseline": result.baseline}
    own = {name: [study.plain(each) == setting for each in settings] for name, setting in named.items()}
    return replace(
        result,
        other_responses=pd.DataFrame({name: others[rows].mean() for name, rows in own.items()}),
        by_hand=True,
        pick_runs=sum(own["pick"]),
        stages=pd.DataFrame([stages | {"failed": int(failed.sum())}]),
        failures=analysis.failures_by_level(runs, list(study.factors), failed),
        scoring=analysis.scoring_notes(
            result.response, scores(stored, runs, result.response).to_numpy(), runs["status"]
        ),
        provenance={"Study": stored.provenance()["Study"]},
        inputs=output.inputs,
        study_folder=output.study,
    )
