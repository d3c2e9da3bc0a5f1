"""Checks of the tests' assumptions, and tests that do without them."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from .anova import term_tests
from .fit import Fit, fit_pooled
from .layout import Layout, group_means
from .selection import ModelRequest
from .terms import Term

_CHECK_ALPHA = 0.01
"""An assumption is in doubt at this p."""
_FLIPS = 4096
"""The most patterns of signs that a permutation test tries."""
_FLIPS_AT_ONCE = 128
"""They are tried in batches, which bounds the memory."""
_LEAST_FOR_SHAPIRO, _MOST_FOR_SHAPIRO = 8, 2000
"""The numbers of residuals on which Shapiro and Wilk's (1965) test of normality is made."""
_LEAST_FOR_SPREAD = 3
"""Variances are compared if the settings have this many runs on average."""
_UNEQUAL_SCALES = 10
"""Instances differ in scale if both their sizes and their spreads differ by more than this factor."""


def doubts(fit: Fit) -> list[str]:
    """What is wrong with the errors, in plain words."""
    if fit.saturated or fit.error == "split" or not fit.model.terms:
        return []
    errors = fit.residuals
    if fit.cell_errors is not None:
        errors = fit.cell_errors.ravel() * fit.cell_errors.shape[1]
    if errors @ errors <= fit.tiny:
        return []
    found = []
    with warnings.catch_warnings(action="ignore"):
        sample = errors
        if len(errors) > _MOST_FOR_SHAPIRO:
            sample = np.random.default_rng(0).choice(errors, _MOST_FOR_SHAPIRO, replace=False)
        if len(sample) >= _LEAST_FOR_SHAPIRO and stats.shapiro(sample / sample.std()).pvalue < _CHECK_ALPHA:
            found.append("are not normal")
        if fit.error == "residual" and _spread_differs(errors, fit.observed.cell):
            found.append("vary more in some settings than in others")
    return found


def _spread_differs(residuals: np.ndarray, cell: np.ndarray) -> bool:
    """Brown and Forsythe's (1974) test of equal variances."""
    counts = np.bincount(cell)
    if counts.mean() < _LEAST_FOR_SPREAD or len(counts) < 2:
        return False
    distance = np.abs(residuals - pd.Series(residuals).groupby(cell).transform("median").to_numpy())
    means = group_means(cell, distance)
    between, within = counts @ (means - distance.mean()) ** 2, ((distance - means[cell]) ** 2).sum()
    df, error_df = len(counts) - 1, len(cell) - len(counts)
    return bool(stats.f.sf(between / df / (within / error_df), df, error_df) < _CHECK_ALPHA)


def bartlett_p(sums: np.ndarray, df: np.ndarray) -> float:
    """Bartlett's (1937) test that these sums of squares, on these degrees of freedom, estimate one variance."""
    if not (sums > 0).all():
        return 0.0
    statistic = df.sum() * np.log(sums.sum() / df.sum()) - df @ np.log(sums / df)
    return float(stats.chi2.sf(statistic / (1 + ((1 / df).sum() - 1 / df.sum()) / (3 * len(df) - 3)), len(df) - 1))


def sign_flip_p(fit: Fit) -> dict[Term, float]:
    """A paired permutation test: with no effect, each unit's contrast is as likely negated."""
    assert fit.unit_coefficients is not None
    units = fit.unit_coefficients.shape[1]
    scores = {term: fit.scores(term, fit.unit_coefficients) for term in fit.model.terms}
    exact = 2**units <= _FLIPS
    total = 2**units if exact else _FLIPS
    rng = np.random.default_rng(0)
    as_large = dict.fromkeys(scores, 0 if exact else 1)
    for first in range(0, total, _FLIPS_AT_ONCE):
        if exact:
            bits = (np.arange(first, min(first + _FLIPS_AT_ONCE, total)) >> np.arange(units)[:, None]) & 1
        else:
            bits = rng.integers(2, size=(units, _FLIPS_AT_ONCE), dtype=np.int8)
        signs = 1.0 - 2 * bits
        for term, score in scores.items():
            observed = (score.sum(axis=1) ** 2).sum()
            as_large[term] += int((((score @ signs) ** 2).sum(axis=0) >= observed * (1 - 1e-9) - fit.tiny).sum())
    return {term: count / (total + (not exact)) for term, count in as_large.items()}


def rank_p(layout: Layout, fit: Fit) -> dict[Term, float]:
    """The same ANOVA on ranks, taken within blocks. Ranks distort interactions, so main effects only."""
    rows = fit.tested
    within = rows.blocks.joint if rows.blocks and len(rows.blocks.codes) == 1 else np.zeros(len(rows.cell))
    rows = rows._replace(values=pd.Series(rows.values).groupby(within).rank().to_numpy())
    tests = term_tests(fit_pooled(layout, rows, ModelRequest(model=fit.model, settled=True)))
    return {term: test.p for term, test in tests.items() if len(term) == 1}


def scales_differ(values: np.ndarray, instance: np.ndarray) -> float | None:
    """The ratio of the largest instance's scale to the smallest, if a few would decide every mean."""
    size = group_means(instance, np.abs(values))
    spread = np.sqrt(group_means(instance, (values - group_means(instance, values)[instance]) ** 2))
    varied = spread > 1e-9 * size
    if varied.sum() < 2:
        return None
    ratio = min(size[varied].max() / size[varied].min(), spread[varied].max() / spread[varied].min())
    return float(ratio) if ratio > _UNEQUAL_SCALES else None
