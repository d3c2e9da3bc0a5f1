"""Noisy functions with a known optimum. Each repeat draws its own landscape."""

import math
import zlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from .task import Setting, Task, instance_seed, unit_range

Regret = Callable[[Setting, int], float]


@cache
def _landscape(repeat: int, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Six random points, a rotation and an order of the factors."""
    rng = np.random.default_rng([repeat, size])
    return (
        rng.uniform(0.08, 0.92, (6, size)),
        np.linalg.qr(rng.normal(size=(size, size)))[0],
        rng.permutation(size),
    )


def _point(setting: Setting, size: int) -> np.ndarray:
    return np.array([setting[f"x{i}"] for i in range(size)])


def idle(setting: Setting, repeat: int) -> float:
    """Four of 24 factors matter, each in a lopsided bowl."""
    points, _, order = _landscape(repeat, 24)
    offset = 3 * (_point(setting, 24) - points[0])[order[:4]]
    return float(np.array([4, 2, 1, 0.5]) @ (np.exp(offset) - offset - 1))


def valley(setting: Setting, repeat: int) -> float:
    """A narrow, bent valley at an angle to all eight factors."""
    points, rotation, _ = _landscape(repeat, 8)
    z = rotation @ (_point(setting, 8) - points[0])
    z[0] += 1.5 * z[-1] ** 2
    return float(np.geomspace(30, 1, 8) @ z**2)


def basins(setting: Setting, repeat: int) -> float:
    """Six basins in five factors. The deepest is among the narrowest."""
    points, _, _ = _landscape(repeat, 5)
    squared = ((_point(setting, 5) - points) ** 2).sum(axis=1)
    widths = np.array([0.25, 0.4, 0.3, 0.35, 0.2, 0.3])
    return float(6 - (np.array([6, 4, 4.8, 3.5, 5, 4]) * np.exp(-squared / (2 * widths**2))).max())


def branches(setting: Setting, repeat: int) -> float:
    """Three methods with factors of their own. The best one is the most sensitive."""
    points, _, order = _landscape(repeat, 8)
    method = "abc".index(setting["method"])
    floor, steepness = [(0.0, 9.0), (0.5, 3.0), (0.9, 1.0)][order[:3].argsort()[method]]
    own = np.array([setting[f"{setting['method']}{i}"] for i in range(2)])
    start = np.array([0, 0.3, 0.6, 1.2])[order[:4].argsort()]["pqrs".index(setting["start"])]
    size = math.log(setting["size"], 1000) - points[method, 2]
    shared = 4 * size**2 + 3 * (setting["rate"] - points[0, 3]) ** 2 + 0.4 * (setting["cache"] == "off")
    return float(floor + steepness * ((own - points[method, :2]) ** 2).sum() + start + shared)


def _log_runtime(setting: Setting, repeat: int) -> float:
    points, _, order = _landscape(repeat, 10)
    offset = (_point(setting, 10) - points[0])[order]
    kinks = np.array([2.0, 1.5, 1.0, 0.5, 0.5]) @ np.abs(offset[:5]) + 1.5 * abs(offset[0] - offset[5])
    rule = 0.15 * order[:4].argsort()["pqrs".index(setting["rule"])]
    return float(kinks + rule + 1.5 * (offset[1] > 0.1) + 0.3 * (setting["presolve"] == "off"))


def cliff(setting: Setting, repeat: int) -> float:
    """Like a run time: kinks, a cliff beside the optimum, and factors that multiply."""
    return math.expm1(_log_runtime(setting, repeat))


def _draws(setting: Setting, instance: str, seed: int) -> tuple[float, float, float]:
    """Standard normal numbers that belong to the instance, to the seed, and to this run alone."""
    own = zlib.crc32(repr(sorted(setting.items())).encode())
    keys = ([instance_seed(instance)], [seed % 2**32, 1], [seed % 2**32, own, 2])
    hardness, shared, alone = (np.random.default_rng(key).normal() for key in keys)
    return hardness, shared, alone


def _additive(regret: Regret, noise: float, setting: Setting, instance: str, seed: int) -> float:
    hardness, shared, alone = _draws(setting, instance, seed)
    return regret(setting, int(instance.split("/")[0])) + 3 * hardness + noise * (0.5 * shared + alone)


def _run_cliff(setting: Setting, instance: str, seed: int) -> float:
    hardness, _, alone = _draws(setting, instance, seed)
    return math.exp(_log_runtime(setting, int(instance.split("/")[0])) + hardness + 0.6 * alone)


def _units(size: int) -> dict[str, Any]:
    return {f"x{i}": unit_range() for i in range(size)}


_BRANCHES = {
    "method": list("abc"),
    "start": list("pqrs"),
    "cache": ["on", "off"],
    "size": {"low": 1, "high": 1000, "log": True},
    "rate": unit_range(),
    **{f"{method}{i}": unit_range(when=f'method == "{method}"') for method in "abc" for i in range(2)},
}

TASKS = {
    "idle": Task(_units(24), partial(_additive, idle, 1.0), idle),
    "valley": Task(_units(8), partial(_additive, valley, 1.0), valley),
    "basins": Task(_units(5), partial(_additive, basins, 0.5), basins),
    "branches": Task(_BRANCHES, partial(_additive, branches, 0.7), branches),
    "cliff": Task({**_units(10), "rule": list("pqrs"), "presolve": ["on", "off"]}, _run_cliff, cliff),
}
