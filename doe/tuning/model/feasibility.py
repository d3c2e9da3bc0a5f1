"""Which settings keep within the limits: a model of each, as in Gardner et al. (2014).

The rate of failures is treated as one more limit.
"""

from typing import NamedTuple

import numpy as np

from userfiles.limits import Limit

from ...designs.cube import Cube
from .sample import Sample
from .surrogate import Surrogate

FAILURE_RATE = 0.08
"""A setting is feasible if it fails no more often than the most reliable one, give or take this much."""
SURELY_WITHIN, NOT_SHOWN_BEYOND = 1.5, -0.5
"""The standard errors by which advice must lie within a limit, and within the rate of failures."""


class Constraint(NamedTuple):
    """The mean of a response must stay below a bound."""

    model: Surrogate
    bound: float
    """On the model's scale."""
    level_error: float
    """The standard error of the model's level at `anchor`."""
    anchor: np.ndarray
    required: float

    def margin(self, points: np.ndarray) -> np.ndarray:
        """The standard errors by which each point lies within the bound."""
        change, error = self.model.changes(self.anchor, points)
        return (self.bound - self.model.mean(self.anchor[None]) - change) / np.hypot(error, self.level_error)


def within_limit(cube: Cube, sample: Sample, limit: Limit, noisy: bool, instances: int) -> Constraint:
    """`instances` is their number, with those that no run has met."""
    model = Surrogate(cube, sample._replace(value=limit.sign * sample.value), noisy)
    scaled = float(model.on_its_scale(np.array([limit.sign * limit.bound]))[0])
    if scaled == -np.inf:  # so that the search still has a way to go
        scaled = model.fitted.min() - np.ptp(model.fitted)
    nearest = int(np.abs(model.fitted - min(scaled, model.fitted.max())).argmin())
    return Constraint(model, scaled, model.level_error(instances), model.points[nearest], SURELY_WITHIN)


def seldom_failing(cube: Cube, sample: Sample) -> Constraint | None:
    """`sample` has NaN for a failure. An instance on which no run worked counts against no setting."""
    failed = np.isnan(sample.value)
    telling = np.isin(sample.instance, sample.instance[~failed])
    if not failed[telling].any():
        return None
    model = Surrogate(cube, sample._replace(value=failed.astype(float)).where(telling), noisy=True, warped=False)
    sound = model.fitted.argmin()
    return Constraint(
        model, model.fitted[sound] + FAILURE_RATE, FAILURE_RATE / 4, model.points[sound], NOT_SHOWN_BEYOND
    )
