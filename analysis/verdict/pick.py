"""Picking the parameters, by one rule for every study (docs/statistics.md)."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..models.anova import ALPHA, holm, replications_needed
from ..models.response import ResponseAnalysis
from ..models.surface import surface_optimum

CLEAR = "clear effect"
REVERSED = "depends on other factors"
UNCLEAR = "no clear effect"
AVOIDS_FAILURES = "avoids failures"


@dataclass(frozen=True)
class Evidence:
    """Why a factor takes its value. `advantage` is the gain over its next best level."""

    value: Any
    reason: str
    p: float = np.nan
    p_holm: float = np.nan
    p_instances: float = np.nan
    advantage: float = np.nan
    advantage_low: float = np.nan
    advantage_high: float = np.nan
    replications_needed: int | None = None


@dataclass(frozen=True)
class Estimate:
    """A mean on fresh seeds, with its 95% interval."""

    mean: float
    low: float
    high: float
    runs: int
    failed: int = 0


@dataclass(frozen=True, eq=False)
class Pick:
    parameters: dict[str, Any]
    response: str
    evidence: dict[str, Evidence] = field(repr=False)
    mean: float
    """The response at the pick among the study's own runs, which flatters it."""
    was_run: bool
    """False if the study did not include this setting, and `mean` is the model's."""
    ties: pd.DataFrame = field(repr=False)
    """The other settings that cannot be told from the pick, best first."""
    confirmation: Estimate | None = None
    fixed: dict[str, Any] = field(default_factory=dict)
    """The parameters that the study held fixed."""


def choose(result: ResponseAnalysis, failure_rates: np.ndarray, trials: float, run_only: bool) -> Pick:
    """`failure_rates` has each cell's share of failed runs. `run_only` rules out settings not run."""
    layout, fit = result.layout, result.fit
    loss = result.sign * fit.cell_means
    sound = _sound_cells(failure_rates, trials)
    reasons = [_reason(result, i) for i in range(len(layout.factors))]

    # Rule 1: clear main effects, the clearest first, so that a conflict costs the weakest.
    settled = {i: _best_level(result, i) for i, reason in enumerate(reasons) if reason == CLEAR}
    settled = {i: level for i, level in settled.items() if layout.factors[i].kind != "continuous"}
    matching, unmet = sound, []
    for i in sorted(settled, key=lambda i: result.tests[(i,)].p):
        narrower = matching & (layout.cells[:, i] == settled[i])
        matching = narrower if narrower.any() else matching
        unmet += [] if narrower.any() else [i]

    # Rule 2: the best combination of the rest.
    cell = _best_cell(result, matching)
    centre = _better_centre(result, loss, sound, cell)
    cell = cell if centre is None else centre
    parameters, was_run = layout.setting(cell), True
    if not run_only and centre is None:
        parameters |= {layout.factors[i].name: layout.factors[i].levels[settled[i]] for i in unmet}
        if result.surface_fits:
            parameters |= surface_optimum(result, parameters)
        was_run = parameters == layout.setting(cell)

    for i, factor in enumerate(layout.factors):
        if i in settled and parameters[factor.name] != factor.levels[settled[i]]:
            reasons[i] = AVOIDS_FAILURES if centre is None and not sound.all() else REVERSED
    mean = fit.cell_means[cell] if was_run else (fit.model.matrix(layout.point(parameters)) @ fit.coefficients)[0]
    return Pick(
        parameters=parameters,
        response=result.name,
        evidence={f.name: _evidence(result, i, parameters[f.name], reasons[i]) for i, f in enumerate(layout.factors)},
        mean=float(mean + fit.offset),
        was_run=was_run,
        ties=_ties(result, cell, sound if was_run else np.zeros_like(sound)),
    )


def _sound_cells(rates: np.ndarray, trials: float) -> np.ndarray:
    """The cells that never failed or, if all did, those whose rate is within chance of the lowest."""
    least = rates.min()
    return rates <= least + 2 * np.sqrt(least * (1 - least) / trials)


def _best_cell(result: ResponseAnalysis, among: np.ndarray) -> int:
    """The cell with the best mean. Between equal means the model decides, and never rounding noise."""
    fit, cells = result.fit, np.flatnonzero(among)
    noise = np.sqrt(fit.tiny / len(among))
    loss = result.sign * fit.cell_means[cells]
    cells = cells[loss <= loss.min() + noise][:1000]
    modelled = result.sign * (fit.model.matrix(result.layout.points(cells)) @ fit.coefficients)
    return int(cells[modelled <= modelled.min() + noise][0])


def _level_losses(result: ResponseAnalysis, i: int, others: dict[int, float] | None = None) -> np.ndarray:
    factor = result.layout.factors[i]
    own = factor.coordinates[factor.compared]
    rows = result.fit.model.margin({i: own, **{j: np.full(len(own), at) for j, at in (others or {}).items()}})
    return result.sign * (rows @ result.fit.coefficients)


def _best_level(result: ResponseAnalysis, i: int) -> int:
    return result.layout.factors[i].compared[int(_level_losses(result, i).argmin())]


def _reason(result: ResponseAnalysis, i: int) -> str:
    factors = result.layout.factors
    if len(factors[i].levels) == 1:
        return AVOIDS_FAILURES
    clear = [term for term, test in result.tests.items() if i in term and test.p < ALPHA]
    if not any(set(term) == {i} for term in clear):
        return REVERSED if any(_survives_holm(result, term) for term in clear) else UNCLEAR
    if factors[i].kind == "continuous":
        return CLEAR
    best = int(_level_losses(result, i).argmin())
    for term in clear:
        partners = [j for j in term if j != i]
        ends = [[-1.0, 1.0] if factors[j].kind != "levels" else factors[j].coordinates for j in partners]
        for coordinates in product(*ends):
            losses = _level_losses(result, i, dict(zip(partners, coordinates, strict=True)))
            if losses[best] > losses.min() + 1e-9 * np.abs(result.fit.coefficients[1:]).max():
                return REVERSED
    return CLEAR


def _holm_p(result: ResponseAnalysis, term: tuple[int, ...]) -> float:
    return float(result.table["p_holm"].iloc[list(result.tests).index(term)])


def _survives_holm(result: ResponseAnalysis, term: tuple[int, ...]) -> bool:
    """An idle factor is in many interactions, one of which may look clear by chance."""
    return _holm_p(result, term) < ALPHA


def _better_centre(result: ResponseAnalysis, loss: np.ndarray, sound: np.ndarray, corner: int) -> int | None:
    """The best centre point, if the curvature is clear and it beats the best corner."""
    if () not in result.tests or not result.tests[()].p < ALPHA:
        return None
    centred = [factor.kind == "centred" for factor in result.layout.factors]
    better = sound & (result.layout.cells[:, centred] == 1).all(axis=1) & (loss < loss[corner])
    return _best_cell(result, better) if better.any() else None


def _evidence(result: ResponseAnalysis, i: int, value: Any, reason: str) -> Evidence:
    factor = result.layout.factors[i]
    own = [term for term in ((i,), (i, i)) if term in result.tests]
    if not own:
        return Evidence(value, reason)
    term = min(own, key=lambda term: result.tests[term].p)
    gain = low = high = np.nan
    if factor.kind != "continuous" and factor.levels.index(value) in factor.compared:
        rows = result.fit.model.margin({i: factor.coordinates[factor.compared]})
        chosen = factor.compared.index(factor.levels.index(value))
        gains, halves = result.fit.estimate(result.sign * (np.delete(rows, chosen, axis=0) - rows[chosen]))
        gain, half = (float(gains.min()) if result.tests[term].sum_sq else 0.0), float(halves[gains.argmin()])
        low, high = gain - half, gain + half
    unsettled = reason == UNCLEAR and result.replications >= 1
    return Evidence(
        value=value,
        reason=reason,
        p=result.tests[term].p,
        p_holm=_holm_p(result, term),
        p_instances=result.across_p.get(term, np.nan),
        advantage=gain,
        advantage_low=low,
        advantage_high=high,
        replications_needed=replications_needed(result.tests[term], result.replications) if unsettled else None,
    )


def _ties(result: ResponseAnalysis, cell: int, among: np.ndarray) -> pd.DataFrame:
    """Settings that are not clearly worse than the pick, by one-sided t tests with Holm's adjustment."""
    fit, layout = result.fit, result.layout
    worse = result.sign * (fit.cell_means - fit.cell_means[cell])
    if fit.unit_means is not None:
        variance = (fit.unit_means - fit.unit_means[cell]).var(axis=1, ddof=1) / fit.unit_means.shape[1]
    else:
        counts = np.bincount(layout.cell) if len(fit.residuals) == len(layout.cell) else np.ones(len(worse))
        variance = fit.variance * (1 / counts + 1 / counts[cell])
    others = np.flatnonzero(among & (np.arange(len(worse)) != cell))
    floor = max(fit.tiny / len(layout.cell), 1e-300)
    p = holm(stats.t.sf(worse[others] / np.sqrt(np.maximum(variance[others], floor)), fit.df))
    tied = others[~(p < ALPHA)]
    tied = tied[np.argsort(worse[tied], kind="stable")]
    columns = {
        factor.name: pd.Categorical.from_codes(layout.cells[tied, i], pd.Index(factor.levels, dtype=object))
        for i, factor in enumerate(layout.factors)
    }
    return pd.DataFrame({**columns, result.name: fit.cell_means[tied] + fit.offset})


def estimate(values: np.ndarray, replication: np.ndarray, instance: np.ndarray) -> Estimate:
    """The mean of fresh runs over the instances, with an interval from its variation by replication."""
    done = ~np.isnan(values)
    if not done.any():
        return Estimate(np.nan, np.nan, np.nan, len(values), len(values))
    by_instance = pd.Series(values).groupby(instance)
    mean = float(by_instance.mean().mean())
    means = (values - by_instance.transform("mean")).groupby(replication).mean().dropna()
    half = float(stats.t.ppf(0.975, len(means) - 1) * means.sem()) if len(means) > 1 else np.nan
    return Estimate(mean, mean - half, mean + half, len(values), int((~done).sum()))
