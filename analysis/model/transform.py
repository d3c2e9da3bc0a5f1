"""Analysing a power of the response, and Box and Cox's (1964) choice of that power."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from userfiles.errors import InputError, suggestion

from .fit import Observations, fit_pooled
from .layout import group, group_means
from .selection import ModelRequest
from .significance import ALPHA
from .strata import Sample

POWERS = {"sqrt": 0.5, "log": 0.0, "reciprocal": -1.0}
TRANSFORMS = ("none", *POWERS, "box-cox")
_ROUND_POWERS = (1.0, 0.0, 0.5, -1.0, -0.5, 2.0, -2.0)
_ENOUGH_DF = 10
_MOST_CELLS_REFITTED = 3000
_LEAST_RATIO = 3
"""A power changes little unless the largest value is this many times the smallest."""
_STRONG_EVIDENCE = 0.001
"""A transform is suggested, unasked, only at this p."""


@dataclass(frozen=True)
class Transform:
    """A negative power is negated, so that a larger response stays larger. The power 0 is the logarithm."""

    power: float

    def forward(self, values: Any) -> Any:
        return np.log(values) if self.power == 0 else np.sign(self.power) * np.power(values, self.power)

    def back(self, values: Any) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            if self.power == 0:
                return np.exp(values)
            return np.power(np.maximum(np.sign(self.power) * values, 0), 1 / self.power)

    def change(self, start: float, step: Any) -> Any:
        """In the response's own units: a step from `start`, both on the transformed scale."""
        return self.back(start + step) - self.back(start)

    def slope(self, one: Any, other: Any) -> Any:
        """The response's own units for each transformed one, between these two transformed values."""
        step = np.where(np.abs(other - one) > 1e-9 * np.abs(one), other - one, 1e-6 * np.abs(one) + 1e-12)
        return self.change(one, step) / step

    def outside(self, values: np.ndarray) -> np.ndarray:
        """The values that have no such power."""
        return values < 0 if self.power > 0 else values <= 0

    def of(self, name: str) -> str:
        known = {0.0: "log({})", 0.5: "sqrt({})", -1.0: "-1/{}"}
        return known.get(self.power, f"{'-' * (self.power < 0)}{{}}^{self.power:g}").format(name)

    @property
    def means(self) -> str:
        """What a mean on this scale is, once it is taken back."""
        return {0.0: "geometric means", -1.0: "harmonic means"}.get(self.power, "means on that scale, taken back")

    @property
    def option(self) -> str:
        return next((name for name, power in POWERS.items() if power == self.power), "box-cox")


def check_transform(name: str) -> None:
    if name not in TRANSFORMS:
        raise InputError(f"Unknown transform {name!r}. {suggestion(name, TRANSFORMS)}")


def box_cox(sample: Sample, request: ModelRequest, level: float = ALPHA) -> Transform:
    """The power of the highest likelihood, or a round one that is not significantly worse at this `level`.

    The values must be above 0.
    """
    logs = np.log(sample.values)
    logs -= logs.mean()  # with a geometric mean of 1, all powers' residuals can be compared
    residuals, df = _error_model(sample, request)
    if df < 2 or not (residuals(logs) ** 2).sum() > 1e-18 * len(logs):
        return Transform(1.0)

    def deviance(power: float) -> float:
        return float(df * np.log((residuals(logs * special.exprel(power * logs)) ** 2).sum() + 1e-300))

    best = optimize.minimize_scalar(deviance, bounds=(-2, 2), options={"xatol": 0.005})
    excess = {power: deviance(power) - best.fun for power in _ROUND_POWERS}
    plausible = [power for power in _ROUND_POWERS if excess[power] < stats.chi2.isf(level, 1)]
    named = [power for power in plausible if power in POWERS.values()]
    if 1.0 in plausible:
        return Transform(1.0)
    return Transform(min(named or plausible, key=excess.__getitem__) if plausible else round(float(best.x), 2))


def suggested(sample: Sample, request: ModelRequest) -> Transform | None:
    """A transform for which the evidence is strong, and which would make a difference."""
    values = sample.values
    if values.min() <= 0 or values.max() < _LEAST_RATIO * values.min():
        return None
    if len(sample.layout.cells) > _MOST_CELLS_REFITTED and not _replicates(sample)[1]:
        return None
    found = box_cox(sample, request, level=_STRONG_EVIDENCE)
    return found if found.power <= POWERS["sqrt"] else None


def _replicates(sample: Sample) -> tuple[np.ndarray, int]:
    """The groups of runs with one setting and instance, and their degrees of freedom if those are enough."""
    within = sample.codes(sample.roles.instance, sample.roles.block)
    groups = sample.layout.cell if within is None else group(sample.layout.cell, within)
    df = len(groups) - int(groups.max()) - 1
    return groups, df if df >= max(_ENOUGH_DF, len(groups) / 4) else 0


def _error_model(sample: Sample, request: ModelRequest) -> tuple[Callable[[np.ndarray], np.ndarray], float]:
    """The residuals of any values, and their degrees of freedom: among replicates, or else from the model."""
    groups, df = _replicates(sample)
    if df:
        return lambda values: values - group_means(groups, values)[groups], df
    layout, blocks = sample.layout, sample.blocks()
    if blocks and blocks.df >= len(sample.values) / 2:
        blocks = None
    fit = fit_pooled(layout, Observations(layout.cell, sample.values, blocks, sample.covariates), request)
    settled = ModelRequest(model=fit.model, settled=True)
    return (
        lambda values: fit_pooled(layout, fit.observed._replace(values=values), settled).residuals,
        0 if fit.saturated else fit.df,
    )
