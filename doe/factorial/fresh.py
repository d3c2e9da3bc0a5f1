"""Runs on seeds that the design did not use: those of the follow-up, and those of the confirmation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis_loader import analysis
from ..execution.seeds import FOLLOW_UP
from ..session.objective import distances, limited_scores, scores, transformed
from ..study.schema import Setting
from .plans import Plans
from .stored import StoredStudy

RunFresh = Callable[[list[Setting], range, str], None]
"""Does these settings' missing runs at these replications. The text says what they are for."""


def column_of(stored: StoredStudy, result: analysis.ResponseAnalysis) -> str:
    return result.name if result.name in stored.runs else "error"


def scored(stored: StoredStudy, result: analysis.ResponseAnalysis, fresh: pd.DataFrame) -> pd.DataFrame:
    """Each run's `score` in the response's own units, and its `objective` on the scale of the analysis."""
    column = column_of(stored, result)
    score, objective = scores(stored, fresh, column), distances(stored, fresh, column)
    if result.unit:
        maximize = stored.study.responses.get(column) == "maximize"
        study_runs = (scores(stored, stored.runs, column), stored.runs["instance"])
        objective = analysis.normalized_like(
            score, fresh["instance"], *study_runs, stored.study.analysis.normalize, maximize
        )
    if result.transform:
        objective = transformed(score.to_numpy(), result.transform, column)
    limited = {str(limit): limited_scores(stored, fresh, limit) for limit in stored.study.analysis.bounds}
    return fresh[["instance", "replication", "status"]].assign(score=score, objective=objective, **limited)


@dataclass
class FollowUpSource:
    """The study's side of a follow-up, as `analysis` asks for it."""

    stored: StoredStudy
    in_store: Plans
    run: RunFresh | None

    def __post_init__(self) -> None:
        self.size, self.can_run, self.plans = self.in_store.size, self.run is not None, self.in_store.kept
        self.is_complete = self.stored.study.design_kind == "full" and not self.stored.study.design.center_points
        self.is_complete &= not self.stored.plan.added

    def keep(self, plan: dict[str, Any]) -> None:
        self.in_store.keep(plan)

    def runs(
        self, result: analysis.ResponseAnalysis, settings: list[Setting], replications: range, number: int
    ) -> analysis.Replications:
        stored, whole = self.stored, list(map(self.stored.completed, settings))
        seeds = range(FOLLOW_UP + replications.start, FOLLOW_UP + replications.stop)
        if self.run:
            self.run(whole, seeds, f"Follow-up, round {number}, up to replication {replications.stop:,}")
        setting, runs = stored.runs_of(whole, seeds)
        runs, limits = scored(stored, result, runs), stored.study.analysis.bounds
        shape = (len(settings), len(seeds), len(stored.instance_ids))
        values, failed, limited = np.full(shape, np.nan), np.zeros(shape, bool), np.full((*shape, len(limits)), np.nan)
        at = (setting, runs["replication"].to_numpy() - seeds.start, runs["instance"].cat.codes.to_numpy())
        values[at], failed[at], limited[at] = runs["objective"], runs["status"] != "ok", runs[list(map(str, limits))]
        return analysis.Replications.whole(values, failed, limited)
