"""How a run can end badly."""

import signal

ENDING_SIGNALS = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name))
"""What a batch system or a terminal sends to all of a job's processes."""
KEEP_FILES = b"k"
"""Sent down the lifeline before it closes, if the run under way has failed."""


class RunError(Exception):
    """A run that gave no usable result."""


class RunInterruptedError(RunError):
    """A run that ended in a way that may not be its own doing. It is tried again, in a fresh sandbox."""


def ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    names = {int(number): number.name for number in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"


def came_from_outside(status: int) -> bool:
    """Whether a process was ended by one of `ENDING_SIGNALS`, or reports that as a shell does."""
    return -status in ENDING_SIGNALS or status - 128 in ENDING_SIGNALS


def over_memory(limit: int) -> str:
    return f"used more than its memory limit of {limit / 2**20:,.0f} MiB"
