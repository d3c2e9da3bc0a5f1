"""What a tuning shows: its pick and the gain, the ablation, and each factor's curve and importance."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis_loader import analysis
from ..study.schema import Setting
from .ablation import changed_factors
from .confirmation import against_baseline, fresh_gain, limit_checks, units_of
from .curves import best_over_time, edge, effect_curve
from .disasters import Neighbourhoods
from .problem import Problem
from .reliability import barred_settings
from .screening import screening_p
from .stages import Finished, Stage, current_leg
from .standings import standings
from .terms import deciding_response, is_timed, normalization, time_limits


def explain(
    problem: Problem, stages: list[Stage], history: list[Finished], failures: Counter[str], confirmed: bool
) -> analysis.Tuning:
    """If it is not `confirmed`, the pick is the best setting so far."""
    study, (response, maximize) = problem.study, deciding_response(problem.study)
    searched = history[:-1] if confirmed else history
    barred = barred_settings(searched)
    logs = next((stage.model for stage in reversed(stages) if stage.model), [])
    model = problem.model(searched, barred, logs, steps=0)
    ranked = standings(problem, model, searched, barred | barred_settings(history))
    if confirmed:
        pick, measured = _confirmation(problem, history, maximize)
    else:
        nothing = analysis.Estimate(np.nan, np.nan, np.nan, 0)
        pick = stages[-1].settings[0] if stages[-1].name == "confirm" else ranked[0]
        measured = {"gain": nothing, "confirmation": nothing, "baseline_confirmation": nothing}
    if model.scaled.spiky:
        model = problem.model(searched, set(), [], steps=60, smooth=True)

    curves = {
        factor.name: effect_curve(model, pick, i)
        for i, factor in enumerate(problem.cube.factors)
        if factor.name in pick
    }
    factors = _factor_table(problem, history, pick, curves)
    progress = best_over_time(model, stages, problem.baseline, pick)
    if maximize and normalization(study) == "none":  # the model's changes are of a loss
        for curve in curves.values():
            curve[["change", "low", "high"]] = -curve[["change", "high", "low"]].to_numpy()
        if len(progress):
            progress["change"] = -progress["change"]
    return analysis.Tuning(
        title=f"Tuning: {study.origin.name}",
        response=response,
        maximize=maximize,
        normalize=normalization(study),
        transform=problem.transform,
        parameters=pick,
        fixed=study.fixed,
        baseline=problem.baseline,
        baseline_given=study.baseline is not None,
        **measured,
        pick_runs=len({block for stage, *_ in history if pick in stage.settings for block in stage.blocks}),
        pick_failed=failures[repr(pick)],
        never_failed=_best_that_never_failed(history, pick, ranked, failures),
        factors=factors,
        curves=curves,
        curves_in_per_cent=model.scaled.logarithmic,
        log_factors=[factor.name for factor in problem.cube.factors if factor.spec.log and not factor.levels],
        ablation=_ablation_table(problem, searched, pick, maximize),
        progress=progress,
        stages=pd.DataFrame(),
        budget=study.budget,
        timed=is_timed(study),
        time_limits=time_limits(study),
        deterministic=problem.exact,
    )


def _confirmation(problem: Problem, history: list[Finished], maximize: bool) -> tuple[Setting, dict[str, Any]]:
    """The advice, and the fields of a `Tuning` that the fresh runs give."""
    comparison, confirm, sign = against_baseline(problem, history), history[-1], -1 if maximize else 1
    row, gain = -1 if comparison.keeps_baseline else 0, comparison.gain
    if normalization(problem.study) != "none" and confirm.stage.settings[row] != problem.baseline:
        gain = fresh_gain(problem, confirm)
        if comparison.withholds_interval:
            gain = replace(gain, low=np.nan, high=np.nan)
    own, usual = (_fresh_mean(problem, confirm, each, sign) for each in (row, -1))
    warnings = []
    pick, burden = confirm.stage.settings[row], None
    if pick != problem.baseline and not problem.exact and not problem.transform:
        burden = Neighbourhoods(problem.cube, history, pick, problem.baseline).burden(0.2)
    if burden is not None and burden > 2 * (own.high - own.low):
        own = replace(own, low=np.nan, high=np.nan)
        warnings.append(
            "Settings at or near the pick had rare, very bad runs that the fresh runs did not show. With those, its "
            f"mean may be worse by about {burden:.2g}, so no interval is given for it."
        )
    return pick, {
        "warnings": warnings,
        "against_baseline": comparison,
        "gain": gain,
        "confirmation": own,
        "baseline_confirmation": usual,
        "limits": limit_checks(problem, confirm, row),
        "held_out": len({instance for instance, _ in confirm.stage.blocks} - set(problem.training)),
    }


def _fresh_mean(problem: Problem, confirm: Finished, row: int, sign: int) -> analysis.Estimate:
    units = units_of(problem, confirm)
    if problem.transform is None:
        return analysis.estimate(sign * confirm.losses[row], *units)
    found = analysis.estimate(sign * problem.objective([confirm])[0].losses[row], *units, signed=True)
    return analysis.mean_in_own_units(found, problem.transform)


def _factor_table(
    problem: Problem, history: list[Finished], pick: Setting, curves: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    names = list(problem.study.factors)
    swings = pd.Series({name: np.ptp(curve["change"]) for name, curve in curves.items()}, index=names)
    importance, p = (swings / (swings.sum() or 1)).fillna(0), screening_p(problem.cube, history, problem.given)
    edges = [edge(problem.cube, pick, i, curves.get(name), importance[name]) for i, name in enumerate(names)]
    return pd.DataFrame({"importance": importance, "p_screening": p, "p_holm": analysis.holm(p), "edge": edges})


def _best_that_never_failed(
    history: list[Finished], pick: Setting, ranked: list[Setting], failures: Counter[str]
) -> Setting | None:
    """If the pick has failed. A setting that never met the instances on which it did has proved nothing."""
    if not failures[repr(pick)]:
        return None
    hard = {
        instance
        for stage, losses, *_ in history
        if pick in stage.settings
        for (instance, _), loss in zip(stage.blocks, losses[stage.settings.index(pick)], strict=True)
        if np.isnan(loss)
    }
    for setting in ranked:
        met = {instance for stage, *_ in history if setting in stage.settings for instance, _ in stage.blocks}
        if not failures[repr(setting)] and (not hard or hard & met):
            return setting
    return None


def _ablation_table(problem: Problem, history: list[Finished], pick: Setting, maximize: bool) -> pd.DataFrame:
    """A row for each step that was run, with its gain over the baseline on the same instances and seeds."""
    leg = len(current_leg([each.stage for each in history]))
    places = [i for i, each in enumerate(history) if each.stage.name == "ablation" and i >= len(history) - leg]
    if not places or history[places[-1]].stage.settings[0] != problem.baseline:
        return pd.DataFrame()
    (stage, own, *_), scaled = history[places[-1]], problem.objective(history)[places[-1]].losses
    exact = problem.exact and len(stage.blocks) == len(problem.training)
    reached, rows = stage.settings.index(pick) if pick in stage.settings else 0, []
    for step, (before, setting) in enumerate(zip([problem.baseline, *stage.settings], stage.settings, strict=False)):
        names = [*changed_factors(before, setting), *(name for name in setting if name not in before)]
        gain = analysis.estimate(
            scaled[0] - scaled[step], np.arange(len(stage.blocks)), None, exact or not step, signed=True
        )
        rows.append(
            {
                "changes": problem.study.plain({name: setting[name] for name in names}),
                "mean": (-1 if maximize else 1) * pd.Series(own[step]).mean(),
                "gain": gain.mean,
                "low": gain.low,
                "high": gain.high,
                "runs": len(stage.blocks),
                "failed": int(np.isnan(own[step]).sum()),
                "kept": step <= reached,
            }
        )
    return pd.DataFrame(rows if len(rows) > 1 else [])
