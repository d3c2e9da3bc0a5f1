"""Rare, very bad runs. They can decide a mean, and a short confirmation can miss them all."""

import numpy as np
import pandas as pd

from ..analysis_loader import analysis
from .problem import Problem
from .stages import Finished

_DISASTER = 10
"""A run is one if it lies this many times further from its block's median than most runs on its instance do."""
_LEAST_NEAR = 70
_HABIT = 3
"""So many disasters near the baseline are more than bad luck."""


def is_risky(problem: Problem, history: list[Finished], found: analysis.Comparison) -> bool:
    """Whether the disasters of all runs near the pick outweigh what the confirmation shows of its gain."""
    features, disasters = _disasters(problem, history)

    to_pick, to_baseline = (
        np.linalg.norm(features - point, axis=1)
        for point in problem.cube.features(problem.cube.points([found.candidate, found.baseline]))
    )

    def nearest(distances: np.ndarray, count: int) -> np.ndarray:
        return distances <= np.sort(distances)[:count][-1]

    usual = disasters[nearest(to_baseline, len(disasters) // 20 + 1)]
    excused = usual.mean() if np.count_nonzero(usual) >= _HABIT else 0.0
    gains = history[-1].losses[-1] - history[-1].losses[0]
    if found.outcome == "better":
        share, gain = 5, found.measured.mean
    else:  # with no gain shown, it is enough that disasters further off outweigh a usual pair's difference
        share, gain = 2, pd.Series(gains).abs().median()
    near = nearest(to_pick, max(_LEAST_NEAR, len(disasters) // share))
    burden = max(disasters[near].mean(), disasters[near & (to_pick <= to_baseline)].mean())
    return bool(burden - excused > gain)


def _disasters(problem: Problem, history: list[Finished]) -> tuple[np.ndarray, np.ndarray]:
    """For each run with a value: its setting's features, and its excess over a usual run if it is a disaster, or 0."""
    cube, parts = problem.cube, []
    for stage, losses, _ in history:
        instances = np.array(stage.blocks)[:, 0]
        usual = pd.DataFrame(losses).quantile(0.5, interpolation="lower").to_numpy()
        rows, columns = np.nonzero(~np.isnan(losses))
        features = cube.features(cube.points(stage.settings))
        parts.append((features[rows], (losses - usual)[rows, columns], instances[columns]))
    features, excess, instances = map(np.concatenate, zip(*parts, strict=True))
    spread = pd.Series(np.abs(excess)).groupby(instances).transform("quantile", 0.7, interpolation="lower").to_numpy()
    return features, np.where(excess > _DISASTER * np.maximum(spread, np.median(spread)), excess, 0)
