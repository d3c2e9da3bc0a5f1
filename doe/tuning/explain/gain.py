"""What the confirmation shows: whether the advice is the race's winner or the baseline, and the gain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...analysis_loader import analysis
from ..model.belief import Belief
from ..model.surrogate import Z_95, Surrogate
from ..problem import Problem
from ..search.schedule import ENOUGH_INSTANCES, REPEATS
from ..stages import Results, Stage
from ..terms import deciding_response

ENOUGH_EVIDENCE = 1.65
"""Standard errors, from the search and the confirmation together (Stouffer's method), to leave a user's baseline."""
SUSPECTED = 0.5
"""Against a user's baseline, a chance of disaster that varies counts from this Bayes factor on: to leave it for a
setting that blows up costs far more than to keep it in vain."""
"""The normal quantile for a two-sided 95% confidence interval."""
_LEAST_P = 1e-9
"""Keeps a normal deviate finite."""


def against_baseline(problem: Problem, history: list[Results], belief: Belief | None = None) -> analysis.Comparison:
    """The winner beside the baseline, on pairs of runs that played no part in choosing it and did not blow up.

    `belief` is that of the whole `history`, if it is at hand.
    """
    confirm, barred = problem.objective(history)[-1], problem.barred(history)
    stage, limits = confirm.stage, [limit_checks(problem, confirm, i) for i in (0, -1)]
    toll = _Toll(error=(stage.tail or 0) * np.sqrt(2 / len(stage.blocks)))
    if stage.like_with_like and not problem.exact:
        model = judge_of(problem, belief or problem.belief(history))
        usual = problem.like_with_like(model, confirm, confirm.losses)
        blew_up = np.isnan(usual).any(axis=0) & ~np.isnan(confirm.losses).any(axis=0)
        confirm, toll = confirm.of_blocks(~blew_up), _toll(model, stage)
    winner, baseline = (
        analysis.Contender(stage.settings[i], confirm.losses[i], repr(stage.settings[i]) in barred, limits[i])
        for i in (0, -1)
    )
    found = analysis.compare_fresh(winner, baseline, *units_of(problem, confirm))
    if found.outcome in ("better", "worse"):
        found = replace(found, measured=fresh_gain(problem, confirm))
    found = _with_the_toll(found, toll)
    if found.outcome == "no difference" and stage.lead is not None:
        score = _standard_score(baseline.losses - winner.losses + toll.gain, toll.error)
        too_little = problem.study.baseline is not None and (stage.lead + score) / 2**0.5 < ENOUGH_EVIDENCE
        contradicted = score < 0 and (stage.like_with_like or stage.tail is not None)
        if too_little or contradicted or (confirm.stage.blocks and not (found.wins or found.losses or toll.gain)):
            found = replace(found, outcome="not shown")
    found = replace(found, blown_up=len(stage.blocks) - len(confirm.stage.blocks))
    return found.in_own_units(problem.transform, baseline, -1 if deciding_response(problem.study).maximize else 1)


def judge_of(problem: Problem, belief: Belief) -> Surrogate:
    return belief.loss if problem.study.baseline is None else belief.loss.suspecting(SUSPECTED)


class _Toll(NamedTuple):
    """What disasters add to the gain."""

    gain: float = 0.0
    error: float = 0.0
    unseen: float = 0.0
    """Where their chance is taken as equal: the standard error with which the fresh runs alone could tell."""


def _toll(model: Surrogate, confirm: Stage) -> _Toll:
    points = model.cube.points(confirm.settings)[[0, -1]]
    own, usual = model.chance.at(points).tolist()
    if model.chance.factors:
        return _Toll(model.size * (usual - own), model.size * float(model.chance.errors(points[1], points[:1])[0]))
    return _Toll(unseen=model.size * (2 * own * (1 - own) / len(confirm.blocks)) ** 0.5)


def _with_the_toll(found: analysis.Comparison, toll: _Toll) -> analysis.Comparison:
    """Runs that show the pick to be worse outrank a toll that the model is not sure of."""
    plain, outcome = found.measured, found.outcome
    measured = replace(plain, mean=plain.mean + toll.gain, low=plain.low + toll.gain, high=plain.high + toll.gain)
    measured = measured.widened(Z_95 * toll.error)
    is_sure = np.fmin(measured.low, measured.mean - Z_95 * toll.error) > 0
    if outcome == "worse" and not is_sure:
        return found
    if toll.error and outcome in ("better", "worse", "no difference"):
        outcome = "better" if measured.low > 0 or (is_sure and outcome == "better") else "no difference"
    needed = None if toll.gain else found.pairs_needed
    return replace(
        found, measured=measured, outcome=outcome, pairs_needed=needed, toll=toll.gain, leeway=Z_95 * toll.unseen
    )


def natural_range(losses: np.ndarray, maximize: bool) -> tuple[float, float]:
    """The bounds that a response shows by keeping to them in every run: 0, and 1 or, for a score, 100."""
    values = -losses if maximize else losses
    least, most = np.nanmin(values), np.nanmax(values)
    if least < 0:
        return -np.inf, 0 if most <= 0 else np.inf
    return 0, 1 if most <= 1 else 100 if maximize and most <= 100 else np.inf


def limit_checks(problem: Problem, confirm: Results, row: int) -> list[analysis.LimitCheck]:
    return analysis.fresh_checks(problem.study.analysis.bounds, confirm.limited[row].T, *units_of(problem, confirm))


def fresh_gain(problem: Problem, confirm: Results) -> analysis.Estimate:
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


def _standard_score(gains: np.ndarray, least_error: float) -> float:
    """The normal deviate that is as unlikely as the gains' t statistic."""
    gains = gains[~np.isnan(gains)]
    if len(gains) < 2 or not gains.std() > 0:
        return float(np.sign(gains.sum()))
    chance = stats.t.cdf(gains.mean() / max(stats.sem(gains), least_error), len(gains) - 1)
    return float(stats.norm.ppf(np.clip(chance, _LEAST_P, 1 - _LEAST_P)))


def units_of(problem: Problem, confirm: Results) -> tuple[np.ndarray, np.ndarray | None, bool]:
    """The confirmation's independent units; its instances, if they are all that there are; and whether it is exact.

    Enough held-out instances stand for others like them, so each counts once however often it ran.
    """
    instances = np.array([instance for instance, _ in confirm.stage.blocks], int)
    held_out, count = problem.holds_out, len(set(instances.tolist()))
    if held_out and count >= ENOUGH_INSTANCES:
        return instances, None, False
    all_met = count == len(problem.testing)
    repeated = all_met and len(instances) >= REPEATS * count
    return np.arange(len(instances)), instances if repeated else None, problem.exact and all_met and not held_out
