"""The joint prediction at some points, and how it would change with further runs."""

from dataclasses import dataclass

import numpy as np

from .gp import Kernel

_LEAST_VARIANCE = 1e-14


@dataclass
class Posterior:
    kernel: Kernel
    features: np.ndarray
    mean: np.ndarray
    explained: np.ndarray
    """Runs by points. Its Gram matrix is the part of the prior covariance that the runs remove."""
    prior_scale: float
    """Multiplies the kernel, for the instances' own effects."""
    variance: float
    """The amplitude. The other variances are relative to it."""
    noise: float
    """Of a usual row."""

    def __post_init__(self) -> None:
        self.noise_sd, self._trend = (self.variance * self.noise) ** 0.5, self.kernel.trend(self.features)
        self._diagonal = self.prior_scale * (1 + (self._trend**2).sum(axis=1)) - (self.explained**2).sum(axis=0)

    def _with(self, i: int) -> tuple[np.ndarray, np.ndarray]:
        """Each point's covariance with point `i`, and the variance of their difference."""
        prior = self.kernel.matern(self.features, self.features[i : i + 1])[0][:, 0] + self._trend @ self._trend[i]
        covariance = self.prior_scale * prior - self.explained[:, i] @ self.explained
        return covariance, np.maximum(self._diagonal + self._diagonal[i] - 2 * covariance, _LEAST_VARIANCE)

    def changes(self, origin: int) -> tuple[np.ndarray, np.ndarray]:
        """Each mean less that of one point, and the standard error of that difference."""
        return self.mean - self.mean[origin], np.sqrt(self.variance * self._with(origin)[1])

    def errors(self, count: int) -> np.ndarray:
        """The standard error of each mean, less the average of the first `count` points'."""
        prior = self.kernel(self.features, self.features[:count]).mean(axis=1)
        covariance = self.prior_scale * prior - self.explained[:, :count].mean(axis=1) @ self.explained
        variance = self._diagonal - 2 * covariance + covariance[:count].mean()
        return np.sqrt(self.variance * np.maximum(variance, _LEAST_VARIANCE))

    def believe(self, i: int, origin: int) -> None:
        """Take point `i` as run beside `origin`, with the expected result.

        This is the kriging believer of Ginsbourger et al. (2010).
        """
        covariance, variance = self._with(origin)
        row = (self._with(i)[0] - covariance) / np.sqrt(variance[i] + self.noise)
        self.explained, self._diagonal = np.vstack([self.explained, row]), self._diagonal - row**2
