"""The chance of a disaster: the same everywhere, until the runs show that a factor changes it.

This is a logistic regression. A factor enters, with a slope or with a curvature too, by its Bayes factor.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...designs.cube import Cube
from .sample import Sample, group_means

SHOWN = 3.0
"""A further factor enters if the runs are so many times likelier with one, on average over all that could."""
LEVEL_SD, EFFECT_SD = 10.0, 6.0
"""Normal priors on the log odds: for their level, and for their change over a factor's range."""
_MOST_FACTORS, _NEWTON_STEPS, _LONGEST_STEP, _TOLERANCE = 4, 40, 3.0, 1e-3


class _Fits(NamedTuple):
    """An item for each model."""

    weights: np.ndarray
    precision: np.ndarray
    log_evidence: np.ndarray


class Chance:
    def __init__(self, cube: Cube, sample: Sample, struck: np.ndarray, shown: float) -> None:
        self._cube, self.overall = cube, float(struck.mean())
        # A seed on which every setting blows up counts against none of them.
        telling = (group_means(sample.block, struck) < 1) | (np.bincount(sample.block) == 1)
        telling = telling[sample.block]
        runs, disasters = (np.bincount(sample.row, each, len(sample.points)) for each in (telling, telling & struck))
        self._centre = cube.features(sample.points).mean(axis=0)
        terms, width = self._terms(sample.points), len(cube.owner)
        slopes = np.arange(width)
        options = np.r_[np.c_[slopes, np.full(width, -1)], np.c_[slopes, width + slopes][cube.ordered[cube.owner]]]
        self._columns = np.array([-2])
        fit = _logistic(terms[None, :, self._columns], runs, disasters)
        while disasters.any() and len(options) and len(self._columns) <= 2 * _MOST_FACTORS:
            models = np.c_[np.tile(self._columns, (len(options), 1)), options]
            fits = _logistic(terms[:, models].transpose(1, 0, 2), runs, disasters)
            if special.logsumexp(fits.log_evidence, b=1 / len(options)) - fit.log_evidence[0] < np.log(
                shown if len(self._columns) == 1 else max(shown, SHOWN)
            ):
                break
            best = int(fits.log_evidence.argmax())
            self._columns, fit = models[best], _Fits(*(each[best : best + 1] for each in fits))
            options = options[options[:, 0] != options[best, 0]]
        self._weights, self._covariance = fit.weights[0], np.linalg.inv(fit.precision[0])

    @property
    def factors(self) -> list[str]:
        """Those that change the chance."""
        return list(dict.fromkeys(self._cube.factors[i].name for i in self._cube.owner[self._columns[1::2]]))

    def _terms(self, points: np.ndarray) -> np.ndarray:
        """Each feature, each square, a one and a zero, scaled so that their weights have a standard normal prior."""
        features = self._cube.features(points) - self._centre
        ones = np.ones(len(points))
        return np.column_stack([EFFECT_SD * features, 2 * EFFECT_SD * features**2, LEVEL_SD * ones, 0 * ones])

    def at(self, points: np.ndarray) -> np.ndarray:
        if len(self._columns) == 1:
            return np.full(len(points), self.overall)
        return special.expit(self._terms(points)[:, self._columns] @ self._weights)

    def errors(self, origin: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The standard error of each point's chance less the `origin`'s, by the delta method."""
        points = np.vstack([origin, points])
        chances = self.at(points)
        slopes = (chances * (1 - chances))[:, None] * self._terms(points)[:, self._columns]
        slopes = slopes[1:] - slopes[0]
        return np.sqrt(np.maximum(((slopes @ self._covariance) * slopes).sum(axis=1), 0))


def _logistic(terms: np.ndarray, runs: np.ndarray, disasters: np.ndarray) -> _Fits:
    """Several models at once, by Newton's method and Laplace's approximation. `terms` is models by rows by terms."""
    weights, across = np.zeros(terms.shape[::2]), terms.transpose(0, 2, 1)
    weights[:, 0] = special.logit((disasters.sum() + 0.5) / (runs.sum() + 1)) / LEVEL_SD
    for _ in range(_NEWTON_STEPS):
        odds = (terms @ weights[..., None])[..., 0]
        chances = special.expit(odds)
        precision = (across * (runs * chances * (1 - chances))[:, None]) @ terms + np.eye(terms.shape[2])
        step = np.linalg.solve(precision, across @ (disasters - runs * chances)[..., None] - weights[..., None])
        lengths = np.abs(terms @ step).max(axis=1)
        if lengths.max() < _TOLERANCE:
            break
        weights += step[..., 0] / np.maximum(lengths / _LONGEST_STEP, 1)
    fit = odds @ disasters - np.logaddexp(0, odds) @ runs
    return _Fits(weights, precision, fit - ((weights**2).sum(axis=1) + np.linalg.slogdet(precision)[1]) / 2)
