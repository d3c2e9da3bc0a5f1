"""The trade-off that a tuning found among several responses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..model.significance import UPPER_QUANTILE


class Mean(NamedTuple):
    mean: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Front:
    settings: list[dict[str, Any]]
    """Those that no other beats in every response, from the best in the first on; and then the baseline."""
    factors: list[str]
    maximize: dict[str, bool]
    """For each response, by its name."""
    labels: dict[str, str]
    """What each response's values are, in words."""
    means: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    """Settings by responses, with the ends of 95% intervals."""
    pick: int
    finalists: int
    """How many settings were run afresh, or 0 if the values are the models' or exact."""
    repeats: int
    exact: bool
    sound: bool
    """False if no setting met the limits without failing. The front is then that of the others."""

    @property
    def confirmed(self) -> bool:
        return self.exact or self.finalists > 0

    @property
    def count(self) -> int:
        return len(self.settings) - 1

    def table(self) -> pd.DataFrame:
        """As in trade-offs.csv."""
        parts = [pd.DataFrame(self.settings[:-1], columns=self.factors, dtype=object), self.means[:-1]]
        ends = {"low": self.low, "high": self.high}
        parts += [ends[side][name][:-1].rename(f"{name}_{side}") for name in self.means for side in ends]
        marks = {
            "is_pick": np.arange(self.count) == self.pick,
            "is_baseline": [each == self.settings[-1] for each in self.settings[:-1]],
            "confirmed": self.confirmed,
        }
        return pd.concat([*parts, pd.DataFrame(marks)], axis=1)

    def at(self, row: int) -> dict[str, Mean]:
        tables = self.means, self.low, self.high
        return {name: Mean(*(float(table[name].iloc[row]) for table in tables)) for name in self.means}


def compromise(losses: np.ndarray) -> int:
    """The row whose worst column is best, with each scaled from the best row's 0 to the worst row's 1."""
    extent = np.ptp(losses, axis=0)
    shares = ((losses - losses.min(axis=0)) / np.where(extent > 0, extent, 1)).round(9)
    return int(np.lexsort([shares.sum(axis=1), shares.max(axis=1)])[0])


def pooled_intervals(values: np.ndarray) -> np.ndarray:
    """The ends of 95% intervals for the rows' means. Rows are settings, and columns the seeds that they share.

    Each has few runs, so their spread is pooled: as it is, or in proportion to the mean if that is likelier. The
    degrees of freedom are Satterthwaite's, as the seeds' own levels are common to all rows.
    """
    (rows, runs), means = values.shape, values.mean(axis=1)
    if runs < 2 or not np.ptp(values, axis=1).any():
        return np.full((2, rows), np.nan)
    deviations, scales = values - means[:, None], [np.ones(rows)]
    scales += [np.abs(means)] if values.min() > 0 or values.max() < 0 else []
    scale = min(scales, key=lambda each: np.log(((deviations / each[:, None]) ** 2).sum()) + 2 * np.log(each).mean())
    scaled = deviations / scale[:, None]
    total, shared = (scaled**2).sum() / (rows * (runs - 1)), (scaled.mean(axis=0) ** 2).sum() / (runs - 1)
    df = (runs - 1) * total**2 / (shared**2 + (total - shared) ** 2 / max(rows - 1, 1))
    return means + np.outer([-1, 1], stats.t.ppf(UPPER_QUANTILE, df) * scale * np.sqrt(total / runs))
