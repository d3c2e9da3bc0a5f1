"""Following a study in a notebook."""

import html
import sys
import time
from datetime import timedelta
from typing import Any

from .observer import Observer

_REDRAW_EVERY = 0.5
"""Seconds."""


def default_observer() -> Observer:
    """A progress bar under a notebook's cell, and silence anywhere else."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return ProgressBar() if hasattr(shell, "kernel") else Observer()


class ProgressBar(Observer):
    """One output, redrawn in place, with the latest note above the bar. It needs no widgets."""

    def __init__(self) -> None:
        self._note, self._drawn = "", 0.0
        self._start: tuple[float, int] | None = None
        self._handle: Any = None

    def note(self, message: str) -> None:
        self._note, self._start = message, None
        self._draw(f"<p>{html.escape(message)}</p>", message)

    def progress(self, done: int, total: int) -> None:
        now = time.monotonic()
        self._start = self._start or (now, done)
        if done < total and now - self._drawn < _REDRAW_EVERY:
            return
        began, first = self._start
        text = f"{done:,} of {total:,} runs"
        if first < done < total:
            text += f", {timedelta(seconds=round((now - began) * (total - done) / (done - first)))} left"
        self._draw(
            f'<p>{html.escape(self._note)}<br><progress value="{done}" max="{total}"></progress> {text}</p>', text
        )
        self._drawn = now

    def _draw(self, markup: str, text: str) -> None:
        content = {"text/html": markup, "text/plain": text}
        if self._handle is None:
            self._handle = sys.modules["IPython"].display.display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)
