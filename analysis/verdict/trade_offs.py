"""A designed experiment's pick within limits on other responses, and its efficient settings."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from userfiles.errors import InputError

from ..formats import counted, joined, number, setting
from ..model.layout import first_rows
from ..model.response import ResponseAnalysis, analyze_response
from ..model.strata import Sample
from .claims import Constrained
from .confirmation import Estimate, estimate
from .evidence import WITHIN_LIMITS
from .failures import Record
from .limits import LimitCheck, efficient
from .objective import bounds_a_time
from .pick import Pick, Rules, choose
from .prediction import LimitModels
from .runs import Experiment
from .scoring import run_scores


def limited_scores(experiment: Experiment, notes: list[str]) -> dict[str, np.ndarray]:
    """Each run's value of each response that has a limit."""
    goals = {limit.response: limit.sign < 0 for limit in experiment.limits} | experiment.goals
    return {
        limit.response: run_scores(replace(experiment, goals=goals), limit.response, notes, limit)
        for limit in experiment.limits
    }


def setting_means(experiment: Experiment, values: np.ndarray) -> pd.Series:
    """By the settings' numbers. Each instance counts alike."""
    on_instances = pd.Series(values).groupby([experiment.setting, experiment.codes(experiment.roles.instance)]).mean()
    return on_instances.groupby(level=0).mean()


def limit_models(
    experiment: Experiment, scores: dict[str, np.ndarray], sample: Sample, rows: np.ndarray
) -> LimitModels | None:
    """None if every combination was run, or the models would not hold. `rows` are those of the deciding `sample`."""
    layout = sample.layout
    if (layout.coverage == 1 and not layout.surface) or any(np.isnan(values[rows]).any() for values in scores.values()):
        return None
    results = {
        name: analyze_response(name, False, replace(sample, values=values[rows]), experiment.request(layout), None)
        for name, values in scores.items()
    }
    return LimitModels(experiment.limits, results) if all(map(_can_predict, results.values())) else None


def _can_predict(result: ResponseAnalysis) -> bool:
    return result.constant or result.surface_fits or (result.fit.df > 0 and not result.lacks_fit)


def choose_within_limits(
    experiment: Experiment,
    scores: dict[str, np.ndarray],
    models: LimitModels | None,
    result: ResponseAnalysis,
    record: Record,
    rules: Rules,
) -> Pick:
    """The best of the settings whose means meet the limits; with `models`, also of those that were not run."""
    layout, free = result.layout, choose(result, record, replace(rules, followed=None))
    means = {name: setting_means(experiment, values).to_numpy()[record.settings] for name, values in scores.items()}
    allowed = record.sound & np.all([limit.allows(means[limit.response]) for limit in experiment.limits], axis=0)
    allowed &= True if rules.allowed is None else rules.allowed
    if not allowed.any():
        spans = [
            f"{name} from {number(np.nanmin(each[record.sound]))} to {number(np.nanmax(each[record.sound]))}"
            for name, each in means.items()
        ]
        raise InputError(
            f"No setting meets {joined(map(str, experiment.limits))}. Their means have {joined(spans)}. Loosen a "
            f"limit, or try other levels. With no limits the pick is {setting(free.parameters)}."
        )
    rules = replace(rules, run_only=rules.run_only or not models, allowed=allowed, limit_models=models)
    pick = choose(result, record, rules)

    def is_beyond(levels: dict[str, Any]) -> bool:
        cell = layout.find(levels)
        if cell is not None:
            return bool(record.sound[cell] and not allowed[cell])
        return models is not None and not models.allow(layout.point(levels))[0]

    evidence = dict(pick.evidence)
    for name, why in pick.evidence.items():
        wanted = free.levels.get(name, why.value)
        if why.value not in (None, wanted) and is_beyond(pick.levels | {name: wanted}):
            found = (Constrained("limits"), *(each for each in why.claims if not isinstance(each, Constrained)))
            evidence[name] = replace(why, reason=WITHIN_LIMITS, tiny=False, blocked=False, claims=found)
    if models and not pick.was_run:
        estimates = [models.estimate(limit, layout.point(pick.levels)) for limit in experiment.limits]
    else:
        rows = np.flatnonzero(experiment.setting == record.settings[layout.find(pick.levels)])
        estimates = [_own_mean(experiment, scores[limit.response], rows) for limit in experiment.limits]
        _refuse_unknown_times(experiment, scores, rows, pick)
    is_bound = is_beyond(free.levels) or (not free.was_run and not models)
    return replace(
        pick,
        evidence=evidence,
        limits=[LimitCheck(limit, each, fresh=False) for limit, each in zip(experiment.limits, estimates, strict=True)],
        unlimited=free.parameters if is_bound else None,
    )


def _refuse_unknown_times(experiment: Experiment, scores: dict[str, np.ndarray], rows: np.ndarray, pick: Pick) -> None:
    timed_out = (experiment.status == "timeout").to_numpy()[rows]
    for limit in filter(bounds_a_time, experiment.limits):
        if count := int((timed_out & np.isnan(scores[limit.response][rows])).sum()):
            raise InputError(
                f"{setting(pick.parameters)} meets {limit} only without its {counted(count, 'run')} that timed out. "
                "Give the time limit with --timeout, so that they can be counted."
            )


def _own_mean(experiment: Experiment, values: np.ndarray, rows: np.ndarray) -> Estimate:
    rows, roles = np.unique(experiment.original[rows]), experiment.roles
    unit = experiment.codes(roles.paired)[rows] if roles.paired else np.arange(len(rows))
    instance = experiment.codes(roles.instance)[rows]
    return estimate(values[rows], unit, instance, experiment.rules.exact or len(set(instance.tolist())) == len(rows))


def efficient_settings(experiment: Experiment, means: pd.DataFrame, maximize: dict[str, bool]) -> pd.DataFrame:
    """The factors and `means` of the settings that no other beats on all responses. `means` is by setting."""
    losses = means * [-1 if maximize[name] else 1 for name in means]
    numbers = efficient(
        losses.assign(**{k: (means[k] - at).abs() for k, at in experiment.targets.items() if k in means})
    )
    settings = experiment.frame[experiment.chosen].iloc[first_rows(experiment.setting)[numbers.to_numpy(int)]]
    return pd.concat(
        [settings.astype(object).reset_index(drop=True), means.loc[numbers].reset_index(drop=True)], axis=1
    )
