"""From a tuning's store to its result."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from userfiles.output import Output

from ..analysis_loader import analysis
from ..errors import NoResultError
from ..session.methods import tuning_methods
from ..session.objective import distances, limited_scores, scores
from ..store.frames import failure_reasons
from ..store.grid import FAILED, TIMEOUT
from .explain.findings import explain
from .problem import Problem
from .stages import Results, Stage, distinct
from .stored import StoredTuning
from .terms import time_limits


def problem_of(stored: StoredTuning) -> Problem:
    return Problem(stored.study, stored.instance_names, [each["held_out"] for each in stored.record.instances])


def results_of(stored: StoredTuning, stage: Stage) -> Results:
    ended, runs = stored.stage_runs(stage)
    losses, capped = np.full(ended.shape, np.nan), np.zeros(ended.shape, bool)
    capped[ended] = runs["status"] == "capped"
    values = distances(stored, runs, stored.response) * (-1 if stored.maximize else 1)
    losses[ended] = np.where(capped[ended], runs["seconds"], values)
    limited = np.full((*ended.shape, len(stored.study.analysis.limits)), np.nan)
    for i, limit in enumerate(stored.study.analysis.bounds):
        limited[ended, i] = limited_scores(stored, runs, limit)
    if stored.cost_is_quality:  # a run that was cut short tells nothing of the quality that it would have reached
        return Results(stage, np.where(capped, np.nan, losses), ended & ~capped, np.zeros_like(capped), limited)
    return Results(stage, losses, ended, capped, limited)


def _whole_pairs(confirm: Results) -> Results:
    """A pair that is missing may be a slow one, so none after it counts."""
    count = int(np.logical_and.accumulate(confirm.ended.all(axis=0)).sum())
    return Results(replace(confirm.stage, blocks=confirm.stage.blocks[:count]), *(x[:, :count] for x in confirm[1:]))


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
                else "Correct the target, and the same command starts afresh."
                if len(stored.runs) and (stored.runs["status"] != "ok").all()
                else "The command that started the tuning resumes it."
            )
            + "".join(f" {warning}" for warning in _stalls(stored))
            + failure_reasons(stored)
        )
    methods = tuning_methods(stored, result.parameters)
    return replace(result, methods=methods, inputs=output.inputs, study_folder=output.study)


def explain_stored(stored: StoredTuning) -> analysis.Tuning | None:
    """The result or, before the confirmation has ended, the best setting so far. None if no run shows one."""
    is_over = stored.is_planned and not stored.missing_runs()
    runs, study = stored.runs, stored.study
    history = [results_of(stored, stage) for stage in stored.stages]
    history = [_whole_pairs(each) if each.stage.name == "confirm" else each for each in history]
    worked = any(not np.isnan(losses).all() for stage, losses, *_ in history if stage.name != "confirm")
    if not worked or not (runs["status"] == "ok").any():
        return None
    confirmed, history = is_over and bool(history[-1].ended.any()), [each for each in history if each.ended.any()]
    with threadpool_limits(1):
        result = explain(problem_of(stored), stored.stages, history, _failure_counts(stored), confirmed)
    failed, scored = runs["status"].isin(["failed", "timeout"]).to_numpy(), scores(stored, runs, stored.response)
    notes = analysis.scoring_notes(stored.response, scored.to_numpy(), runs["status"])
    capped = int((runs["status"] == "capped").sum())
    if capped and not stored.cost_is_quality:
        notes.append(
            f"{capped:,} of {len(runs):,} runs were capped: ended once they could no longer win. They count as slower "
            "than their cap, and not as failures. The race and the confirmation have no caps."
        )
    return replace(
        result,
        other_responses=_other_responses(stored, history[-1].stage, result) if confirmed else pd.DataFrame(),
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


def confirming_runs(stored: StoredTuning, result: analysis.Tuning) -> pd.DataFrame:
    """The pick's fresh runs. The baseline is the last of the confirmation's settings."""
    ended, runs = stored.stage_runs(stored.stages[-1])
    return runs[np.nonzero(ended)[0] == (len(ended) - 1 if result.parameters == result.baseline else 0)]


def _other_responses(stored: StoredTuning, confirm: Stage, result: analysis.Tuning) -> pd.DataFrame:
    """Their means in the confirmation."""
    ended, runs = stored.stage_runs(confirm)
    names = [name for name in stored.study.responses if name != stored.response]
    means = pd.DataFrame({name: scores(stored, runs, name) for name in names}, runs.index)
    means = means.groupby(np.nonzero(ended)[0]).mean()
    kept = result.parameters == result.baseline
    return pd.DataFrame({"pick": means.iloc[-1 if kept else 0], "baseline": means.iloc[-1]})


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
