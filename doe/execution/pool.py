"""The sandboxes of one process: the driver's, or a Dask worker's."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .sandbox import Outcome, Sandbox, Target

_BATCH_TIME = 0.5
"""A batch that turns out slower than planned stops after this long, and hands back its other runs."""
_IDLE_TIME = 20.0
"""Idle sandboxes close after this long, so a killed driver leaves none on a cluster."""
_DOUBT = 0.2

Result = tuple[int, Outcome]

_lock = threading.Lock()
_idle: dict[str, list[tuple[Sandbox, threading.Timer]]] = {}
_busy: dict[str, set[Sandbox]] = {}
_closed: set[str] = set()


class Batch(NamedTuple):
    jobs: Sequence[int]
    calls: Sequence[Any]
    fresh: bool
    """Whether it needs a sandbox that has done no runs."""


def run_batch(
    session: str, target: Target, batch: Batch, deliver: Callable[[Result], None], wary: bool = False
) -> None:
    """Do the first runs of a batch, at least one unless the session is closed, and `deliver` each result.

    A batch system ends a cluster's worker by signalling its processes one after another. If `wary`, a failure
    waits a moment to see whether it was only the first of those.
    """
    sandbox = _borrow(session, target, batch.fresh)
    if sandbox is None:
        return
    failures: list[Result] = []
    try:
        for job, outcome in zip(batch.jobs, sandbox.run(batch.calls, _BATCH_TIME), strict=False):
            if outcome.status != "ok" and session in _closed:
                break  # we ended it ourselves
            if wary and outcome.status == "failed":
                failures.append((job, outcome))
            else:
                deliver((job, outcome))
        if failures and not sandbox.usable:
            time.sleep(_DOUBT)
        ended = bool(failures) and sandbox.ends_within(_DOUBT)
        for job, outcome in failures:
            deliver((job, outcome._replace(status="interrupted") if ended else outcome))
    except BaseException:
        sandbox.cut()
        raise
    finally:
        _give_back(session, sandbox)


def close_session(session: str) -> None:
    """End the session's sandboxes, busy or not, and start no more."""
    with _lock:
        _closed.add(session)
        idle, busy = _idle.pop(session, []), _busy.pop(session, set())
    for sandbox in (*busy, *dict(idle)):
        sandbox.cut()
    for sandbox, timer in idle:
        timer.cancel()
        sandbox.close()
    for sandbox in busy:
        sandbox.wait()


def _borrow(session: str, target: Target, fresh: bool) -> Sandbox | None:
    with _lock:
        if session in _closed:
            return None
        if _idle.get(session):
            sandbox, timer = _idle[session].pop()
            timer.cancel()
            if fresh:
                sandbox.close()
                sandbox = Sandbox(target, session)
        else:
            sandbox = Sandbox(target, session)
        _busy.setdefault(session, set()).add(sandbox)
        return sandbox


def _give_back(session: str, sandbox: Sandbox) -> None:
    if not sandbox.usable:
        sandbox.close()
    with _lock:
        _busy.get(session, set()).discard(sandbox)
        if sandbox.usable and session not in _closed:
            timer = threading.Timer(_IDLE_TIME, _expire, (session, sandbox))
            timer.daemon = True
            timer.start()
            _idle.setdefault(session, []).append((sandbox, timer))
            return
    sandbox.close()


def _expire(session: str, sandbox: Sandbox) -> None:
    with _lock:
        entries = [entry for entry in _idle.get(session, []) if entry[0] is sandbox]
        if entries:
            _idle[session].remove(entries[0])
            sandbox.close()  # under the lock, so that its worker number is free for the next one
