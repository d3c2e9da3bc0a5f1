"""How many replications a test needs."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy import stats

from .anova import Test
from .layout import Layout
from .rows import Rows
from .selection import ModelRequest, choose_terms
from .significance import ALPHA

POWER = 0.8
MOST_REPLICATIONS = 10_000


def _fewest(df: int, error_df: Callable[[int], float], noncentrality: float, least: int) -> int | None:
    """The replications with which an F test has `POWER`, if one gives this noncentrality. None if too many."""

    def enough(count: int) -> bool:
        critical = stats.f.isf(ALPHA, df, error_df(count))
        return bool(stats.ncf.sf(critical, df, error_df(count), min(noncentrality * count, 1e6)) >= POWER)

    counts = range(least, MOST_REPLICATIONS + 1)
    found = bisect_left(counts, True, key=enough)
    return counts[found] if found < len(counts) else None


def replications_needed(test: Test, replications: float) -> int | None:
    """For an effect of the size that was observed."""
    if not 0 < test.F < np.inf:
        return None

    def error_df(count: int) -> float:
        return test.error_df * (count - 1) / (replications - 1) if replications > 1 else test.error_df * count

    return _fewest(test.df, error_df, test.F * test.df / replications, int(replications) + 1)


def replications_for(
    layout: Layout, order: int, instances: int, difference: float, sd: dict[str, float]
) -> dict[str, int | None]:
    """For each factor that the design can test: with shared seeds, to find this difference between two of its levels.

    The other levels are taken to lie midway, which is the hardest case. `sd` is that of one run, by factor.
    """
    cells = np.arange(len(layout.cells))
    rows = Rows(cells, np.zeros((len(cells), 1)), np.full(len(cells), instances))
    model, matrix, *_ = choose_terms(layout, rows, ModelRequest(order)).problem
    inverse, needed = np.linalg.inv(matrix.T @ matrix), {}
    for i, factor in enumerate(layout.factors):
        if (i,) not in model.columns or factor.name not in sd:
            continue
        margin = model.margin({i: factor.coordinates[factor.compared]})
        covariance = margin @ inverse @ margin.T
        widest = (np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance).max()
        noncentrality, df = difference**2 / widest / max(sd[factor.name] ** 2, 1e-300), factor.width
        needed[factor.name] = _fewest(df, lambda count, df=df: df * (count - 1), noncentrality, 2)  # type: ignore[misc]
    return needed
