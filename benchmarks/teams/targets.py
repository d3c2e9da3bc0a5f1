"""The suites and the targets of the studies in this folder. DOE_DATA must hold `top` and `toptw`.

Every other file of a set, from the first on, was used in developing the method. The others are held back.
"""

import csv
import math
import os
import sys
from pathlib import Path
from typing import Any

import solver

sys.path.insert(0, str(Path(__file__).parents[2]))
from benchmarks.routing_peer import pyvrp_score
from benchmarks.teams.generated import random_team

Suite = dict[str, tuple[str, float]]


def _suite(data: Path | None, name: str, table: str, column: str) -> Suite:
    """A listed score of 0 gives no gap, and is left out."""
    folder = Path(data or os.environ["DOE_DATA"]).resolve() / name
    rows = list(csv.DictReader((folder / table).read_text().splitlines()))
    developed = sorted({row["instance"] for row in rows})[::2]
    suite = {}
    for row in (row for row in rows if float(row[column])):
        half, vehicles = "developed" if row["instance"] in developed else "held back", row.get("vehicles", "")
        name = f"{half}/{row['instance']}{vehicles and '-'}{vehicles}"
        suite[name] = (f"{folder / row['instance']}.txt|{vehicles}", float(row[column]))
    return suite


def top(data: Path | None) -> Suite:
    return _suite(data, "top", "best-known.csv", "best_known")


def toptw(data: Path | None) -> Suite:
    return _suite(data, "toptw", "published.csv", "best")


def top_pilot(data: Path | None) -> Suite:
    return dict([item for item in top(data).items() if item[0].startswith("developed")][::3])


def toptw_pilot(data: Path | None) -> Suite:
    return dict([item for item in toptw(data).items() if item[0].startswith("developed")][::6])


def _read(instance: str) -> solver.Instance:
    path, _, vehicles = instance.rpartition("|")
    return solver.read(path, vehicles=int(vehicles) if vehicles else None)


def ours(params: dict[str, Any], instance: str, seed: int) -> float:
    return solver.solve(_read(instance), solver.TeamParams(), seed=seed, time_limit=params["limit"]).score


def pyvrp(params: dict[str, Any], instance: str, seed: int) -> float:
    return pyvrp_score(_read(instance), params["limit"], seed, params["prize"], params["scale"])


def log_score(params: dict[str, Any], instance: str, seed: int) -> float:
    """Half a second on a generated instance: 100 times the score's logarithm, so that differences are per cent."""
    kind, number, count = instance.split("/")
    problem = random_team(kind, int(number), int(count))
    return 100 * math.log(solver.solve(problem, solver.TeamParams(**params), seed=seed, time_limit=0.5).score)
