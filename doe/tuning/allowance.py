"""Budgets of time, by the clock or in the target's own seconds, as the runs that they still allow."""

import threading
import time
from collections.abc import Callable

from ..study.definition import Study

_MOST_RUNS = 2_000_000
"""A quick target with a long time and no budget of runs stops here."""
_REPORT_SECONDS, _REPORT_SECONDS_A_RUN = 3.0, 5e-5
_LEAST_REPORTED = 0.01
"""As in irace, a runner that reports less time is charged this much."""
_CONFIRMING_RUNS = 6


class _Limit:
    def __init__(self, total: float, spent: Callable[[], float], runs: int) -> None:
        self.total, self._spent = total, spent
        self._marks = [(spent(), runs)]

    @property
    def left(self) -> float:
        return self.total - self._spent()

    def mark(self, runs: int) -> None:
        self._marks.append((self._spent(), runs))

    def cost(self, runs: int) -> float | None:
        """Of a run, over the later half of this command's runs, or else over the earlier commands'."""
        start, before = self._marks[0]
        if runs == before:
            return start / before if start and before else None
        start, before = max(mark for mark in self._marks if 2 * mark[1] <= runs + before)
        return max(self._spent() - start, 1e-9) / (runs - before)


class Allowance:
    def __init__(self, study: Study, started: float, clock: float, seconds: list[float], lanes: int) -> None:
        """`started` is this command's `time.monotonic`. `clock` and each run's `seconds` are from earlier commands."""
        self._study, self._origin, self._lanes = study, started - clock, lanes
        self._least = _LEAST_REPORTED if study.target.reports_time else 0.0
        self._lock = threading.Lock()
        self.runs, self.target_seconds = len(seconds), sum(max(each, self._least) for each in seconds)
        self._limits = []
        if study.time:
            self._limits.append(
                _Limit(study.time - min(_REPORT_SECONDS, study.time / 10), self._clock_with_report, self.runs)
            )
        if study.target_time:
            self._limits.append(_Limit(study.target_time, lambda: self.target_seconds, self.runs))

    @property
    def clock(self) -> float:
        return time.monotonic() - self._origin

    def _clock_with_report(self) -> float:
        return self.clock + _REPORT_SECONDS_A_RUN * self.runs

    def add(self, seconds: float) -> None:
        """A run has ended. Safe from any thread."""
        with self._lock:
            self.runs += 1
            self.target_seconds += max(seconds, self._least)

    def budget(self) -> int:
        """The runs, those done included, that the limits seem to allow."""
        budgets = [self._study.budget or _MOST_RUNS]
        for limit in self._limits:
            cost = limit.cost(self.runs)
            more = max(60, 20 * self._lanes) if cost is None else (limit.left - self._reserve(limit)) / cost
            budgets.append(self.runs + max(round(more), 0))
            limit.mark(self.runs)
        return min(budgets)

    def _reserve(self, limit: _Limit) -> float:
        """What is kept for the confirmation, however slow the runs before it turn out."""
        needed = _CONFIRMING_RUNS * (limit.cost(self.runs) or 0) + self.target_seconds / max(self.runs, 1)
        return min(0.3 * limit.total, max(0.03 * limit.total, needed))

    def must_confirm(self) -> bool:
        return any(limit.left <= self._reserve(limit) for limit in self._limits)

    def must_end(self) -> bool:
        """A run's own seconds are only known at its end, so there must be room for those under way."""
        under_way = self._lanes * self.target_seconds / max(self.runs, 1)
        total = self._study.target_time
        return any(limit.left <= 0 for limit in self._limits) or bool(total and self.target_seconds + under_way > total)
