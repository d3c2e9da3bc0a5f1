"""Generated orienteering instances, for tuning on data that no reported result uses."""

from functools import cache

import numpy as np

from solver import Instance


@cache
def random_map(seed: int, count: int) -> Instance:
    """Uniform, clustered or gridded nodes, with equal, random or distance-based scores."""
    rng = np.random.default_rng([seed, count])
    points = rng.uniform(0, 1000, (count, 2))
    if seed % 3 == 1:
        centres = rng.uniform(0, 1000, (rng.integers(4, 16), 2))
        points = centres[rng.integers(len(centres), size=count)] + rng.normal(0, 35, (count, 2))
    elif seed % 3 == 2:
        side = int(1.3 * count**0.5)
        points = np.column_stack(np.divmod(rng.choice(side**2, count, replace=False), side)) * 1000 / side
    reach = np.hypot(*(points - points[0]).T)
    scores = [
        rng.integers(1, 101, count),
        np.full(count, 50),
        rng.integers(1, 101, count),
        1 + np.floor(99 * reach / reach.max()),
    ][seed // 3 % 4]
    whole_tour = 750 * count**0.5 * (0.6 if seed % 3 == 1 else 1)
    return Instance.from_coordinates(points, scores, whole_tour * rng.uniform(0.25, 0.7))
