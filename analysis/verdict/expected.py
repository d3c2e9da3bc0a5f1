"""What the model expects of each setting, read as the textbook reads a table: without the idle terms."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ..model.response import ResponseAnalysis
from ..model.rows import predict
from ..model.significance import ALPHA
from ..model.terms import Term, is_square
from ..model.ties import mean_variances


class Expected(NamedTuple):
    means: np.ndarray
    """For each cell."""
    coefficients: np.ndarray
    """Of the fit's model, for settings that were not run."""


def idle_terms(result: ResponseAnalysis) -> list[Term]:
    """The interactions and squares that are not significant, nor part of a term that is.

    The terms of a surface go by its factors: a product tilts it, and stays if both factors matter. A factor of which
    nothing is significant leaves it flat. Of a user's own model only squares are ever idle.
    """
    model = result.fit.model
    clear = [set(term) for term, test in result.tests.items() if test.p < ALPHA]
    active = set[int]().union(*clear)

    def is_idle(term: Term) -> bool:
        if is_square(term):
            return not result.tests[term].p < ALPHA
        if model.stated or term in model.nestings or any(model.factors[i].covariate for i in term):
            return False
        if len(term) > 1 and set(term) <= set(model.parts):
            return False
        if all(model.factors[i].kind == "continuous" for i in term):
            return result.fit.df > 0 and not active.issuperset(term)
        return len(term) > 1 and not any(each >= set(term) for each in clear)

    return list(filter(is_idle, model.terms))


def follows_the_model(result: ResponseAnalysis) -> bool:
    """If not, the observed means stand. A sweep needs a line, as a parabola misplaces the optimum of most curves."""
    is_a_line = all((test.F < 2 if is_square(term) else test.p < ALPHA) for term, test in result.tests.items())
    return bool(result.tests and result.fit.df > 0 and not result.lacks_fit and (is_a_line or not result.layout.sweep))


def expected_means(result: ResponseAnalysis) -> Expected:
    """The runs outrank the model: all of them if it lacks fit, and those of a setting that is an exception to it."""
    fit, idle = result.fit, result.fit.model.places(idle_terms(result))[1:]
    # Restricted least squares needs no new fit.
    removed = fit.inverse[:, idle] @ np.linalg.solve(fit.inverse[np.ix_(idle, idle)], fit.coefficients[idle])
    coefficients = fit.coefficients - removed
    if not follows_the_model(result):
        return Expected(fit.cell_means, coefficients)
    means, (variances, df) = predict(result.layout, fit.model, coefficients), mean_variances(result)
    cells, spare = len(means), len(means) - fit.model.width + len(idle)
    if spare < 1 or not result.replicated:
        return Expected(means, coefficients)
    ratios = (fit.cell_means - means) ** 2 / (variances + result.rounding**2 + 1e-300) * cells / spare
    lacks_fit = idle and stats.f.sf(ratios.mean(), spare, df) < ALPHA
    # The price of an exception grows with the number of settings that could have been one (Foster and George, 1994).
    is_exception = stats.f.sf(ratios, 1, df) < min(stats.chi2.sf(2 * np.log(cells), 1), ALPHA)
    return Expected(np.where(lacks_fit or is_exception, fit.cell_means, means), coefficients)
