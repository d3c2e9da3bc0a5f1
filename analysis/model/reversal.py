"""Whether a factor's best level changes with other factors: a qualitative interaction (Gail and Simon, 1985).

A significant interaction is not enough, since one level may still never be worse. So every level must be significantly
beaten somewhere. That is Piantadosi and Gail's (1993) range test, with Bonferroni's bound.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from .layout import INACTIVE, group
from .response import ResponseAnalysis
from .significance import ALPHA
from .ties import differences

Compare = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, float]]
"""How much worse these rows are than those, with the standard errors and their degrees of freedom."""


def reversal(result: ResponseAnalysis, i: int) -> tuple[str, ...] | None:
    """The factors with which it changes; none, if it takes several together. None if no change is shown."""
    layout = result.layout
    if partners := _reversing_partners(result, i):
        return tuple(layout.factors[j].name for j in partners)
    if not result.replicated or len(layout.factors) == 1 or not _reverses_among_cells(result, i):
        return None
    others = [factor.name for j, factor in enumerate(layout.factors) if j != i]
    return tuple(others) if len(others) == 1 else ()


def _reversing_partners(result: ResponseAnalysis, i: int) -> list[int]:
    """The factors that change the best level by themselves, in the model's two-factor interactions."""
    model = result.fit.model
    pairs = [
        term for term in model.terms if len(set(term)) == len(term) == 2 and i in term and term not in model.nestings
    ]
    partners = [j for term in pairs for j in term if j != i and not result.is_ambiguous(term)]
    # Its interaction's own test comes first, which spares most of the work.
    return [j for j in partners if result.tests[min(i, j), max(i, j)].p < ALPHA and _along(result, i, j)]


def _reverses_among_cells(result: ResponseAnalysis, i: int) -> bool:
    """Whether the best level changes with all other factors together."""
    layout = result.layout
    children = [j for j, factor in enumerate(layout.factors) if i in factor.parents]
    cells = np.flatnonzero(layout.cells[:, i] != INACTIVE)
    context = group(0 * cells, *np.delete(layout.cells[cells] + 1, [i, *children], axis=1).T)

    def compare(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        found = differences(result, cells[a], cells[b])
        return found.loss, found.errors, found.df

    return _each_is_beaten(result.sign * result.fit.cell_means[cells], layout.cells[cells, i], context, compare, result)


def _along(result: ResponseAnalysis, i: int, j: int) -> bool:
    fit, (own, other) = result.fit, (result.layout.factors[k] for k in (i, j))
    level, context = np.indices((len(own.compared), len(other.compared))).reshape(2, -1)
    rows = fit.model.margin({i: own.coordinates[own.compared][level], j: other.coordinates[other.compared][context]})

    def compare(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        weights = rows[a] - rows[b]
        variances = np.maximum(((weights @ fit.covariance) * weights).sum(axis=1), 0)
        return result.sign * weights @ fit.coefficients, np.sqrt(variances), fit.df

    return _each_is_beaten(result.sign * (rows @ fit.coefficients), level, context, compare, result)


def _each_is_beaten(
    losses: np.ndarray, level: np.ndarray, context: np.ndarray, compare: Compare, result: ResponseAnalysis
) -> bool:
    """Each row meets the best row of another level in its context."""
    table = pd.Series(losses)
    best = table.groupby(context).transform("idxmin").to_numpy()
    others = table[level != level[best]]
    second = others.groupby(context[others.index]).idxmin().reindex(context).to_numpy()
    rival = np.where(level != level[best], best, second)
    rows = np.flatnonzero(~np.isnan(rival))
    if not len(rows):
        return False
    behind, errors, df = compare(rows, rival[rows].astype(int))
    comparisons = np.bincount(level[rows], np.bincount(context)[context[rows]] - 1).max()
    beaten = behind > np.maximum(stats.t.isf(ALPHA / comparisons, df) * errors, result.rounding)
    return set(level[rows[beaten]].tolist()) == set(level.tolist())
