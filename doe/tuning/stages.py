"""A stage is a complete block design: each of its settings meets each of its instances and seeds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ..study.schema import Setting

Block = tuple[int, int]
"""An instance's index and a replication, which together give the seed."""
StageName = Literal["screen", "search", "check", "race", "confirm", "cut", "opening", "ablation"]
"""The last two are only found in the stores of earlier releases (doe/releases.py)."""


@dataclass(frozen=True)
class Stage:
    """Stored as JSON. An older store may have the first three fields alone."""

    name: StageName
    settings: list[Setting]
    blocks: list[Block]
    part: int = 0
    """For a screening: 0 if it is the first."""
    steps: int = 0
    """For a race: how many of its settings, from the first on, are the steps of the ablation."""
    saved: int = 0
    """Runs that it did not cost: a deterministic target had made them already, or time ran out."""
    best: Setting | None = None
    """The best setting run before it."""
    lead: float | None = None
    """For a confirmation: by how many standard errors the model put its first setting ahead of the baseline."""
    tail: float | None = None
    """For a confirmation: the standard deviation that the search's rare bad runs add to a run's loss."""
    reached: bool = False
    """For a confirmation: whether `stop_at` ended the search."""
    terms: dict[str, Any] = field(default_factory=dict)
    """The budgets and ranges that it was planned for."""
    jobs: int = 1
    """The number of jobs that its look-ahead was sized for."""
    clock: float = 0.0
    """The seconds that the tuning had taken by then."""

    @property
    def runs(self) -> int:
        return len(self.settings) * len(self.blocks) - self.saved


class Results(NamedTuple):
    """A stage's runs so far, as settings by blocks."""

    stage: Stage
    losses: np.ndarray
    """Lower is better. NaN is a failure that has no score, or a run that has not ended."""
    ended: np.ndarray
    capped: np.ndarray
    """Runs that were ended early. Their loss is at least what `losses` says."""
    limited: np.ndarray
    """With a third axis for the study's limits: the values of their responses."""

    @classmethod
    def whole(cls, stage: Stage, losses: np.ndarray) -> "Results":
        ended = np.ones(losses.shape, bool)
        return cls(stage, losses, ended, ~ended, np.empty((*losses.shape, 0)))


def current_leg(stages: list[Stage]) -> list[Stage]:
    """The stages since the last confirmation. A larger budget adds a leg to a finished tuning."""
    ends = [number for number, stage in enumerate(stages, start=1) if stage.name == "confirm"]
    return stages[max(ends, default=0) :]


def distinct(settings: Iterable[Setting]) -> list[Setting]:
    return list({repr(setting): setting for setting in settings}.values())
