"""Simulated annealing on Rastrigin's function. Put your own algorithm in `run`."""

import math
import random
from typing import Any


def run(params: dict[str, Any], instance: str | None, seed: int) -> dict[str, float]:
    """Take all randomness from `seed`, and return a number for each of the study's responses."""
    rng = random.Random(seed)
    point = [rng.uniform(-5, 5) for _ in range(5)]
    cost = best = sum(map(ripple, point))
    for iteration in range(params["iterations"]):
        done = iteration / params["iterations"]
        temperature = params["temperature"] * (1 - done if params["cooling"] == "linear" else 0.001**done)
        axis = rng.randrange(len(point))
        moved = point[axis] + rng.gauss(0, params["step"])
        change = ripple(moved) - ripple(point[axis])
        if change < temperature * rng.expovariate(1):
            point[axis], cost = moved, cost + change
            best = min(best, cost)
    return {"cost": best}


def ripple(x: float) -> float:
    return x * x + 10 - 10 * math.cos(2 * math.pi * x)
