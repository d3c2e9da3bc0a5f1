"""The studentized range, by quadrature on a fixed grid.

SciPy takes a good part of a second for a critical value, and Games and Howell's test needs one for each pair of levels.
"""

from functools import lru_cache

import numpy as np
from scipy import optimize, special, stats

_RANGES = np.geomspace(1e-7, 16, 3000)
_MOST_DF = 3000
"""With more, the error's distribution is finer than the grid, and the result hardly changes."""


@lru_cache(maxsize=32)
def _chances(count: int) -> np.ndarray:
    """The chance that the range of so many standard normal values lies at each point of the grid."""
    lowest = np.linspace(-12, 6, 241)[:, None]
    between = special.ndtr(lowest + _RANGES) - special.ndtr(lowest)
    density = (stats.norm.pdf(lowest) * stats.norm.pdf(lowest + _RANGES) * between ** (count - 2)).sum(axis=0)
    return density * _RANGES / (density @ _RANGES)


def range_p(size: float, count: int, df: float) -> float:
    """The chance of a studentized range of this size or more, among so many means."""
    if count == 2:
        return float(2 * special.stdtr(df, -size / 2**0.5))
    df = min(df, _MOST_DF)
    return min(float(_chances(count) @ special.chdtr(df, df * (_RANGES / size) ** 2)), 1.0) if size > 0 else 1.0


@lru_cache(maxsize=1024)
def critical_range(alpha: float, count: int, df: float) -> float:
    return float(np.exp(optimize.brentq(lambda log: range_p(np.exp(log), count, df) - alpha, 0, 30, xtol=1e-9)))
