"""Taguchi's signal-to-noise ratios, and his tables of their means at each level."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from .layout import INACTIVE, Layout, group_means

_MOST_SETTINGS = 100


@dataclass(frozen=True, eq=False)
class SignalToNoise:
    kind: str
    """Taguchi's name for it: smaller-the-better or larger-the-better, as the response is."""
    table: pd.DataFrame
    """A row for each `factor` and `level`, with the average `ratio` of its settings in decibels, and their `mean`."""

    @property
    def best(self) -> dict[str, object]:
        """For each factor, the level with the highest ratio."""
        rows = self.table.loc[self.table.groupby("factor", sort=False)["ratio"].idxmax()]
        return dict(zip(rows["factor"], rows["level"], strict=True))

    def deltas(self, column: str) -> pd.Series:
        return self.table.groupby("factor", sort=False)[column].agg(np.ptp)


def is_balanced(layout: Layout) -> bool:
    """Whether, for any two factors, every pair of levels is in as many settings."""
    if (layout.cells == INACTIVE).any():
        return False
    sizes = [len(factor.levels) for factor in layout.factors]
    if math.prod(sorted(sizes)[-2:]) > len(layout.cells):
        return False
    return all(
        np.ptp(np.bincount(layout.cells[:, i] * sizes[j] + layout.cells[:, j], minlength=sizes[i] * sizes[j])) == 0
        for i, j in combinations(range(len(sizes)), 2)
    )


def looks_like_an_array(layout: Layout) -> bool:
    """A replicated, balanced fraction with more than two levels."""
    sizes = [len(factor.levels) for factor in layout.factors]
    fraction = layout.coverage < 1 and len(layout.cells) < _MOST_SETTINGS
    return bool(fraction and max(sizes) > 2 and len(layout.cell) > len(layout.cells) and is_balanced(layout))


def signal_to_noise(layout: Layout, values: np.ndarray, maximize: bool, notes: list[str]) -> SignalToNoise | None:
    """All of a setting's runs, on any instance and seed, are its noise."""
    with np.errstate(divide="ignore", over="ignore"):
        ratios = -10 * np.log10(group_means(layout.cell, values ** (-2.0 if maximize else 2.0)))
    if values.min() < 0 or not np.isfinite(ratios).all():
        notes.append("Signal-to-noise ratios are left out: they need a response above 0.")
        return None
    if not is_balanced(layout):
        notes.append("Signal-to-noise ratios are left out: the settings that have results are no orthogonal array.")
        return None
    means = group_means(layout.cell, values)
    rows = [
        (factor.name, level, ratios[layout.cells[:, i] == k].mean(), means[layout.cells[:, i] == k].mean())
        for i, factor in enumerate(layout.factors)
        for k, level in enumerate(factor.levels)
    ]
    table = pd.DataFrame(rows, columns=["factor", "level", "ratio", "mean"], dtype=object)
    kind = "larger-the-better" if maximize else "smaller-the-better"
    return SignalToNoise(kind, table.astype({"ratio": float, "mean": float}))
