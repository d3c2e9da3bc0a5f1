"""A clock that knows how long its process was suspended.

A stop signal, a frozen container and a sleeping laptop have one thing in common: a thread that should wake many times a
second does not. So a thread beats, and a long gap between two beats is a suspension.
"""

import mmap
import os
import struct
import sys
import threading
import time
from collections.abc import Callable
from functools import cache, partial

NEGLIGIBLE = 0.01
"""A suspension for less than this share of a run is taken off its seconds, and is not worth doing the run again."""
_BEAT = 0.05
_LEAST_GAP = 0.3
"""A busy machine delays a waking thread by less."""
_STATE = struct.Struct("dd")

now: Callable[[], float] = time.monotonic
"""Seconds, those of the machine's sleep included."""
if sys.platform == "linux":
    now = partial(time.clock_gettime, time.CLOCK_BOOTTIME)
elif sys.platform == "darwin":
    now = partial(time.clock_gettime, time.CLOCK_MONOTONIC)


class Heartbeat:
    """A forked child can read it too."""

    def __init__(self) -> None:
        self._state = mmap.mmap(-1, _STATE.size)
        self._state[:] = _STATE.pack(now(), 0.0)

    def start(self) -> None:
        threading.Thread(target=self._beat, daemon=True).start()

    def _beat(self) -> None:
        while True:
            moment = now()
            self._state[:] = _STATE.pack(moment, self.suspended(moment))
            time.sleep(_BEAT)

    def suspended(self, moment: float) -> float:
        """The seconds lost until this moment. It is right even if the beating thread has not woken yet."""
        last_beat, lost = _STATE.unpack(self._state)
        gap = moment - last_beat
        return lost + gap - _BEAT if gap > _LEAST_GAP else lost


@cache
def _own_heartbeat(process: int) -> Heartbeat:
    heartbeat = Heartbeat()
    heartbeat.start()
    return heartbeat


def suspended() -> float:
    """The seconds for which this process has been suspended, from the first call on."""
    return _own_heartbeat(os.getpid()).suspended(now())


def awake() -> float:
    """Like `time.monotonic`, but it stands still while this process is suspended."""
    return now() - suspended()
