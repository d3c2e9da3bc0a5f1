"""Time, memory and score with many stops and 20 vehicles, beside the size of the matrix and beside PyVRP.

python -m benchmarks.teams.large      (about 3 minutes)
"""

import json
import resource
import subprocess
import sys
import time

import solver

from ..routing_peer import pyvrp_score
from .generated import random_team

SECONDS, VEHICLES = 5.0, 20
CASES = [*((kind, 2000) for kind in ("plain", "narrow", "wide", "one-way")), *(("wide", n) for n in (4000, 8000))]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def one(kind: str, count: int) -> None:
    """In a process of its own. The memory is that above a start with the kernels loaded; it includes the instance."""
    solver.warm_up("dpso-team")
    before = peak_megabytes()
    instance = random_team(kind, 9000, count, VEHICLES)
    began = time.perf_counter()
    result = solver.solve(instance, seed=1, time_limit=SECONDS)
    row = {"kind": kind, "nodes": count, "seconds": round(time.perf_counter() - began, 3), "score": result.score}
    row |= {"MB": round(peak_megabytes() - before), "matrix MB": round(8 * count**2 / 2**20)}
    if count == 2000 and kind != "one-way":
        row["PyVRP"] = max(pyvrp_score(instance, SECONDS, 1, prize, 100) for prize in (3, 10, 30, 100))
    print(json.dumps(row))


if __name__ == "__main__":
    if sys.argv[1:]:
        one(sys.argv[1], int(sys.argv[2]))
    for kind, count in () if sys.argv[1:] else CASES:
        subprocess.run([sys.executable, "-m", "benchmarks.teams.large", kind, str(count)], check=True)
