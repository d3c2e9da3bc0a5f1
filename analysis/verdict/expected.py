"""Each setting's mean, averaged over nested models by Akaike's weights (Buckland, Burnham and Augustin, 1997).

The settings' means split into parts: the main effects, the significant interactions, each order of the others, and the
rest. Every part beyond the main effects counts by the weight of the model that has it against the one that has not. So
does one setting's being an exception. With full weights this is the observed mean, and with none the additive model.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..model.lack_of_fit import lack_of_fit
from ..model.response import ResponseAnalysis
from ..model.rows import predict
from ..model.significance import ALPHA
from ..model.terms import is_square
from ..model.ties import mean_variances

AKAIKE = 2.0
"""The price of a parameter, in deviance."""


class Average(NamedTuple):
    means: np.ndarray
    """For each cell."""
    coefficients: np.ndarray
    """Of the fit's model, for settings that were not run."""


class _Part(NamedTuple):
    coefficients: np.ndarray
    values: np.ndarray
    df: int
    ratio: float
    """Its F."""
    error_df: float


def has_models(result: ResponseAnalysis) -> bool:
    """Whether there is any to average over. If not, the observed means stand."""
    return bool(result.fit.model.terms and result.fit.df > 0 and (not result.layout.sweep or _is_a_line(result)))


def average_models(result: ResponseAnalysis) -> Average:
    fit = result.fit
    if not has_models(result):
        return Average(fit.cell_means, fit.coefficients)
    main, *further = _orders(result)
    further += _rest(result, further)
    means, coefficients = main.values, main.coefficients
    for part in further:
        weight = _weight(part.ratio, part.df, part.error_df, AKAIKE * part.df)
        means, coefficients = means + weight * part.values, coefficients + weight * part.coefficients

    trust = 1 - _exception_weights(result, fit.cell_means - main.values, sum(part.df for part in further))
    # Main effects that are no larger than their noise say nothing that the settings' own runs do not.
    trust *= _weight(main.ratio, main.df, main.error_df, main.df)
    return Average(fit.cell_means + trust * (means - fit.cell_means), coefficients)


def _is_a_line(result: ResponseAnalysis) -> bool:
    """Whether a sweep has a significant slope and no bend. A parabola would misplace the optimum of most curves."""
    return all(
        _weight(test.F, 1, test.error_df, AKAIKE) < 0.5 if is_square(term) else test.p < ALPHA
        for term, test in result.tests.items()
    )


def _weight(ratio: Any, df: int, error_df: float, price: float) -> Any:
    """Of the larger of two models, from their F, by way of the deviance that would be as unlikely."""
    p = special.fdtrc(df, error_df, ratio)
    return special.expit((special.chdtri(df, np.nan_to_num(p, nan=1.0)) - price) / 2)


def _orders(result: ResponseAnalysis) -> list[_Part]:
    """The main effects, and what each group of interactions adds. Restricted least squares needs no new fit."""
    fit = result.fit
    coefficients, inverse, covariance, error_df = fit.coefficients, fit.inverse, fit.covariance, fit.df
    if fit.replicates and fit.replicates.df:
        covariance, error_df = fit.replicates.variance * inverse, fit.replicates.df
    orders = np.zeros(fit.model.width, int)
    for term, columns in fit.model.columns.items():
        orders[columns] = 1 if len(set(term)) < 2 else 2 if result.holm_p[term] < ALPHA else 1 + len(term)
    parts, present = [], np.unique(orders)[1:]
    for order in present[::-1]:
        at = orders == order
        precision = np.linalg.inv(inverse[np.ix_(at, at)])
        sum_sq = coefficients[at] @ precision @ coefficients[at]
        noise = max((precision * covariance[np.ix_(at, at)]).sum(), fit.tiny / len(fit.cell_means) + 1e-150)
        removal = np.zeros_like(inverse)
        removal[:, at] = inverse[:, at] @ precision
        own = coefficients if order == present[0] else removal @ coefficients
        df, own_df = int(at.sum()), error_df * (1 if fit.replicates else at.sum())
        parts.append(_Part(own, predict(result.layout, fit.model, own), df, sum_sq / noise, own_df))
        keep = np.eye(len(at)) - removal
        coefficients, inverse, covariance = coefficients - own, keep @ inverse, keep @ covariance @ keep.T
    return parts[::-1]


def _rest(result: ResponseAnalysis, interactions: list[_Part]) -> list[_Part]:
    """Without replicates it is the error, and only the interactions below it can show that it is more than noise."""
    fit, df = result.fit, result.lack_of_fit_df
    ratio, error_df = np.nan, np.nan
    if test := lack_of_fit(result):
        ratio, error_df = test.F, test.error_df
    elif interactions:
        ratio, error_df = 1 / max(interactions[-1].ratio, 1e-150), interactions[-1].df
    return [_Part(0 * fit.coefficients, result.cell_residuals, df, ratio, error_df)] if df else []


def _exception_weights(result: ResponseAnalysis, residuals: np.ndarray, df: int) -> Any:
    """From each cell's deleted residual from the main effects. Its price grows with the number of cells that could
    have been the one, as in Foster and George (1994)."""
    variances, pure_df = mean_variances(result) if result.replicated else (np.ones(len(residuals)), 0)
    if df < 1 or df - 1 + pure_df < 1:
        return 0.0
    squares = residuals**2 / (variances + result.rounding**2 + 1e-150)
    own = squares * len(residuals) / df
    error = (np.maximum(squares.sum() - own, 1e-12 * own) + pure_df) / (df - 1 + pure_df)
    return _weight(own / (error + 1e-150), 1, df - 1 + pure_df, AKAIKE + 2 * np.log(len(residuals)))
