"""A tuning's stages on their way through the runner: which of their runs to start, and when to cap them."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from ..execution.sandbox import Outcome
from ..feed import Feed, Jobs
from ..session import Session
from ..store.grid import MISSING, OK
from ..study.schema import Setting
from .allowance import Allowance
from .capping import Caps, may_cap
from .stages import Stage
from .stored import StoredTuning
from .terms import is_capping


class Dispatch:
    """Leaving the block ends the runs that are still under way."""

    def __init__(
        self, session: Session, stored: StoredTuning, allowance: Allowance, progress: Callable[[], None]
    ) -> None:
        self._session, self._stored, self._allowance = session, stored, allowance
        self.capping, self.worked = is_capping(session.study), session.has_results
        self._caps = Caps()
        self._settings: dict[int, Setting] = {}
        self._started: set[tuple[int, int, int]] = set()
        self._jobs: list[tuple[int, bool]] = []
        """Each job's instance, and whether it may be capped."""
        self._feed = Feed(session, self._settings.__getitem__, lambda _: progress(), self)
        self.wait = self._feed.wait

    def __enter__(self) -> Self:
        self._feed.__enter__()
        return self

    def __exit__(self, *details: Any) -> None:
        self._feed.__exit__(*details)

    def start(self, stage: Stage, closed: bool = False, probes: int = 0) -> int:
        """Start the runs that the stage lacks. Return how many jobs must end for it to be whole."""
        ids = self._stored.setting_ids(stage, add=True).tolist()
        self._settings.update(zip(ids, stage.settings, strict=True))
        statuses, values = self._stored.outcomes(stage)
        for row, column in np.argwhere(statuses == OK).tolist() if self.capping else ():
            self._caps.add(stage.blocks[column][0], values[row, column, 0])
        pending = self._session.options.pending(statuses) & ~(closed & (statuses == MISSING))
        runs = []
        for column, row in np.argwhere(pending.T).tolist():  # block by block, so the first are at different settings
            if (run := (ids[row], *stage.blocks[column])) not in self._started:
                self._started.add(run)
                self._jobs.append((run[1], may_cap(stage, row)))
                runs.append(run)
        setting, instance, replication = np.array(runs, np.int64).reshape(-1, 3).T
        self._feed.add(Jobs(setting, setting, instance, replication), probes)
        return len(self._feed)

    def cap(self, job: int) -> float | None:
        instance, allowed = self._jobs[job]
        return self._caps.cap(instance) if allowed else None

    def heard(self, job: int, outcome: Outcome) -> None:
        self._allowance.add(outcome.seconds)
        if outcome.status == "ok":
            self.worked = True
            if self.capping:
                self._caps.add(self._jobs[job][0], outcome.seconds)
