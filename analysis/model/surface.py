"""The optimum of a fitted response surface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from .layout import Factor
from .mixture import shares, total
from .response import ResponseAnalysis

Region = Callable[[dict[str, Any]], bool]
"""Whether a study allows a setting."""
_TRIALS, _ROUNDS, _SHORTEST_STEP = 300, 24, 1e-3


def free_factors(result: ResponseAnalysis, setting: dict[str, Any]) -> list[int]:
    """Those on a scale. A factor that switches others on or off keeps its value."""
    factors = result.layout.factors
    parents = {i for factor in factors for i in factor.parents}
    return [
        i for i, each in enumerate(factors) if each.kind == "continuous" and each.name in setting and i not in parents
    ]


def surface_optimum(result: ResponseAnalysis, coefficients: np.ndarray, start: dict[str, Any]) -> dict[str, Any]:
    """The best point of the fitted surface, no further from the centre than the design went."""
    layout, fit, free = result.layout, result.fit, free_factors(result, start)
    if not free:
        return {}
    point, parts = layout.point(start), [layout.factors[i] for i in fit.model.parts]
    is_part = np.isin(free, fit.model.parts)
    reach = np.nansum(layout.points()[:, free][:, ~is_part] ** 2, axis=1).max()

    def loss(coordinates: np.ndarray) -> float:
        point[0, free] = coordinates
        return float(result.loss(fit.model.matrix(point) @ coefficients)[0] / fit.cell_means.std())

    def squared(coordinates: np.ndarray) -> float:
        """The distance from a target value has a kink just where the search should end."""
        return loss(coordinates) ** 2

    rules = [{"type": "ineq", "fun": lambda at: reach - at[~is_part] @ at[~is_part]}] * bool((~is_part).any())
    rules += [{"type": "eq", "fun": lambda at: shares(parts, at[None, is_part]).sum() / total(parts) - 1}] * bool(parts)
    aim = loss if result.target is None else squared
    found = optimize.minimize(aim, point[0, free], bounds=[(-1, 1)] * len(free), constraints=rules, tol=1e-10)
    return _values(result, free, found.x) if found.success else {}


def optimum_within(
    result: ResponseAnalysis, coefficients: np.ndarray, start: dict[str, Any], region: Region
) -> dict[str, Any]:
    """The like within a region that holds the `start`, and that only answers yes or no.

    This is a random search by ever shorter steps. They go along differences of runs, so a blend stays a blend.
    """
    layout, model, free = result.layout, result.fit.model, free_factors(result, start)
    runs, best, rng = np.nan_to_num(layout.points()[:, free]), start, np.random.default_rng(0)
    scales = ~np.isin(free, model.parts)
    reach = (runs[:, scales] ** 2).sum(axis=1).max() + 1e-9
    for length in np.geomspace(1, _SHORTEST_STEP, _ROUNDS) if free else ():
        points = np.repeat(layout.point(best), 1 + _TRIALS, axis=0)
        steps = runs[rng.integers(len(runs), size=(2, 2, _TRIALS))] * rng.uniform(-length, length, (2, 1, _TRIALS, 1))
        points[1:, free] += (steps[:, 0] - steps[:, 1]).sum(axis=0)
        at = points[:, free]
        points[:, free] = at = np.where(scales, at.clip(-1, 1), at)
        inside = (np.abs(at).max(axis=1) <= 1) & ((at[:, scales] ** 2).sum(axis=1) <= reach)
        losses = result.loss(model.matrix(points) @ coefficients)
        better = (best | _values(result, free, at[k]) for k in losses.argsort() if inside[k] and losses[k] < losses[0])
        best = next(filter(region, better), best)
    return best


def _values(result: ResponseAnalysis, free: list[int], coordinates: np.ndarray) -> dict[str, Any]:
    factors = result.layout.factors
    best = {factors[i].name: _rounded(factors[i], at) for i, at in zip(free, coordinates, strict=True)}
    parts = [factors[i] for i in result.fit.model.parts]
    if parts:  # the part with the most room takes up what rounding leaves over
        last = max(parts, key=lambda each: min(best[each.name] - each.levels[0], each.levels[-1] - best[each.name]))
        rest = round(total(parts) - sum(best[each.name] for each in parts if each is not last), 12)
        best[last.name] = round(rest) if last.whole else rest
    return best


def _rounded(factor: Factor, coordinate: float) -> Any:
    value, (low, high) = float(factor.value(coordinate)), (factor.levels[0], factor.levels[-1])
    digits = 4 - int(np.floor(np.log10(value if factor.log else high - low)))
    return min(max(round(value) if factor.whole else round(value, digits) + 0.0, low), high)
