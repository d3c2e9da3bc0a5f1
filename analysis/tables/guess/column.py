"""What can be told of one column by itself: its name, its place and its values each vote on whether it was set."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..load.values import codes_of, is_text
from ..names import Hint
from .crossing import count

FEW_LEVELS = 6
"""A column with up to so many values may hold a design's levels, however often each occurs."""
_LEAST_STAR, _ASYMMETRY = 9, 0.01
"""The runs of the smallest central composite design, and by what share of the range its rounded levels may be off."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: pd.Series
    hint: Hint = ""
    name_vote: int = 0
    place_vote: int = 0
    """1 to the left of the response, and -1 to its right. It is 0 if nothing stands left that could be a factor."""

    @cached_property
    def own_vote(self) -> int:
        """That of its values: 1 for words that recur and numbers that look chosen, and -1 for ids and dates."""
        if self.names_the_rows:
            return -self.looks_generated
        # A `loss` may be one of a few words. But times in whole seconds look chosen too, and so outvote no name.
        are_words = not (self.numeric or self.scattered) and self.hint != "label"
        return int(self.looks_chosen and not self.flag and (self.name_vote >= 0 or are_words))

    @property
    def votes(self) -> int:
        return self.name_vote + self.place_vote + self.own_vote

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

    @cached_property
    def numeric(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.values) and not pd.api.types.is_bool_dtype(self.values)

    @cached_property
    def flag(self) -> bool:
        return not self.numeric and all(
            str(each).casefold() in ("true", "false", "yes", "no") for each in self.distinct
        )

    @cached_property
    def whole(self) -> bool:
        return self.numeric and not (self.distinct % 1).any()

    @cached_property
    def counts_up(self) -> bool:
        """Whether its values are 1, 2, 3 and so on, or start from 0."""
        return self.whole and self.distinct.min() in (0, 1) and np.ptp(self.distinct) == len(self.distinct) - 1

    @cached_property
    def scattered(self) -> bool:
        """A design uses its levels repeatedly, or has a few that look chosen."""
        levels, rows = len(self.distinct), self.filled.sum()
        if levels <= FEW_LEVELS:
            return 2 < levels == rows and (self.counts_up or not (self.numeric and self.looks_chosen))
        return bool(levels > rows / 2)

    @cached_property
    def looks_chosen(self) -> bool:
        """Whether it holds words, or numbers that go in equal steps, or are powers of two or round, as 25 or 0.15."""
        if not self.numeric:
            return True
        levels = np.unique(self.distinct.to_numpy(float))
        steps = np.diff(levels)
        return bool(np.allclose(steps, steps[:1], atol=0)) or all(
            re.match(r"\d\.[05]0+e", f"{abs(level):.9e}") or np.log2(abs(level)) % 1 == 0 for level in levels
        )

    @cached_property
    def names_the_rows(self) -> bool:
        return self.scattered and is_text(self.values)

    @cached_property
    def looks_generated(self) -> bool:
        """Whether its first and last texts differ only in their digits, hexadecimal ones included."""
        return len({re.sub(r"[\da-fA-F]*\d[\da-fA-F]*", "", str(each)) for each in self.distinct.iloc[[0, -1]]}) == 1

    @property
    def is_drawn(self) -> bool:
        """Whether its numbers scatter and are not round, as those that were drawn at random or measured."""
        return self.scattered and not self.looks_chosen

    @cached_property
    def is_star(self) -> bool:
        """Whether its levels lie, and recur, symmetrically about a centre, as in a central composite design."""
        if not self.numeric or self.levels not in (3, 5) or len(self.codes) < _LEAST_STAR or not self.filled.all():
            return False
        levels, counts = np.unique(self.values.to_numpy(float), return_counts=True)
        scales = [levels, np.log(levels)] if levels[0] > 0 else [levels]
        is_centred = any(np.ptp(each + each[::-1]) <= _ASYMMETRY * np.ptp(each) for each in scales)
        return is_centred and list(counts) == list(counts[::-1])

    def follows(self, other: "Column") -> bool:
        """Whether it goes smoothly with the numbers that fix it: von Neumann's ratio is 0 if so, and 2 by chance."""
        rows = np.unique(other.values.to_numpy(), return_index=True)[1]
        ranks = (self.values if self.numeric else pd.Series(self.codes)).iloc[rows].rank().dropna()
        return ranks.nunique() < 2 or bool((ranks.diff() ** 2).mean() < ranks.var() / 2)
