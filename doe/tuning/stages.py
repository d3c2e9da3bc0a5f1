"""A stage is a complete block design: each of its settings meets each of its instances and seeds."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..study.schema import Setting


@dataclass(frozen=True)
class Stage:
    name: str
    """screen, search, check, race or confirm."""
    settings: list[Setting]
    blocks: list[tuple[int, int]]
    """Pairs of an instance's index and a replication."""
    model: list[float] = field(default_factory=list)
    """The hyperparameters that planned it, from which the next fit starts."""

    @property
    def runs(self) -> int:
        return len(self.settings) * len(self.blocks)


class Finished(NamedTuple):
    stage: Stage
    losses: np.ndarray
    """Settings by blocks. Lower is better, and NaN is a failure that has no score."""
