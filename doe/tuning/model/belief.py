"""All that the runs so far say of any setting: its expected loss, and whether it is feasible."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .feasibility import Constraint
from .surrogate import Surrogate

_INFEASIBLE = 1e6
"""A penalty that ranks an infeasible point behind every feasible one."""


@dataclass(frozen=True)
class Belief:
    loss: Surrogate
    limits: list[Constraint]
    reliability: Constraint | None
    outside: Iterable[np.ndarray] = ()
    """Points that were run, and may not be advised."""
    further: Sequence[Surrogate] = ()
    """The losses that a front weighs against the first."""

    @property
    def losses(self) -> list[Surrogate]:
        return [self.loss, *self.further]

    @property
    def constraints(self) -> list[Constraint]:
        return [*self.limits, self.reliability] if self.reliability else self.limits

    def log_feasible(self, points: np.ndarray) -> np.ndarray:
        """The logarithm of the chance that all constraints hold."""
        return sum((special.log_ndtr(each.margin(points)) for each in self.constraints), np.zeros(len(points)))

    def violation(self, points: np.ndarray) -> np.ndarray:
        """Zero for a point that may be advised, and larger the further it is from that."""
        shortfalls = (np.maximum(each.required - each.margin(points), 0) for each in self.constraints)
        return sum(shortfalls, np.zeros(len(points)))

    def excess(self, points: np.ndarray) -> np.ndarray:
        """How far the predictions lie beyond the worst constraint, in that one's own spread."""
        beyond = [
            (each.model.mean(points) - each.bound) / (np.ptp(each.model.fitted) or 1) for each in self.constraints
        ]
        return np.max(beyond, axis=0)

    def merit(self, points: np.ndarray) -> np.ndarray:
        """Lower is better: feasible points by their loss, then the others by their violation."""
        violation = self.violation(points)
        return np.where(violation > 0, _INFEASIBLE * (1 + violation), self.loss.mean(points) / self._spread)

    def drawn(self, rng: np.random.Generator) -> "Belief":
        """With a chance of disaster that varies as often as it is likely to (Thompson 1933).

        A search that follows this tries the settings that might be safer, which is how the runs come to show it.
        """
        return replace(self, loss=self.loss.suspecting(np.exp(rng.logistic()), rng)) if self.loss.size else self

    def lead(self, pick: np.ndarray, baseline: np.ndarray) -> float:
        """The standard errors by which the pick is ahead."""
        (loss,), (error,) = self.loss.changes(baseline, pick[None])
        return float(-loss / error)

    @cached_property
    def _spread(self) -> float:
        return float(np.ptp(self.loss.fitted)) or 1.0

    @cached_property
    def ranked_points(self) -> np.ndarray:
        """The points that were run, the best first. The first is the incumbent."""
        points = np.unique(self.loss.points, axis=0)
        outside = {point.tobytes() for point in self.outside}
        return points[np.lexsort([self.merit(points), np.array([point.tobytes() in outside for point in points])])]
