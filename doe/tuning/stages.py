"""A stage is a complete block design: each of its settings meets each of its instances and seeds."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ..study.schema import Setting

Block = tuple[int, int]
"""An instance's index and a replication, which together give the seed."""
StageName = Literal["screen", "search", "trial", "check", "race", "confirm", "cut", "opening", "ablation"]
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
    """For a confirmation of an earlier release (doe/releases.py): the least standard deviation of a run's loss."""
    like_with_like: bool = False
    """For a confirmation: whether it sets disasters apart. One of an earlier release does not, and keeps its pick."""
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
    further: np.ndarray
    """With a third axis for a front's further responses: their losses."""

    @classmethod
    def whole(cls, stage: Stage, losses: np.ndarray) -> "Results":
        ended = np.ones(losses.shape, bool)
        none = np.empty((*losses.shape, 0))
        return cls(stage, losses, ended, ~ended, none, none)

    def of_blocks(self, kept: np.ndarray) -> "Results":
        blocks = [block for block, keep in zip(self.stage.blocks, kept, strict=True) if keep]
        return Results(replace(self.stage, blocks=blocks), *(table[:, kept] for table in self[1:]))


def current_leg(stages: list[Stage]) -> list[Stage]:
    """The stages since the last confirmation. A larger budget adds a leg to a finished tuning."""
    ends = [number for number, stage in enumerate(stages, start=1) if stage.name == "confirm"]
    return stages[max(ends, default=0) :]


def distinct(settings: Iterable[Setting]) -> list[Setting]:
    return list({repr(setting): setting for setting in settings}.values())
