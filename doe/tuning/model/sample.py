"""The runs of one response, as the model takes them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...designs.cube import Cube
from . import gp

MOST_ROWS = 300
"""Beyond so many means, the model has the latest and the best. That bounds the cost of planning."""
_FILLING_SWEEPS = 20


def group_means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


class Sample(NamedTuple):
    """Runs, grouped in rows. All but `points` have an item for each run."""

    points: np.ndarray
    """Each row's setting."""
    row: np.ndarray
    instance: np.ndarray
    block: np.ndarray
    """Equal for runs on the same instance and seed."""
    value: np.ndarray

    @property
    def has_one_sign(self) -> bool:
        return bool(self.value.min() > 0 or self.value.max() < 0)

    def where(self, kept: np.ndarray) -> "Sample":
        """These runs, with their rows, instances and blocks numbered afresh."""
        rows, row = np.unique(self.row[kept], return_inverse=True)
        instance, block = (np.unique(each[kept], return_inverse=True)[1] for each in (self.instance, self.block))
        return Sample(self.points[rows], row, instance, block, self.value[kept])

    def latest_and_best(self) -> np.ndarray:
        """Which runs are in the rows that the model has room for."""
        if len(self.points) <= MOST_ROWS:
            return np.ones(len(self.row), bool)
        ranks = group_means(self.row, pd.Series(self.value).groupby(self.instance).rank(pct=True).to_numpy())
        ranks[-MOST_ROWS // 3 :] = ranks[: MOST_ROWS // 3] = 0
        return np.isin(self.row, ranks.argsort(kind="stable")[:MOST_ROWS])

    def filled(self, gaps: np.ndarray) -> np.ndarray:
        """The values, with the `gaps` as their rows and blocks suggest (Yates 1933). NaN where either has no other run.

        Rows stay comparable that way, even if the instances differ greatly in size.
        """
        if not gaps.any():
            return self.value
        known = self.where(~gaps)
        values = np.log(np.abs(known.value)) if known.has_one_sign else known.value
        rows = np.zeros(len(known.points))
        for _ in range(_FILLING_SWEEPS):
            blocks = group_means(known.block, values - rows[known.row])
            rows = group_means(known.row, values - blocks[known.block])
        fitted = sum(
            pd.Series(effects, np.unique(groups[~gaps])).reindex(groups).to_numpy()
            for effects, groups in ((rows, self.row), (blocks, self.block))
        )
        return np.where(gaps, np.sign(known.value[0]) * np.exp(fitted) if known.has_one_sign else fitted, self.value)

    def shares(self, by_size: bool) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Rows by instances, and rows by blocks: their shares in each mean. Sizes count where they mean anything."""
        sizes = np.ones(len(self.row))
        if by_size and self.has_one_sign:
            sizes = group_means(self.instance, self.value)[self.instance]
        shares = sizes / np.bincount(self.row, sizes)[self.row]
        return sparse.csr_array((shares, (self.row, self.instance))), sparse.csr_array((shares, (self.row, self.block)))

    def data(self, cube: Cube, by_size: bool) -> gp.Data:
        overlaps = [(each @ each.T).toarray() for each in self.shares(by_size)]
        return gp.Data(cube.features(self.points), cube.owner, group_means(self.row, self.value), *overlaps)
