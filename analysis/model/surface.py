"""The optimum of a fitted response surface."""

from typing import Any

import numpy as np
from scipy import optimize

from .response import ResponseAnalysis


def surface_optimum(result: ResponseAnalysis, coefficients: np.ndarray, start: dict[str, Any]) -> dict[str, Any]:
    """The best point of the fitted surface, no further from the centre than the design went."""
    layout, fit = result.layout, result.fit
    # A factor that switches others on or off keeps its value.
    parents = {i for factor in layout.factors for i in factor.parents}
    free = [i for i, factor in enumerate(layout.factors) if factor.kind == "continuous" and factor.name in start]
    free = [i for i in free if i not in parents]
    if not free:
        return {}
    point, reach = layout.point(start), np.nansum(layout.points()[:, free] ** 2, axis=1).max()

    def loss(coordinates: np.ndarray) -> float:
        point[0, free] = coordinates
        return float(result.sign * (fit.model.matrix(point) @ coefficients)[0] / fit.cell_means.std())

    inside = {"type": "ineq", "fun": lambda coordinates: reach - coordinates @ coordinates}
    found = optimize.minimize(loss, point[0, free], bounds=[(-1, 1)] * len(free), constraints=inside, tol=1e-10)
    best = {}
    for i, coordinate in zip(free, found.x if found.success else [], strict=False):
        factor = layout.factors[i]
        value, (low, high) = float(factor.value(coordinate)), (factor.levels[0], factor.levels[-1])
        digits = 4 - int(np.floor(np.log10(value if factor.log else high - low)))
        best[factor.name] = min(max(round(value) if factor.whole else round(value, digits), low), high)
    return best
