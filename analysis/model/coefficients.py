"""A model's coefficients in the factors' own units."""

from collections import defaultdict
from itertools import groupby

import numpy as np
import pandas as pd
from scipy import stats

from .fit import Fit
from .layout import Factor, label
from .terms import Model, Term, factor_columns

INTERCEPT = "Intercept"
_Part = tuple[tuple[str, ...], np.ndarray]
"""A product of variables in their own units, and its weight in each of a term's columns."""


def coefficient_table(fit: Fit) -> pd.DataFrame:
    model, weights = fit.model, defaultdict[str, np.ndarray](lambda: np.zeros(fit.model.width))
    weights[INTERCEPT][0] = 1
    for term, columns in model.columns.items():
        for names, own in _parts(model, term):
            powers = (
                name + f"^{count}" * (count > 1) for name, count in ((k, len(list(g))) for k, g in groupby(names))
            )
            weights[":".join(powers) or INTERCEPT][columns] += own
    rows = np.array(list(weights.values()))
    estimates, halves = fit.estimate(rows)
    estimates[0] += fit.offset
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
            "p": 2 * stats.t.sf(sizes, fit.df),
        }
    )


def _parts(model: Model, term: Term) -> list[_Part]:
    parts: list[_Part] = [(() if term else (model.name(term),), np.ones(1))]
    nesting = model.nestings.get(term)
    if nesting:
        factors = [model.factors[i] for i in nesting.factors]
        parts = [
            (tuple(_at(factor, int(k)) for factor, k in zip(factors, levels, strict=True) if k >= 0), row)
            for levels, row in zip(nesting.combinations, nesting.basis, strict=True)
        ]
    for i in (i for i in term if not nesting or i not in nesting.factors):
        own = _variables(model.factors[i])
        parts = [(names + more, np.kron(row, other)) for names, row in parts for more, other in own]
    return parts


def _at(factor: Factor, level: int) -> str:
    return f"{factor.name}[{label(factor.levels[level])}]"


def _variables(factor: Factor) -> list[_Part]:
    """A number has a slope, if it is on a scale or has two levels. Any other factor has a part for each level."""
    scale = np.log if factor.log else np.asarray
    is_linear = factor.kind == "continuous"
    if factor.numeric and not is_linear and len(factor.compared) == 2 and not factor.parents:
        steps = np.diff(scale(np.array(factor.levels, float)))
        is_linear = bool(np.allclose(steps, steps[0], rtol=1e-9, atol=0))
    if not is_linear:
        rows = factor_columns(factor, factor.coordinates)
        return [((_at(factor, k),), row) for k, row in enumerate(rows)]
    (low, high), (first, last) = (
        scale(np.array(factor.levels, float)[[0, -1]]),
        factor_columns(factor, factor.coordinates[[0, -1]]),
    )
    slope = (last - first) / (high - low)
    constant = (f"{factor.name}[active]",) if factor.parents else ()
    return [(constant, first - slope * low), ((f"log({factor.name})" if factor.log else factor.name,), slope)]
