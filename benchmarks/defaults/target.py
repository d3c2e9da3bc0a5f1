"""Half a second of `dpso-ls` on a generated map."""

import math
import sys
from pathlib import Path
from typing import Any

import solver

sys.path.insert(0, str(Path(__file__).parents[1]))
from maps import random_map


def run(params: dict[str, Any], instance: str, seed: int) -> float:
    """100 times the score's logarithm, so that a difference reads as per cent."""
    problem = random_map(*map(int, instance.split("/")))
    return 100 * math.log(solver.solve(problem, solver.LsParams(**params), seed=seed, time_limit=0.5).score)
