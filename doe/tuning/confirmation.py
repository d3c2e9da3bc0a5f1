"""Whether the advice is the search's winner or the baseline."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from ..analysis_loader import analysis
from ..study.schema import Setting
from .problem import Problem
from .reliability import barred_settings
from .stages import Finished

_ENOUGH_EVIDENCE = 1.5
"""Standard errors, from the search and the confirmation together, for advice to leave the baseline."""


def against_baseline(problem: Problem, history: list[Finished]) -> analysis.Comparison:
    """The winner beside the baseline, on pairs of runs that played no part in choosing it."""
    scaled = problem.objective(history)
    confirm, barred = scaled[-1], barred_settings(history)
    winner, baseline = (
        analysis.Contender(
            confirm.stage.settings[row], confirm.losses[row], repr(confirm.stage.settings[row]) in barred
        )
        for row in (0, -1)
    )
    units, instances, exact = units_of(problem, confirm)
    found = analysis.compare(winner, baseline, units, instances, exact)
    if found.outcome == "better" and not exact and _hidden_by_luck(problem, scaled, found.measured.mean):
        return replace(found, outcome="rare bad runs")
    if found.outcome == "no difference" and confirm.stage.lead is not None:
        evidence = (confirm.stage.lead + _standard_score(baseline.losses - winner.losses)) / 2**0.5
        if evidence < _ENOUGH_EVIDENCE or not (found.wins or found.losses):
            return replace(found, outcome="not shown")
    return found


def _standard_score(gains: np.ndarray) -> float:
    """The normal deviate that is as unlikely as the gains' t statistic."""
    gains = gains[~np.isnan(gains)]
    if len(gains) < 2 or not gains.std() > 0:
        return float(np.sign(gains.sum()))
    return float(stats.norm.ppf(np.clip(stats.t.cdf(gains.mean() / stats.sem(gains), len(gains) - 1), 1e-9, 1 - 1e-9)))


def units_of(problem: Problem, confirm: Finished) -> tuple[np.ndarray, np.ndarray | None, bool]:
    """The confirmation's independent units; its instances, if they are all that there are; and whether it is exact.

    Five or more held-out instances stand for others like them, so each counts once however often it ran.
    """
    instances = np.array([instance for instance, _ in confirm.stage.blocks])
    held_out, count = problem.training != problem.testing, len(set(instances.tolist()))
    if held_out and count >= 5:
        return instances, None, False
    all_met = count == len(problem.testing)
    repeated = all_met and len(instances) >= 3 * count
    return (
        np.arange(len(instances)),
        instances if repeated else None,
        problem.exact and all_met and not held_out,
    )


def _hidden_by_luck(problem: Problem, history: list[Finished], gain: float) -> bool:
    """Whether rare bad runs near the pick, which a short confirmation can miss, would outweigh its gain."""
    cube, points, excesses = problem.cube, [], []
    for stage, losses, _ in history:
        if stage.name == "confirm":
            continue
        usual = pd.DataFrame(losses).median()
        if len(stage.settings) < 3:  # too few for a block's median to be a typical run
            usual = usual.groupby([instance for instance, _ in stage.blocks]).transform("median")
        excess = losses - usual.to_numpy()
        rows, _ = np.nonzero(~np.isnan(excess))
        points.append(cube.features(cube.points(stage.settings))[rows])
        excesses.append(excess[~np.isnan(excess)])
    features, excess = np.vstack(points), np.concatenate(excesses)

    def near(setting: Setting, share: float) -> np.ndarray:
        distances = np.linalg.norm(features - cube.features(cube.point(setting)[None]), axis=1)
        return excess[distances <= np.quantile(distances, share)]

    def tail(runs: np.ndarray) -> float:
        """What the bad runs add to the mean, if that is more than chance."""
        added = float(runs.mean() - np.median(runs))
        return added if added > 1.5 * runs.std() / np.sqrt(len(runs)) else 0.0

    return tail(near(history[-1].stage.settings[0], 0.5)) - tail(near(problem.baseline, 0.05)) > gain
