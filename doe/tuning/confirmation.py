"""Whether the advice is the search's winner or the baseline."""

from dataclasses import replace

import numpy as np
from scipy import stats

from ..analysis_loader import analysis
from .disasters import is_risky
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
    changed = found.outcome in ("better", "no difference") and len(confirm.losses) > 1
    if changed and not problem.exact and is_risky(problem, scaled, found):
        if problem.study.baseline is not None:
            return replace(found, outcome="too risky")
        return replace(found, outcome="rare bad runs") if found.outcome == "better" else found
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
