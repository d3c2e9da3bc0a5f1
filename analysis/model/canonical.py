"""The shape of a quadratic surface, by the canonical analysis of Box and Wilson (1951)."""

from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import stats

from .response import ResponseAnalysis
from .significance import ALPHA
from .terms import is_square

_FLAT = 0.25
"""Along a ridge, the curvature is shown to be below this share of that across it."""
_ONE_FACTOR = 0.9
"""A direction with a component this large is only a factor that has no curve."""


class Shape(NamedTuple):
    kind: Literal["saddle", "ridge"]
    direction: dict[str, float]
    """In coded units: where a saddle falls away, or a ridge runs."""


def shape(result: ResponseAnalysis, at: dict[str, Any]) -> Shape | None:
    """None for any other, or if the runs cannot tell. The eigenvalues' intervals are Bisgaard and Ankenman's (1996)."""
    layout, fit = result.layout, result.fit
    curved = [term[0] for term in result.tests if is_square(term) and layout.factors[term[0]].name in at]
    if len(curved) < 2 or not result.surface_fits or result.target is not None:
        return None
    centre, axes = layout.point(at), np.eye(len(layout.factors))[curved]

    def bends(directions: np.ndarray) -> np.ndarray:
        steps = directions @ axes
        rows = fit.model.matrix(centre + steps) + fit.model.matrix(centre - steps) - 2 * fit.model.matrix(centre)
        return result.sign * rows

    pairs = (np.eye(len(curved))[:, None] + np.eye(len(curved))).reshape(-1, len(curved))
    both = (bends(pairs) @ fit.coefficients).reshape(len(curved), -1)
    values, vectors = np.linalg.eigh((both - (np.diag(both)[:, None] + np.diag(both)) / 4) / 2)
    rows = bends(vectors.T)
    errors = np.sqrt(np.maximum(((rows @ fit.covariance) * rows).sum(axis=1), result.rounding**2))
    # The directions were chosen for their extremes, so the level is shared among all second-order terms.
    margins = errors * stats.t.isf(ALPHA / len(curved) / (len(curved) + 1), fit.df)
    flattest = int(np.abs(values).argmin())
    kind: Literal["saddle", "ridge"]
    if values[0] < -margins[0] and values[-1] > margins[-1]:
        kind, vector = "saddle", vectors[:, 0]
    elif values[-1] > margins[-1] and abs(values[flattest]) + margins[flattest] < _FLAT * values[-1]:
        kind, vector = "ridge", vectors[:, flattest]
    else:
        return None
    largest = vector[np.abs(vector).argmax()]
    if kind == "ridge" and abs(largest) > _ONE_FACTOR:
        return None
    return Shape(kind, {layout.factors[i].name: float(own / largest) for i, own in zip(curved, vector, strict=True)})
