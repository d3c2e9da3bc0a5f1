"""From a design's pick, through the rounds, to the final one."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.error_terms import Sample
from ...models.response import ResponseAnalysis
from .. import claims
from ..evidence import Evidence
from ..failures import Record
from ..pick import Followed, Pick
from ..runs import Experiment
from .entrants import Entrants, find_entrants
from .halving import Halving
from .outcome import LEADS, Decision, FollowUp
from .source import Replications
from .standings import OPEN, STATES, Judge, Standings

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
    halving = Halving(
        Judge(entrants, design.where(design.setting >= 0), experiment.limits, result.sign), source, result
    )
    halving.go_on()

    final, fresh = halving.standings, halving.fresh
    pick = pick_by(Followed(entrants.settings[final.leader], [entrants.settings[each] for each in final.open]))
    own = fresh.setting == entrants.settings.index(pick.parameters)
    pick = replace(pick, runs=pick.runs + fresh.failed[own].size, failed=pick.failed + int(fresh.failed[own].sum()))
    if not pick.was_run and not np.isnan(mean := _mean(fresh.values[own])):
        pick = replace(pick, was_run=True, mean=float(result.own_units(mean)))
    others = len(final.open[final.open != final.leader]) + entrants.left_out
    has_winner = bool(final.state[final.leader] == OPEN)
    gains = _behind_in_own_units(result, fresh, final)
    return pick, FollowUp(
        size=source.size,
        runs=fresh.values.size,
        settings=entrants.settings,
        leader=final.leader,
        shown_best=has_winner and not others and bool(final.within_limits[final.leader]),
        open=others,
        has_winner=has_winner,
        finished=halving.next_round() is None,
        quiet=entrants.quiet,
        factors={
            name: _decision(name, why, entrants, final, gains)
            for name, why in pick.evidence.items()
            if name in pick.parameters
        },
        rounds=_rounds(result, halving),
    )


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


def _decision(name: str, why: Evidence, entrants: Entrants, final: Standings, gains: np.ndarray) -> Decision:
    def level(setting: dict[str, Any]) -> Any:
        return setting.get(name, why.value)  # where the factor is inactive, no level of it is preferred

    rivals = np.flatnonzero([level(each) != why.value for each in entrants.settings])
    on_average = why.claim(claims.Beats) and not why.claim(claims.Depends)
    if on_average or why.claim(claims.BeatsAtPick) or not (len(rivals) or entrants.left_out):
        return Decision(by="design")
    still_open = final.open_among(rivals)
    decision = Decision(by="open" if len(still_open) or entrants.left_out else "follow-up")
    rivals = still_open if len(still_open) else rivals
    rivals = rivals[final.behind.counts[rivals] > 0]
    if not len(rivals) or why.chosen_for:
        return decision
    closest = rivals[np.lexsort([final.behind.means[rivals], -final.behind.counts[rivals]])[0]]
    lead, count = claims.Gain(*gains[closest].tolist()), int(final.behind.counts[closest])
    return replace(decision, rival=entrants.settings[closest], lead=lead, replications=count)


def _rounds(result: ResponseAnalysis, halving: Halving) -> pd.DataFrame:
    fresh, rows = halving.fresh, []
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
                    LEADS if leads and standings.state[setting] == OPEN else STATES[standings.state[setting]],
                )
            )
    return pd.DataFrame(rows, columns=_COLUMNS)
