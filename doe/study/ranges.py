"""`--range`: other ends for a numeric factor than its study file gives."""

import math
from collections.abc import Sequence

from userfiles.errors import InputError, suggestion
from userfiles.numbers import parse_number

from .definition import Study
from .schema import FactorSpec
from .space import Factor


def is_whole(factor: Factor) -> bool:
    return all(type(level) is int for level in factor.levels) if factor.levels else factor.integer


def ends_of(factor: Factor) -> tuple[float, float]:
    return (min(factor.levels), max(factor.levels)) if factor.levels else (factor.low, factor.high)  # type: ignore[return-value]


def with_ranges(study: Study, texts: Sequence[str]) -> Study:
    """Each is NAME=LOW:HIGH. A list of levels keeps their number, evenly spaced. Settings that fall outside go."""
    texts = [texts] if isinstance(texts, str) else texts
    if not texts:
        return study
    numeric = {factor.name: factor for factor in study.space.factors if factor.numeric and factor.count > 1}
    specs, given = {}, {}
    for text in texts:
        name, _, ends = text.rpartition("=")
        low, high = (parse_number(each) for each in ends.partition(":")[::2])
        if not name or low is None or high is None or not -math.inf < low < high < math.inf:
            raise InputError(f"--range is {text!r}. Give a factor and its two ends, as in --range heat=150:250.")
        if name not in numeric:
            raise InputError(f"--range: {name!r} is no numeric factor. {suggestion(name, numeric)}")
        specs[name], given[name] = _moved(numeric[name], low, high), text
    keys = {key: getattr(study, key) for key in study.model_fields_set - {"baseline", "candidates", "origin"}}
    origin = study.origin.model_copy(update={"ranges": list(given.values())})
    moved = Study(**keys | {"factors": study.factors | specs}, origin=origin)
    try:
        return moved.replace(baseline=study.baseline, candidates=study.candidates)
    except InputError:
        note = "The baseline or a candidate is not among the values that --range gives, so none of them is run."
        return moved.replace(origin=origin.model_copy(update={"notes": [*origin.notes, note]}))


def _moved(factor: Factor, low: float, high: float) -> FactorSpec:
    whole = is_whole(factor) and low % 1 == high % 1 == 0
    rest = factor.spec.model_dump(include={"log", "digits", "ordered", "when"}, exclude_none=True)
    if factor.spec.log and low <= 0:
        raise InputError(f"--range: {factor.name} is on a log scale, which cannot reach {low:g}. Give numbers above 0.")
    ends = FactorSpec(low=int(low) if whole else low, high=int(high) if whole else high, **rest)
    if not factor.levels:
        return ends
    steps = (Factor(factor.name, ends).between(low, high, i / (factor.count - 1), 4) for i in range(factor.count))
    return FactorSpec(levels=list(dict.fromkeys(steps)), **rest)
