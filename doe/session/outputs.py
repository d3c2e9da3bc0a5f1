"""The files that a study reads, and those that its results may take."""

from collections.abc import Sequence
from pathlib import Path

from userfiles.errors import InputError, suggestion
from userfiles.output.names import METHODS, analysis_files, ranking_files, tuning_files

from ..study.definition import Study
from ..study.instances import Instance


def goals(study: Study, response: Sequence[str] = ()) -> dict[str, str]:
    """The responses that a designed study's report has, the deciding one first. `response` replaces its own."""
    known: dict[str, str] = dict(study.responses)
    if study.has_best_known:
        known = {"ARPE": "minimize", "RPE": "minimize", **known, "error": "minimize"}
    for name in response:
        if name not in {*known, "seconds"}:
            raise InputError(f"The study has no response {name!r}. {suggestion(name, known)}")
    shown = list(study.responses)
    if study.has_best_known:  # the two errors stand for the response that they come from
        shown[:1] = ["ARPE", "RPE"] if study.replications > 1 else ["ARPE"]
    return {name: known.get(name, "minimize") for name in response or [*filter(None, [study.analysis.decide]), *shown]}


def result_files(study: Study, kind: str, response: Sequence[str] = (), figure_format: str = "png") -> list[str]:
    if kind == "tune":
        return ["runs.csv", *tuning_files(figure_format, bool(study.front))]
    if kind == "compare":
        return [
            "runs.csv",
            *ranking_files(figure_format, profile=True, runs=True, traces=True, gaps=study.has_best_known),
        ]
    responses = list(goals(study, response))
    return [
        "runs.csv",
        *METHODS,
        *analysis_files(
            responses,
            figure_format,
            comparisons=any(len(factor.levels or ()) not in (1, 2) for factor in study.factors.values()),
            trade_offs=len(responses) > 1 or bool(study.analysis.limits),
            signal_to_noise=study.design.kind == "orthogonal-array",
            follow_up=bool(study.analysis.follow_up),
        ),
    ]


def input_files(study: Study, instances: Sequence[Instance]) -> list[Path]:
    """Beside the target's own."""
    named = [study.design.file, study.best_known, *(instance.argument for instance in instances)]
    return [study.folder / name for name in named if isinstance(name, str)]
