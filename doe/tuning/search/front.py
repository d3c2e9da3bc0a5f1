"""The trade-off among several responses, as the models see it."""

from functools import partial

import numpy as np

from ...designs.sampling import neighbours
from ...study.schema import Setting
from ..model.belief import Belief
from ..stages import distinct
from .hypervolume import Undominated, best_subset, is_efficient, reference_point

_GENERATIONS, _OFFSPRING, _FINEST, _MOST_PARENTS = 6, 400, 0.01, 120


def expected_losses(belief: Belief, points: np.ndarray) -> np.ndarray:
    """Points by responses, in their own units."""
    return np.column_stack([model.in_own_units(model.mean(points)) for model in belief.losses])


def advisable(belief: Belief) -> np.ndarray:
    """The points that were run and may be advised; or else the one that comes nearest."""
    points = belief.ranked_points
    inside = ~np.isin([each.tobytes() for each in points], [each.tobytes() for each in belief.outside])
    allowed = inside & (belief.violation(points) == 0)
    return points[allowed] if allowed.any() else points[:1]


def leaders(belief: Belief) -> np.ndarray:
    """The points on the front of those that were run."""
    points = advisable(belief)
    return points[is_efficient(expected_losses(belief, points))]


def between(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The settings of a front mostly lie along a line or a sheet, so those between two of them are promising."""
    one, other = points[rng.integers(len(points), size=(2, count))]
    return np.clip(one + rng.uniform(-0.25, 1.25, (count, 1)) * (other - one), 0, 1)


class VolumeGain:
    """The expected gain in hypervolume, over the front of the models' means."""

    def __init__(self, belief: Belief, points: np.ndarray) -> None:
        self._belief, self._points, front = belief, points, leaders(belief)
        self._first = len(front)
        self._posteriors = [model.posterior(np.vstack([front, points])) for model in belief.losses]
        known = expected_losses(belief, advisable(belief))
        reference = reference_point(np.vstack([known, expected_losses(belief, belief.ranked_points).max(axis=0)]))
        self._free = Undominated(reference, known[is_efficient(known)])

    def weigh(self, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        leads, ratios, among = [], [], among + self._first
        for model, posterior in zip(self._belief.losses, self._posteriors, strict=True):
            errors = posterior.errors(self._first)[among]
            leads.append(partial(model.expected_lead, means=posterior.mean[among], errors=errors))
            ratios.append(errors / posterior.noise_sd)
        return np.log(np.maximum(self._free.expected_gains(leads), np.finfo(float).tiny)), np.max(ratios, axis=0)

    def believe(self, i: int) -> None:
        for posterior in self._posteriors:
            posterior.believe(i + self._first, 0)
        if not self._belief.violation(self._points[i : i + 1])[0]:
            self._free.add(expected_losses(self._belief, self._points[i : i + 1])[0])


def finalists(belief: Belief, count: int, rng: np.random.Generator) -> list[Setting]:
    """Up to so many settings that span the models' front. They need not have been run."""
    cube, points = belief.loss.cube, advisable(belief)
    losses = expected_losses(belief, points)
    for _ in range(_GENERATIONS):
        kept = best_subset(losses, _MOST_PARENTS)
        points, losses = points[kept], losses[kept]
        offspring = np.vstack([neighbours(cube, points, _OFFSPRING, _FINEST, rng), between(points, _OFFSPRING, rng)])
        offspring = offspring[belief.violation(offspring) == 0]
        if len(offspring := offspring[cube.allowed(offspring)]):
            points = np.vstack([points, offspring])
            losses = np.vstack([losses, expected_losses(belief, offspring)])
    settings = (cube.setting(points[i], belief.ranked_points) for i in best_subset(losses, count))
    return distinct(filter(cube.space.allows, settings))
