"""Testing a fit's terms."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .fit import Fit
from .significance import ALPHA, UPPER_QUANTILE
from .terms import Term

_FEWEST_FOR_NO_NOISE = 2
"""Two replications of whole numbers often agree by chance. A term that has no error there gets the average one."""


class Test(NamedTuple):
    df: int
    sum_sq: float
    F: float
    p: float
    error_df: float
    error_sum_sq: float
    epsilon: float = 1.0


def f_test(fit: Fit, df: int, sum_sq: float, error_df: float, error_sum_sq: float, epsilon: float = 1.0) -> Test:
    """Rounding noise is never tested: no effect at all gives p = 1, and an effect with no error p = 0."""
    sum_sq, error_sum_sq = (0.0 if value <= fit.tiny else float(value) for value in (sum_sq, error_sum_sq))
    if np.isnan(error_sum_sq):
        return Test(df, sum_sq, np.nan, np.nan, np.nan, np.nan)
    ratio = 0.0 if sum_sq == 0 else np.inf if error_sum_sq == 0 else sum_sq / df / (error_sum_sq / error_df)
    p = float(stats.f.sf(ratio, df * epsilon, error_df * epsilon))
    return Test(df, sum_sq, ratio, p, error_df, error_sum_sq, epsilon)


def term_tests(fit: Fit) -> dict[Term, Test]:
    """statsmodels' type III sums of squares and F tests, each against the error of the term's own stratum."""
    errors, scale = {term: _error(fit, term) for term in fit.model.terms}, np.ones(fit.model.width)
    for term, (df, sum_sq, _) in errors.items():
        scale[fit.model.columns[term]] = np.sqrt(sum_sq / df / fit.runs_per_mean) if sum_sq > fit.tiny else 1
    covariance, identity, tests = fit.inverse * np.outer(scale, scale), np.eye(fit.model.width), {}
    for term, columns in fit.model.columns.items():
        error_df, error_sum_sq, epsilon = errors[term]
        fit.results.df_resid = error_df
        wald, df = fit.results.f_test(identity[columns], cov_p=covariance), fit.model.df(term)
        sum_sq = float(wald.fvalue) * df * scale[columns.start] ** 2 * fit.runs_per_mean
        if sum_sq > fit.tiny < error_sum_sq and epsilon == 1:
            tests[term] = Test(df, sum_sq, float(wald.fvalue), float(wald.pvalue), error_df, error_sum_sq)
        else:
            tests[term] = f_test(fit, df, sum_sq, error_df, error_sum_sq, epsilon)
    return tests


def _error(fit: Fit, term: Term) -> tuple[float, float, float]:
    """Its degrees of freedom, its sum of squares, and the correction for sphericity."""
    if not fit.strata:
        return fit.df, np.nan if term in fit.pooled else fit.variance * fit.df * fit.runs_per_mean, 1.0
    errors, (contrasts, df) = fit.scores(term, fit.coefficient_errors), fit.strata[term]
    sum_sq = float(fit.runs_per_mean * (errors**2).sum() / len(errors) * contrasts * df)
    if sum_sq <= fit.tiny and df < _FEWEST_FOR_NO_NOISE:
        return contrasts * df, fit.variance * fit.runs_per_mean * contrasts * df, 1.0
    if contrasts == 1 or sum_sq <= fit.tiny:
        return contrasts * df, sum_sq, 1.0
    # Each contrast within a unit appears once for each contrast between units.
    return contrasts * df, sum_sq, _sphericity(_variances(errors)[:: len(errors) // contrasts], contrasts, df + 1)


def _variances(deviations: np.ndarray) -> np.ndarray:
    return np.linalg.svd(deviations, compute_uv=False) ** 2


def _sphericity(variances: np.ndarray, df: int, units: float) -> float:
    """Greenhouse and Geisser's (1959) factor for the degrees of freedom, where it is needed.

    It is needed if Mauchly's test finds that a term's contrasts vary unequally, as when two of
    three levels leave the random stream alone. With too few units for that test, Huynh and
    Feldt's milder factor is used.
    """
    epsilon = float(variances.sum() ** 2 / (df * (variances**2).sum()))
    if units <= df:
        room = units - 1 - df * epsilon
        return min(1.0, max(epsilon, (units * df * epsilon - 2) / (df * room))) if room > 1e-9 else 1.0
    log_ratio = np.log(np.maximum(variances / variances.mean(), 1e-300)).sum()
    statistic = -(units - 1 - (2 * df**2 + df + 2) / (6 * df)) * log_ratio
    return epsilon if stats.chi2.sf(statistic, df * (df + 1) / 2 - 1) < ALPHA else 1.0


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's (1979) adjustment, passing over NaN. (statsmodels' own runs the garbage collector at each call.)"""
    adjusted, known = np.full(len(p), np.nan), ~np.isnan(p)
    if known.any():
        order = np.argsort(p[known])
        steps = np.maximum.accumulate(p[known][order] * np.arange(known.sum(), 0, -1))
        adjusted[np.flatnonzero(known)[order]] = np.minimum(steps, 1)
    return adjusted


def effect(fit: Fit, term: Term) -> tuple[float, float, float]:
    """A one-column term's effect with its 95% interval: the change from low to high, or the bend."""
    columns = fit.model.columns[term]
    if (
        columns.stop - columns.start > 1
        or term in fit.model.nestings
        or any(fit.model.factors[i].covariate or fit.model.factors[i].is_part for i in term)
    ):
        return np.nan, np.nan, np.nan
    row = np.zeros((1, fit.model.width))
    row[0, columns] = 2 if term and len(set(term)) == len(term) else 1
    (value,), (half,) = fit.estimate(row)
    if fit.strata:
        df, sum_sq, _ = _error(fit, term)
        half = stats.t.ppf(UPPER_QUANTILE, df) * np.sqrt(
            (row @ fit.inverse @ row.T).item() * sum_sq / df / fit.runs_per_mean
        )
    if (fit.scores(term) ** 2).sum() * fit.runs_per_mean <= fit.tiny / max(fit.df, 1):
        value = 0.0
    return value, value - half, value + half


def lack_of_fit_test(fit: Fit) -> Test | None:
    if fit.lack_of_fit is None:
        return None
    df, sum_sq, error_df, error_sum_sq, _ = fit.lack_of_fit
    return f_test(fit, df, fit.runs_per_mean * sum_sq, error_df, fit.runs_per_mean * error_sum_sq)


def anova_table(
    fit: Fit, tests: dict[Term, Test], extra: dict[str, dict[Term, float]], with_lack_of_fit: bool = False
) -> pd.DataFrame:
    """A row for each term, then the blocks and the error if the fit has them."""
    adjusted = dict(zip(tests, holm(np.array([test.p for test in tests.values()])), strict=True))
    rows = [
        {
            "term": fit.model.name(term),
            **test._asdict(),
            "p_holm": adjusted[term],
            **dict(zip(("effect", "ci_low", "ci_high"), effect(fit, term), strict=True)),
            **{name: values.get(term, np.nan) for name, values in extra.items()},
            "aliases": " = ".join(map(fit.model.name, fit.model.aliases.get(term, []))),
        }
        for term, test in tests.items()
    ]
    for name, (df, sum_sq) in fit.block_tests.items():
        own, error = fit.runs_per_mean * sum_sq, fit.runs_per_mean * fit.variance * fit.df
        rows.append({"term": name, **f_test(fit, df, own, fit.df, error)._asdict()})
    if fit.error in ("residual", "scatter") or fit.pooled:
        name = "Pooled error" if fit.pooled else "Residual"
        rows.append({"term": name, "df": int(fit.df), "sum_sq": fit.variance * fit.df * fit.runs_per_mean})
    if with_lack_of_fit and (test := lack_of_fit_test(fit)):
        rows.append({"term": "Lack of fit", **test._asdict()})
        if fit.replicates:
            rows.append({"term": "Pure error", "df": int(test.error_df), "sum_sq": test.error_sum_sq})
    table = pd.DataFrame(rows, columns=COLUMNS)
    if table.empty:  # pandas cannot tell then that the columns are numbers
        table = table.astype({name: float for name in COLUMNS if name not in ("term", "aliases")})
    table["share"] = table["sum_sq"] / fit.total_sum_sq if fit.total_sum_sq > fit.tiny else np.nan
    return table.assign(aliases=[row.get("aliases", "") for row in rows])


COLUMNS = [
    *("term", "df", "sum_sq", "F", "p", "p_holm", "p_instances", "p_robust", "share"),
    *("effect", "ci_low", "ci_high", "error_df", "error_sum_sq", "epsilon", "aliases"),
]
