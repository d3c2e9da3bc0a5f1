"""What can be told of one column by itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..load.values import codes_of, look_chosen, numbers_in
from ..names import Hint
from .crossing import count

FEW_LEVELS = 6
"""A column with up to so many values may hold a design's levels, however often each occurs."""
_UNEVEN = 4
"""Numbers were not chosen if one occurs over so many times as often as another."""
_ASYMMETRY = 0.01
"""Levels are symmetric about a centre to within this share of their range."""
SMOOTH, ROUGH = 0.5, 1
"""Von Neumann's ratio is near 0 for a smooth series, and near 2 for a random one."""
_LEAST_STAR = 9
"""The runs of the smallest central composite design."""
_IN_STEP, _SAMPLE = 0.9, 5000
"""Columns whose ranks correlate more than this, in so many rows, tell the same thing."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    hint: Hint
    values: pd.Series
    after_response: bool = False
    """Whether it stands to the right of the response, in a table that has likely factors to the left."""
    is_file: bool = False
    """Whether it was added to tell the files apart. Any column that tells the same comes before it."""

    @cached_property
    def codes(self) -> np.ndarray:
        return codes_of(self.values)

    @cached_property
    def levels(self) -> int:
        return count(self.codes)

    @cached_property
    def filled(self) -> np.ndarray:
        return self.values.notna().to_numpy()

    @cached_property
    def distinct(self) -> pd.Series:
        return self.values.dropna().drop_duplicates()

    @property
    def numeric(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.values) and not pd.api.types.is_bool_dtype(self.values)

    @property
    def flag(self) -> bool:
        return self.levels <= 3 and {str(each).casefold() for each in self.distinct} <= {"true", "false", "yes", "no"}

    @property
    def counts_up(self) -> bool:
        """Whether its values are 1, 2, 3 and so on, or start from 0."""
        return self.numeric and self.distinct.min() in (0, 1) and bool((np.diff(np.sort(self.distinct)) == 1).all())

    @cached_property
    def scattered(self) -> bool:
        """A design uses its levels repeatedly, and about equally often; or has a few that look chosen."""
        counts = np.bincount(self.codes[self.filled])
        counts = counts[counts > 0]
        uneven = self.numeric and len(counts) > 0 and counts.max() > _UNEVEN * counts.min()
        if self.numeric and 2 < len(counts) == counts.sum() <= FEW_LEVELS:
            return not self.looks_chosen
        return len(counts) > FEW_LEVELS and (len(counts) > counts.sum() / 2 or uneven)

    @cached_property
    def looks_chosen(self) -> bool:
        """Whether it holds words, or round or evenly spaced numbers."""
        return not self.numeric or look_chosen(self.distinct.to_numpy(float))

    @property
    def is_drawn(self) -> bool:
        """Whether its numbers scatter and are not round, as those that were drawn at random or measured."""
        return self.scattered and not self.looks_chosen

    def looks_generated(self, groups: np.ndarray) -> bool:
        """Whether the texts in each group differ only in their digits, hexadecimal ones included."""
        patterns = self.values.head(_SAMPLE).astype(str).str.replace(r"[\da-fA-F]+", "", regex=True)
        return bool(patterns.groupby(groups[:_SAMPLE]).nunique().max() == 1)

    @property
    def suspect(self) -> bool:
        """Whether its name speaks against its being a factor."""
        return self.hint in ("outcome", "label", "unsure")

    @property
    def is_star(self) -> bool:
        """Whether its levels lie, and recur, symmetrically about a centre, as in a central composite design."""
        if not self.numeric or self.levels not in (3, 5) or len(self.codes) < _LEAST_STAR or not self.filled.all():
            return False
        counts = self.values.value_counts().sort_index()
        levels = counts.index.to_numpy(float)
        return counts.tolist() == counts.tolist()[::-1] and np.ptp(levels + levels[::-1]) <= _ASYMMETRY * np.ptp(levels)

    def in_step_with(self, other: pd.Series) -> bool:
        pair = pd.DataFrame({"own": self.values.to_numpy()[:_SAMPLE], "other": other.to_numpy()[:_SAMPLE]})
        numbers = pd.DataFrame({name: numbers_in(pair, name) for name in pair})
        return abs(numbers.corr("spearman").iloc[0, 1]) > _IN_STEP

    def roughness(self, along: "Column") -> float:
        """Von Neumann's ratio of its ranks, in the order of the numbers that fix it."""
        rows = np.unique(along.values.to_numpy(), return_index=True)[1][:_SAMPLE]
        ranks = (self.values if self.numeric else pd.Series(self.codes)).iloc[rows].rank().dropna()
        return float((ranks.diff() ** 2).mean() / ranks.var()) if ranks.nunique() > 1 else 0.0

    @property
    def numbers_the_rows(self) -> bool:
        return self.levels == len(self.codes) and self.counts_up
