"""A Gaussian process for settings' means, with random effects for instances and seeds.

Libraries' regressors lack those effects, or take minutes for the gradient that this gets from two matrix products.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from .warp import Warp, candidate_warps

FITTING_STEPS, _FITTING_TOLERANCE = 30, 1e-4
"""L-BFGS-B stops after so many evaluations, or at so small a relative gain."""
_CONSTANT_VARIANCE, _JITTER = 100.0, 1e-10


class Prior(NamedTuple):
    """A log-normal prior. The fit stays within `_PRIOR_REACH` standard deviations of its median."""

    median: float
    log_sd: float


_PRIOR_REACH = 4
LENGTH_SCALE = Prior(0.35, 0.9)
"""Times the root of the number of factors (Hvarfner et al. 2024)."""
TREND = Prior(0.5, 1.0)
"""A factor's slope and curvature, over the root of the number of factors."""
DRIFT = Prior(0.3, 1.0)
"""The curvature that all factors share, likewise."""
INTERACTION, SEED_INTERACTION, LEVEL = Prior(0.2, 1.0), Prior(0.02, 1.5), Prior(0.3, 2.0)
NOISE, NO_NOISE = Prior(0.2, 1.5), Prior(0.003, 1.5)


class Data(NamedTuple):
    """Each row is the mean of some runs of one setting."""

    features: np.ndarray
    owner: np.ndarray
    """The factor behind each column of `features`."""
    means: np.ndarray
    instances: np.ndarray
    """Rows by rows: how far two means come from the same instances, from 0 to 1."""
    blocks: np.ndarray
    """The same for pairs of an instance and a seed. The diagonal is a mean's share of one run's variance."""

    def where(self, kept: np.ndarray) -> "Data":
        both = np.ix_(kept, kept)
        return Data(self.features[kept], self.owner, self.means[kept], self.instances[both], self.blocks[both])


class Kernel:
    """Matérn 5/2 with a length scale for each factor, and a quadratic trend. Variances are relative to the Matérn's."""

    def __init__(self, owner: np.ndarray, logs: np.ndarray) -> None:
        values, count = np.exp(logs), owner[-1] + 1
        self._rates = 1 / values[:count][owner]
        self._weights = np.append(np.tile(values[count : 2 * count][owner], 2), values[2 * count])
        variances = values[2 * count + 1 :] ** 2
        self.interaction, self.seed_interaction, self.instance_level, self.seed_level, self.noise = variances

    def scaled(self, features: np.ndarray) -> np.ndarray:
        return features * self._rates

    def trend(self, features: np.ndarray) -> np.ndarray:
        squares = 4 * features**2
        return np.column_stack([2 * features, squares, squares.sum(axis=1)]) * self._weights

    def matern(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The correlations, and minus twice their slope in the squared distance."""
        a, b = self.scaled(a), self.scaled(b)
        root = np.sqrt(5 * np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0))
        decay = np.exp(-root)
        linear = (1 + root) * decay
        return linear + root**2 / 3 * decay, 5 / 3 * linear

    def __call__(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.matern(a, b)[0] + self.trend(a) @ self.trend(b).T


class Process:
    """With these logarithms of the hyperparameters, and the most likely of the warps and amplitudes."""

    def __init__(self, data: Data, logs: np.ndarray, warps: list[Warp], log_prior: float = 0.0) -> None:
        self.data, self._logs, self.kernel = data, logs, (kernel := Kernel(data.owner, logs))
        correlation, self._slope = kernel.matern(data.features, data.features)
        self._trend = kernel.trend(data.features)
        self._effects = correlation + self._trend @ self._trend.T
        self.levels = kernel.instance_level * data.instances + kernel.seed_level * data.blocks + _CONSTANT_VARIANCE
        self.noise = kernel.noise * np.diag(data.blocks) + _JITTER * (_CONSTANT_VARIANCE + np.diag(self._effects))
        self._shared = 1 + kernel.interaction * data.instances + kernel.seed_interaction * data.blocks
        self.covariance = self._effects * self._shared + self.levels + np.diag(self.noise)
        self.root = linalg.cholesky(self.covariance, lower=True, check_finite=False)

        warped = np.array([warp.forward(data.means) for warp in warps]).T
        warped -= warped.mean(axis=0)
        weights = linalg.cho_solve((self.root, True), warped, check_finite=False)
        variances = np.maximum((warped * weights).mean(axis=0), np.finfo(float).tiny ** 0.5)
        jacobians = np.array([np.log(warp.distance(data.means)).sum() for warp in warps])
        deviances = len(warped) / 2 * np.log(variances) + jacobians
        best = int(deviances.argmin())
        self.warp, self.weights, self.variance = warps[best], weights[:, best], variances[best]
        self.negative_log_likelihood = float(deviances[best] + np.log(np.diag(self.root)).sum())
        self.log_evidence = log_prior - self.negative_log_likelihood - len(warped) / 2 * np.log(2 * np.pi * np.e)
        """The density of the means in their own units, at these hyperparameters and with their prior."""

    def predict(self, data: Data, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance, on the warped scale, of the rows of `data` that are not its `own`."""
        joint = Process(data, self._logs, [Warp()]).covariance
        cross = joint[np.ix_(own, ~own)]
        explained = linalg.solve_triangular(self.root, cross, lower=True, check_finite=False)
        mean = self.warp.forward(self.data.means).mean() + self.weights @ cross
        return mean, self.variance * (joint[np.ix_(~own, ~own)] - explained.T @ explained)

    def precision(self) -> np.ndarray:
        inverse = linalg.lapack.dpotri(self.root, lower=True)[0]
        return inverse + np.tril(inverse, -1).T

    def gradient(self) -> np.ndarray:
        """Of the negative log likelihood, in `logs` (Rasmussen and Williams 2006, equation 5.9)."""
        data, kernel = self.data, self.kernel
        by_entry = self.precision() - np.outer(self.weights, self.weights / self.variance)
        by_effect = by_entry * self._shared
        by_distance, scaled = by_effect * self._slope, kernel.scaled(data.features)
        scales = by_distance.sum(axis=1) @ scaled**2 - (scaled * (by_distance @ scaled)).sum(axis=0)
        trend = (self._trend * (by_effect @ self._trend)).sum(axis=0)
        by_instance, by_block = by_entry * data.instances, by_entry * data.blocks
        others = [
            trend[-1],
            kernel.interaction * np.vdot(by_instance, self._effects),
            kernel.seed_interaction * np.vdot(by_block, self._effects),
            kernel.instance_level * by_instance.sum(),
            kernel.seed_level * by_block.sum(),
            kernel.noise * np.diag(by_entry) @ np.diag(data.blocks),
        ]
        return np.r_[np.bincount(data.owner, scales), np.bincount(np.tile(data.owner, 2), trend[:-1]), others]


def fit(data: Data, noisy: bool, warped: bool) -> Process:
    """The most probable hyperparameters. Those for no warp lie far from the others, so they get their own search."""
    count = data.owner[-1] + 1
    variances = [INTERACTION, SEED_INTERACTION if noisy else NO_NOISE, LEVEL, LEVEL, NOISE if noisy else NO_NOISE]
    medians, sds = np.array([*[LENGTH_SCALE] * count, *[TREND] * count, DRIFT, *variances]).T
    centre = np.log(medians) + np.log(count) / 2 * np.repeat([1, -1, 0], [count, count + 1, len(variances)])

    def search(warps: list[Warp]) -> tuple[float, np.ndarray, list[Warp]]:
        def objective(scores: np.ndarray) -> tuple[float, np.ndarray]:
            process = Process(data, centre + sds * scores, warps)
            return process.negative_log_likelihood + scores @ scores / 2, sds * process.gradient() + scores

        options, bounds = (
            {"maxfun": FITTING_STEPS, "ftol": _FITTING_TOLERANCE},
            [(-_PRIOR_REACH, _PRIOR_REACH)] * len(centre),
        )
        found = optimize.minimize(objective, np.zeros(len(centre)), jac=True, bounds=bounds, options=options)
        return found.fun, found.x, warps

    searches = [search(warps) for warps in ([Warp()], candidate_warps(data.means) if warped else []) if warps]
    _, scores, warps = min(searches, key=lambda found: found[0])
    return Process(data, centre + sds * scores, warps, -scores @ scores / 2)
