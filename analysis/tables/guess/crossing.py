"""Whether columns are crossed by design: more evenly than chance would cross them.

Pearson's statistic for independence is near its degrees of freedom by chance, and 0 in a complete design. With a share
of the runs lost, it is about that share of its degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...model.layout import first_rows, group

FEW_LOST, TOO_EVEN = 0.1, 0.003
"""A design is recognised if it seems to have lost at most this share, or if chance is so seldom as even."""


class Evenness(NamedTuple):
    statistic: float = 0.0
    df: int = 0

    def plus(self, *others: "Evenness") -> "Evenness":
        return Evenness(sum(each.statistic for each in (self, *others)), sum(each.df for each in (self, *others)))

    @property
    def by_design(self) -> bool:
        return self.df > 1 and (
            self.statistic <= FEW_LOST * self.df or special.chdtr(self.df, self.statistic) < TOO_EVEN
        )


def balance(codes: np.ndarray) -> Evenness:
    """How equally often the levels occur."""
    counts = np.bincount(codes)
    counts = counts[counts > 0]
    return Evenness(float(((counts - counts.mean()) ** 2).sum() / counts.mean()), len(counts) - 1)


def crossing(one: np.ndarray, other: np.ndarray) -> Evenness:
    """How evenly the levels of `one` are spread over those of the `other`. A level with one row shows nothing."""
    telling = np.bincount(other)[other] > 1
    if not telling.all():
        one, other = one[telling], other[telling]
    if not len(one):
        return Evenness()
    rows, columns, both = np.bincount(one), np.bincount(other), group(one, other)
    first = first_rows(both)
    expected = rows[one[first]] * columns[other[first]] / len(one)
    statistic = ((np.bincount(both) - expected) ** 2 / expected).sum() + round(len(one) - expected.sum(), 6)
    return Evenness(float(statistic), int((np.count_nonzero(rows) - 1) * (np.count_nonzero(columns) - 1)))


def count(codes: np.ndarray) -> int:
    return int(codes.max()) + 1
