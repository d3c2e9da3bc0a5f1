"""From a designed study's store to its analysis."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from userfiles.errors import suggestion

from ..analysis_loader import analysis
from ..designs import supported_model
from ..designs.matrix import Design
from ..errors import InputError, NoResultError
from ..study.definition import Study
from .size import confirmations
from .stored import StoredStudy


def analyze_study(
    stored: StoredStudy, folder: Path, response: Sequence[str] = (), confirm: Callable[[Design], None] | None = None
) -> analysis.Analysis:
    """Write runs.csv, and analyse the runs. `confirm` is asked to run the pick on fresh seeds."""
    study = stored.study
    analysis.write_csv(folder / "runs.csv", stored.runs)
    result = _confirmed(stored, _analyze(stored, response, run_only=False), confirm)
    fresh = result.pick.confirmation
    if fresh and fresh.failed and not result.pick.was_run:
        result = _confirmed(stored, _analyze(stored, response, run_only=True), confirm)
        result.notes.append("The model's best setting failed when it was run, so the pick is the best of the design.")
    active = study.space.active(result.pick.parameters)
    parameters = {name: value for name, value in active.items() if name in study.factors}
    return replace(result, pick=replace(result.pick, parameters=parameters, fixed=study.fixed))


def _goals(study: Study, response: Sequence[str]) -> dict[str, str]:
    goals: dict[str, str] = dict(study.responses)
    if study.has_best_known:
        goals = {"ARPE": "minimize", "RPE": "minimize", **goals, "error": "minimize"}
    for name in response:
        if name not in {*goals, "seconds"}:
            raise InputError(f"The study has no response {name!r}. {suggestion(name, goals)}")
    shown = list(study.responses)
    if study.has_best_known:  # the two errors stand for the response that they come from
        shown[:1] = ["ARPE", "RPE"] if study.replications > 1 else ["ARPE"]
    return {name: goals.get(name, "minimize") for name in response or [*filter(None, [study.analysis.decide]), *shown]}


def _analyze(stored: StoredStudy, response: Sequence[str], run_only: bool) -> analysis.Analysis:
    study, runs = stored.study, stored.runs
    varied = [name for name in study.factors if runs[name].nunique() > 1]
    worked = int((runs["status"] == "ok").sum())
    if not worked or not varied:
        raise NoResultError(
            f"{len(runs):,} runs are stored and {worked:,} worked, which is too few to analyse. "
            "`doe status` shows why runs failed; the command that started the study resumes it."
        )
    order, surface = supported_model(study)
    result = analysis.analyze(
        runs,
        _goals(study, response),
        factors=varied,
        paired="replication",
        instance="instance" if any(stored.instance_names) else None,
        order=order,
        normalize=study.analysis.normalize,
        surface=surface,
        log=[name for name in varied if study.factors[name].log],
        run_only=run_only or study.space.constrained or study.design.kind == "table",
    )
    if len(runs) < stored.grid.size:
        result.notes.insert(0, f"The study is unfinished: {len(runs):,} of {stored.grid.size:,} runs are done.")
    if study.design.kind in ("screening", "plackett-burman") and not study.design.foldover:
        result.notes.append(
            "In a screening design a main effect can carry part of an interaction, and a conditional factor is "
            "one. Follow up the factors that stand out with a fuller design, or with `doe tune`."
        )
    constants = {name: runs[name].iloc[0] for name in study.factors} | result.pick.parameters
    return replace(
        result,
        pick=replace(result.pick, parameters=constants),
        title=f"Study: {study.origin.name}",
        provenance=stored.provenance(),
        failed_runs=stored.failed_runs(),
        reference=study.reference,
    )


def _confirmed(
    stored: StoredStudy, result: analysis.Analysis, confirm: Callable[[Design], None] | None
) -> analysis.Analysis:
    pick = Design.from_settings(list(stored.study.factors), [result.pick.parameters])
    if confirm and confirmations(stored.study):
        confirm(pick)
    fresh = stored.fresh_runs(pick)
    if fresh.empty:
        return result
    name = result.pick.response
    values = fresh["error" if name not in fresh else name].where(fresh["status"] == "ok")
    instance, replication = fresh["instance"].cat.codes.to_numpy(), fresh["replication"].to_numpy()
    if name == "RPE" and name not in fresh:
        least = values.groupby(instance).min()
        estimate = analysis.Estimate(float(least.mean()), np.nan, np.nan, len(fresh), int(values.isna().sum()))
    else:
        estimate = analysis.estimate(values.to_numpy(), replication, instance)
    return replace(result, pick=replace(result.pick, confirmation=estimate))
