"""Generated team instances, for tuning on data that no reported result uses."""

from functools import cache

import numpy as np

from solver import Instance

from ..maps import random_map

KINDS = ("plain", "narrow", "wide", "one-way")


@cache
def random_team(kind: str, seed: int, count: int, vehicles: int | None = None) -> Instance:
    """One of `random_map`'s maps, with its budget shared among the vehicles.

    "narrow" and "wide" have service times and windows. "one-way" has uneven distances, required stops and a free end.
    """
    rng, base = np.random.default_rng([seed, count, KINDS.index(kind)]), random_map(seed, count)
    vehicles = vehicles or int((3 + count / 40) ** rng.random())
    reach = base.distance(0, np.arange(count))
    budget = base.budget / vehicles + np.median(reach)
    if kind == "plain":
        return Instance.from_coordinates(base.coordinates, base.scores, budget, vehicles=vehicles)
    if kind == "one-way":
        matrix = base.distances() * rng.uniform(1, 1.4, (count, count))
        required = rng.choice(np.flatnonzero(reach <= np.median(reach)), 2 * vehicles, replace=False)
        return Instance.from_matrix(matrix, base.scores, budget, vehicles=vehicles, end="any", required=required)
    service = rng.uniform(0.3, 1.7, count) * 500 / count**0.5
    budget *= 1.7
    width = budget * rng.uniform(*((0.03, 0.15) if kind == "narrow" else (0.15, 0.7)), count)
    middle = rng.uniform(np.minimum(reach, budget / 2), np.maximum(budget - reach, budget / 2))
    windows = np.column_stack([np.maximum(middle - width / 2, 0), middle + width / 2])
    service[0], windows[0] = 0, (0, budget)
    return Instance.from_coordinates(
        base.coordinates, base.scores, budget, vehicles=vehicles, service=service, windows=windows
    )
