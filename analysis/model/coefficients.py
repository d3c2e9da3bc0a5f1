"""A model's coefficients in the factors' own units."""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .fit import Fit
from .layout import Factor, label
from .mixture import total
from .terms import Model, Term, factor_columns

INTERCEPT = "Intercept"


class _Part(NamedTuple):
    """A product of variables in their own units, and its weight in each of a term's columns."""

    names: tuple[str, ...]
    weights: np.ndarray


def coefficient_table(fit: Fit) -> pd.DataFrame:
    model, weights = fit.model, defaultdict[str, np.ndarray](lambda: np.zeros(fit.model.width))
    whole = [(slice(0, 1), _Part((), np.ones(1)))]
    whole += [(columns, each) for term, columns in model.columns.items() for each in _parts(model, term)]
    for columns, (names, own) in _as_scheffe(model, whole):
        powers = (name + f"^{count}" * (count > 1) for name, count in ((k, len(list(g))) for k, g in groupby(names)))
        weights[":".join(powers) or INTERCEPT][columns] += own
    rows = np.array(list(weights.values()))
    estimates, halves = fit.estimate(rows)
    estimates += fit.offset * rows[:, 0]
    errors = np.sqrt(np.maximum(((rows @ fit.covariance) * rows).sum(axis=1), 0))
    sizes = np.abs(estimates) / np.where(
        errors**2 > fit.tiny * 1e-3 * ((rows @ fit.inverse) * rows).sum(axis=1), errors, np.nan
    )
    return pd.DataFrame(
        {
            "term": list(weights),
            "estimate": estimates,
            "std_error": errors,
            "ci_low": estimates - halves,
            "ci_high": estimates + halves,
            # Whether a pure blend's response is 0 is no question.
            "p": np.where(bool(model.parts) & (rows[:, 0] != 0), np.nan, 2 * stats.t.sf(sizes, fit.df)),
        }
    )


def _as_scheffe(model: Model, whole: list[tuple[slice, _Part]]) -> list[tuple[slice, _Part]]:
    """The shares add up to a constant, so their own coefficients take in the intercept, and likewise in products."""
    parts = [model.factors[i] for i in model.parts]
    names = [part.name for part in parts]
    single = [each.names for _, each in whole if sum(name in names for name in each.names) == 1]
    blended = {own[1:] for own in single}
    return [
        (columns, found)
        for columns, each in whole
        for found in (
            [_Part((name, *each.names), each.weights / total(parts)) for name in names]
            if each.names in blended
            else [each]
        )
    ]


def _parts(model: Model, term: Term) -> list[_Part]:
    parts = [_Part(() if term else (model.name(term),), np.ones(1))]
    nesting = model.nestings.get(term)
    if nesting:
        factors = [model.factors[i] for i in nesting.factors]
        parts = [
            _Part(tuple(_at(factor, int(k)) for factor, k in zip(factors, levels, strict=True) if k >= 0), row)
            for levels, row in zip(nesting.combinations, nesting.basis, strict=True)
        ]
    for i in (i for i in term if not nesting or i not in nesting.factors):
        is_blending = i == model.blending(term)
        own = _linear_blending(model) if is_blending else _variables(model.factors[i])
        parts = [
            _Part(more + names if is_blending else names + more, np.kron(row, other))
            for names, row in parts
            for more, other in own
        ]
    return parts


def _linear_blending(model: Model) -> list[_Part]:
    parts = [model.factors[i] for i in model.parts[1:]]
    slopes = np.diag([1 / np.ptp(part.levels) for part in parts])
    own = (_Part((part.name,), row) for part, row in zip(parts, slopes, strict=True))
    return [_Part((), -slopes @ np.array([part.blend for part in parts])), *own]


def _at(factor: Factor, level: int) -> str:
    return f"{factor.name}[{label(factor.levels[level])}]"


def _variables(factor: Factor) -> list[_Part]:
    """A number has a slope, if it is on a scale or has two levels. Any other factor has a part for each level."""
    if factor.is_part:
        return [_Part((factor.name,), np.array([1 / np.ptp(factor.levels)]))]
    scale = np.log if factor.log else np.asarray
    is_linear = factor.kind == "continuous"
    if factor.numeric and not is_linear and len(factor.compared) == 2 and not factor.parents:
        steps = np.diff(scale(np.array(factor.levels, float)))
        is_linear = bool(np.allclose(steps, steps[0], rtol=1e-9, atol=0))
    if not is_linear:
        rows = factor_columns(factor, factor.coordinates)
        return [_Part((_at(factor, k),), row) for k, row in enumerate(rows)]
    (low, high), (first, last) = (
        scale(np.array(factor.levels, float)[[0, -1]]),
        factor_columns(factor, factor.coordinates[[0, -1]]),
    )
    slope = (last - first) / (high - low)
    constant = (f"{factor.name}[active]",) if factor.parents else ()
    return [_Part(constant, first - slope * low), _Part((f"log({factor.name})" if factor.log else factor.name,), slope)]
