"""A designed experiment's pick within limits on other responses, and its efficient settings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError

from ..formats import joined, number, setting
from ..models.layout import first_rows
from ..models.response import ResponseAnalysis
from .confirmation import estimate
from .evidence import AVOIDS_FAILURES, WITHIN_LIMITS
from .failures import Record
from .limits import LimitCheck, efficient
from .pick import Pick, Rules, choose
from .runs import Experiment
from .scoring import run_scores


def limited_scores(experiment: Experiment, notes: list[str]) -> dict[str, np.ndarray]:
    """Each run's value of each response that has a limit."""
    goals = {limit.response: limit.sign < 0 for limit in experiment.limits} | experiment.goals
    return {
        limit.response: run_scores(replace(experiment, goals=goals), limit.response, notes)
        for limit in experiment.limits
    }


def setting_means(experiment: Experiment, values: np.ndarray) -> pd.Series:
    """By the settings' numbers. Each instance counts alike."""
    on_instances = pd.Series(values).groupby([experiment.setting, experiment.codes(experiment.roles.instance)]).mean()
    return on_instances.groupby(level=0).mean()


def choose_within_limits(
    experiment: Experiment,
    scores: dict[str, np.ndarray],
    result: ResponseAnalysis,
    record: Record,
    rules: Rules,
) -> Pick:
    """The best of the settings that were run and whose means meet the limits."""
    layout, free = result.layout, choose(result, record, rules)
    means = {name: setting_means(experiment, values).to_numpy()[record.settings] for name, values in scores.items()}
    allowed = record.sound & np.all([limit.allows(means[limit.response]) for limit in experiment.limits], axis=0)
    if not allowed.any():
        spans = [
            f"{name} from {number(np.nanmin(each[record.sound]))} to {number(np.nanmax(each[record.sound]))}"
            for name, each in means.items()
        ]
        raise InputError(
            f"No setting meets {joined(map(str, experiment.limits))}. Their means have {joined(spans)}. Loosen a "
            f"limit, or try other levels. With no limits the pick is {setting(free.parameters)}."
        )
    pick = choose(result, replace(record, sound=allowed), replace(rules, run_only=True))
    evidence = {
        name: replace(why, reason=WITHIN_LIMITS)
        if why.reason == AVOIDS_FAILURES and free.evidence[name].reason != AVOIDS_FAILURES
        else why
        for name, why in pick.evidence.items()
    }
    rows = np.flatnonzero(experiment.setting == record.settings[layout.find(pick.levels)])
    rows, roles = np.unique(experiment.original[rows]), experiment.roles
    unit = experiment.codes(roles.paired)[rows] if roles.paired else np.arange(len(rows))
    instance = experiment.codes(roles.instance)[rows]
    exact = rules.exact or len(set(instance.tolist())) == len(rows)
    checks = [
        LimitCheck(limit, estimate(scores[limit.response][rows], unit, instance, exact), fresh=False)
        for limit in experiment.limits
    ]
    free_cell = layout.find(free.levels)
    is_bound = free_cell is not None and not allowed[free_cell]
    return replace(
        pick, evidence=evidence, barred=free.barred, limits=checks, unlimited=free.parameters if is_bound else None
    )


def efficient_settings(experiment: Experiment, means: pd.DataFrame, maximize: dict[str, bool]) -> pd.DataFrame:
    """The factors and `means` of the settings that no other beats on all responses. `means` is by setting."""
    numbers = efficient(means * [-1 if maximize[name] else 1 for name in means])
    settings = experiment.frame[experiment.chosen].iloc[first_rows(experiment.setting)[numbers.to_numpy(int)]]
    return pd.concat(
        [settings.astype(object).reset_index(drop=True), means.loc[numbers].reset_index(drop=True)], axis=1
    )
