"""Gaps to best known values, and the table in which the field reports them."""

from typing import Any

import numpy as np
import pandas as pd

ALL = "all"
ROUNDING = 1e-9
"""A gap of so few per cent is rounding."""


def gaps(values: Any, best: Any, maximize: bool) -> Any:
    """The per cent by which values fall short of the best known ones."""
    return 100 * (best - values if maximize else values - best) / np.abs(best)


def by_instance(runs: pd.DataFrame, maximize: bool) -> pd.DataFrame:
    """A row for each algorithm on each instance. A hit is a run that is as good as the best known value.

    `runs` has `instance`, `group`, `best_known`, `algorithm`, `seconds`, and a `value` that is NaN for a failure.
    """
    gap = gaps(runs["value"], runs["best_known"], maximize)
    cells = runs.assign(gap=gap, hit=gap <= ROUNDING, failed=runs["value"].isna()).groupby(
        ["instance", "algorithm"], sort=False
    )
    return cells.agg(
        group=("group", "first"),
        best_known=("best_known", "first"),
        runs=("value", "size"),
        best=("value", "max" if maximize else "min"),
        mean=("value", "mean"),
        best_gap=("gap", "min"),
        mean_gap=("gap", "mean"),
        hits=("hit", "sum"),
        seconds=("seconds", "mean"),
        failed=("failed", "sum"),
    ).reset_index()


def by_group(table: pd.DataFrame) -> pd.DataFrame:
    """The like for each group of `by_instance`'s table, and for all. Each instance counts alike.

    A gap is NaN if the algorithm has none on some instance, since that of the others would flatter it.
    """
    parts = [table.assign(group=ALL)]
    parts[:0] = [table.assign(group=table["group"].replace(ALL, f"'{ALL}'"))] if table["group"].nunique() > 1 else []

    def mean(own: pd.Series) -> float:
        return own.mean(skipna=False)

    cells = pd.concat(parts).groupby(["group", "algorithm"], sort=False)
    return cells.agg(
        instances=("instance", "size"),
        runs=("runs", "sum"),
        best_gap=("best_gap", mean),
        mean_gap=("mean_gap", mean),
        hits=("hits", "sum"),
        seconds=("seconds", "mean"),
        failed=("failed", "sum"),
    ).reset_index()
