"""Intervals for means that hold however often they are looked at, and whenever the sampling stops."""

from typing import NamedTuple

import numpy as np
from scipy import stats


class Moments(NamedTuple):
    """Of several samples. An empty one has NaN."""

    counts: np.ndarray
    means: np.ndarray
    spreads: np.ndarray
    """The root mean square about the mean."""

    @classmethod
    def of(cls, sample: np.ndarray, values: np.ndarray, samples: int) -> "Moments":
        """`sample` says which each value belongs to. NaN is left out."""
        sample, values = sample[~np.isnan(values)], values[~np.isnan(values)]
        counts = np.bincount(sample, minlength=samples)
        with np.errstate(invalid="ignore"):
            means = np.bincount(sample, values, samples) / counts
            return cls(counts, means, np.sqrt(np.bincount(sample, (values - means[sample]) ** 2, samples) / counts))

    def student(self, alpha: float) -> np.ndarray:
        """Half the width of the usual t interval, which holds for one look."""
        df = np.maximum(self.counts - 1, 1)
        return np.where(self.counts > 1, stats.t.isf(alpha / 2, df) * self.spreads / np.sqrt(df), np.inf)

    def sequence(self, alpha: float) -> np.ndarray:
        """Half the width of a confidence sequence. It is infinite for the first few values.

        It inverts the scale-invariant t test's likelihood ratio, mixed over a standard normal effect size (Lai, 1976;
        Wang and Ramdas, 2025). For normal values, the chance that it ever misses the mean is at most `alpha`.
        """
        weight = self.counts + 1
        root = (alpha**2 / weight) ** (1 / np.maximum(self.counts, 1))
        room = root * weight - 1
        return np.where(room > 0, self.spreads * np.sqrt((1 - root) * weight / np.where(room > 0, room, 1)), np.inf)
