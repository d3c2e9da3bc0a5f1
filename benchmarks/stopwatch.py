"""Timing the running and storing of a study, apart from its analysis."""

import time
from typing import Any

import doe


class _AllStoredError(Exception):
    pass


class _Stopwatch(doe.Observer):
    def __init__(self, runs: int | None) -> None:
        self.runs, self.first = runs, None

    def progress(self, done: int, total: int) -> None:
        self.first = done if self.first is None else self.first
        if done == total or (self.runs and done - self.first >= self.runs):
            raise _AllStoredError


def seconds_to_store(study: Any, out: Any, runs: int | None = None, **options: Any) -> float:
    """From calling `doe.run` until all runs, or `runs` new ones, are in the store and the workers gone."""
    began = time.perf_counter()
    try:
        doe.run(study, out, observer=_Stopwatch(runs), **options)
    except _AllStoredError:
        return time.perf_counter() - began
    raise RuntimeError("there was nothing to run")
