"""From a design's pick, through the rounds, to the final one."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from userfiles.limits import Limit

from ...model.response import ResponseAnalysis
from ...model.strata import Sample
from .. import claims
from ..confirmation import Estimate
from ..evidence import Evidence
from ..failures import Record
from ..limits import LimitCheck
from ..pick import Followed, Pick
from ..runs import Experiment
from .entrants import Entrants, find_entrants
from .halving import Halving
from .outcome import OPEN_STANDINGS, Decision, FollowUp, Rival
from .source import Replications
from .standings import OPEN, Judge, Standings

_COLUMNS = ["round", "setting", "replications", "failed", "mean", "behind", "low", "high", "standing"]


def follow_up(
    experiment: Experiment,
    result: ResponseAnalysis,
    sample: Sample,
    record: Record,
    design: Replications,
    pick_by: Callable[[Followed | None], Pick],
) -> tuple[Pick, FollowUp]:
    """`pick_by` makes the pick and its evidence: from the design alone, or as the follow-up has it."""
    source = experiment.follow_up
    assert source is not None
    if source.plans:
        entrants = Entrants(**source.plans[0])
    else:
        entrants = find_entrants(experiment, result, sample, record, pick_by(None), design)
        source.keep(asdict(entrants))
    cells = result.layout.find_all(entrants.settings)
    entrant_of = np.full(len(result.layout.cells), -1)
    entrant_of[cells[cells >= 0]] = np.flatnonzero(cells >= 0)
    design = design._replace(setting=entrant_of[design.setting])
    judge = Judge(entrants, design.where(design.setting >= 0), experiment.limits, result.sign)
    halving = Halving(judge, source, result)
    halving.go_on()

    final, fresh = halving.standings, halving.fresh
    pick = pick_by(Followed(entrants.settings[final.leader], [entrants.settings[each] for each in final.open]))
    pick = _with_further_runs(pick, result, judge, fresh)
    followed = FollowUp(
        size=source.size,
        runs=fresh.values.size,
        failed=int(fresh.failed.sum()),
        settings=entrants.settings,
        leader=final.leader,
        rivals=_rivals(result, entrants, halving),
        open=len(final.open[final.open != final.leader]) + entrants.left_out,
        has_winner=bool(final.state[final.leader] == OPEN),
        within_limits=bool(final.within_limits[final.leader]),
        is_complete=source.is_complete,
        finished=halving.next_round() is None,
        quiet=entrants.quiet,
        factors={},
        rounds=_rounds(result, halving, experiment.limits),
    )
    active = {name: why for name, why in pick.evidence.items() if name in pick.parameters}
    factors = {name: _decision(name, why, followed, entrants, halving) for name, why in active.items()}
    return pick, replace(followed, factors=factors)


def _with_further_runs(pick: Pick, result: ResponseAnalysis, judge: Judge, fresh: Replications) -> Pick:
    number = judge.entrants.settings.index(pick.parameters)
    own = fresh.where(fresh.setting == number)
    pick = replace(pick, runs=pick.runs + own.failed.size, failed=pick.failed + int(own.failed.sum()))
    if not pick.was_run and not np.isnan(mean := _mean(own.values)):
        pick = replace(pick, was_run=True, mean=float(result.own_units(mean)))
    checks = list(pick.limits)
    for i, (limit, found, margins) in enumerate(judge.limit_intervals(fresh)):
        mean, margin = float(found.means[number]), float(margins[number])
        if np.isfinite(margin):
            checks[i] = LimitCheck(limit, Estimate(mean, mean - margin, mean + margin, own.failed.size), fresh=True)
    return replace(pick, limits=checks)


def _mean(values: np.ndarray) -> float:
    """Of replications by instances, with each instance counting equally."""
    return float(pd.DataFrame(values).mean().mean())


def _behind_in_own_units(result: ResponseAnalysis, fresh: Replications, standings: Standings) -> np.ndarray:
    """A row for each entrant: how far it is behind the leader, and the ends of the interval."""
    found = standings.behind.means[:, None] + np.column_stack(
        [np.zeros(len(standings.margin)), -standings.margin, standings.margin]
    )
    if result.transform is None:
        return found
    start = _mean(
        fresh.values[
            (fresh.setting == standings.leader) & (fresh.replication < standings.replications[standings.leader])
        ]
    )
    return np.where(np.isfinite(found), result.sign * result.transform.change(start, result.sign * found), found)


def _rivals(result: ResponseAnalysis, entrants: Entrants, halving: Halving) -> list[Rival]:
    final = halving.standings
    leads, counts = _behind_in_own_units(result, halving.fresh, final), final.behind.counts
    return [
        Rival(
            setting=entrants.settings[each],
            lead=claims.Gain(*leads[each].tolist()),
            replications=int(counts[each]),
            standing=final.words(each),
        )
        for each in np.lexsort([final.behind.means, -counts]).tolist()
        if counts[each] and each != final.leader
    ]


def _decision(name: str, why: Evidence, followed: FollowUp, entrants: Entrants, halving: Halving) -> Decision:
    """To rule out settings decides a level only where the design had every combination."""

    def differs(setting: dict[str, Any]) -> bool:
        return bool(setting.get(name, why.value) != why.value)  # where the factor is inactive, no level is preferred

    others = np.flatnonzero(list(map(differs, entrants.settings)))
    is_known = followed.is_complete and not entrants.left_out
    is_contested = bool(halving.rounds) and np.isin(others, halving.rounds[-1].settings).any()
    on_average = why.claim(claims.Beats) and not why.claim(claims.Depends)
    if ((on_average or why.claim(claims.BeatsAtPick)) and not is_contested) or (is_known and not len(others)):
        return Decision("design")
    is_open = len(halving.standings.open_among(others)) > 0
    rivals = (
        each for each in followed.rivals if differs(each.setting) and (each.standing in OPEN_STANDINGS) == is_open
    )
    rival = None if why.chosen_for else next(rivals, None)
    return Decision("follow-up" if is_known and followed.within_limits and not is_open else "open", rival)


def _rounds(result: ResponseAnalysis, halving: Halving, limits: Sequence[Limit]) -> pd.DataFrame:
    fresh, rows = halving.fresh, []
    limited = {f"mean {limit.response}": i for i, limit in enumerate(limits)}
    starts = np.searchsorted(fresh.setting, np.arange(len(halving.standings.order)))
    for number, each in enumerate(halving.rounds, start=1):
        standings = each.standings
        gains = _behind_in_own_units(result, fresh, standings)
        for setting in standings.order[np.isin(standings.order, [*each.settings, standings.leader])].tolist():
            own = slice(starts[setting], starts[setting] + standings.replications[setting])
            leads = setting == standings.leader
            rows.append(
                (
                    number,
                    setting,
                    int(standings.replications[setting]),
                    int(fresh.failed[own].sum()),
                    float(result.own_units(_mean(fresh.values[own]))),
                    *((0.0, np.nan, np.nan) if leads else gains[setting].tolist()),
                    standings.words(setting),
                    *(_mean(fresh.limited[own, :, i]) for i in limited.values()),
                )
            )
    return pd.DataFrame(rows, columns=[*_COLUMNS, *limited])
