"""A small main-effects design for factors with any numbers of levels, where nothing is forbidden.

The releases gave these designs, and their folders go on only if they stay the same.
"""

import random

import numpy as np

from ..study.definition import Study
from ..study.schema import Level
from .matrix import Design

_CANDIDATES = 3000
_MOST_COLUMNS = 500
_PRIOR_VARIANCE = 1e3
"""Of each coefficient. It makes the information matrix invertible before any run is chosen."""


def d_optimal(study: Study, levels: dict[str, list[Level]]) -> Design:
    """Choose among random settings by adding the least predictable and dropping the most predictable."""
    rng, sizes = random.Random(study.seed), [len(values) for values in levels.values()]
    width = 1 + sum(sizes) - len(sizes)
    if width > _MOST_COLUMNS:
        raise study.error(("factors",), f"{sum(sizes):,} levels are too many to screen. Use fewer, or `doe tune`.")
    pool = np.unique([[int(rng.random() * size) for size in sizes] for _ in range(_CANDIDATES)], axis=0)
    runs = study.design.runs or 4 * (3 * width // 8 + 2)
    if runs < width:
        raise study.error(("design", "runs"), f"{runs} cannot estimate {width} coefficients. Give at least {width}.")
    if len(pool) <= runs:
        return Design(levels, pool)

    indicators = [pool[:, [i]] == np.arange(1, size) for i, size in enumerate(sizes)]
    matrix = np.hstack([np.ones((len(pool), 1)), *indicators])
    inverse = _PRIOR_VARIANCE * np.eye(width)
    variances, chosen = _PRIOR_VARIANCE * (matrix**2).sum(axis=1), np.zeros(len(pool), bool)

    def toggle(row: int) -> None:
        nonlocal inverse, variances
        sign, direction = (-1 if chosen[row] else 1), inverse @ matrix[row]
        scale = sign / (1 + sign * direction @ matrix[row])
        inverse = inverse - scale * np.outer(direction, direction)
        variances = variances - scale * (matrix @ direction) ** 2
        chosen[row] ^= True

    for _ in range(40):
        while chosen.sum() < min(runs + 6, len(pool)):
            toggle(int(np.where(chosen, -1, variances.round(6)).argmax()))
        while chosen.sum() > runs:
            toggle(int(np.where(chosen, variances.round(6), np.inf).argmin()))
    return Design(levels, pool[chosen])
