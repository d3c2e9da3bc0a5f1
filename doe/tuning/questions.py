"""What a tuning's stored runs say to other questions than the one that steered them."""

from collections.abc import Sequence
from typing import Any

from userfiles.errors import listing

from ..errors import InputError
from ..session.outputs import goals
from ..study.definition import Study
from .terms import deciding_response

_OF_A_DESIGN = ("order", "model", "covariates")


def asked_again(study: Study, response: Sequence[str], changes: dict[str, Any]) -> Study | None:
    """The study with another deciding response, scale or limits. None if that is the question that it had."""
    if given := [f"--{name.removesuffix('s')}" for name in _OF_A_DESIGN if changes.get(name) is not None]:
        raise InputError(f"A tuning has a model of its own, and no terms. Remove {listing(given)}.")
    if len(response) > 1:
        raise InputError("A tuning is asked about one response at a time. Put bounds on the others with --limit.")
    other = study
    if response:
        (name,) = goals(study, response)
        other = (
            study.replace(responses=study.responses | {name: "minimize"})
            if name == "seconds" and name not in study.responses
            else study
        )
        other = other.with_analysis(decide=name)
        if deciding_response(other) != deciding_response(study):  # a scale belongs to its response
            other = other.with_analysis(transform="none", normalize="none")
    other = other.with_analysis(**changes)
    if other.analysis.transform == "box-cox":
        raise InputError("A tuning takes a stated scale. Give --transform log, sqrt or reciprocal.")

    def question(each: Study) -> tuple[Any, ...]:
        return deciding_response(each), each.analysis.bounds, each.analysis.normalize, each.analysis.transform

    is_the_same = question(other) == question(study) and not (study.front and response)
    return None if is_the_same else other.replace(front=False)
