"""The settings of a round: those with the largest expected improvement (Jones et al. 1998)."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ...designs.sampling import descend, neighbours
from ...study.schema import Setting
from ..model.belief import Belief
from ..model.posterior import Posterior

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


def log_augmentation(error: np.ndarray, noise_sd: float) -> np.ndarray:
    """A run is worth less where its noise would hide what is still unknown (Huang et al. 2006)."""
    return np.log(np.maximum(1 - noise_sd / np.hypot(error, noise_sd), _LEAST_AUGMENTATION))


def finest_step(belief: Belief) -> float:
    """Steps get smaller as the best points draw together, so a noiseless target is followed to its optimum."""
    gaps = np.abs(belief.ranked_points[1:ELITES] - belief.ranked_points[0])
    return float(np.clip(gaps[gaps > 0].min(initial=1) / 3, _FINEST, _COARSEST))


def optimum(belief: Belief, rng: np.random.Generator) -> np.ndarray:
    """The feasible point with the least expected loss, near the incumbent."""
    return descend(belief.loss.cube, belief.merit, belief.ranked_points[0], finest_step(belief), rng)


def propose(
    belief: Belief, count: int, pending: np.ndarray, is_new: Callable[[Setting], bool], rng: np.random.Generator
) -> list[Setting]:
    """Up to `count` new settings. Each allows for those before it, and for the `pending` points."""
    cube, incumbent, finest = belief.loss.cube, belief.ranked_points[0], finest_step(belief)
    parents = np.vstack([optimum(belief, rng), belief.ranked_points[:ELITES]])
    options = np.vstack(
        [parents, neighbours(cube, parents, NEIGHBOURS, finest, rng), rng.random((RANDOM_POINTS, len(cube)))]
    )
    any_feasible = not belief.violation(incumbent[None])[0]

    def improvement(posterior: Posterior, leader: int) -> np.ndarray:
        """Until a feasible setting is known there is nothing to improve on (Gelbart et al. 2014)."""
        change, error = posterior.changes(leader)
        worth = log_expected_improvement(change, error) if any_feasible else 0
        return worth + log_augmentation(error, posterior.noise_sd)

    worth = improvement(belief.loss.posterior(np.vstack([incumbent, options])), 0)[1:] + belief.log_feasible(options)
    best = options[(-worth).argsort(kind="stable")[: 2 * ELITES]]
    points = np.vstack([incumbent, *pending, options, neighbours(cube, best, OFFSPRING, finest, rng)])

    posterior, feasible, leader = belief.loss.posterior(points), belief.log_feasible(points), 0
    is_open = np.arange(len(points)) > len(pending)

    def believe(i: int) -> None:
        nonlocal leader
        posterior.believe(i, leader)
        if posterior.mean[i] < posterior.mean[leader] and not belief.violation(points[i : i + 1])[0]:
            leader = i

    for i in range(1, len(pending) + 1):
        believe(i)
    chosen: list[Setting] = []
    while len(chosen) < count:
        order = (-improvement(posterior, leader) - feasible).argsort(kind="stable")
        for i in order[is_open[order]]:
            is_open[i], setting = False, cube.setting(points[i], belief.ranked_points)
            if setting not in chosen and is_new(setting) and cube.space.allows(setting):
                chosen.append(setting)
                believe(i)
                break
        else:
            break
    return chosen
