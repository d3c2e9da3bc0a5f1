"""Refusing a tuning that has nothing to tune, or too little to do it with."""

import math
from pathlib import Path

from ...errors import InputError
from ...study.definition import Study
from ...study.keys import MAX_RUNS
from ..stored import StoredTuning
from ..terms import is_timed, target_time_key, target_time_unit, terms_of
from .allowance import Allowance

_LEAST_MORE_TIME, _LEAST_RUNS, _LEAST_SEARCH = 0.1, 10, 6


def least_runs(study: Study, going_on: bool = False) -> int:
    """The smallest budget of a tuning, or the least that it can be raised by."""
    candidates = 0 if going_on else len(study.candidates)
    return max(_LEAST_RUNS, _LEAST_SEARCH + 2 * (study.analysis.confirmation or 2)) + candidates


def check_tunable(study: Study) -> None:
    study.require_factors()
    if all(factor.count == 1 for factor in study.space.factors):
        raise study.error(("factors",), "every factor has one level, so there is nothing to tune. Add levels.")
    if study.analysis.transform == "box-cox":
        raise study.error(
            ("analysis", "transform"),
            'a tuning needs its scale before it runs. Give "log", "sqrt" or "reciprocal"; `doe run` can find which.',
        )


def check_budget(study: Study) -> None:
    study.require_target()
    check_tunable(study)
    least, fair = least_runs(study), max(200, min(50 * len(study.factors), 2000))
    if study.budget is None and not is_timed(study):
        raise study.error(
            ("budget",),
            f"there is none. Pass --budget with {least} or more runs ({fair:,} is a fair start), or --time.",
        )
    if study.budget is not None and not least <= study.budget <= MAX_RUNS:
        raise study.error(
            ("budget",),
            f"{study.budget:,} runs are not possible. Pass --budget with {least} to {MAX_RUNS:,} runs; "
            f"{fair:,} is a fair start.",
        )


def check_room_to_go_on(study: Study, earlier: StoredTuning, spent: Allowance, folder: Path) -> None:
    """Budgets count from a tuning's first run, so a changed one must leave room for a search and a confirmation."""
    stages = earlier.stages
    rescaled = earlier.is_planned and earlier.study.analysis.normalize != study.analysis.normalize
    if not stages or (stages[-1].terms == terms_of(study) and not rescaled):
        return
    runs, wanted = sum(stage.runs for stage in stages), []
    if study.budget and study.budget < (least := runs + least_runs(study, going_on=True)):
        wanted.append(f"--budget to {least:,} or more")
    for limit, used, name, unit in (
        (study.time, spent.clock, "--time", " s"),
        (study.target_time, spent.target_seconds, target_time_key(study), target_time_unit(study)),
    ):
        if limit and limit < (seconds := math.ceil((1 + _LEAST_MORE_TIME) * used + 2)):
            wanted.append(f"{name} to {seconds:,}{unit} or more")
    if rescaled and stages[-1].terms == terms_of(study) and not wanted:
        wanted.append("a budget")
    if wanted:
        raise InputError(
            f"{folder} holds a tuning of {runs:,} runs, with other budgets, ranges, limits, --front or `normalize`. "
            f"Budgets count from its first run, so to go on, raise {' and '.join(wanted)}. `doe analyze {folder}` "
            "shows its result, and --out with another folder starts afresh."
        )
