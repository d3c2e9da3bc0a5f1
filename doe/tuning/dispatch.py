"""A tuning's stages on their way through the runner: which of their runs to start, and when to cap them."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from ..execution.inside.clock import awake
from ..execution.sandbox import Outcome
from ..session.feed import Feed, Jobs
from ..session.session import Session
from ..store.grid import MISSING, OK, TIMEOUT
from ..study.irace.costs import runner_costs
from ..study.schema import Setting
from .budget.allowance import Allowance
from .budget.capping import Caps, may_cap
from .stages import Stage
from .stored import StoredTuning
from .terms import is_capping, is_charged

_STALL = 20


class _Job(NamedTuple):
    instance: int
    may_cap: bool
    of_baseline: bool
    setting: Setting
    added: float


class Dispatch:
    """Leaving the block ends the runs that are still under way."""

    def __init__(
        self,
        session: Session,
        stored: StoredTuning,
        allowance: Allowance,
        baseline: Setting,
        progress: Callable[[], None],
    ) -> None:
        self._baseline, self._out_of_time = baseline, False
        self._session, self._stored, self._allowance = session, stored, allowance
        self.capping = is_capping(session.study)
        self._caps = Caps(runner_costs(session.study))
        self._settings: dict[int, Setting] = {}
        self._started: set[tuple[int, int, int]] = set()
        self._jobs: list[_Job] = []
        self._ended: dict[int, float] = {}
        """When each job ended, in that order."""
        self._feed = Feed(session, self._settings.__getitem__, lambda _: progress(), self)
        self.probe = self._feed.probe

    def __enter__(self) -> Self:
        self._feed.__enter__()
        return self

    def __exit__(self, *details: Any) -> None:
        self._feed.__exit__(*details)

    def start(self, stage: Stage, closed: bool = False) -> int:
        """Start the runs that the stage lacks. Return how many jobs must end for it to be whole."""
        ids = self._stored.setting_ids(stage, add=True).tolist()
        self._settings.update(zip(ids, stage.settings, strict=True))
        statuses, values = self._stored.outcomes(stage)
        for row, column in np.argwhere(statuses == OK).tolist() if self.capping else ():
            self._caps.add(stage.blocks[column][0], *values[row, column, :2])
        is_baseline = [setting == self._baseline for setting in stage.settings]
        timed = (OK, TIMEOUT) if is_charged(self._session.study, "timeout") else (OK,)
        for seconds in values[is_baseline][np.isin(statuses[is_baseline], timed)][:, 0]:
            self._allowance.add_baseline(seconds)
        pending = self._session.options.pending(statuses) & ~(closed & (statuses == MISSING))
        runs = []
        for column, row in np.argwhere(pending.T).tolist():  # block by block, so the first are at different settings
            if (run := (ids[row], *stage.blocks[column])) not in self._started:
                self._started.add(run)
                cappable = may_cap(stage, stage.settings[row], self._baseline)
                self._jobs.append(_Job(run[1], cappable, is_baseline[row], stage.settings[row], awake()))
                runs.append(run)
        setting, instance, replication = np.array(runs, np.int64).reshape(-1, 3).T
        self._feed.add(Jobs(setting, setting, instance, replication))
        return len(self._feed)

    @property
    def under_way(self) -> int:
        """The jobs that have not ended, whether or not they have started."""
        return len(self._jobs) - len(self._ended)

    def wait(self, count: int, enough: Callable[[], bool]) -> bool:
        """Until the first `count` jobs are done, or it is `enough`, or time is up. Return whether they are."""
        return self._feed.wait(count, lambda: self._out_of_time or enough())

    def stalled(self) -> list[Setting]:
        """The settings of unfinished runs that have gone on for a good part of the time, and far longer than most.

        Jobs start in order, each when a lane comes free.
        """
        lanes, ends, now = self._session.runner.lanes, list(self._ended.values()), awake()
        usual = self._mean_charge
        if self._session.study.target.reports_time:  # in a unit of its own, so go by the clock
            usual = lanes * (ends[-1] - self._jobs[0].added) / len(ends) if ends else np.inf
        least, found = max(_STALL * usual, self._allowance.clock / 5), []
        for number, job in enumerate(self._jobs[: len(ends) + lanes]):
            began = max(job.added, ends[number - lanes] if number >= lanes else 0)
            if number not in self._ended and self._allowance.runs and now - began > least:
                found.append(job.setting)
        return found

    @property
    def _mean_charge(self) -> float:
        return self._allowance.target_seconds / max(self._allowance.runs, 1)

    def cap(self, job: int) -> float | None:
        instance, allowed, *_ = self._jobs[job]
        return self._caps.cap(instance) if allowed else None

    def on_result(self, job: int, outcome: Outcome) -> None:
        self._ended[job] = awake()
        charged = is_charged(self._session.study, outcome.status)
        self._allowance.add(outcome.seconds if charged else self._mean_charge)
        if charged and self._jobs[job].of_baseline and outcome.status in ("ok", "timeout"):
            self._allowance.add_baseline(outcome.seconds)
        if self._allowance.must_end():
            self._out_of_time = True
            self._feed.stop()
        if outcome.status == "ok" and self.capping:
            cost = json.loads(outcome.responses or "{}").get("cost", np.nan)
            self._caps.add(self._jobs[job].instance, outcome.seconds, cost)
