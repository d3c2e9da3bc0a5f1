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
from ..store.frames import Stored, failure_reasons
from ..store.grid import FAILED, TIMEOUT
from ..study.schema import Setting
from .explain.findings import explain
from .problem import Problem
from .stages import Results, Stage, distinct
from .stored import StoredTuning
from .terms import deciding_response, further_responses, time_limits


def problem_of(stored: StoredTuning) -> Problem:
    return Problem(stored.study, stored.instance_names, [each["held_out"] for each in stored.record.instances])


def results_of(stored: StoredTuning, stage: Stage) -> Results:
    ended, runs = stored.stage_runs(stage)
    found = scored(stored, stage, ended, runs)
    capped = np.zeros(ended.shape, bool)
    capped[ended] = runs["status"] == "capped"
    if stored.cost_is_quality or (stored.response != "seconds" and stored.study.target.switches is None):
        # A run that was cut short tells nothing of the quality that it would have reached.
        return found._replace(losses=np.where(capped, np.nan, found.losses), ended=ended & ~capped)
    found.losses[capped] = runs["seconds"][capped[ended]]
    return found._replace(capped=capped)


def scored(stored: Stored, stage: Stage, ended: np.ndarray, runs: pd.DataFrame) -> Results:
    """`runs` has a row for each run that has `ended`."""

    def spread(columns: list[pd.Series]) -> np.ndarray:
        table = np.full((*ended.shape, len(columns)), np.nan)
        table[ended] = np.array(columns, float).reshape(len(columns), len(runs)).T
        return table

    responses = [deciding_response(stored.study), *further_responses(stored.study)]
    losses = spread([distances(stored, runs, name) * (-1 if maximize else 1) for name, maximize in responses])
    losses[np.isnan(losses).any(axis=2)] = np.nan  # on a front, a run needs every response
    limited = spread([limited_scores(stored, runs, limit) for limit in stored.study.analysis.bounds])
    return Results(stage, losses[..., 0], ended, np.zeros_like(ended), limited, losses[..., 1:])


def histories(stored: StoredTuning) -> list[Results]:
    history = [results_of(stored, stage) for stage in stored.stages]
    return [_whole_pairs(each) if each.stage.name == "confirm" else each for each in history]


def _whole_pairs(confirm: Results) -> Results:
    """A pair that is missing may be a slow one, so none after it counts."""
    return confirm.of_blocks(np.logical_and.accumulate(confirm.ended.all(axis=0)))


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
    is_over = stored.is_planned and not stored.missing_runs() and not stored.asked_again
    runs, study, history, stages = stored.runs, stored.study, histories(stored), stored.stages
    worked = any(not np.isnan(losses).all() for stage, losses, *_ in history if stage.name != "confirm")
    if not worked or not (runs["status"] == "ok").any():
        return None
    confirmed, history = is_over and bool(history[-1].ended.any()), [each for each in history if each.ended.any()]
    if stored.asked_again:  # its race and its confirmation were of another question, and are runs like any other
        stages, history = [Stage("search", [], [])], [_as_searched(each) for each in history]
    with threadpool_limits(1):
        result = explain(problem_of(stored), stages, history, _failure_counts(stored), confirmed)
    failed = runs["status"].isin(["failed", "timeout"]).to_numpy()
    notes = analysis.scoring_notes(stored.response, scores(stored, runs, stored.response).to_numpy(), runs["status"])
    capped = int((runs["status"] == "capped").sum())
    if capped and not stored.cost_is_quality:
        notes.append(
            f"{capped:,} of {len(runs):,} runs were capped: ended once they could no longer win. They count as slower "
            "than their cap, and not as failures. The race and the confirmation have no caps."
        )
    return replace(
        result,
        other_responses=_other_responses(stored, history, result),
        asked_again=stored.asked_again,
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


def _as_searched(results: Results) -> Results:
    is_final = results.stage.name in ("race", "ablation", "confirm")
    return results._replace(stage=replace(results.stage, name="search", steps=0)) if is_final else results


def _runs_of(stored: StoredTuning, stages: list[Stage], setting: Setting) -> list[pd.DataFrame]:
    found = []
    for stage in stages:
        if rows := [row for row, each in enumerate(stage.settings) if stored.study.plain(each) == setting]:
            ended, runs = stored.stage_runs(stage)
            found.append(runs[np.nonzero(ended)[0] == rows[0]])
    return found


def confirming_runs(stored: StoredTuning, result: analysis.Tuning) -> pd.DataFrame:
    """The pick's fresh runs; or its only one, on a front without noise."""
    return _runs_of(stored, stored.stages, result.parameters)[-1]


def _other_responses(stored: StoredTuning, history: list[Results], result: analysis.Tuning) -> pd.DataFrame:
    """Their means in the confirmation. For another question, all responses' in all the setting's runs."""
    if not (result.confirmed or stored.asked_again):
        return pd.DataFrame()
    stages, columns = [each.stage for each in history], {}
    names = [name for name in stored.study.responses if name != stored.response or result.target is not None]
    if stored.asked_again:
        names = list(
            dict.fromkeys([stored.response, *names, *(each.response for each in stored.study.analysis.bounds)])
        )
    for key, setting in (("pick", result.parameters), ("baseline", result.baseline)):
        own = _runs_of(stored, stages, setting)[0 if stored.asked_again else -1 :]
        columns[key] = {
            name: pd.concat([scores(stored, each, name) for each in own]).mean() if own else np.nan for name in names
        }
    return pd.DataFrame(columns)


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
