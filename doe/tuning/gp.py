"""A Gaussian process with a length scale for each factor, a free level for each stage, and instances that differ.

Libraries' regressors lack the last two, or take minutes for the gradient that this gets from
two matrix products.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

_STAGE_VARIANCE, _LEVEL_VARIANCE = 4.0, 10.0
_DRIFT, _VARIETY = 0.15, 0.3


@dataclass(frozen=True)
class Data:
    """Means of `runs` runs each, scaled to a spread near 1."""

    features: np.ndarray
    owner: np.ndarray
    values: np.ndarray
    runs: np.ndarray
    stage: np.ndarray
    mixtures: np.ndarray
    """Stages by instances: each instance's share in a stage's means,"""
    wanted: np.ndarray
    """and its share in the mean that is to be predicted."""
    anchored: bool = False
    """Whether the features are measured from a baseline that may be better than most of its surroundings."""


def _matern(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matérn 5/2 correlations, and minus twice their slope in the squared distance."""
    squared = np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0)
    root = np.sqrt(5 * squared)
    decay = np.exp(-root)
    return (1 + root + root**2 / 3) * decay, 5 / 3 * (1 + root) * decay


def _bowls(features: np.ndarray) -> np.ndarray:
    """A slope and a bend for each column: the additive part, which learns from few runs."""
    return np.hstack([2 * features, 4 * features**2])


def _distance(features: np.ndarray) -> np.ndarray:
    """All bends together. It lets the model learn that changes hurt as a rule, before it knows which do."""
    return 4 * (features**2).sum(axis=1)


class Process:
    """`logs` holds the logarithms of the factors' inverse length scales, the weights of their
    additive parts, the amplitude, the noise, and how much the effects differ between instances."""

    def __init__(self, data: Data, logs: np.ndarray) -> None:
        count = data.owner[-1] + 1
        if len(logs) == 2 * count + 2:  # as release 66e5b90 stored them
            logs = np.append(logs, np.log(_VARIETY))
        self.data, self.logs, values = data, logs, np.exp(logs)
        self._rates, self._weights = values[:count][data.owner], np.tile(values[count:-3][data.owner], 2)
        self._amplitude, self.noise, variety = values[-3:] ** 2
        # Means that share instances also share those instances' own effects.
        self._among = 1 + variety * (data.mixtures @ data.mixtures.T)[np.ix_(data.stage, data.stage)]
        self._towards = 1 + variety * (data.mixtures @ data.wanted)[data.stage]
        self._within = 1 + variety * data.wanted @ data.wanted
        self._scaled, self._additive = data.features * self._rates, _bowls(data.features) * self._weights
        self._drift = _DRIFT / count**0.5 if data.anchored else 0.0
        self._correlation, self._slope = _matern(self._scaled, self._scaled)
        self._effects = self._amplitude * self._correlation + self._additive @ self._additive.T
        self._effects += self._drift**2 * np.outer(_distance(data.features), _distance(data.features))
        covariance = self._effects * self._among
        covariance += _STAGE_VARIANCE * (data.stage[:, None] == data.stage) + _LEVEL_VARIANCE
        covariance[np.diag_indices_from(covariance)] += self.noise / data.runs + 1e-6
        self._factor = linalg.cholesky(covariance, lower=True, check_finite=False)
        self._alpha = linalg.cho_solve((self._factor, True), data.values, check_finite=False)

    def relevance(self) -> np.ndarray:
        """Roughly how much the response varies along each factor."""
        count, values = self.data.owner[-1] + 1, np.exp(self.logs)
        return np.hypot(values[-3] * np.minimum(values[:count], 2) / 2, values[count:-3])

    def mean(self, features: np.ndarray) -> np.ndarray:
        return self._between(features, self.data.features) @ (self._towards * self._alpha)

    def fitted(self) -> np.ndarray:
        """What the other rows predict for each row of the data, with its stage's level."""
        inverse = linalg.lapack.dtrtri(self._factor, lower=True)[0]
        return self.data.values - self._alpha / (inverse**2).sum(axis=0)

    def posterior(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance at these points."""
        cross = self._between(features, self.data.features) * self._towards
        explained = linalg.solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        return cross @ self._alpha, self._within * self._between(features, features) - explained.T @ explained

    def beside(self, anchors: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean at these points, and the standard error of its distance from the anchors' average."""
        mean, covariance = self.posterior(np.vstack([anchors, features]))
        shared = covariance[: len(anchors)].mean(axis=0)
        variance = np.diag(covariance) - 2 * shared + shared[: len(anchors)].mean()
        return mean[len(anchors) :], np.sqrt(np.maximum(variance, 0))[len(anchors) :]

    def _between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        additive = (_bowls(a) * self._weights**2) @ _bowls(b).T
        additive += self._drift**2 * np.outer(_distance(a), _distance(b))
        return self._amplitude * _matern(a * self._rates, b * self._rates)[0] + additive

    def misfit(self) -> tuple[float, np.ndarray]:
        """The negative log marginal likelihood, and its gradient in `logs`."""
        inverse = linalg.lapack.dpotri(self._factor, lower=True)[0]
        pull = inverse + np.tril(inverse, -1).T - np.outer(self._alpha, self._alpha)
        noise = self.noise * (np.diag(pull) / self.data.runs).sum()
        variety = (pull * self._effects * (self._among - 1)).sum()
        pull *= self._among
        bent, owner = self._amplitude * pull * self._slope, self.data.owner
        rates = 2 * (self._scaled * (bent @ self._scaled)).sum(axis=0) - 2 * bent.sum(axis=1) @ self._scaled**2
        weights = (self._additive * (pull @ self._additive)).sum(axis=0)
        gradient = [
            np.bincount(owner, rates / 2),
            np.bincount(np.tile(owner, 2), weights),
            np.array([self._amplitude * (pull * self._correlation).sum(), noise, variety]),
        ]
        value = self.data.values @ self._alpha / 2 + np.log(np.diag(self._factor)).sum()
        return float(value), np.concatenate(gradient)


def fit(data: Data, start: np.ndarray | None, steps: int) -> Process:
    """The most probable hyperparameters under log-normal priors that expect each factor to matter less among more."""
    count = data.owner[-1] + 1
    weight, doubt = (0.4, 1.2) if data.anchored else (0.5, 1.0)
    centre = np.log([*[0.7 * (6 / count) ** 0.5] * count, *[weight / count**0.5] * count, 1.0, 0.5, _VARIETY])
    spread = np.array([*[1.0] * count, *[doubt] * count, 1.0, 1.5, 1.0])

    def objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = Process(data, logs).misfit()
        distance = (logs - centre) / spread
        return value + distance @ distance / 2, gradient + distance / spread

    bounds = [(-6, 3)] * len(centre)
    options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-5}
    found = optimize.minimize(objective, centre if start is None else start, jac=True, bounds=bounds, options=options)
    return Process(data, found.x)
