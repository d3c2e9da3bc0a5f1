"""Following `run` and `tune` on standard error."""

import logging
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ..session.observer import Observer
from ..session.request import Options
from ..study.algorithms import built_in
from ..study.definition import Study
from .options import Running
from .terminal import compile_solver, deliver, note, wrapped

_LOG_EVERY = 5.0


class _Reporter(Observer):
    """A bar on a terminal; a line every few seconds in a log."""

    def __init__(self, algorithms: list[str], limit: float | None) -> None:
        self._limit, self._deadline = limit or math.inf, math.inf
        self._uncompiled = algorithms
        self._bar: Progress | None = None
        self._start: tuple[float, int] | None = None
        self._logged = 0.0

    def note(self, message: str) -> None:
        self.finish()
        note(wrapped(message))

    def progress(self, done: int, total: int) -> None:
        while self._uncompiled:  # our own solver is compiled once here, before any worker starts
            compile_solver(self._uncompiled.pop())
        now = time.monotonic()
        self._deadline = min(self._deadline, now + self._limit)  # time in a queue before the first run does not count
        if self._start is None:
            self._start, self._logged = (now, done), now
            if sys.stderr.isatty():
                columns = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("left"))
                self._bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
                self._bar.add_task("", total=total, completed=done)
                self._bar.start()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, total=total)
        elif now - self._logged > max(_LOG_EVERY, (now - self._start[0]) / 10) and done > self._start[1]:
            left = (now - self._start[0]) * (total - done) / (done - self._start[1])
            left = min(left, max(self._deadline - now, 0))
            note(f"{done:,} of {total:,} runs, {timedelta(seconds=round(left))} left")
            self._logged = now
        if done == total:
            self.finish()

    def finish(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = self._start = None


@contextmanager
def reporting(study: Study, running: Running, limit: float | None = None) -> Iterator[Options]:
    """The library's options for a study that reports to the terminal, and may take `limit` seconds."""
    ours = filter(None, (built_in(spec.function, study.folder) for spec in study.targets))
    reporter = _Reporter([algorithm.name for algorithm in ours], limit)
    logging.disable()  # Dask logs tracebacks of faults that we report in our own words
    try:
        yield Options(
            out=running.out,
            jobs=running.jobs,
            data=running.data,
            dask=running.dask,
            slurm=running.slurm,
            retry_failed=running.retry_failed,
            keep_going=running.keep_going,
            observer=reporter,
            deliver=partial(deliver, verbose=running.verbose),
        )
    except KeyboardInterrupt:
        reporter.note("Interrupted. Finished runs are stored, and the same command resumes.")
        raise
    finally:
        reporter.finish()
