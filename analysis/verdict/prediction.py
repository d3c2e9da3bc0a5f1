"""The best setting that the models predict, in a design that did not run every combination."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from userfiles.limits import Limit

from ..model.response import ResponseAnalysis
from ..model.surface import Region, optimum_within, surface_optimum
from ..model.terms import is_interaction
from ..model.ties import lead
from .confirmation import Estimate

_TRIALS = 4000
_MOST_SURFACES, _MORE_BLENDS = 24, 8
_MOST_PASSES = 10


@dataclass(frozen=True)
class LimitModels:
    """The fits of the limited responses. They have the deciding response's layout."""

    limits: Sequence[Limit]
    results: dict[str, ResponseAnalysis]

    def _predicted(self, limit: Limit, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fit = self.results[limit.response].fit
        means, halves = fit.estimate(fit.model.matrix(points))
        return means + fit.offset, halves

    def allow(self, points: np.ndarray) -> np.ndarray:
        """With the whole 95% interval inside each limit."""
        allowed = np.ones(len(points), bool)
        for limit in self.limits:
            means, halves = self._predicted(limit, points)
            allowed &= limit.allows(means + limit.sign * halves)
        return allowed

    def estimate(self, limit: Limit, point: np.ndarray) -> Estimate:
        (mean,), (half,) = self._predicted(limit, point)
        return Estimate(float(mean), float(mean - half), float(mean + half), 0)


def best_predicted(
    result: ResponseAnalysis,
    coefficients: np.ndarray,
    ranked: np.ndarray,
    limits: LimitModels | None,
    region: Region | None,
) -> tuple[dict[str, Any], float]:
    """The setting and its prediction, from the first of the `ranked` cells. Each kind of cell has its own surface."""
    layout, starts = result.layout, ranked[:1]
    if result.surface_fits:
        stepwise = layout.cells[ranked][:, [factor.kind != "continuous" for factor in layout.factors]]
        kinds = np.unique(stepwise, axis=0, return_index=True)[1] if stepwise.size else [0]
        starts = ranked[np.sort(kinds)[:_MOST_SURFACES]]
        if result.fit.model.parts:  # a blend's surface often has an optimum on each of several edges
            starts = np.concatenate([starts, ranked[1:_MORE_BLENDS]])
    coefficients = coefficients - _aliased(result, coefficients)
    found = [_descend(result, coefficients, layout.setting(start), limits) for start in starts]
    if result.surface_fits and not limits:
        found = [setting | surface_optimum(result, coefficients, setting) for setting in found]
    for k in (k for k, setting in enumerate(found) if region and not region(setting)):
        found[k] = layout.setting(starts[k])
        if region and result.surface_fits and not limits:
            found[k] = optimum_within(result, coefficients, found[k], region)
    predictions = result.fit.model.matrix(np.vstack(list(map(layout.point, found)))) @ coefficients
    best = int(result.loss(predictions).round(12).argmin())
    return found[best], float(predictions[best])


def _aliased(result: ResponseAnalysis, coefficients: np.ndarray) -> np.ndarray:
    """Those of interactions that have aliases. Outside the design, their sign is anybody's guess."""
    model, aliased = result.fit.model, np.zeros(len(coefficients))
    for term in model.aliases:
        aliased[model.columns[term]] = coefficients[model.columns[term]] * is_interaction(term)
    return aliased


def at_worst(result: ResponseAnalysis, coefficients: np.ndarray, predicted: float) -> float:
    """The prediction as a loss, if every aliased interaction goes against it."""
    return float(result.loss(np.array(predicted))) + float(np.abs(_aliased(result, coefficients)).sum())


def is_supported(result: ResponseAnalysis, setting: dict[str, Any]) -> bool:
    """Whether the prediction's confidence interval is narrower than the range of the results, so that it says anything.

    Where factors move together, a point within all their ranges can lie far from every run: hidden extrapolation.
    """
    fit = result.fit
    best = result.layout.points([result.loss(fit.cell_means).argmin()])
    _, (half_width,) = fit.estimate(fit.model.matrix(result.layout.point(setting)) - fit.model.matrix(best))
    return not 2 * half_width > np.ptp(fit.cell_means)


def predicted_to_be_worse(result: ResponseAnalysis, cells: np.ndarray, setting: dict[str, Any]) -> np.ndarray:
    """Which cells the model finds significantly worse than a setting that was not run."""
    loss, rows = lead(result, result.layout.points(cells), result.layout.point(setting))
    return loss > result.fit.estimate(rows)[1]


def _choices(result: ResponseAnalysis, start: dict[str, Any], limited: bool) -> dict[int, list[Any]]:
    """Each factor's possible values. One that switches others on or off keeps its own, as does a centre point."""
    layout, choices = result.layout, {}
    parents = {i for factor in layout.factors for i in factor.parents}
    for i, factor in enumerate(layout.factors):
        if factor.name not in start or i in parents or (i,) not in result.tests or factor.is_part:
            continue
        if factor.kind != "continuous" and factor.levels.index(start[factor.name]) in factor.compared:
            choices[i] = [factor.levels[k] for k in factor.compared]
        elif factor.kind == "continuous" and result.surface_fits and limited:
            values = factor.value(np.linspace(-1, 1, 101)).tolist()
            choices[i] = sorted({round(value) if factor.whole else float(f"{value:.6g}") for value in values})
    return choices


def _descend(
    result: ResponseAnalysis, coefficients: np.ndarray, best: dict[str, Any], limits: LimitModels | None
) -> dict[str, Any]:
    """Change one factor at a time while that gains. Under a limit or an interaction, joint changes are tried first."""
    layout, choices, rng = result.layout, _choices(result, best, bool(limits)), np.random.default_rng(0)
    coordinates = {i: np.array([layout.factors[i].coordinate(value) for value in each]) for i, each in choices.items()}
    curved = [i for i in choices if layout.factors[i].kind == "continuous"]
    reach = np.nansum(layout.points()[:, curved] ** 2, axis=1).max() + 1e-9

    def improved(moves: dict[int, np.ndarray]) -> dict[str, Any]:
        """`moves` has each trial's choice for some factors, or -1 to stay."""
        points = np.repeat(layout.point(best), 1 + len(next(iter(moves.values()))), axis=0)
        for i, chosen in moves.items():
            points[1:, i] = np.where(chosen < 0, points[1:, i], coordinates[i][chosen])
        losses = result.loss(result.fit.model.matrix(points) @ coefficients)
        usable = ((points[:, curved] ** 2).sum(axis=1) <= reach) & (limits.allow(points) if limits else True)
        row = int(np.where(usable & (losses < losses[0] - result.rounding), losses, np.inf).argmin()) - 1
        return best | {layout.factors[i].name: choices[i][k[row]] for i, k in moves.items() if min(row, k[row]) >= 0}

    for share in (
        (1, 0.6, 0.3, 0.3, 0.15, 0.15) if choices and (limits or result.fit.model.selected) else ()
    ):  # of the factors that a trial moves
        moved = {i: rng.random(_TRIALS) < share for i in choices}
        best = improved({i: np.where(moved[i], rng.integers(len(choices[i]), size=_TRIALS), -1) for i in choices})
    for _ in range(_MOST_PASSES):
        before = best
        for i, values in choices.items():
            best = improved({i: np.arange(len(values))})
        if best == before:
            break
    return best
