"""A stage is a complete block design: each of its settings meets each of its instances and seeds."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..study.schema import Setting

OPENING_RUNS = 8


@dataclass(frozen=True)
class Stage:
    """Stored as JSON. Release 66e5b90 stored the first four fields alone."""

    name: str
    """opening, screen, search, check, ablation or confirm; release 66e5b90 had a race in the ablation's place."""
    settings: list[Setting]
    blocks: list[tuple[int, int]]
    """Pairs of an instance's index and a replication."""
    model: list[float] = field(default_factory=list)
    """The hyperparameters that planned it, from which the next fit starts."""
    part: int = 0
    """How many parts of the screening came before this one."""
    saved: int = 0
    """Runs that it did not cost: a deterministic target had made them already, or time ran out."""
    best: Setting | None = None
    """The best setting run before it."""
    lead: float | None = None
    """For a confirmation: by how many standard errors the model put its first setting ahead of the baseline."""
    terms: dict[str, Any] = field(default_factory=dict)
    """The budgets and ranges that it was planned for."""
    jobs: int = 1
    """The number of jobs that its look-ahead was sized for."""
    clock: float = 0.0
    """The seconds that the tuning had taken by then."""

    @property
    def runs(self) -> int:
        return len(self.settings) * len(self.blocks) - self.saved

    def opening(self) -> "Stage":
        """A screening's first runs. They are all that it had, if another first part follows it."""
        return replace(self, name="opening", settings=self.settings[:OPENING_RUNS], blocks=self.blocks[:1])


class Finished(NamedTuple):
    stage: Stage
    losses: np.ndarray
    """Settings by blocks. Lower is better, and NaN is a failure that has no score."""
    capped: np.ndarray | None = None
    """Runs that were ended early. Their loss is at least what `losses` says."""
    limited: np.ndarray | None = None
    """Settings by blocks by the study's limits: the values of their responses."""


def complete_part(whole: Finished, present: np.ndarray) -> Finished | None:
    """Of a stage with runs missing, a part in which every setting has met every block."""
    stage = whole.stage
    rows, columns = np.ones(len(present), bool), np.asarray(present.all(axis=0))
    if stage.name == "confirm":  # a pair that is missing may be a slow one, so none after it counts
        columns = np.logical_and.accumulate(columns)
    else:
        for count in range(len(stage.blocks), 0, -1) if len(stage.blocks) <= 50 else (len(stage.blocks), 1):
            whole_rows = np.asarray(present[:, :count].all(axis=1))
            if whole_rows.sum() * count > rows.sum() * columns.sum():
                rows, columns = whole_rows, np.arange(len(columns)) < count
    if not columns.any():
        return None
    kept = replace(
        stage,
        settings=[stage.settings[row] for row in np.flatnonzero(rows)],
        blocks=[stage.blocks[column] for column in np.flatnonzero(columns)],
    )
    cells = np.ix_(rows, columns)
    capped, limited = (None if each is None else each[cells] for each in (whole.capped, whole.limited))
    return Finished(kept, whole.losses[cells], capped, limited)


def current_leg(stages: list[Stage]) -> list[Stage]:
    """The stages since the last confirmation. A larger budget adds a leg to a finished tuning."""
    ends = [number for number, stage in enumerate(stages, start=1) if stage.name == "confirm"]
    return stages[max(ends, default=0) :]


def distinct(settings: Iterable[Setting]) -> list[Setting]:
    return list({repr(setting): setting for setting in settings}.values())
