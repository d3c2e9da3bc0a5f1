"""The settings of a round: those with the largest expected improvement (Jones et al. 1998), or gain in hypervolume."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import special

from ...designs.sampling import descend, neighbours
from ...study.schema import Setting
from ..model.belief import Belief
from . import front

ELITES, NEIGHBOURS, RANDOM_POINTS, OFFSPRING = 5, 600, 150, 400
"""The candidates of a round: the best points so far, points near them, random points, and points near the best of
all those."""
_COARSEST, _FINEST = 0.01, 1e-7
"""The limits of the smallest step, as shares of a factor's range."""
_LEAST_Z, _LEAST_IMPROVEMENT, _LEAST_AUGMENTATION = -1e4, 1e-300, 1e-12
"""These keep the logarithms finite."""


def log_expected_improvement(change: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Of a normal change from the incumbent, in a form that does not underflow (Ament et al. 2023)."""
    z = np.clip(-change / error, _LEAST_Z, None)
    below = np.minimum(z, 0)
    tail = np.log1p(below * np.sqrt(np.pi / 2) * special.erfcx(-below / np.sqrt(2)))
    density = -(z**2) / 2 - np.log(2 * np.pi) / 2
    above = np.log(np.maximum(z * special.ndtr(z) + np.exp(density), _LEAST_IMPROVEMENT))
    return np.log(error) + np.where(z < 0, density + tail, above)


def log_augmentation(ratio: np.ndarray) -> np.ndarray:
    """A run is worth less where its noise would hide what is unknown (Huang et al. 2006). `ratio` is error to noise."""
    return np.log(np.maximum(1 - 1 / np.hypot(ratio, 1), _LEAST_AUGMENTATION))


class Acquisition(Protocol):
    """What a run at each of some points is worth."""

    def weigh(self, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For these of the points: the logarithm of the expected gain, and the standard error over a run's noise."""

    def believe(self, i: int) -> None:
        """Take this point as run, with the expected result."""


class Improvement:
    """On the incumbent, in one response."""

    def __init__(self, belief: Belief, points: np.ndarray) -> None:
        self._belief, self._points, self._leader = belief, np.vstack([belief.ranked_points[0], points]), 0
        self._posterior = belief.loss.posterior(self._points)

    def weigh(self, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        change, error = (each[among + 1] for each in self._posterior.changes(self._leader))
        return log_expected_improvement(change, error), error / self._posterior.noise_sd

    def believe(self, i: int) -> None:
        self._posterior.believe(i + 1, self._leader)
        means = self._posterior.mean
        if means[i + 1] < means[self._leader] and not self._belief.violation(self._points[i + 1 : i + 2])[0]:
            self._leader = i + 1


def finest_step(belief: Belief) -> float:
    """Steps get smaller as the best points draw together, so a noiseless target is followed to its optimum."""
    gaps = np.abs(belief.ranked_points[1:ELITES] - belief.ranked_points[0])
    return float(np.clip(gaps[gaps > 0].min(initial=1) / 3, _FINEST, _COARSEST))


def optimum(belief: Belief, rng: np.random.Generator) -> np.ndarray:
    """The feasible point with the least expected loss, near the incumbent."""
    return descend(belief.loss.cube, belief.merit, belief.ranked_points[0], finest_step(belief), rng)


def _options(belief: Belief, rng: np.random.Generator) -> np.ndarray:
    cube = belief.loss.cube
    if belief.further:
        parents = front.leaders(belief)
        options = front.between(parents, RANDOM_POINTS, rng)
    else:
        options = parents = np.vstack([optimum(belief, rng), belief.ranked_points[:ELITES]])
    near = neighbours(cube, parents, NEIGHBOURS, finest_step(belief), rng)
    return np.vstack([options, near, rng.random((RANDOM_POINTS, len(cube)))])


def propose(
    belief: Belief, count: int, pending: np.ndarray, is_new: Callable[[Setting], bool], rng: np.random.Generator
) -> list[Setting]:
    """Up to `count` new settings. Each allows for those before it, and for the `pending` points."""
    cube, kind = belief.loss.cube, front.VolumeGain if belief.further else Improvement
    any_feasible = not belief.violation(belief.ranked_points[:1])[0]

    def ranked(acquisition: Acquisition, feasible: np.ndarray, among: np.ndarray) -> np.ndarray:
        """Until a feasible setting is known there is nothing to improve on (Gelbart et al. 2014)."""
        gain, ratio = acquisition.weigh(among)
        return among[(-gain * any_feasible - log_augmentation(ratio) - feasible[among]).argsort(kind="stable")]

    options = _options(belief, rng)
    best = ranked(kind(belief, options), belief.log_feasible(options), np.arange(len(options)))[: 2 * ELITES]
    points = np.vstack([*pending, options, neighbours(cube, options[best], OFFSPRING, finest_step(belief), rng)])
    acquisition, feasible = kind(belief, points), belief.log_feasible(points)
    for i in range(len(pending)):
        acquisition.believe(i)
    left, chosen = np.arange(len(pending), len(points)), list[Setting]()
    while len(chosen) < count and len(left):
        order = ranked(acquisition, feasible, left)
        for place, i in enumerate(order):
            left, setting = order[place + 1 :], cube.setting(points[i], belief.ranked_points)
            if setting not in chosen and is_new(setting) and cube.space.allows(setting):
                chosen.append(setting)
                acquisition.believe(i)
                break
    return chosen
