"""What a finished tuning shows: the gain, each factor's curve and importance, and the stages."""

import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from ..analysis_loader import analysis
from ..study.schema import Setting
from .cube import Cube, levels_in_order
from .planner import Planner
from .reliability import barred_settings, for_the_model
from .stages import Finished
from .surrogate import Surrogate

_STEPS = 25
_AT_EDGE = 0.03
_MATTERS = 0.05


def explain(
    planner: Planner, history: list[Finished], failures: Counter[str], response: str, maximize: bool
) -> analysis.Tuning:
    cube, confirm, sign = planner.cube, history[-1], -1 if maximize else 1
    comparison, barred = against_baseline(planner, history), barred_settings(history[:-1])
    row = -1 if comparison.keeps_baseline else 0
    pick = confirm.stage.settings[row]
    model = Surrogate(cube, for_the_model(history[:-1], barred), confirm.stage.model, steps=0)
    never_failed = None
    if failures[repr(pick)]:
        standings = planner.standings(model, history[:-1], barred | barred_settings(history))
        # A setting that never met the instances on which the pick failed has proved nothing.
        hard = {
            instance
            for stage, losses in history
            if pick in stage.settings
            for (instance, _), loss in zip(stage.blocks, losses[stage.settings.index(pick)], strict=True)
            if np.isnan(loss)
        }
        clean = (setting for setting in standings if not failures[repr(setting)])
        never_failed = next((setting for setting in clean if not hard or hard & _instances_met(history, setting)), None)
    if model.scaled.spiky:
        model = Surrogate(cube, for_the_model(history[:-1], set()), [], steps=60, smooth=True)
    curves = {factor.name: _curve(model, pick, i) for i, factor in enumerate(cube.factors) if factor.name in pick}
    swings = pd.Series(
        {name: np.ptp(curve["change"]) for name, curve in curves.items()}, index=list(planner.study.factors)
    )
    importance = (swings / (swings.sum() or 1)).fillna(0)
    p = screening_p(planner, next(each for each in history if each.stage.name == "screen"))
    factors = pd.DataFrame(
        {
            "importance": importance,
            "p_screening": p,
            "p_holm": analysis.holm(p),
            "edge": [
                _edge(cube, pick, i, curves.get(name), importance[name]) for i, name in enumerate(importance.index)
            ],
        }
    )
    for curve in curves.values():
        if maximize:  # the model's curves are of a loss
            curve[["change", "low", "high"]] = -curve[["change", "high", "low"]].to_numpy()
    units, instances, exact = _units(planner, confirm)
    return analysis.Tuning(
        title=f"Tuning: {planner.study.origin.name}",
        response=response,
        maximize=maximize,
        parameters=pick,
        fixed=planner.study.fixed,
        baseline=planner.baseline,
        baseline_given=planner.study.baseline is not None,
        gain=comparison.gain,
        against_baseline=comparison,
        pick_runs=sum(len(stage.blocks) for stage, _ in history if pick in stage.settings),
        pick_failed=failures[repr(pick)],
        never_failed=never_failed,
        confirmation=analysis.estimate(sign * confirm.losses[row], units, instances, exact),
        baseline_confirmation=analysis.estimate(sign * confirm.losses[-1], units, instances, exact),
        held_out=len({instance for instance, _ in confirm.stage.blocks} - set(planner.split[0])),
        factors=factors,
        curves=curves,
        curves_in_per_cent=model.scaled.logarithmic,
        log_factors=[factor.name for factor in cube.factors if factor.spec.log and not factor.levels],
        stages=_stages(history),
        budget=planner.budget,
    )


def _instances_met(history: list[Finished], setting: Setting) -> set[int]:
    return {instance for stage, _ in history if setting in stage.settings for instance, _ in stage.blocks}


def against_baseline(planner: Planner, history: list[Finished]) -> analysis.Comparison:
    """The race's winner beside the baseline, on pairs of runs that played no part in choosing it."""
    confirm, barred = history[-1], barred_settings(history)
    winner, baseline = (
        analysis.Contender(
            confirm.stage.settings[row], confirm.losses[row], repr(confirm.stage.settings[row]) in barred
        )
        for row in (0, -1)
    )
    units, instances, exact = _units(planner, confirm)
    found = analysis.compare(winner, baseline, units, instances, exact)
    if found.outcome == "better" and not exact and _hidden_by_luck(planner, history, found.measured.mean):
        return replace(found, outcome="rare bad runs")
    return found


def _units(planner: Planner, confirm: Finished) -> tuple[np.ndarray, np.ndarray | None, bool]:
    """The confirmation's independent units; its instances, if they are all that there are; and whether it is exact.

    Five or more held-out instances stand for others like them, so each counts once however often it ran.
    """
    instances = np.array([instance for instance, _ in confirm.stage.blocks])
    held_out, count = planner.split[0] != planner.split[1], len(set(instances.tolist()))
    if held_out and count >= 5:
        return instances, None, False
    all_met = count == len(planner.split[1])
    repeated = all_met and len(instances) >= 3 * count
    return (
        np.arange(len(instances)),
        instances if repeated else None,
        planner.study.deterministic and all_met and not held_out,
    )


def _hidden_by_luck(planner: Planner, history: list[Finished], gain: float) -> bool:
    """Whether rare bad runs near the pick, which a short confirmation can miss, would outweigh its gain."""
    cube, points, excesses = planner.cube, [], []
    for stage, losses in history[:-1]:
        usual = pd.DataFrame(losses).median()
        if len(stage.settings) < 3:  # too few for a block's median to be a typical run
            usual = usual.groupby([instance for instance, _ in stage.blocks]).transform("median")
        excess = losses - usual.to_numpy()
        rows, _ = np.nonzero(~np.isnan(excess))
        points.append(cube.features(np.array([cube.point(setting) for setting in stage.settings]))[rows])
        excesses.append(excess[~np.isnan(excess)])
    features, excess = np.vstack(points), np.concatenate(excesses)

    def near(setting: Setting, share: float) -> np.ndarray:
        distances = np.linalg.norm(features - cube.features(cube.point(setting)[None]), axis=1)
        return excess[distances <= np.quantile(distances, share)]

    def tail(runs: np.ndarray) -> float:
        """What the bad runs add to the mean, if that is more than chance."""
        added = float(runs.mean() - np.median(runs))
        return added if added > 1.5 * runs.std() / np.sqrt(len(runs)) else 0.0

    return tail(near(history[-1].stage.settings[0], 0.5)) - tail(near(planner.baseline, 0.05)) > gain


def _curve(model: Surrogate, pick: Setting, i: int) -> pd.DataFrame:
    """The model's loss along one factor, measured from the pick, with a 95% band."""
    cube, factor, origin = model.cube, model.cube.factors[i], model.cube.point(pick)
    count = len(levels_in_order(factor))
    shares = (np.arange(count) + 0.5) / count if count else np.sort([*np.linspace(0, 1, _STEPS), origin[i]])
    points = np.tile(origin, (len(shares), 1))
    points[:, i] = shares
    points = points[cube.allowed(points) | (shares == origin[i])]
    values = [cube.setting(point)[factor.name] for point in points]

    mean, covariance = model.process.posterior(cube.features(np.vstack([origin, points])))
    change = model.spread * (mean[1:] - mean[0])
    half = (
        1.96 * model.spread * np.sqrt(np.maximum(np.diag(covariance)[1:] - 2 * covariance[0, 1:] + covariance[0, 0], 0))
    )
    bands = model.scaled.unit * np.sinh(np.column_stack([change, change - half, change + half]))
    bands = np.clip(bands, -model.scaled.widest, model.scaled.widest)  # no larger change was ever seen
    curve = pd.DataFrame(
        100 * np.expm1(np.minimum(bands, 20)) if model.scaled.logarithmic else bands, columns=["change", "low", "high"]
    )
    curve.insert(0, "value", pd.Series(values, dtype=object))
    curve.attrs["levels"] = bool(count)
    return curve.drop_duplicates("value").reset_index(drop=True)


def _edge(cube: Cube, pick: Setting, i: int, curve: pd.DataFrame | None, importance: float) -> str:
    """The end of its range at which a factor lies, if it matters and is clearly worse at the other end."""
    factor = cube.factors[i]
    if curve is None or factor.levels or importance < _MATTERS or not curve["low"].max() > 0:
        return ""
    low, high = factor.bounds(cube.space.fixed | pick)
    share, value = cube.point(pick)[i], pick[factor.name]
    return "low" if value == low or share < _AT_EDGE else "high" if value == high or share > 1 - _AT_EDGE else ""


def screening_p(planner: Planner, screen: Finished) -> np.ndarray:
    """An F test for each factor on the randomised first stage, by ranks within its blocks.

    Where there are runs enough, the other factors are in the model; otherwise they are in the error.
    """
    cube = planner.cube
    designed = np.array([setting not in planner.given for setting in screen.stage.settings])
    ranks = pd.DataFrame(screen.losses[designed]).rank(pct=True).mean(axis=1).to_numpy()
    points = np.array([cube.point(setting) for setting in screen.stage.settings])[designed][~np.isnan(ranks)]
    ranks, p = ranks[~np.isnan(ranks)], np.full(len(cube), np.nan)
    if len(ranks) < 5 or np.ptp(ranks) == 0:
        return p
    features = cube.features(points)
    matrix = np.hstack([np.ones((len(ranks), 1)), features, features**2])
    owner = np.concatenate([[-1], cube.owner, cube.owner])
    together = np.linalg.matrix_rank(matrix) <= len(ranks) / 2
    for i in range(len(cube)):
        others = (owner != i) if together else (owner == -1)
        with warnings.catch_warnings(action="ignore"):  # the indicator columns are redundant on purpose
            full, reduced = (OLS(ranks, matrix[:, used]).fit() for used in (others | (owner == i), others))
            if full.df_resid >= 2 and reduced.df_resid > full.df_resid and reduced.ssr > 1e-12:
                p[i] = full.compare_f_test(reduced)[1]
    return p


def _stages(history: list[Finished]) -> pd.DataFrame:
    rows = [
        (stage.name, len(stage.settings), len(stage.blocks), stage.runs, int(np.isnan(losses).sum()))
        for stage, losses in history
    ]
    return pd.DataFrame(rows, columns=["stage", "settings", "blocks", "runs", "failed"])
