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
from ..problem import Problem
from ..search.race import ranked_settings
from ..stages import Results, Stage
from ..terms import deciding_response, is_timed, normalization, time_limits
from .ablation import ablation_table
from .curves import Effects
from .gain import against_baseline, fresh_gain, limit_checks, units_of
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
    belief, bounds = problem.belief(searched), natural_range(history, maximize)
    ranked = ranked_settings(problem, belief, searched)
    if confirmed:
        history = [*history[:-1], _with_tail_estimate(problem, belief, history)]
        pick, measured = _confirmation(problem, history, sign, bounds)
    else:
        pick = stages[-1].settings[0] if stages[-1].name == "confirm" else ranked[0]
        measured = _without_confirmation(problem, belief, pick)

    effects, fit = _effects(problem, belief, pick, sign, bounds), belief.loss.held_out_fit()
    curves = _curves(problem, effects, pick, withheld=fit < LEAST_HELD_OUT_FIT)
    return analysis.Tuning(
        title=f"Tuning: {study.origin.name}",
        response=response,
        maximize=maximize,
        target=(study.target_values or {}).get(response),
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
        factors=_factor_table(problem, history, pick, curves),
        curves=curves,
        held_out_fit=fit,
        log_factors=[factor.name for factor in problem.cube.factors if factor.spec.log and not factor.levels],
        ablation=ablation_table(problem, history[:-1] if confirmed else history, pick, sign),
        progress=effects.progress(stages, problem.baseline),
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


def natural_range(history: list[Results], maximize: bool) -> tuple[float, float]:
    """The bounds that a response shows by keeping to them in every run: 0, and 1 or, for a score, 100."""
    values = (-1 if maximize else 1) * np.concatenate([each.losses.ravel() for each in history])
    least, most = np.nanmin(values), np.nanmax(values)
    if least < 0:
        return -np.inf, 0 if most <= 0 else np.inf
    return 0, 1 if most <= 1 else 100 if maximize and most <= 100 else np.inf


def _with_tail_estimate(problem: Problem, belief: Belief, history: list[Results]) -> Results:
    """For a confirmation that was stored without one. The model's lead stands, unless the tail exceeds the noise."""
    confirm, stage = history[-1], history[-1].stage
    if stage.tail is not None or stage.lead is None or problem.exact:
        return confirm
    lead, tail = belief.evidence(*problem.cube.points(stage.settings)[[0, -1]])
    matters = tail > pd.DataFrame(problem.objective(history)[-1].losses).diff().iloc[-1].std()
    return confirm._replace(stage=replace(stage, lead=lead, tail=tail)) if matters else confirm


def _within(found: analysis.Estimate, low: float, high: float) -> analysis.Estimate:
    return replace(found, low=float(np.clip(found.low, low, high)), high=float(np.clip(found.high, low, high)))


def _confirmation(
    problem: Problem, history: list[Results], sign: int, bounds: tuple[float, float]
) -> tuple[Setting, dict[str, Any]]:
    """The advice, and the fields of a `Tuning` that the fresh runs give."""
    comparison, confirm, method = against_baseline(problem, history), history[-1], normalization(problem.study)
    widest = {"none": bounds[1] - bounds[0], "rank": 1, "gap": np.inf}[method]
    comparison = replace(comparison, measured=_within(comparison.measured, -widest, widest))
    row, gain = -1 if comparison.keeps_baseline else 0, comparison.gain
    if method != "none" and confirm.stage.settings[row] != problem.baseline:
        gain = fresh_gain(problem, confirm)
        if comparison.withholds_interval:
            gain = replace(gain, low=np.nan, high=np.nan)
    own, usual = (_within(_fresh_mean(problem, confirm, each, sign, bounds[0] < 0), *bounds) for each in (row, -1))
    return confirm.stage.settings[row], {
        "against_baseline": comparison,
        "gain": gain,
        "confirmation": own,
        "baseline_confirmation": usual,
        "limits": limit_checks(problem, confirm, row),
        "held_out": len({instance for instance, _ in confirm.stage.blocks} - set(problem.training)),
    }


def _fresh_mean(problem: Problem, confirm: Results, row: int, sign: int, can_be_negative: bool) -> analysis.Estimate:
    units = units_of(problem, confirm)
    if problem.transform is None:
        return analysis.estimate(sign * confirm.losses[row], *units, signed=can_be_negative)
    found = analysis.estimate(sign * problem.objective([confirm])[0].losses[row], *units, signed=True)
    return analysis.mean_in_own_units(found, problem.transform)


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
