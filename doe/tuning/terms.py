"""What a study asks of a tuning."""

import json
import zlib
from typing import Any, NamedTuple

from ..study.definition import Study


class Response(NamedTuple):
    name: str
    """Its column in the runs."""
    maximize: bool


def deciding_response(study: Study) -> Response:
    """The response that the tuning optimises."""
    response = study.analysis.decide or next(iter(study.responses))
    if study.has_best_known and (not study.analysis.decide or response in ("ARPE", "RPE")):
        response = "error"
    return Response(response, study.responses.get(response) == "maximize")


def further_responses(study: Study) -> list[Response]:
    """Those that a front weighs against the deciding one. The error stands for the response that it comes from."""
    deciding = deciding_response(study).name
    names = list(study.responses)[deciding == "error" and study.has_best_known :] if study.front else []
    return [Response(name, study.responses[name] == "maximize") for name in names if name != deciding]


def normalization(study: Study) -> str:
    method = study.analysis.normalize
    if method == "gap" and study.has_best_known and deciding_response(study).name == "error":
        return "none"  # the error is a gap already
    return "rank" if method == "none" and study.origin.ranks else method


def _can_cap(study: Study) -> bool:
    if study.target.switches is not None:
        return bool(study.capping)
    return deciding_response(study) == Response("seconds", maximize=False) and study.capping is not False


def is_capping(study: Study) -> bool:
    """By default only under a budget of time, where the time saved buys further runs (benchmarks/tuning/slack.py).

    On a front, a slow run may have the best quality.
    """
    return _can_cap(study) and (is_timed(study) or bool(study.capping)) and not study.front


def is_exact(study: Study) -> bool:
    """Whether a call would give the same result again. One that is judged by its time would not."""
    return study.deterministic and not _can_cap(study)


def is_charged(study: Study, status: str) -> bool:
    """Whether such a run's `seconds` are in the unit of the target's time. If it reported none, they are real ones."""
    return not study.target.reports_time or status in ("ok", "capped")


def is_timed(study: Study) -> bool:
    return bool(study.time or study.target_time)


def terms_of(study: Study) -> dict[str, Any]:
    """What a finished tuning goes on for, if it changes."""
    factors = {name: spec.model_dump(exclude_none=True) for name, spec in study.factors.items()}
    ranges = zlib.crc32(json.dumps(factors, sort_keys=True).encode())
    terms = {"budget": study.budget, "time": study.time, "target_time": study.target_time, "ranges": ranges}
    aims = {
        "limits": study.analysis.limits,
        "transform": study.analysis.transform.removeprefix("none"),
        "front": study.front,
    }
    terms |= {} if study.stop_at is None else {"stop_at": study.stop_at}
    return terms | {key: value for key, value in aims.items() if value}


def target_time_key(study: Study) -> str:
    return "maxTime" if study.target.reports_time else "target_time"


def target_time_unit(study: Study) -> str:
    """To follow a number. An irace runner reports its time in any unit."""
    return "" if study.target.reports_time else " s"


def time_limits(study: Study) -> str:
    """Their names, as the user gave them."""
    return " or ".join(
        name for name, value in (("--time", study.time), (target_time_key(study), study.target_time)) if value
    )
