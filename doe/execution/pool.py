"""The sandboxes of one process: the driver's, or a Dask worker's. `run_batch` is joblib's task."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from .sandbox import Outcome, Sandbox, Target

_BATCH_TIME = 0.5
"""A batch that turns out slower than planned stops after this long, and hands back its other runs."""
_IDLE_TIME = 20.0
"""Idle sandboxes close after this long, so a killed driver leaves none on a cluster."""

Result = tuple[int, Outcome]

_lock = threading.Lock()
_idle: dict[str, list[tuple[Sandbox, threading.Timer]]] = {}
_busy: dict[str, set[Sandbox]] = {}
_closed: set[str] = set()


def run_batch(
    session: str,
    target: Target,
    jobs: Sequence[int],
    calls: Sequence[Any],
    deliver: Callable[[Result], None] | None,
) -> tuple[list[Result], Sequence[int]]:
    """Do some runs. Return the results not already passed to `deliver`, and the jobs not started."""
    sandbox = _borrow(session, target)
    results: list[Result] = []
    done = 0
    if sandbox is None:
        return results, []
    try:
        for outcome in sandbox.run(calls, _BATCH_TIME):
            if session in _closed and outcome.status != "ok":
                break  # we ended it ourselves
            (deliver or results.append)((jobs[done], outcome))
            done += 1
    except BaseException:
        sandbox.cut()
        raise
    finally:
        _give_back(session, sandbox)
    return results, jobs[done:]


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


def _borrow(session: str, target: Target) -> Sandbox | None:
    with _lock:
        if session in _closed:
            return None
        if _idle.get(session):
            sandbox, timer = _idle[session].pop()
            timer.cancel()
        else:
            sandbox = Sandbox(target)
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
    if entries:
        sandbox.close()
