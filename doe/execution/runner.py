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
from .cluster import Cluster, Feeder, close_on_workers, connected
from .pool import Result, close_session, run_batch
from .sandbox import Target

HOLD = 1.0
"""Seconds that a result waits before it is stored. A batch system signals a job's processes one after another, and a
run that it reaches first may fail, or end early with a poor result. Such a result is dropped when our turn comes."""


class Work(NamedTuple):
    """What to do with jobs, which are numbered from 0.

    `store` is called in the thread that waits, several times a second.
    """

    calls: Callable[[Sequence[int]], list[Any]]
    store: Callable[[list[Result]], None]
    keys: Sequence[Hashable] | None = None
    """Jobs with the same key never run at once. With keys, each call is made just before its run starts."""
    on_result: Callable[[Result], None] | None = None
    """Gets each result at once, in any thread."""


class Runner:
    """joblib's threads, or Dask's, only feed sandboxes and wait: the runs are in other processes."""

    def __init__(self, target: Target, jobs: int, cluster: Cluster | None = None) -> None:
        self._target, self.jobs, self.cluster = target, jobs, cluster
        self._session = secrets.token_hex(8)
        self._client: Any = None
        self._feeder: Feeder | None = None
        self.cost = Cost()
        self.usual_failures: set[str | None] = set()
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        if self.cluster:
            self._client = self._closing.enter_context(connected(self.cluster))
        self._closing.callback(self.end_runs)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    @property
    def lanes(self) -> int:
        """How many runs can go on at once. For a cluster that may yet grow, the number of jobs says so."""
        if self.cluster is None:
            return self.jobs
        return self.cluster.lanes or max(self.jobs, sum(self._client.nthreads().values()))

    @property
    def has_no_workers(self) -> bool:
        return self._feeder is not None and self._feeder.threads == 0

    @property
    def lost_scheduler(self) -> bool:
        return self._client is not None and self._client.status != "running"

    def end_runs(self) -> None:
        """End the runs under way, and their sandboxes. Later runs get new ones."""
        ended, self._session = self._session, secrets.token_hex(8)
        close_session(ended)
        if self._client:
            close_on_workers(self._client, ended)

    def dispatch(self, backlog: Backlog) -> None:
        """Do the backlog's runs until it is over."""
        if self._client:
            self._feeder = Feeder(self._client, self._session, self._target, backlog)
            self._feeder.run()
        else:
            lanes = (joblib.delayed(self._lane)(backlog, self._session) for _ in range(self.jobs))
            joblib.Parallel(n_jobs=self.jobs, backend="threading", batch_size=1)(lanes)

    def _lane(self, backlog: Backlog, session: str) -> None:
        results: list[Result] = []

        def deliver(result: Result) -> None:
            results.append(result)
            backlog.deliver(result)

        try:
            while batch := backlog.take(self.jobs, wait=True):
                run_batch(session, self._target, batch, deliver)
                backlog.close(batch, results)
                results.clear()
        finally:
            backlog.stop()  # after an error, the other lanes must not wait for this one's runs


class Flow:
    """Jobs that run in the background, in the order in which they are added."""

    def __init__(self, runner: Runner, work: Work) -> None:
        self._runner, self._work = runner, work
        self._backlog = Backlog(0, work.calls, runner.cost, work.keys, growing=True, on_result=work.on_result)
        self._arrived = bytearray()
        self._held: deque[tuple[float, list[Result]]] = deque()
        self._problems: list[BaseException] = []
        self._dispatcher = threading.Thread(target=self._dispatch, daemon=True)

    def __enter__(self) -> Self:
        self._dispatcher.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._backlog.stop()
        if kind is None:
            if 0 in self._arrived:
                self._runner.end_runs()
            self._dispatcher.join(15)

    def add(self, count: int) -> None:
        self._arrived += bytes(count)
        self._backlog.add(count)

    def stop(self) -> None:
        """Start no more runs. Safe from any thread."""
        self._backlog.stop()

    def wait(self, count: int, enough: Callable[[], bool] | None = None) -> bool:
        """Store results until the first `count` jobs are done, or until it is `enough`. Return whether they are."""
        first, released = 0, time.monotonic()
        while True:
            self._backlog.news.clear()
            self._collect()
            first = self._arrived.find(0, first, count)
            if self._runner.lost_scheduler:
                self._problems.append(ConnectionError("the scheduler is gone"))
            if first < 0 or self._problems or (enough and enough()):
                break
            if time.monotonic() - released >= TICK:
                released = time.monotonic()
                self._release(released - HOLD)
            self._backlog.news.wait(TICK)
        # Waiting at the end of every stage would add up, so only a new kind of failure sits out its time.
        doubtful = [since for since, results in self._held if any(map(self._is_new_failure, results))]
        time.sleep(max(doubtful[-1] + HOLD - time.monotonic(), 0) if doubtful else 0)
        self._release(time.monotonic())
        self._raise_problems()
        return first < 0

    def _dispatch(self) -> None:
        try:
            self._runner.dispatch(self._backlog)
        except BaseException as error:
            self._problems.append(error)
            self._backlog.news.set()

    def _collect(self) -> None:
        finished = self._backlog.finished
        if results := [finished.popleft() for _ in range(len(finished))]:
            self._held.append((time.monotonic(), results))
            for job, _ in results:
                self._arrived[job] = 1

    def _release(self, before: float) -> None:
        results = []
        while self._held and self._held[0][0] <= before:
            results += self._held.popleft()[1]
        self._runner.usual_failures.update(outcome.message for _, outcome in results if outcome.status == "failed")
        if results or not self._runner.has_no_workers:
            self._work.store(results)
        if self._runner.cluster and (left := self._arrived.count(0)) and not self._problems:
            self._runner.cluster.tend(left, not self._runner.has_no_workers, any_ended=bool(results))

    def _is_new_failure(self, result: Result) -> bool:
        return result[1].status == "failed" and result[1].message not in self._runner.usual_failures

    def _raise_problems(self) -> None:
        if self._problems and self._runner.cluster and not isinstance(self._problems[0], InputError):
            raise NoResultError(
                f"The Dask cluster at {self._runner.cluster.address} failed ({self._problems[0]!r}). Finished runs are "
                "stored, and the same command resumes."
            )
        if self._problems:
            raise self._problems[0]
