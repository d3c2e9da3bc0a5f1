"""What a finished tuning shows: the gain, each factor's curve and importance, and the stages."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from ..analysis_loader import analysis
from ..study.schema import Setting
from .cube import Cube, levels_in_order
from .planner import Planner
from .stages import Finished
from .surrogate import Surrogate

_STEPS = 25
_AT_EDGE = 0.03
_MATTERS = 0.05


def explain(planner: Planner, history: list[Finished], response: str, maximize: bool) -> analysis.Tuning:
    cube, confirm, sign = planner.cube, history[-1], -1 if maximize else 1
    pick = confirm.stage.settings[0]
    model = Surrogate(cube, history[:-1], confirm.stage.model, steps=0)
    curves = {factor.name: _curve(model, pick, i) for i, factor in enumerate(cube.factors) if factor.name in pick}
    swings = pd.Series(
        {name: np.ptp(curve["change"]) for name, curve in curves.items()}, index=list(planner.study.factors)
    )
    importance = (swings / (swings.sum() or 1)).fillna(0)
    p = screening_p(planner, history[0])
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
        curve[["change", "low", "high"]] = (
            sign * curve[["change", *(("high", "low") if maximize else ("low", "high"))]].to_numpy()
        )
    return analysis.Tuning(
        title=f"Tuning: {planner.study.origin.name}",
        response=response,
        maximize=maximize,
        parameters=pick,
        fixed=planner.study.fixed,
        baseline=planner.baseline,
        baseline_given=planner.study.baseline is not None,
        gain=gain(planner, confirm),
        confirmation=_estimate(planner, confirm, sign * confirm.losses[0]),
        baseline_confirmation=_estimate(planner, confirm, sign * confirm.losses[-1]),
        held_out=len({instance for instance, _ in confirm.stage.blocks} - set(planner.split[0])),
        factors=factors,
        curves=curves,
        curves_in_per_cent=model.scaled.logarithmic,
        log_factors=[factor.name for factor in cube.factors if factor.spec.log and not factor.levels],
        stages=_stages(history),
        budget=planner.budget,
    )


def gain(planner: Planner, confirm: Finished) -> analysis.Estimate:
    """How much better the pick is than the baseline, from pairs of runs that played no part in choosing it."""
    return _estimate(planner, confirm, confirm.losses[-1] - confirm.losses[0])


def _estimate(planner: Planner, confirm: Finished, values: np.ndarray) -> analysis.Estimate:
    """Five or more held-out instances stand for others like them, so each counts once however often it ran."""
    done = pd.Series(values, index=[instance for instance, _ in confirm.stage.blocks]).dropna()
    by_instance = done.groupby(level=0).mean()
    units = by_instance if planner.split[0] != planner.split[1] and len(by_instance) >= 5 else done
    mean, half = float(units.mean()), float(stats.t.ppf(0.975, len(units) - 1) * units.sem())
    return analysis.Estimate(mean, mean - half, mean + half, len(values), len(values) - len(done))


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
