"""Each setting's mean, with the model's help: a term counts as far as it stands out from its own noise."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..models.anova import ALPHA, Test, holm
from ..models.fit import Fit
from ..models.regress import predict
from ..models.response import ResponseAnalysis
from ..models.terms import Term

_OWN_WEIGHT = 3.0
"""Interactions are many, so one needs an F above this to be weighed by itself."""
_FULL_WEIGHT = 4.0
_LUCK = 0.25
"""How often the luckiest cell may pass for a real exception. Following it wrongly costs little."""


@dataclass(frozen=True)
class Misfit:
    """What the model leaves of the settings' means."""

    residuals: np.ndarray
    noise: np.ndarray
    """The variance that noise alone gives each residual. NaN without replicates."""
    df: int
    error_df: float

    @property
    def ratio(self) -> float:
        """The lack-of-fit F."""
        if self.df < 1 or np.isnan(self.noise).any() or not self.residuals.any():
            return np.nan
        return float(self.residuals @ self.residuals / self.noise.sum()) if self.noise.any() else np.inf

    @property
    def significant(self) -> bool:
        return bool(stats.f.sf(self.ratio, max(self.df, 1), self.error_df) < ALPHA)


def misfit(result: ResponseAnalysis, fit: Fit, without: Collection[Term] = ()) -> Misfit:
    """`without` names terms to count as misfit too."""
    layout, cells, kept = result.layout, len(fit.cell_means), np.ones(fit.model.width)
    for term in without:
        kept[fit.model.columns[term]] = 0
    residuals, df = fit.cell_means - predict(layout, fit.model, kept * fit.coefficients), cells - int(kept.sum())
    residuals[np.abs(residuals) <= 100 * np.sqrt(fit.tiny / len(layout.cell))] = 0
    if fit.cell_errors is not None and fit.coefficient_errors is not None:
        noise = ((fit.cell_errors - predict(layout, fit.model, kept[:, None] * fit.coefficient_errors)) ** 2).sum(
            axis=1
        )
        return Misfit(residuals, noise, df, df * fit.df)
    assert fit.replicates
    return Misfit(residuals, fit.replicates.variance / fit.replicates.counts * df / cells, df, fit.replicates.df)


def _weight(ratio: float) -> float:
    """The share of a mean square that is not noise: the empirical Bayes weight of its contrasts."""
    return 1 - 1 / ratio if ratio > 1 else 0.0


def _steady_ratios(tests: dict[Term, Test]) -> dict[Term, float]:
    """Each term's F, against the error of all terms together unless its own clearly differs from that."""
    errors = np.array([test.error_sum_sq / test.error_df for test in tests.values()])
    if not errors.mean() > 0:
        return {term: test.F for term, test in tests.items()}
    df = np.array([test.error_df for test in tests.values()])
    usual = np.abs(stats.chi2.cdf(errors / errors.mean() * df, df) - 0.5) < 0.495
    return {
        term: test.sum_sq / test.df / errors.mean() if is_usual else test.F
        for (term, test), is_usual in zip(tests.items(), usual, strict=True)
    }


def shrunk_means(result: ResponseAnalysis, fit: Fit, tests: dict[Term, Test]) -> np.ndarray:
    """Main effects and strong interactions have a weight each. All else that the means hold shares one."""
    coefficients, ratios = fit.coefficients.copy(), _steady_ratios(tests)
    pooled = [term for term, ratio in ratios.items() if len(set(term)) > 1 and not ratio > _OWN_WEIGHT]
    for term, ratio in ratios.items():
        # A strong term is taken at face value: shrinking each by its own amount could undo a reversal.
        coefficients[fit.model.columns[term]] *= 1 if ratio > _FULL_WEIGHT else _weight(ratio)
    for term in pooled:
        coefficients[fit.model.columns[term]] = 0
    rest = misfit(result, fit, pooled)
    ratio = rest.ratio
    if np.isnan(ratio) and pooled:  # without replicates, the model's residual is the only measure of noise
        ratio = float(np.average([tests[term].F for term in pooled], weights=[tests[term].df for term in pooled]))
    return predict(result.layout, fit.model, coefficients) + _weight(ratio) * rest.residuals


def model_has_a_say(result: ResponseAnalysis) -> bool:
    """Whether any term is significant, allowing for their number among the main effects or among all."""
    p = np.array([test.p for test in result.tests.values()])
    main = np.array([len(set(term)) == 1 for term in result.tests], bool)
    return bool((holm(p[main]) < ALPHA / 2).any() or (holm(p) < ALPHA / 2).any())


def stands_out(result: ResponseAnalysis, rest: Misfit, cell: int) -> bool:
    """Whether a cell is further on the good side of the model than the luckiest of all should be."""
    gain, cells = -result.sign * rest.residuals[cell], len(rest.residuals)
    if gain <= 0 or rest.df < 1:
        return False
    variance, df = rest.noise.mean(), rest.error_df
    if np.isnan(variance):  # without replicates, the other residuals are the noise
        others = rest.residuals @ rest.residuals - gain**2 * cells / rest.df
        variance, df = max(others, 0) / max(rest.df - 1, 1) * rest.df / cells, rest.df - 1
    return bool(df >= 1 and gain > stats.t.isf(_LUCK / cells, df) * np.sqrt(variance))
