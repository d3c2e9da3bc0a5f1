"""The driver's side of a sandbox: starting it, feeding it runs, and ending it."""

import contextlib
import json
import math
import os
import pickle
import secrets
import selectors
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from userfiles.errors import InputError

MAX_OUTPUT = 2**30
"""Bytes that one run may print."""
KEPT_OUTPUT = 4000
"""Bytes that are stored from the end of a failed run's output."""
_LOADING_TIME = 600.0
_NAP = 0.02

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")


class Target(NamedTuple):
    """What a sandbox needs to know. A function is a reference, or a pickled callable."""

    function: str | bytes | None
    setup: str | bytes | None
    folder: str
    paths: list[str]
    responses: list[str]
    irace: bool
    timeout: float | None
    threads: int


class Outcome(NamedTuple):
    status: str
    seconds: float
    responses: str | None = None
    message: str | None = None
    output: str | None = None


class Sandbox:
    """One process for many runs. A run that ruins it leaves `usable` false."""

    def __init__(self, target: Target) -> None:
        self._target, self._mark = target, secrets.token_hex(8).encode()
        self._buffer = self._output = b""
        self._loaded, self.usable = False, True
        self._cutting = threading.Lock()
        limits = [f"{name}_NUM_THREADS" for name in _THREAD_LIMITS] + ["VECLIB_MAXIMUM_THREADS"]
        lifeline, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        try:
            self._process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    str(Path(__file__).with_name("worker.py")),
                    str(lifeline),
                    self._mark.decode(),
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[lifeline],
                start_new_session=True,  # Ctrl-C is for the driver alone
                env={
                    "PYTHONHASHSEED": "0",
                    "PYTHONUNBUFFERED": "1",
                    **os.environ,
                    **dict.fromkeys(limits, str(target.threads)),
                },
            )
        finally:
            os.close(lifeline)
        assert self._process.stdin and self._process.stdout
        self._orders, self._results = self._process.stdin, self._process.stdout
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._results, selectors.EVENT_READ)
        self._send(target._asdict())

    def run(self, calls: Sequence[Any], time_allowed: float) -> Iterator[Outcome]:
        """Outcomes of the first calls: at least one, and more until `time_allowed` has passed."""
        if not self._loaded:
            self._await_loading()
        self._send((calls, time_allowed))
        last, left, quickest = False, len(calls), math.inf
        while not last:
            if left < len(calls) and not (self._buffer or self._output):
                # Waking for every quick run would take a core from the workers. Let some gather.
                time.sleep(min(_NAP, quickest * (left - 1) / 2))
            began = time.monotonic()
            status, result, *rest = self._receive(self._target.timeout)
            if status in ("ok", "failed"):
                seconds, last, spent = rest
            else:
                seconds, last, spent = time.monotonic() - began, True, True
            self.usable &= not spent
            left, quickest = left - 1, min(quickest, seconds)
            if status == "ok":
                yield Outcome(status, seconds, result)
            else:
                yield Outcome("timeout" if status == "timeout" else "failed", seconds, None, result, self._tail())

    def cut(self) -> None:
        """Make the keeper end every process. Safe from any thread."""
        with self._cutting:
            self.usable = False
            self._lifeline.close()

    def close(self) -> None:
        self.cut()
        self._selector.close()
        for pipe in (self._orders, self._results):
            with contextlib.suppress(OSError):
                pipe.close()
        self.wait()

    def wait(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(10)

    def _await_loading(self) -> None:
        status, *problem = self._receive(max(_LOADING_TIME, self._target.timeout or 0))
        if status != "ready":
            self.usable = False
            raise InputError(
                f"The target cannot be loaded: {problem[0]}. Correct it and run again.\n{self._tail()}".strip()
            )
        self._loaded = True

    def _tail(self) -> str:
        return self._output.decode(errors="replace").replace("\0", "")

    def _send(self, message: Any) -> None:
        with contextlib.suppress(BrokenPipeError):  # the next read tells why
            pickle.dump(message, self._orders)
            self._orders.flush()

    def _receive(self, timeout: float | None) -> list[Any]:
        """The next message, with the output before it kept in `_output`."""
        deadline, printed = time.monotonic() + (timeout or 0), 0
        while True:
            start = self._buffer.find(self._mark)
            end = self._buffer.find(b"\n", start) if start >= 0 else -1
            if end >= 0:
                line = self._buffer[start + len(self._mark) : end]
                self._output, self._buffer = self._buffer[:start][-KEPT_OUTPUT:], self._buffer[end + 1 :]
                return json.loads(line)
            if start < 0:
                self._buffer = self._output = self._buffer[-KEPT_OUTPUT:]
            if printed > MAX_OUTPUT:
                return ["flooded", f"printed more than {MAX_OUTPUT:,} bytes"]
            if timeout:
                left = deadline - time.monotonic()
                # Past the deadline, look once more: the driver itself may have been held up.
                if not self._selector.select(max(left, 0)) or (left < 0 and printed):
                    return ["timeout", f"still running after {timeout:g} s"]
            chunk = os.read(self._results.fileno(), 2**16)
            if not chunk:
                return ["died", "its process was killed"]
            self._buffer, printed = self._buffer + chunk, printed + len(chunk)
