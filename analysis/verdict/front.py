"""The trade-off that a tuning found among several responses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..model.significance import UPPER_QUANTILE

_ROUNDING = 1e-12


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
    columns: dict[str, str]
    """And their names in the table, which are the response's own unless they are distances, gaps or ranks."""
    means: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    """Settings by responses, with the ends of 95% intervals."""
    pick: int
    finalists: int
    """How many settings were run afresh, or 0 if the values are the models' or exact."""
    repeats: int
    instances: tuple[int, int]
    """How many those runs met, and how many they stand for."""
    blown_up: list[str]
    """The responses in which runs blew up."""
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
        parts = [
            pd.DataFrame(self.settings[:-1], columns=self.factors, dtype=object),
            self.means[:-1].rename(columns=self.columns),
        ]
        ends = {"low": self.low, "high": self.high}
        parts += [ends[side][name][:-1].rename(f"{self.columns[name]}_{side}") for name in self.means for side in ends]
        marks = {
            "is_pick": np.arange(self.count) == self.pick,
            "is_baseline": [each == self.settings[-1] for each in self.settings[:-1]],
            "confirmed": self.confirmed and self.sound,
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


def pooled_intervals(values: np.ndarray, instance: np.ndarray) -> np.ndarray:
    """The ends of 95% intervals for the rows' means. Rows are settings, and columns the seeds that they share.

    Each has few runs, so their spread is pooled: as it is, or in proportion to the mean if that is likelier.
    Differences between the columns' `instance` are no part of it. The degrees of freedom are Satterthwaite's, as the
    seeds' own levels are common to all rows.
    """
    (rows, runs), means = values.shape, values.mean(axis=1)
    deviations, free = (
        values - pd.DataFrame(values.T).groupby(instance).transform("mean").to_numpy().T,
        runs - len(set(instance)),
    )
    if free < 1 or np.abs(deviations).max() <= _ROUNDING * np.abs(values).max():
        return np.full((2, rows), np.nan)
    scales = [np.ones(rows), *([np.abs(means)] if values.min() > 0 or values.max() < 0 else [])]
    scale = min(scales, key=lambda each: np.log(((deviations / each[:, None]) ** 2).sum()) + 2 * np.log(each).mean())
    scaled = deviations / scale[:, None]
    total, shared = (scaled**2).sum() / (rows * free), (scaled.mean(axis=0) ** 2).sum() / free
    df = free * total**2 / (shared**2 + (total - shared) ** 2 / max(rows - 1, 1))
    return means + np.outer([-1, 1], stats.t.ppf(UPPER_QUANTILE, df) * scale * np.sqrt(total / runs))
