"""Whether the advice is the search's winner or the baseline."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from ..analysis_loader import analysis
from .disasters import Neighbourhoods
from .problem import Problem
from .reliability import barred_settings
from .shares import REPEATS
from .stages import Finished
from .terms import deciding_response

_ENOUGH_EVIDENCE = 1.65
"""Standard errors, from the search and the confirmation together, for advice to leave a user's baseline."""


def against_baseline(problem: Problem, history: list[Finished]) -> analysis.Comparison:
    """The winner beside the baseline, on pairs of runs that played no part in choosing it."""
    scaled, barred = problem.objective(history), barred_settings(history)
    confirm, settings = scaled[-1], scaled[-1].stage.settings
    winner, baseline = (
        analysis.Contender(
            settings[row], confirm.losses[row], repr(settings[row]) in barred, limit_checks(problem, history[-1], row)
        )
        for row in (0, -1)
    )
    found = analysis.compare_fresh(winner, baseline, *units_of(problem, confirm))
    found = _with_the_search(problem, scaled, found, winner, baseline)
    return found.in_own_units(problem.transform, baseline, -1 if deciding_response(problem.study)[1] else 1)


def limit_checks(problem: Problem, confirm: Finished, row: int) -> list[analysis.LimitCheck]:
    if confirm.limited is None:
        return []
    return analysis.fresh_checks(problem.study.analysis.bounds, confirm.limited[row].T, *units_of(problem, confirm))


def _with_the_search(
    problem: Problem,
    scaled: list[Finished],
    found: analysis.Comparison,
    winner: analysis.Contender,
    baseline: analysis.Contender,
) -> analysis.Comparison:
    """Weigh what the search's own runs showed, too."""
    confirm = scaled[-1]
    gains, given = baseline.losses - winner.losses, problem.study.baseline is not None
    if found.outcome in ("better", "worse"):
        found = replace(found, measured=fresh_gain(problem, confirm))
    if found.outcome not in ("better", "no difference"):
        return found
    around = None if problem.exact else Neighbourhoods(problem.cube, scaled, winner.setting, baseline.setting)
    if found.outcome == "better":
        if around and around.is_risky(found.measured.mean, share=0.2):
            return replace(found, outcome="too risky" if given else "rare bad runs")
        return found
    # With no gain shown, it is enough that disasters further off outweigh a usual pair's difference.
    if around and given and around.is_risky(pd.Series(gains).abs().median(), share=0.5):
        return replace(found, outcome="too risky")
    if confirm.stage.lead is not None:
        evidence = (confirm.stage.lead + _standard_score(gains)) / 2**0.5
        doubtful = evidence < _ENOUGH_EVIDENCE or (around is not None and around.plain_gain() < 0)
        if (given and doubtful) or not (found.wins or found.losses):
            return replace(found, outcome="not shown")
    return found


def fresh_gain(problem: Problem, confirm: Finished) -> analysis.Estimate:
    """If each instance's pairs are too alike for an interval, the spread between the instances gives a wider one.

    It is given only if it excludes zero. Otherwise it would hide what the pairs agree on.
    """
    gains, (units, instances, exact) = confirm.losses[-1] - confirm.losses[0], units_of(problem, confirm)
    found = analysis.estimate(gains, units, instances, exact, signed=True)
    if not found.equal or instances is None:
        return found
    wider = analysis.estimate(gains, units, signed=True)
    low, high = wider.low + found.mean - wider.mean, wider.high + found.mean - wider.mean
    return replace(found, low=low, high=high, equal=0) if low > 0 or high < 0 else found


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
    held_out, count = problem.holds_out, len(set(instances.tolist()))
    if held_out and count >= 5:
        return instances, None, False
    all_met = count == len(problem.testing)
    repeated = all_met and len(instances) >= REPEATS * count
    return (
        np.arange(len(instances)),
        instances if repeated else None,
        problem.exact and all_met and not held_out,
    )
