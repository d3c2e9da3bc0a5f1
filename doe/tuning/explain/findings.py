"""From a tuning's runs to its result."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from userfiles.errors import listing

from ...analysis_loader import analysis
from ...study.schema import Setting
from ..model.belief import Belief
from ..model.surrogate import Surrogate
from ..problem import Problem
from ..search.race import ranked_settings
from ..stages import Results, Stage
from ..terms import deciding_response, is_timed, normalization, time_limits
from .ablation import ablation_table
from .curves import Effects
from .front import front_of
from .gain import against_baseline, fresh_gain, judge_of, limit_checks, natural_range, units_of
from .screening import screening_p

LEAST_HELD_OUT_FIT = 0.3
"""Below this Q², the model's curves and importances are withheld."""
_LEAST_IMPORTANCE = 0.05
"""A pick at the end of a factor's range is pointed out if the factor has this share of the importance."""
_ENOUGH_REPEATS = 3
"""So many equal results on other seeds suggest that the target ignores its seed."""


def explain(
    problem: Problem, stages: list[Stage], history: list[Results], failures: Counter[str], confirmed: bool
) -> analysis.Tuning:
    """If it is not `confirmed`, the pick is the best setting so far. `failures` is by each setting's repr."""
    study, (response, maximize) = problem.study, deciding_response(problem.study)
    searched, sign = [each for each in history if each.stage.name != "confirm"], -1 if maximize else 1
    belief, bounds = (
        problem.belief(history),
        natural_range(np.concatenate([each.losses.ravel() for each in history]), maximize),
    )
    ranked = ranked_settings(problem, belief, searched)
    if study.front:
        pick, measured = _on_the_front(problem, belief, history, confirmed)
    elif confirmed:
        pick, measured = _confirmation(problem, belief, history, sign, bounds)
    else:
        pick = stages[-1].settings[0] if stages[-1].name == "confirm" else ranked[0]
        measured = _without_confirmation(problem, belief, pick)

    effects, fit = _effects(problem, belief, pick, sign, bounds), belief.loss.held_out_fit()
    curves = _curves(problem, effects, pick, withheld=fit < LEAST_HELD_OUT_FIT)
    factors = _factor_table(problem, history, pick, curves)
    return analysis.Tuning(
        title=f"Tuning: {study.origin.name}",
        response=response,
        maximize=maximize,
        target=(study.target_values or {}).get(response),
        is_a_gap=study.has_best_known and response == "error",
        normalize=normalization(study),
        transform=problem.transform,
        parameters=study.plain(pick),
        fixed=study.plain(study.fixed),
        baseline=study.plain(problem.baseline),
        baseline_given=study.baseline is not None,
        baseline_is_centre=bool(problem.cube.allowed(problem.cube.centre[None])[0]),
        **measured,
        pick_runs=len({block for stage, *_ in history if pick in stage.settings for block in stage.blocks}),
        pick_failed=failures[repr(pick)],
        never_failed=_best_that_never_failed(history, pick, ranked, failures),
        factors=factors,
        contours=effects.contours(factors["importance"].dropna()),
        disasters=_disasters(judge_of(problem, belief) if confirmed else belief.loss, pick),
        curves=curves,
        held_out_fit=fit,
        log_factors=[factor.name for factor in problem.cube.factors if factor.spec.log and not factor.levels],
        ablation=ablation_table(problem, history[:-1] if confirmed else history, pick, sign),
        progress=effects.progress([] if study.front else stages, problem.baseline),
        stages=pd.DataFrame(),
        budget=study.budget,
        timed=is_timed(study),
        time_limits=time_limits(study),
        deterministic=problem.exact,
        stop_at=study.stop_at,
        stopped_early=stages[-1].reached,
        warnings=_seed_notes(problem, history) + _stuck_notes(curves),
    )


def _without_confirmation(problem: Problem, belief: Belief, pick: Setting) -> dict[str, Any]:
    """The fields of a `Tuning` that fresh runs would give. The model alone judges the limits."""
    nothing, point = analysis.Estimate(np.nan, np.nan, np.nan, 0), problem.cube.points([pick])
    limits = zip(problem.study.analysis.limits, belief.limits, strict=False)
    return {
        "gain": nothing,
        "confirmation": nothing,
        "baseline_confirmation": nothing,
        "unmet_limits": [text for text, limit in limits if limit.margin(point)[0] < limit.required],
    }


def _on_the_front(
    problem: Problem, belief: Belief, history: list[Results], confirmed: bool
) -> tuple[Setting, dict[str, Any]]:
    """The pick was chosen on the front's own runs, so its gain has no interval."""
    front, pick = front_of(problem, belief, history, confirmed)
    fields = _without_confirmation(problem, belief, pick) | {"front": front}
    if front.confirmed:
        name = next(iter(front.maximize))
        own, usual = (analysis.Estimate(*front.at(row)[name], front.repeats) for row in (front.pick, -1))
        gain = (usual.mean - own.mean) * (-1 if front.maximize[name] else 1)
        fields |= {"confirmation": own, "baseline_confirmation": usual, "unmet_limits": []}
        fields["gain"] = analysis.Estimate(gain, np.nan, np.nan, front.repeats)
        last = next(each for each in reversed(history) if pick in each.stage.settings)
        plain = {
            name: own
            for name, own in front.at(front.pick).items()
            if front.labels[name] == name and not problem.transform
        }
        fields["limits"] = [
            replace(check, found=analysis.Estimate(*plain[check.limit.response], front.repeats or 1))
            if check.limit.response in plain
            else check
            for check in limit_checks(problem, last, last.stage.settings.index(pick))
        ]
        fields["held_out"] = len({instance for instance, _ in last.stage.blocks} - set(problem.training))
    return pick, fields


def _disasters(model: Surrogate, pick: Setting) -> analysis.Disasters | None:
    if not model.size:
        return None
    chances = model.chance.at(np.vstack([model.cube.point(pick), model.points])).tolist()
    count = int(model.struck.sum())
    runs = round(count / model.chance.overall)
    return analysis.Disasters(count, runs, model.size, model.chance.factors, chances[0], max(chances))


def _effects(problem: Problem, belief: Belief, pick: Setting, sign: int, bounds: tuple[float, float]) -> Effects:
    """The model's effects around the pick. The response's `bounds` hold only on its own scale."""
    normalized = normalization(problem.study) != "none"
    low, high = (-np.inf, np.inf) if normalized or problem.transform else sorted(sign * each for each in bounds)
    return Effects(belief.loss, pick, 1 if normalized else sign, (low, high), belief.reliability)


def _curves(problem: Problem, effects: Effects, pick: Setting, withheld: bool) -> dict[str, pd.DataFrame]:
    """One for each factor that is active at the pick. If `withheld`, they have no predictions."""
    curves = {name: effects.curve(i) for i, name in enumerate(problem.study.factors) if name in pick}
    if withheld:
        for curve in curves.values():
            curve[["change", "low", "high"]] = np.nan
    return curves


def _within(found: analysis.Estimate, low: float, high: float) -> analysis.Estimate:
    return replace(found, low=float(np.clip(found.low, low, high)), high=float(np.clip(found.high, low, high)))


def _confirmation(
    problem: Problem, belief: Belief, history: list[Results], sign: int, bounds: tuple[float, float]
) -> tuple[Setting, dict[str, Any]]:
    """The advice, and the fields of a `Tuning` that the fresh runs give."""
    comparison, confirm, method = against_baseline(problem, history, belief), history[-1], normalization(problem.study)
    widest = {"none": bounds[1] - bounds[0], "rank": 1, "gap": np.inf}[method]
    comparison = replace(comparison, measured=_within(comparison.measured, -widest, widest))
    row, gain = -1 if comparison.keeps_baseline else 0, comparison.gain
    if method != "none" and confirm.stage.settings[row] != problem.baseline:
        gain = fresh_gain(problem, confirm)
        if comparison.withholds_interval:
            gain = replace(gain, low=np.nan, high=np.nan)
    own, usual = (_fresh_mean(problem, belief.loss, confirm, each, sign, bounds) for each in (row, -1))
    return confirm.stage.settings[row], {
        "against_baseline": comparison,
        "gain": gain,
        "confirmation": own,
        "baseline_confirmation": usual,
        "limits": limit_checks(problem, confirm, row),
        "held_out": len({instance for instance, _ in confirm.stage.blocks} - set(problem.training)),
    }


def _fresh_mean(
    problem: Problem, model: Surrogate, confirm: Results, row: int, sign: int, bounds: tuple[float, float]
) -> analysis.Estimate:
    """A few runs may miss every disaster, so the interval reaches as far as all the runs say that they could add."""
    losses = (problem.objective([confirm])[0] if problem.transform else confirm).losses[row]
    signed = bounds[0] < 0 or problem.transform is not None
    found = analysis.estimate(sign * losses, *units_of(problem, confirm), signed=signed)
    if model.size and normalization(problem.study) == "none":
        _, _, worst = model.estimates(model.cube.points([confirm.stage.settings[row]]), len(problem.names))[:, 0]
        found = replace(
            found, low=float(np.minimum(found.low, sign * worst)), high=float(np.maximum(found.high, sign * worst))
        )
    return _within(analysis.mean_in_own_units(found, problem.transform) if problem.transform else found, *bounds)


def _factor_table(
    problem: Problem, history: list[Results], pick: Setting, curves: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    swings = pd.Series({name: np.ptp(curve["change"].to_numpy()) for name, curve in curves.items()})
    importance = (swings / (swings.sum() or 1)).reindex(list(problem.study.factors), fill_value=0.0)
    edges, p = pd.Series("", importance.index), screening_p(problem, history)
    for factor in problem.cube.factors:
        if not factor.levels and importance[factor.name] >= _LEAST_IMPORTANCE:
            low, high = factor.bounds(problem.study.fixed | pick)
            clear = (curves[factor.name][["low", "high"]].prod(axis=1) > 0).any()
            clear &= factor not in problem.study.space.parts or pick[factor.name] not in (0, 1)
            edges[factor.name] = {low: "low", high: "high"}.get(pick[factor.name], "") if clear else ""
    return pd.DataFrame({"importance": importance, "p_screening": p, "p_holm": analysis.holm(p), "edge": edges})


def _best_that_never_failed(
    history: list[Results], pick: Setting, ranked: list[Setting], failures: Counter[str]
) -> Setting | None:
    """If the pick has failed. A setting that never met the instances on which it did has proved nothing."""
    if not failures[repr(pick)]:
        return None
    hard = {
        stage.blocks[column][0]
        for stage, losses, ended, *_ in history
        if pick in stage.settings
        for column in np.flatnonzero((np.isnan(losses) & ended)[stage.settings.index(pick)])
    }
    for setting in ranked:
        met = {instance for stage, *_ in history if setting in stage.settings for instance, _ in stage.blocks}
        if not failures[repr(setting)] and (not hard or hard & met):
            return setting
    return None


def _stuck_notes(curves: dict[str, pd.DataFrame]) -> list[str]:
    stuck = listing(name for name, curve in curves.items() if len(curve) == 1)
    reason = "with the others at the pick, any other value is forbidden or fails"
    return [f"The importance of {stuck} is 0 only because, {reason}."] if stuck else []


def _seed_notes(problem: Problem, history: list[Results]) -> list[str]:
    first: dict[tuple[str, int], tuple[int, float]] = {}
    repeats = 0
    for stage, losses, *_ in () if problem.study.deterministic else history:
        for row, column in np.argwhere(~np.isnan(losses)).tolist():
            instance, replication = stage.blocks[column]
            earlier, loss = first.setdefault((repr(stage.settings[row]), instance), (replication, losses[row, column]))
            if loss != losses[row, column]:
                return []
            repeats += earlier != replication
    if repeats < _ENOUGH_REPEATS:
        return []
    return [
        f"The target seems to ignore its seed: all {repeats:,} runs that repeated a setting with another seed gave the "
        "same result. If it has no randomness, set `deterministic = true`, which saves those runs. Otherwise, check "
        "that it uses the seed."
    ]
