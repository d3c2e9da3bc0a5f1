"""Spreading runs over cores with joblib, or over a cluster with Dask, and deciding when a result is safe to store."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Self

import joblib

from ..errors import InputError, NoResultError
from .backlog import TICK, Backlog, Cost
from .cluster import Feeder, connected
from .pool import Result, close_session, run_batch
from .sandbox import Target

HOLD = 1.0
"""Seconds that a result waits before it is stored. A batch system signals a job's processes one after another, and a
run that it reaches first may fail, or end early with a poor result. Such a result is dropped when our turn comes."""


class Work(NamedTuple):
    """Jobs 0 to `size` - 1. `store` and `waiting` are called in the calling thread, several times a second."""

    size: int
    calls: Callable[[Sequence[int]], list[Any]]
    store: Callable[[list[Result]], None]
    waiting: Callable[[], None]
    """Called in place of `store` while a cluster has no workers."""
    keys: Sequence[Hashable] | None = None
    """Jobs with the same key never run at once."""


class Runner:
    """joblib's threads, or Dask's, only feed sandboxes and wait: the runs are in other processes."""

    def __init__(self, target: Target, jobs: int, dask: str | None = None) -> None:
        self._target, self._jobs, self._address = target, jobs, dask
        self._session = secrets.token_hex(8)
        self._client: Any = None
        self._feeder: Feeder | None = None
        self._cost = Cost()
        self._usual_failures: set[str | None] = set()
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        if self._address:
            self._client = self._closing.enter_context(connected(self._address, self._session))
        self._closing.callback(close_session, self._session)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def run(self, work: Work) -> None:
        backlog, ended = Backlog(work.size, work.calls, self._cost, work.keys), threading.Event()
        problems: list[BaseException] = []
        held: deque[tuple[float, list[Result]]] = deque()

        def dispatch() -> None:
            try:
                self._dispatch(backlog)
            except BaseException as error:
                problems.append(error)
            ended.set()

        def collect() -> None:
            if count := len(backlog.finished):
                held.append((time.monotonic(), [backlog.finished.popleft() for _ in range(count)]))

        def release(before: float) -> None:
            results = []
            while held and held[0][0] <= before:
                results += held.popleft()[1]
            self._usual_failures.update(outcome.message for _, outcome in results if outcome.status == "failed")
            if results or not (self._feeder and self._feeder.threads == 0):
                work.store(results)
            else:
                work.waiting()

        threading.Thread(target=dispatch, daemon=True).start()
        try:
            while not ended.wait(TICK):
                collect()
                release(time.monotonic() - HOLD)
                if self._client and self._client.status != "running":
                    problems.append(ConnectionError("the scheduler is gone"))
                    break
        finally:
            backlog.stop()
        collect()
        # Waiting at the end of every stage would add up, so only a new kind of failure sits out its time.
        doubtful = [since for since, results in held if any(self._is_new_failure(result) for result in results)]
        time.sleep(max(doubtful[-1] + HOLD - time.monotonic(), 0) if doubtful else 0)
        release(time.monotonic())
        if problems and self._client and not isinstance(problems[0], InputError):
            raise NoResultError(
                f"The Dask cluster at {self._address} failed ({problems[0]!r}). Finished runs are stored, "
                "and the same command resumes."
            )
        if problems:
            raise problems[0]

    def _is_new_failure(self, result: Result) -> bool:
        return result[1].status == "failed" and result[1].message not in self._usual_failures

    def _dispatch(self, backlog: Backlog) -> None:
        if backlog.over:
            return
        if self._client:
            self._feeder = Feeder(self._client, self._session, self._target, backlog)
            self._feeder.run()
        else:
            lanes = (joblib.delayed(self._lane)(backlog) for _ in range(self._jobs))
            joblib.Parallel(n_jobs=self._jobs, backend="threading", batch_size=1)(lanes)

    def _lane(self, backlog: Backlog) -> None:
        results: list[Result] = []

        def deliver(result: Result) -> None:
            results.append(result)
            backlog.deliver(result)

        try:
            while batch := backlog.take(self._jobs, wait=True):
                run_batch(self._session, self._target, batch, deliver)
                backlog.close(batch, results)
                results.clear()
        finally:
            backlog.stop()  # after an error, the other lanes must not wait for this one's runs
