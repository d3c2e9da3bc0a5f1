"""Spreading runs over cores or a cluster with joblib, in batches sized to their cost."""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

import joblib

from ..errors import InputError, NoResultError
from .cluster import backend, connected
from .pool import Result, close_session, run_batch
from .sandbox import Target

MAX_JOBS = 1024
_TICK = 0.25
"""Seconds between deliveries of finished runs, and the time that a batch should take."""
_LARGEST_BATCH = 2000


class Runner:
    """joblib's threads, or Dask's, only feed sandboxes and wait: the runs are in other processes."""

    def __init__(self, target: Target, jobs: int | None = None, dask: str | None = None) -> None:
        if jobs is not None and not 1 <= jobs <= MAX_JOBS:
            raise InputError(f"The number of jobs is {jobs}. Give 1 to {MAX_JOBS}, or leave it out to use all cores.")
        self._target, self._address = target, dask
        self._jobs = jobs or max(1, joblib.cpu_count() // target.threads)
        self._session = secrets.token_hex(8)
        self._client: Any = None
        self._seconds: float | None = None  # the recent cost of a run, once one has worked
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        if self._address:
            self._client = self._closing.enter_context(connected(self._address, self._session))
        self._closing.callback(close_session, self._session)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def run(
        self, count: int, calls: Callable[[Sequence[int]], list[Any]], store: Callable[[list[Result]], None]
    ) -> None:
        """Do jobs 0 to `count` - 1. `store` gets finished runs, in the calling thread, several times a second."""
        finished: deque[Result] = deque()
        problems: list[BaseException] = []
        stop = threading.Event()

        def dispatch() -> None:
            try:
                self._dispatch(count, calls, finished, stop)
            except BaseException as error:
                problems.append(error)
            stop.set()

        def flush() -> None:
            store([finished.popleft() for _ in range(len(finished))])

        threading.Thread(target=dispatch, daemon=True).start()
        try:
            while not stop.wait(_TICK):
                flush()
                if self._client and self._client.status != "running":
                    problems.append(ConnectionError("the scheduler is gone"))
                    break
        except KeyboardInterrupt:
            flush()
            raise
        finally:
            stop.set()
        flush()
        if problems and self._client and not isinstance(problems[0], InputError):
            raise NoResultError(
                f"The Dask cluster at {self._address} failed ({problems[0]!r}). Finished runs are stored, "
                "and the same command resumes."
            )
        if problems:
            raise problems[0]

    def _dispatch(
        self,
        count: int,
        calls: Callable[[Sequence[int]], list[Any]],
        finished: deque[Result],
        stop: threading.Event,
    ) -> None:
        lanes = max(1, sum(self._client.nthreads().values())) if self._client else self._jobs
        waiting: deque[Sequence[int]] = deque([range(count)] if count else [])

        def deliver(result: Result) -> None:
            finished.append(result)
            if result[1].status == "ok" or self._seconds is not None:
                seconds = result[1].seconds
                self._seconds = seconds if self._seconds is None else 0.9 * self._seconds + 0.1 * seconds

        def batches() -> Iterator[Any]:
            while waiting and not stop.is_set():
                jobs = waiting.popleft()
                size = 1 if self._seconds is None else int(_TICK / (self._seconds + _TICK / _LARGEST_BATCH))
                size = max(1, min(size, (len(jobs) + sum(map(len, list(waiting)))) // (4 * lanes)))
                if jobs[size:]:
                    waiting.appendleft(jobs[size:])
                jobs = jobs[:size]
                yield joblib.delayed(run_batch)(
                    self._session, self._target, jobs, calls(jobs), None if self._client else deliver
                )

        while waiting and not stop.is_set():
            parallel = joblib.Parallel(
                n_jobs=lanes,
                backend=backend(self._client) if self._client else "threading",
                batch_size=1,
                return_as="generator_unordered",
            )
            for results, not_started in parallel(batches()):
                for result in results:
                    deliver(result)
                if not_started:
                    waiting.append(not_started)
