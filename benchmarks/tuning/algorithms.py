"""Real algorithms at a fixed effort, so that more of everything is not the answer."""

import math
from functools import cache

import numba
import numpy as np

import solver

from ..maps import random_map
from .task import Setting, Task, instance_seed, unit_range


def dpso(setting: Setting, instance: str, seed: int) -> float:
    generations = max(1, 16_000 // (setting["particles"] * (setting["tries"] + 30)))
    params = solver.Params(**setting, generations=generations)
    return -solver.solve(random_map(instance_seed(instance), 60), params, seed=seed % 2**32).score


def dpso_ls(setting: Setting, instance: str, seed: int) -> float:
    params = solver.LsParams(**setting, particles=1, moves=200)
    return -solver.solve(random_map(instance_seed(instance), 100), params, seed=seed % 2**32).score


@numba.njit(cache=True)
def _anneal(distance, near, heat, cooling, floor, power, local, reach, threshold, rounds, seed):  # type: ignore[no-untyped-def]
    np.random.seed(seed)
    count, steps = len(distance), 12_000 // rounds
    tour, place = np.arange(count), np.arange(count)
    length = best = sum([distance[i - 1, i] for i in range(count)])
    temperature = heat
    for step in range(steps * rounds):
        if step % 20 == 0:
            done = step % steps / steps
            temperature = heat * (floor**done if cooling == 0 else (1 - done) ** power if cooling == 1 else 1.0)
        i = np.random.randint(count)
        j = place[near[tour[i], np.random.randint(reach)]] if np.random.random() < local else np.random.randint(count)
        i, j = min(i, j), max(i, j)
        if np.random.random() < 0.5:
            i, j = i - 1, j - 1
        a, b, c, d = tour[i], tour[(i + 1) % count], tour[j], tour[(j + 1) % count]
        change = distance[a, c] + distance[b, d] - distance[a, b] - distance[c, d]
        if i != j and change < temperature * (1.0 if threshold else -math.log(1 - np.random.random())):
            length += change
            best = min(best, length)
            for k in range((j - i) // 2):
                tour[i + 1 + k], tour[j - k] = tour[j - k], tour[i + 1 + k]
                place[tour[i + 1 + k]], place[tour[j - k]] = i + 1 + k, j - k
    return best


@cache
def _cities(instance: str) -> tuple[np.ndarray, np.ndarray]:
    distance = random_map(instance_seed(instance), 70).distances()
    return distance, np.ascontiguousarray(distance.argsort(axis=1)[:, 1:])


def annealing(setting: Setting, instance: str, seed: int) -> float:
    """Simulated annealing with 2-opt moves on a 70-city travelling salesman problem."""
    return _anneal(
        *_cities(instance),
        float(setting["heat"]),
        ["geometric", "power", "constant"].index(setting["cooling"]),
        float(setting.get("floor", 1)),
        float(setting.get("power", 1)),
        float(setting["local"]),
        setting["reach"],
        setting["accept"] == "threshold",
        setting["rounds"],
        seed % 2**32,
    )


@numba.njit(cache=True)
def _evolve(optimum, ripple, size, strategy, elite, scale, jitter, crossover, contiguous, seed):  # type: ignore[no-untyped-def]
    np.random.seed(seed)
    width = len(optimum)
    points, costs, trial = np.random.uniform(-5, 5, (size, width)), np.full(size, np.inf), np.zeros(width)
    order = np.arange(size)
    for step in range(2000):
        i = step % size
        if i == 0:
            order = costs.argsort()
        a, b, c = np.random.randint(size), np.random.randint(size), np.random.randint(size)
        leader = order[int(np.random.random() * elite * size)]
        weight, first, taking = (
            scale * (1 + jitter * np.random.uniform(-1, 1)),
            np.random.randint(width),
            step >= size,
        )
        for offset in range(width):
            k = (first + offset) % width
            if offset and step >= size:
                taking = (taking or not contiguous) and np.random.random() < crossover
            base = points[c if strategy == 0 else order[0] if strategy == 1 else i, k]
            if strategy == 2:
                base += weight * (points[leader, k] - base)
            trial[k] = base + weight * (points[a, k] - points[b, k]) if taking else points[i, k]
        cost = running = 0.0
        for k in range(width):
            offset = trial[k] - optimum[k]
            running = 0.7 * running + offset
            cost += running**2 + ripple * (1 - math.cos(2 * math.pi * offset))
        if cost <= costs[i]:
            points[i], costs[i] = trial, cost
    return math.log10(costs.min() + 1e-8)


def evolution(setting: Setting, instance: str, seed: int) -> float:
    """Differential evolution on rippled, non-separable bowls in ten dimensions: log10 of the error."""
    rng = np.random.default_rng(instance_seed(instance))
    return _evolve(
        rng.uniform(-4, 4, 10),
        rng.uniform(0, 1) ** 2,
        setting["size"],
        ["random", "best", "to-elite"].index(setting["strategy"]),
        float(setting.get("elite", 0)),
        float(setting["scale"]),
        float(setting["jitter"]),
        float(setting["crossover"]),
        setting["pattern"] == "contiguous",
        seed % 2**32,
    )


_DPSO = {
    "particles": {"low": 1, "high": 100, "log": True},
    "w": unit_range(),
    "c1": unit_range(),
    "c2": unit_range(),
    "stall": {"low": 2, "high": 200, "log": True},
    "tries": {"low": 1, "high": 300, "log": True},
}
_DPSO_LS = {
    "neighbours": {"low": 3, "high": 20},
    "removal": {"low": 1, "high": 60, "log": True},
    **{name: unit_range() for name in ("explore", "social", "kick", "leap")},
    "noise": {"low": 0.01, "high": 10.0, "log": True},
    "overfill": {"low": 0.0, "high": 20.0},
    "heat": {"low": 0.01, "high": 30.0, "log": True},
    "cooling": {"low": 0.01, "high": 1.0, "log": True},
    "slack": {"low": 0.0, "high": 2.0},
}
_ANNEALING = {
    "heat": {"low": 1.0, "high": 3000.0, "log": True},
    "cooling": ["geometric", "power", "constant"],
    "floor": {"low": 0.001, "high": 1.0, "log": True, "when": 'cooling == "geometric"'},
    "power": {"low": 0.3, "high": 8.0, "log": True, "when": 'cooling == "power"'},
    "local": unit_range(),
    "reach": {"low": 1, "high": 60, "log": True},
    "accept": ["metropolis", "threshold"],
    "rounds": {"low": 1, "high": 12},
}
_EVOLUTION = {
    "size": {"low": 5, "high": 200, "log": True},
    "strategy": ["random", "best", "to-elite"],
    "elite": unit_range(when='strategy == "to-elite"'),
    "scale": {"low": 0.05, "high": 1.5},
    "jitter": unit_range(),
    "crossover": unit_range(),
    "pattern": ["scattered", "contiguous"],
}

TASKS = {
    "dpso": Task(_DPSO, dpso),
    "dpso-ls": Task(_DPSO_LS, dpso_ls),
    "annealing": Task(_ANNEALING, annealing),
    "evolution": Task(_EVOLUTION, evolution),
}
