"""The classical, continuous particle swarm on three test functions."""

from typing import Any

import numpy as np

FUNCTIONS = {
    "sphere": lambda x: (x**2).sum(1),
    "rosenbrock": lambda x: (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(1),
    "ackley": lambda x: 20 + np.e - 20 * np.exp(-0.2 * (x**2).mean(1) ** 0.5) - np.exp(np.cos(2 * np.pi * x).mean(1)),
}


def run(params: dict[str, Any], instance: str, seed: int) -> float:
    rng, cost = np.random.default_rng(seed), FUNCTIONS[instance]
    points = rng.uniform(-5, 5, (params["particles"], 8))
    velocities, bests, best_costs = np.zeros_like(points), points.copy(), cost(points)
    for _ in range(80):
        velocities *= params["inertia"]
        velocities += params["cognitive"] * rng.random(points.shape) * (bests - points)
        velocities += params["social"] * rng.random(points.shape) * (bests[best_costs.argmin()] - points)
        points = np.clip(points + velocities, -5, 5)
        costs = cost(points)
        bests[costs < best_costs] = points[costs < best_costs]
        best_costs = np.minimum(best_costs, costs)
    return float(np.log10(best_costs.min() + 1e-12))
