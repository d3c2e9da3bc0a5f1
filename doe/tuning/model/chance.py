"""The chance of a disaster: the same everywhere, until the runs show that a factor changes it.

It then either follows a logistic regression, which factors enter with a slope or with a curvature too; or it is nil up
to an edge in one factor. Bayes factors decide.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...designs.cube import Cube
from .sample import Sample, group_means

SHOWN = 3.0
"""A factor enters if the runs are so many times likelier with one, on average over all that could."""
LEVEL_SD, EFFECT_SD = 10.0, 6.0
"""Normal priors on the log odds: for their level, and for their change over a factor's range."""
_FLAT = 0.1
_MOST_FACTORS, _NEWTON_STEPS, _LONGEST_STEP, _TOLERANCE = 4, 40, 3.0, 1e-3


class _Fits(NamedTuple):
    """An item for each model."""

    weights: np.ndarray
    precision: np.ndarray
    log_evidence: np.ndarray


class _Counts(NamedTuple):
    """An item for each row."""

    features: np.ndarray
    runs: np.ndarray
    disasters: np.ndarray


class Chance:
    def __init__(
        self, cube: Cube, sample: Sample, struck: np.ndarray, shown: float, rng: np.random.Generator | None = None
    ) -> None:
        """The first factor enters at the Bayes factor `shown`. With an `rng`, an edge has one of its likely places."""
        self._cube, self.overall = cube, float(struck.mean())
        self._model: _Regression | _Edge | None = None
        if not struck.any():
            return
        # A seed on which every setting blows up counts against none of them.
        telling = ((group_means(sample.block, struck) < 1) | (np.bincount(sample.block) == 1))[sample.block]
        runs, disasters = (np.bincount(sample.row, each, len(sample.points)) for each in (telling, telling & struck))
        if disasters.any():
            counts = _Counts(cube.features(sample.points), runs, disasters)
            slope, edge = _Regression(counts, cube.ordered[cube.owner]), _Edge(counts, rng)
            if np.logaddexp(slope.log_evidence, edge.log_evidence) - np.log(2) > slope.of_a_constant + np.log(shown):
                self._model = edge if edge.log_evidence > slope.log_evidence else slope

    @property
    def factors(self) -> list[str]:
        """Those that change the chance."""
        columns = self._model.columns if self._model else []
        return list(dict.fromkeys(self._cube.factors[self._cube.owner[column]].name for column in columns))

    def at(self, points: np.ndarray) -> np.ndarray:
        return self._model.at(self._cube.features(points)) if self._model else np.full(len(points), self.overall)

    def errors(self, origin: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The standard error of each point's chance less the `origin`'s."""
        if self._model is None:
            return np.zeros(len(points))
        return np.sqrt(np.maximum(self._model.variances(self._cube.features(np.vstack([origin, points]))), 0))


class _Regression:
    """With the likeliest feature, and any further ones that are shown to matter."""

    def __init__(self, counts: _Counts, may_curve: np.ndarray) -> None:
        self._centre, width = counts.features.mean(axis=0), len(may_curve)
        terms, slopes, self._terms_used = self._terms(counts.features), np.arange(width), np.array([-2])
        options = np.r_[np.c_[slopes, np.full(width, -1)], np.c_[slopes, width + slopes][may_curve]]
        fit, evidences = _logistic(terms[None, :, self._terms_used], *counts[1:]), list[float]()
        self.of_a_constant = float(fit.log_evidence[0])
        while len(options) and len(evidences) < _MOST_FACTORS:
            models = np.c_[np.tile(self._terms_used, (len(options), 1)), options]
            fits = _logistic(terms[:, models].transpose(1, 0, 2), *counts[1:])
            evidences.append(float(special.logsumexp(fits.log_evidence, b=1 / len(options))))
            if len(evidences) > 1 and evidences[-1] - fit.log_evidence[0] < np.log(SHOWN):
                break
            best = int(fits.log_evidence.argmax())
            self._terms_used, fit = models[best], _Fits(*(each[best : best + 1] for each in fits))
            options = options[options[:, 0] != options[best, 0]]
        self.log_evidence, self.columns = evidences[0], self._terms_used[1::2].tolist()
        self._weights, self._covariance = fit.weights[0], np.linalg.inv(fit.precision[0])

    def _terms(self, features: np.ndarray) -> np.ndarray:
        """Each feature, each square, a one and a zero, scaled so that their weights have a standard normal prior."""
        features, ones = features - self._centre, np.ones(len(features))
        return np.column_stack([EFFECT_SD * features, 2 * EFFECT_SD * features**2, LEVEL_SD * ones, 0 * ones])

    def at(self, features: np.ndarray) -> np.ndarray:
        return special.expit(self._terms(features)[:, self._terms_used] @ self._weights)

    def variances(self, features: np.ndarray) -> np.ndarray:
        """Of the others' chances less the first's, by the delta method."""
        chances = self.at(features)
        slopes = (chances * (1 - chances))[:, None] * self._terms(features)[:, self._terms_used]
        slopes = slopes[1:] - slopes[0]
        return ((slopes @ self._covariance) * slopes).sum(axis=1)


class _Edge:
    """A change point in one feature, on one side of which no run blows up. Its place has a uniform prior."""

    def __init__(self, counts: _Counts, rng: np.random.Generator | None) -> None:
        values = np.hstack([counts.features, -counts.features])
        order, count = values.argsort(axis=0, kind="stable"), counts.disasters.sum()
        values = np.take_along_axis(values, order, 0)
        beyond = counts.runs.sum() - counts.runs[order].cumsum(axis=0)[:-1]
        widths = np.diff(values, axis=0) * (counts.disasters[order].cumsum(axis=0)[:-1] == 0)
        # The chance beyond the edge has the regression's prior on its level, which is nearly flat.
        level = special.betaln(count + _FLAT, np.maximum(beyond - count, 0) + _FLAT) - np.log(
            LEVEL_SD * np.sqrt(2 * np.pi)
        )
        with np.errstate(divide="ignore"):
            gaps = level + np.log(widths / np.maximum(np.ptp(values, axis=0), np.finfo(float).tiny))
        evidences = np.logaddexp.reduce(gaps, axis=0, initial=-np.inf)
        self.log_evidence, best = (
            float(np.logaddexp.reduce(evidences) - np.log(len(evidences))),
            int(evidences.argmax()),
        )
        is_falling, column = divmod(best, counts.features.shape[1])
        self.columns, self._sign, self._places = [column], -1 if is_falling else 1, values[:, best]
        if np.isfinite(self.log_evidence):
            shares, size = np.exp(gaps[:, best] - evidences[best]), np.maximum(beyond[:, best], count) + 2 * _FLAT
            chance = (count + _FLAT) / size
            moments = np.array([chance, chance * (count + _FLAT + 1) / (size + 1)])
            self._moments = np.pad((shares * moments).cumsum(axis=1), [(0, 0), (1, 0)])
            """The chance and its square at each place, on average over where the edge could be."""
            if rng:
                gap = rng.choice(len(shares), p=shares / shares.sum())
                place = rng.uniform(*self._places[gap : gap + 2])
                self._places, self._moments = np.array([place, place + 1e-9]), np.outer(moments[:, gap], [0, 1])

    def _moment(self, features: np.ndarray, power: int) -> np.ndarray:
        return np.interp(self._sign * features[:, self.columns[0]], self._places, self._moments[power - 1])

    def at(self, features: np.ndarray) -> np.ndarray:
        return self._moment(features, 1)

    def variances(self, features: np.ndarray) -> np.ndarray:
        means, squares = self._moment(features, 1), self._moment(features, 2)
        return np.abs(squares[1:] - squares[0]) - (means[1:] - means[0]) ** 2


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
