"""Predictions by the model of a tuning."""

import numpy as np
from threadpoolctl import threadpool_limits

from userfiles.errors import listing
from userfiles.notices import notify

from ..analysis_loader import analysis
from ..by_hand.cells import level_in, number_in
from ..errors import InputError, NoResultError
from ..session.objective import scores
from ..study.definition import Study
from ..study.schema import Setting
from ..tuning.explain.findings import LEAST_HELD_OUT_FIT
from ..tuning.problem import CAPPED_AS
from ..tuning.results import explain_stored, histories, problem_of
from ..tuning.stored import StoredTuning


def predicted(stored: StoredTuning, texts: dict[str, str]) -> dict[str, dict[str, float]]:
    """By response, the model's `mean`, `low` and `high`. Factors that the `texts` lack are as in the pick."""
    if not stored.stages or (result := explain_stored(stored)) is None:
        raise NoResultError(f"{stored.store.path.parent} holds no run that worked, so it has no model yet.")
    problem, history = problem_of(stored), [each for each in histories(stored) if each.ended.any()]
    point = problem.cube.points(
        [_setting(stored.study, texts, problem.baseline | stored.study.space.typed(result.parameters))]
    )
    if result.held_out_fit < LEAST_HELD_OUT_FIT:
        notify(f"The model predicts {result.response} badly in runs that it has not seen. Confirm this with a run.")
    reliability, found = problem.belief(history).reliability, {}
    if reliability and reliability.margin(point)[0] < reliability.required:
        notify("Runs near this setting often fail. The prediction is for those that work, and may rest on none.")
    if several := len(problem.names) > 1:
        met = {instance for each in history if each.stage.name != "trial" for instance, _ in each.stage.blocks}
        notify(
            f"This is the mean over the {len(met):,} of {len(problem.names):,} instances that the search met. Each met "
            "only some of the settings, so no interval holds."
        )
    for name in dict.fromkeys([stored.response, *stored.study.responses]):
        values = []
        for each in history:
            ended, runs = stored.stage_runs(each.stage)
            own = np.full(ended.shape, np.nan)
            own[ended] = scores(stored, runs, name)
            values.append(np.where(each.capped, CAPPED_AS * each.losses, own) if name == stored.response else own)
        sign = -1 if stored.study.responses.get(name) == "maximize" else 1
        with threadpool_limits(1):
            model = problem.model(history, sign * np.concatenate([each.ravel() for each in values]))
        mean, *ends = sign * model.estimates(point, len(problem.names))[:, 0]
        low, high = (np.nan, np.nan) if several else sorted(ends)
        found[name] = {"mean": float(mean), "low": float(low), "high": float(high)}
    return found


def _setting(study: Study, texts: dict[str, str], otherwise: Setting) -> Setting:
    space, values, taken = study.space, dict(study.fixed), {}
    for factor in space.ordered:
        name = factor.name
        if not space.is_active(factor, values):
            if name in texts:
                raise InputError(f"{name} applies only if {factor.spec.when}. Leave it out, or change that.")
        elif name in texts:
            value = level_in(factor, texts[name], None, True) if factor.levels else number_in(factor, texts[name], None)
            if value is None or not (factor.levels or factor.low <= float(value) <= factor.high):
                known = listing(factor.levels) if factor.levels else f"{factor.low:g} to {factor.high:g}"
                raise InputError(f"{name} = {texts[name]} is not among the values that were tuned. Give {known}.")
            values[name] = value
        elif name in otherwise:
            values[name] = taken[name] = otherwise[name]
        else:
            raise InputError(f"{name} needs a value here, and the pick has none. Add {name}=VALUE.")
    setting = {name: values[name] for name in study.factors if name in values}
    if not space.allows(setting):
        raise InputError(
            f"The study does not allow {analysis.setting(setting)}, so no run came near it. Change a value."
        )
    if taken:
        notify(f"As in the pick: {listing(analysis.setting({name: each}) for name, each in taken.items())}.")
    return setting
