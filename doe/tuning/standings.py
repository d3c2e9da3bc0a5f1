"""Which of the settings that were run is best."""

from collections import defaultdict
from itertools import compress

import numpy as np

from ..study.schema import Setting
from .ablation import changed_factors
from .problem import Problem
from .stages import Finished, distinct
from .surrogate import SAFE, Surrogate

_KEPT = 0.97
"""The share of the best step's gain that a step with fewer changes must keep,"""
_SURELY_KEPT = 0.95
"""or that the ablation's own runs must show it to keep."""


def standings(problem: Problem, model: Surrogate, history: list[Finished], barred: set[str]) -> list[Setting]:
    """The settings that were run, the best first. Barred ones are left out, unless all are."""
    tried = distinct(setting for each in history if each.stage.name != "confirm" for setting in each.stage.settings)
    tried = [setting for setting in tried if repr(setting) not in barred] or tried
    ranked = [tried[i] for i in np.argsort(model.cautious(problem.cube.points(tried)), kind="stable")]
    exact = exact_means(problem, history)
    if repr(ranked[0]) in exact:
        handicaps = model.handicap(problem.cube.points(ranked), SAFE)
        keys = [
            (handicap, exact.get(repr(setting), np.inf)) for handicap, setting in zip(handicaps, ranked, strict=True)
        ]
        ranked = [ranked[i] for i in sorted(range(len(ranked)), key=keys.__getitem__)]
    return ranked


def exact_means(problem: Problem, history: list[Finished]) -> dict[str, float]:
    """By their reprs, the means of the settings that a deterministic target has run on every instance."""
    if not problem.exact:
        return {}
    known: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for stage, losses, capped, _ in problem.objective([each for each in history if each.stage.name != "confirm"]):
        for setting, row in zip(
            stage.settings, losses if capped is None else np.where(capped, np.nan, losses), strict=True
        ):
            known[repr(setting)].update(
                (block[0], loss) for block, loss in zip(stage.blocks, row, strict=True) if loss == loss
            )
    return {key: float(np.mean([*each.values()])) for key, each in known.items() if len(each) == len(problem.training)}


def winner(problem: Problem, model: Surrogate, history: list[Finished], barred: set[str]) -> Setting:
    """The first step of the ablation that gets its gain. Without an ablation, the best setting that was run."""
    ranked, last = standings(problem, model, history, barred), history[-1].stage
    within = model.handicap(problem.cube.points(last.settings), 1) == 0
    finalists = [setting for setting in compress(last.settings, within) if repr(setting) not in barred]
    if last.name not in ("ablation", "race") or not finalists:
        return ranked[0]
    exact = exact_means(problem, history)
    if all(repr(setting) in exact for setting in (*finalists, ranked[0])):
        finalists.append(ranked[0])
        means, kept = np.array([exact[repr(setting)] for setting in finalists]), 1.0
    else:
        if len(finalists) < len(last.settings):
            finalists.append(ranked[0])
        compressed = model.spread * model.mean(problem.cube.points(finalists))
        means, kept = np.sinh(np.minimum(compressed - compressed.min(), 30)), _KEPT
    good_enough = means <= means.min() + (1 - kept) * (means[0] - means.min()) * (finalists[0] == problem.baseline)
    if finalists == last.settings and finalists[0] == problem.baseline and kept < 1:
        good_enough |= _shown_as_good(problem.objective(history)[-1].losses, int(means.argmin()))
    changes = [len(changed_factors(problem.baseline, setting)) for setting in finalists]
    return finalists[min(np.flatnonzero(good_enough), key=lambda i: (changes[i], means[i]))]


def _shown_as_good(losses: np.ndarray, best: int) -> np.ndarray:
    """The steps that have nearly the `best` one's gain over the first, with room for the noise in their runs."""
    steps, blocks = losses.shape
    if min(steps, blocks) < 2 or np.isnan(losses).any():
        return np.zeros(steps, bool)
    means = losses.mean(axis=1)
    residuals = losses - means[:, None] - losses.mean(axis=0) + losses.mean()
    error = np.sqrt(2 * (residuals**2).sum() / ((steps - 1) * (blocks - 1) * blocks))
    return means + 1.5 * error < means[best] + (1 - _SURELY_KEPT) * (means[0] - means[best])
