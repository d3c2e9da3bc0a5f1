"""The best setting within the limits that the models predict, in a design that did not run every combination."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from userfiles.limits import Limit

from ..models.response import ResponseAnalysis
from .confirmation import Estimate
from .evidence import settled_levels
from .shrinkage import misfit

_TRIALS = 4000


@dataclass(frozen=True)
class LimitModels:
    """The fits of the limited responses. They have the deciding response's layout."""

    limits: Sequence[Limit]
    results: dict[str, ResponseAnalysis]

    @property
    def hold(self) -> bool:
        """Whether they can be followed to settings that were not run."""
        return all(
            each.constant or (each.fit.df > 0 and (each.surface_fits or not misfit(each, each.fit).significant))
            for each in self.results.values()
        )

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


def best_predicted(result: ResponseAnalysis, models: LimitModels, cell: int) -> tuple[dict[str, Any], float]:
    """From this cell, move the factors whose effects are settled. Return the setting and the model's value for it."""
    layout, fit, start = result.layout, result.fit, result.layout.setting(cell)
    fixed = {i for factor in layout.factors for i in factor.parents}
    settled = {} if misfit(result, fit).significant else settled_levels(result)
    options: dict[int, list[Any]] = {}
    for i, factor in enumerate(layout.factors):
        if factor.name not in start or i in fixed:
            continue
        if factor.kind == "continuous" and result.surface_fits:
            values = factor.value(np.linspace(-1, 1, 101)).tolist()
            options[i] = sorted({round(value) if factor.whole else float(f"{value:.6g}") for value in values})
        elif factor.kind == "levels" and i in settled:
            options[i] = list(factor.levels)
    coordinates = {i: np.array([layout.factors[i].coordinate(value) for value in each]) for i, each in options.items()}
    curved = [i for i in options if layout.factors[i].kind == "continuous"]
    reach = np.nansum(layout.points()[:, curved] ** 2, axis=1).max() + 1e-9

    best, point, rng = start, layout.point(start), np.random.default_rng(0)
    value = float((fit.model.matrix(point) @ fit.coefficients)[0])
    for share in (1, 0.6, 0.3, 0.3, 0.15, 0.15):  # of the factors that a trial moves
        points, chosen = np.repeat(point, _TRIALS, axis=0), {}
        for i, each in coordinates.items():
            chosen[i] = np.where(rng.random(_TRIALS) < share, rng.integers(len(each), size=_TRIALS), -1)
            points[:, i] = np.where(chosen[i] < 0, points[:, i], each[chosen[i]])
        values = fit.model.matrix(points) @ fit.coefficients
        usable = models.allow(points) & ((points[:, curved] ** 2).sum(axis=1) <= reach)
        gains = np.where(usable, result.sign * (value - values), 0)
        if gains.max() > np.sqrt(fit.tiny):
            row = int(gains.argmax())
            best = best | {layout.factors[i].name: options[i][k[row]] for i, k in chosen.items() if k[row] >= 0}
            point, value = points[row : row + 1], float(values[row])
    return (best, value) if layout.find(best) is None else (start, value)  # if it was run, it lost
