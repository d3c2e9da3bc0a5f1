"""How much each instance's runs tell. On one instance a solver may vary by a tenth, and on the next tenfold."""

import numpy as np
from scipy import special

_MOST = 4.0
"""No instance's weight is more than this many times the middle one's, or less than one part in as many."""


def instance_precisions(residuals: list[np.ndarray], instances: list[np.ndarray]) -> list[np.ndarray]:
    """For each stage's blocks, the inverse of their instance's variance, with 1 as the average.

    The variances are shrunk together by empirical Bayes, so instances that differ by chance alone get equal weights.
    """
    numbers = np.concatenate(instances)
    squares = np.concatenate([((each - each.mean(axis=0)) ** 2).sum(axis=0) for each in residuals])
    freedom = np.concatenate([np.full(each.shape[1], len(each) - 1) for each in residuals])
    squares, freedom = np.bincount(numbers, squares), np.bincount(numbers, freedom)
    known = (freedom >= 2) & (squares > 0)
    logs = np.zeros(len(known))
    if known.sum() >= 2:
        half = freedom[known] / 2
        observed = np.log(squares[known] / 2) - special.digamma(half)
        chance = 1.5 * special.polygamma(1, half)  # tails are heavier than the normal's
        real = max(observed.var(ddof=1) - chance.mean(), 0)
        logs[known] = (observed - observed.mean()) * real / (real + chance)
    precisions = np.clip(np.exp(-logs), 1 / _MOST, _MOST)[numbers]
    return np.split(precisions / precisions.mean(), np.cumsum([len(each) for each in instances])[:-1])
