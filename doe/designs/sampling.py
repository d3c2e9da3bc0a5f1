"""Points of the cube that the study allows: a design, neighbours, and a local search."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from .cube import Cube
from .surfaces import latin_hypercube

Score = Callable[[np.ndarray], np.ndarray]
"""Of points. Lower is better."""

_DRAWS, _SWEEPS = 2000, 4
_DESCENT_STEPS, _MOVES_OF_A_FACTOR = 8, 4
_FIRST_STEP = 0.4
"""Of the coordinate search, as a share of a factor's range."""


def initial_design(cube: Cube, count: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube (McKay et al. 1979)."""
    points = (latin_hypercube(count, len(cube), int(rng.integers(2**31)), tries=5) + 1) / 2
    points += rng.uniform(-0.5, 0.5, points.shape) / count
    return made_allowed(cube, points, rng)


def made_allowed(cube: Cube, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Replace each forbidden point by a random allowed one: by rejection, or else by a walk from an allowed point."""
    points, wrong = points.copy(), np.flatnonzero(~cube.allowed(points))
    for _ in range(max(_DRAWS // len(points), 20)):
        if not len(wrong):
            break
        points[wrong] = rng.random((len(wrong), len(cube)))
        wrong = wrong[~cube.allowed(points[wrong])]
    if len(wrong):
        points[wrong] = _walked(cube, np.tile(_any_allowed(cube, rng), (len(wrong), 1)), rng)
    return points


def _any_allowed(cube: Cube, rng: np.random.Generator) -> np.ndarray:
    """Small allowed regions mostly lie at a corner or along the diagonal, as sums and orders of factors do."""
    if cube.origin:
        return cube.home
    for _ in range(10 * _DRAWS):
        centre = (np.zeros(len(cube)), np.ones(len(cube)), rng.integers(2, size=len(cube)), rng.random())[
            rng.integers(4)
        ]
        point = centre + (rng.random(len(cube)) - centre) * 10 ** rng.uniform(-3, 0)
        if cube.allowed(point[None])[0]:
            return point
    raise InputError(
        "No setting was found that the `forbidden` rules allow. Give one as the [baseline], or remove a rule."
    )


def _walked(cube: Cube, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Gibbs sampling within the allowed region, with the shrinking intervals of Neal (2003)."""
    for point in points:
        for i in np.concatenate([rng.permutation(len(cube)) for _ in range(_SWEEPS)]):
            start, low, high = point[i], 0.0, 1.0
            for _ in range(20):
                point[i] = rng.uniform(low, high)
                if cube.allowed(point[None])[0]:
                    break
                low, high, point[i] = (point[i], high, start) if point[i] < start else (low, point[i], start)
    return points


def neighbours(cube: Cube, parents: np.ndarray, count: int, finest: float, rng: np.random.Generator) -> np.ndarray:
    """Some differ from their parent in one factor and some in all, by steps from the `finest` to the whole range."""
    width = len(cube)
    changed = rng.random((count, width)) < width ** -rng.random((count, 1))
    changed[np.arange(count), rng.integers(width, size=count)] = True
    return _moved(cube, parents[rng.integers(len(parents), size=count)], changed, finest ** rng.random((count, 1)), rng)


def _moved(
    cube: Cube, points: np.ndarray, changed: np.ndarray, reach: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    stepped = np.where(cube.ordered, points + reach * rng.standard_normal(points.shape), points)
    redrawn = cube.stepwise & (rng.random(points.shape) < np.maximum(reach, 1 / changed.sum(axis=1, keepdims=True)))
    moved = np.where(redrawn, rng.random(points.shape), stepped)
    return np.clip(np.where(changed, moved, points), 0, 1)


def best_allowed(cube: Cube, points: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The first of the `points` if none is allowed."""
    return next((point for point in points[scores.argsort(kind="stable")] if cube.allowed(point[None])[0]), points[0])


def descend(cube: Cube, score: Score, point: np.ndarray, finest: float, rng: np.random.Generator) -> np.ndarray:
    """Coordinate search, by ever smaller steps: try each factor alone, then the best moves together."""
    width = len(cube)
    alone = np.tile(np.eye(width, dtype=bool), (_MOVES_OF_A_FACTOR, 1))
    for reach in np.geomspace(_FIRST_STEP, finest, _DESCENT_STEPS):
        singles = _moved(cube, np.tile(point, (len(alone), 1)), alone, np.array(reach), rng)
        scores = score(singles).reshape(-1, width)
        moves = singles[scores.argmin(axis=0) * width + np.arange(width), np.arange(width)]
        places = scores.min(axis=0).argsort(kind="stable").argsort()
        together = np.where(places <= np.arange(width)[:, None], moves, point)
        options = np.vstack([point, together, neighbours(cube, point[None], 60, finest, rng)])
        point = best_allowed(cube, options, score(options))
    return point
