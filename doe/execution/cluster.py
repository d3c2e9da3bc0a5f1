"""Running on a Dask cluster, whose workers may come and go."""

import contextlib
import queue
import secrets
import signal
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..errors import InputError
from .backlog import TICK, Backlog
from .pool import Batch, Result, close_session, run_batch
from .sandbox import Outcome, Target

_CONNECT_TIME = 4
_BACKLOG_BATCHES, _BACKLOG_RUNS = 256, 50_000
"""The scheduler holds this much beyond the cluster's threads: work for late workers, and a sign to ask for more."""
_IDLE_LOOK = 0.01
_MOST_LOSSES = 20
"""Batches in a row that the scheduler gave up on, since their workers kept dying."""


class Cluster:
    """One that somebody else starts and stops."""

    security: Any = None
    lanes = 0
    """The runs at a time that it is meant to reach, if that is known."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        self.address, self._say, self._is_waiting = address, say, False

    def tend(self, runs: int, has_workers: bool, any_ended: bool) -> None:
        """Called several times a second while so many `runs` are to do. `any_ended` is since the last call."""
        if not has_workers and not self._is_waiting:
            self._say(
                f"Waiting for workers: the cluster at {self.address} has none. `dask worker {self.address}` starts one."
            )
        self._is_waiting = not has_workers

    def wait_in_the_queue(self) -> None:
        """Until there is a worker, if that time is not the study's."""


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Importing dask-jobqueue makes Ctrl-C end the program with status 0. Within the block it raises, as it should."""
    handler = signal.getsignal(signal.SIGINT)
    is_theirs = getattr(handler, "__module__", "").startswith("dask_jobqueue")
    if not is_theirs or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextlib.contextmanager
def connected(cluster: Cluster) -> Iterator[Any]:
    """A client of a cluster whose workers, if it has any yet, can import this package."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs Dask. Install the extra: pip install ".[dask]".') from None

    address = cluster.address
    try:
        client = Client(address, security=cluster.security, timeout=_CONNECT_TIME, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    try:
        with interruptible():
            _check_workers(client)
            yield client
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=2)


def close_on_workers(client: Any, session: str) -> None:
    with contextlib.suppress(Exception):  # the cluster may be gone
        if client.status == "running":
            client.run(close_session, session, on_error="ignore", callback_timeout=15)


def _check_workers(client: Any) -> None:
    try:
        client.run(close_session, "")
    except ImportError as error:
        raise InputError(f"A Dask worker cannot import this package ({error}). Install dpso-doe there.") from None
    except OSError:
        pass  # a worker is just leaving


def run_remotely(session: str, target: Target, batch: Batch, topic: str, number: int) -> list[Result]:
    """Dask's task. If a slow run holds the batch up, the results so far go ahead as events."""
    from distributed import get_worker

    worker, results, ended = get_worker(), list[Result](), threading.Event()

    def send_ahead() -> None:
        sent = 0
        while not ended.wait(4 * TICK):
            if ahead := [(job, tuple(outcome)) for job, outcome in results[sent:]]:
                worker.log_event(topic, (number, ahead))
                sent += len(ahead)

    if len(batch.jobs) > 1:
        threading.Thread(target=send_ahead, daemon=True).start()
    try:
        run_batch(session, target, batch, results.append, wary=True)
    finally:
        ended.set()
    return results


class Feeder:
    """Keeps the scheduler supplied from a backlog. `threads` is the cluster's size, as last seen."""

    def __init__(self, client: Any, session: str, target: Target, backlog: Backlog) -> None:
        self._client, self._session, self._target, self._backlog = client, session, target, backlog
        self._topic = f"doe-{secrets.token_hex(8)}"
        self._news: queue.SimpleQueue[tuple[int, list[Any] | None]] = queue.SimpleQueue()
        self._tasks: dict[int, tuple[Any, Batch, dict[int, Outcome]]] = {}
        self._submitted = self._losses = 0
        self.threads: int | None = None

    def run(self) -> None:
        self._client.subscribe_topic(self._topic, lambda event: self._news.put(event[1]))
        looked = 0.0
        try:
            while not self._backlog.over:
                if time.monotonic() - looked > 2 * TICK:
                    self.threads, looked = sum(self._client.nthreads().values()), time.monotonic()
                self._submit(max(self.threads or 0, 1))
                with contextlib.suppress(queue.Empty):
                    self._receive(*self._news.get(timeout=TICK if self._tasks else _IDLE_LOOK))
                    while True:
                        self._receive(*self._news.get_nowait())
        finally:
            if self._client.status == "running":
                self._client.unsubscribe_topic(self._topic)
                self._client.cancel([future for future, _, _ in self._tasks.values()])

    def _submit(self, lanes: int) -> None:
        # A few batches go first, to learn what a run costs.
        most = 2 * lanes + min(_BACKLOG_BATCHES, 2 * (self._submitted - len(self._tasks)))
        while len(self._tasks) < (most if self._backlog.under_way < _BACKLOG_RUNS else 2 * lanes):
            batch = self._backlog.take(lanes, wait=False)
            if batch is None:
                return
            number = self._submitted = self._submitted + 1
            task = partial(run_remotely, self._session, self._target, batch, self._topic, number)
            future = self._client.submit(task, key=("doe", self._topic, number), priority=-number)
            self._tasks[number] = (future, batch, {})
            future.add_done_callback(lambda _, number=number: self._news.put((number, None)))

    def _receive(self, number: int, ahead: list[Any] | None) -> None:
        """Results sent ahead of a task's end or, with None, that end."""
        from distributed import KilledWorker

        if number not in self._tasks:
            return
        future, batch, results = self._tasks[number]
        arrived = ahead or []
        if ahead is None:
            try:
                arrived, self._losses = future.result(timeout=10), 0
            except (KilledWorker, TimeoutError):  # its worker died, perhaps just after the task ended
                self._losses += 1
                if self._losses > _MOST_LOSSES:
                    raise
        for job, outcome in arrived:
            if job not in results:
                results[job] = Outcome(*outcome)
                self._backlog.deliver((job, results[job]))
        if ahead is None:
            del self._tasks[number]
            self._backlog.close(batch, list(results.items()))
