"""From a tuning's store to its result."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from userfiles.output import Output

from ..analysis_loader import analysis
from ..errors import NoResultError
from ..objective import limited_scores, scores
from ..store.grid import FAILED, TIMEOUT
from .explain import explain
from .problem import Problem
from .stages import Finished, Stage, complete_part, distinct
from .stored import StoredTuning
from .terms import time_limits


def problem_of(stored: StoredTuning) -> Problem:
    return Problem(stored.study, stored.instance_names, [each["held_out"] for each in stored.record.instances])


def finished(stored: StoredTuning, stage: Stage) -> Finished | None:
    """A stage's losses. If runs are missing, those of a part of it that is whole."""
    present, runs = stored.stage_runs(stage)
    losses, capped = np.full(present.shape, np.nan), np.zeros(present.shape, bool)
    capped[present] = runs["status"] == "capped"
    values = scores(stored, runs, stored.response) * (-1 if stored.maximize else 1)
    losses[present] = np.where(capped[present], runs["seconds"], values)
    limited = np.full((*present.shape, len(stored.study.analysis.limits)), np.nan)
    for i, limit in enumerate(stored.study.analysis.bounds):
        limited[present, i] = limited_scores(stored, runs, limit)
    if stored.cost_is_quality:  # a run that was cut short tells nothing of the quality that it would have reached
        present, capped = present & ~capped, np.zeros_like(capped)
    whole = Finished(stage, losses, capped if capped.any() else None, limited)
    return whole if present.all() else complete_part(whole, present)


def analyze_tuning(stored: StoredTuning, output: Output) -> analysis.Tuning:
    """Write runs.csv, and explain the runs."""
    with output.writing() as files:
        analysis.write_csv(files, "runs.csv", stored.runs)
    result = explain_stored(stored)
    if result is None:
        raise NoResultError(
            f"The tuning has no pick yet: {(stored.runs['status'] == 'ok').sum():,} of its {len(stored.runs):,} stored "
            f"runs worked. They are in {output.folder / 'runs.csv'}. "
            + (
                f"Time ran out; a larger {time_limits(stored.study)} goes on from here."
                if stored.closed == len(stored.stages)
                else "The command that started the tuning resumes it."
            )
            + "".join(f" {warning}" for warning in _stalls(stored))
        )
    return replace(result, inputs=output.inputs, study_folder=output.study)


def explain_stored(stored: StoredTuning) -> analysis.Tuning | None:
    """The result or, before the confirmation has ended, the best setting so far. None if no run shows one."""
    is_over = stored.is_planned and not stored.missing_runs()
    runs, study = stored.runs, stored.study
    parts = [finished(stored, stage) for stage in stored.stages]
    history = [each for each in parts if each]
    worked = any(not np.isnan(losses).all() for stage, losses, *_ in history if stage.name != "confirm")
    if not worked or not (runs["status"] == "ok").any():
        return None
    with threadpool_limits(1):
        confirmed = is_over and parts[-1] is not None
        result = explain(problem_of(stored), stored.stages, history, _failure_counts(stored), confirmed)
    failed, scored = runs["status"].isin(["failed", "timeout"]).to_numpy(), scores(stored, runs, stored.response)
    notes = analysis.scoring_notes(stored.response, scored.to_numpy(), runs["status"])
    capped = int((runs["status"] == "capped").sum())
    if capped and not stored.cost_is_quality:
        notes.append(
            f"{capped:,} of {len(runs):,} runs were capped: ended once they could no longer win. They count as slower "
            "than their cap, and not as failures. The ablation and the confirmation have no caps."
        )
    return replace(
        result,
        parameters=study.plain(result.parameters),
        baseline=study.plain(result.baseline),
        fixed=study.plain(result.fixed),
        out_of_time=is_over and not confirmed,
        failures=analysis.failures_by_level(runs, list(study.factors), failed),
        scoring=notes,
        stages=_stage_table(stored, failed),
        warnings=[
            *_stalls(stored),
            *_quality_notes(stored, capped),
            *result.warnings,
            *analysis.hopeless_instances(runs["instance"], failed),
        ],
        failed_runs=stored.failed_runs(),
        provenance=stored.provenance(),
    )


def _quality_notes(stored: StoredTuning, capped: int) -> list[str]:
    if not stored.cost_is_quality:
        return []
    return [
        "The scenario turns capping on, which is for a cost that is the run time. This runner's cost differs from its "
        "time, so it is tuned as a quality: runs get the whole of boundMax, and boundPar does not apply. "
        + (
            f"{capped:,} stored runs had been capped, and are left out. They may have misled the search, so start "
            "afresh with --out and another folder."
            if capped
            else "If the cost is meant to be the time, print the same number for both."
        )
    ]


def _stalls(stored: StoredTuning) -> list[str]:
    if not stored.stalled:
        return []
    settings = "; ".join(analysis.setting(stored.study.plain(each)) for each in distinct(stored.stalled)[:3])
    return [
        f"Runs that took far longer than the rest were ended by the time limit, with no result: {settings}. They held "
        "up the search, so the advice rests on few runs. Set a timeout for the target, and start afresh."
    ]


def _stage_table(stored: StoredTuning, failed: np.ndarray) -> pd.DataFrame:
    counts = pd.Series(failed).groupby(stored.runs[stored.stage_column]).agg(["size", "sum"])
    rows = []
    for number, stage in enumerate(stored.stages, start=1):
        label = f"{number} {stage.name}"
        runs, failures = counts.loc[label] if label in counts.index else (0, 0)
        rows.append((stage.name, len(stage.settings), len(stage.blocks), int(runs), int(failures)))
    return pd.DataFrame(rows, columns=["stage", "settings", "blocks", "runs", "failed"])


def _failure_counts(stored: StoredTuning) -> Counter[str]:
    """By each setting's repr: its runs that failed or timed out, whether or not they have a score."""
    failures = {
        (repr(stage.settings[row]), stage.blocks[column])
        for stage in stored.stages
        for row, column in np.argwhere(np.isin(stored.outcomes(stage)[0], (FAILED, TIMEOUT)))
    }
    return Counter(key for key, _ in failures)
