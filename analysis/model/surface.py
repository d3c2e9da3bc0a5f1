"""The optimum of a fitted response surface."""

from typing import Any

import numpy as np
from scipy import optimize

from .layout import Factor
from .mixture import shares, total
from .response import ResponseAnalysis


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
    if not found.success:
        return {}
    best = {layout.factors[i].name: _rounded(layout.factors[i], at) for i, at in zip(free, found.x, strict=True)}
    if parts:  # the part with the most room takes up what rounding leaves over
        last = max(parts, key=lambda each: min(best[each.name] - each.levels[0], each.levels[-1] - best[each.name]))
        rest = round(total(parts) - sum(best[each.name] for each in parts if each is not last), 12)
        best[last.name] = round(rest) if last.whole else rest
    return best


def _rounded(factor: Factor, coordinate: float) -> Any:
    value, (low, high) = float(factor.value(coordinate)), (factor.levels[0], factor.levels[-1])
    digits = 4 - int(np.floor(np.log10(value if factor.log else high - low)))
    return min(max(round(value) if factor.whole else round(value, digits) + 0.0, low), high)
