"""From a tuning's store to its result."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ..analysis_loader import analysis
from ..errors import NoResultError
from ..objective import scores
from ..store.grid import OK
from .explain import explain
from .planner import Planner
from .stages import Finished, Stage
from .stored import StoredTuning


def finished(stored: StoredTuning, stage: Stage) -> Finished:
    present, runs = stored.stage_runs(stage)
    losses = np.full(present.shape, np.nan)
    losses[present] = scores(stored, runs, stored.response) * (-1 if stored.maximize else 1)
    return Finished(stage, losses)


def analyze_tuning(stored: StoredTuning, folder: Path) -> analysis.Tuning:
    """Write runs.csv, and explain the runs."""
    runs = stored.runs
    analysis.write_csv(folder / "runs.csv", runs)
    failed = (runs["status"] != "ok").to_numpy()
    if failed.all() or stored.stages[-1].name != "confirm" or len(runs) < stored.planned_runs:
        raise NoResultError(
            f"The tuning has no pick yet: {len(runs):,} runs are stored and {(~failed).sum():,} worked. They are in "
            f"{folder / 'runs.csv'}, and the command that started the tuning resumes it."
        )
    planner = Planner(stored.study, [instance["held_out"] for instance in stored.record.instances])
    with threadpool_limits(1):
        history = [finished(stored, stage) for stage in stored.stages]
        result = explain(planner, history, _failure_counts(stored), stored.response, stored.maximize)
    return replace(
        result,
        parameters=stored.study.plain(result.parameters),
        baseline=stored.study.plain(result.baseline),
        fixed=stored.study.plain(result.fixed),
        failures=analysis.failures_by_level(runs, list(stored.study.factors), failed),
        scoring=analysis.scoring_notes(
            stored.response, scores(stored, runs, stored.response).to_numpy(), runs["status"]
        ),
        stages=result.stages.assign(failed=[int((stored.outcomes(stage)[0] > OK).sum()) for stage in stored.stages]),
        warnings=analysis.hopeless_instances(runs["instance"], failed),
        failed_runs=stored.failed_runs(),
        provenance=stored.provenance(),
    )


def _failure_counts(stored: StoredTuning) -> Counter[str]:
    """By each setting's repr: its runs that failed or timed out, whether or not they have a score."""
    counts = Counter[str]()
    for stage in stored.stages:
        for setting, statuses in zip(stage.settings, stored.outcomes(stage)[0], strict=True):
            counts[repr(setting)] += int((statuses > OK).sum())
    return counts
