"""Trade-offs between responses: the best setting within limits, and the settings that no other beats on all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from userfiles.limits import Limit

from .confirmation import Estimate, estimate

_MOST_EFFICIENT = 1000


@dataclass(frozen=True)
class LimitCheck:
    """How a setting stands to a limit."""

    limit: Limit
    found: Estimate
    fresh: bool

    @property
    def met(self) -> bool:
        return bool(self.limit.allows(self.found.mean))

    @property
    def sure(self) -> bool:
        """Whether the whole interval lies on the mean's side of the bound. Without one, the mean is taken as it is."""
        ends = [end for end in (self.found.low, self.found.high) if not np.isnan(end)]
        return all(self.limit.allows(end) == self.met for end in ends)

    @property
    def broken(self) -> bool:
        return not self.met and self.sure

    def content(self) -> dict[str, Any]:
        found = self.found
        return {"limit": str(self.limit), "mean": found.mean, "low": found.low, "high": found.high, "met": self.met}


def fresh_checks(limits: Sequence[Limit], values: Iterable[np.ndarray], *units: Any) -> list[LimitCheck]:
    """From fresh runs' values for each limit. `units` are the further arguments of `estimate`."""
    return [LimitCheck(limit, estimate(each, *units), fresh=True) for limit, each in zip(limits, values, strict=True)]


def efficient(losses: pd.DataFrame) -> pd.Index:
    """The rows that no other matches in every column and beats in one; the best first, by the first column."""
    left, kept = losses.dropna().sort_values(list(losses.columns)), list[int]()
    values, labels = left.to_numpy(), left.index.to_numpy()
    rounding = 1e-12 * np.abs(values).max(axis=0, initial=0)
    while len(values) and len(kept) < _MOST_EFFICIENT:
        kept.append(labels[0])
        beaten = (values >= values[0] - rounding).all(axis=1) & (values > values[0] + rounding).any(axis=1)
        beaten[0] = True
        values, labels = values[~beaten], labels[~beaten]
    return pd.Index(kept)
