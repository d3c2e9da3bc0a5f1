"""A stage is a complete block design: each of its settings meets each of its instances and seeds."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..study.schema import Setting

OPENING_RUNS = 8


@dataclass(frozen=True)
class Stage:
    name: str
    """opening, screen, search, check, race or confirm."""
    settings: list[Setting]
    blocks: list[tuple[int, int]]
    """Pairs of an instance's index and a replication."""
    model: list[float] = field(default_factory=list)
    """The hyperparameters that planned it, from which the next fit starts."""

    @property
    def runs(self) -> int:
        return len(self.settings) * len(self.blocks)

    def opening(self) -> "Stage":
        """A screening's first runs. They are all that it had, if another screening follows it."""
        return Stage("opening", self.settings[:OPENING_RUNS], self.blocks[:1])


class Finished(NamedTuple):
    stage: Stage
    losses: np.ndarray
    """Settings by blocks. Lower is better, and NaN is a failure that has no score."""
