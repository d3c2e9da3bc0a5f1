"""From a tuning's store to its result."""

from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..analysis_loader import analysis
from ..errors import NoResultError
from .explain import explain
from .planner import Planner
from .stored import StoredTuning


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
        result = explain(planner, [stored.finished(stage) for stage in stored.stages], stored.response, stored.maximize)
    return replace(
        result,
        failures=analysis.failures_by_level(runs, list(stored.study.factors), failed),
        failed_runs=stored.failed_runs(),
        provenance=stored.provenance(),
    )
