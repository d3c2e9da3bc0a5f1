"""Timing a command, and the memory of its processes."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

DOE = str(Path(sys.executable).with_name("doe"))


def measure(*command: object, **environment: str) -> tuple[float, float]:
    """Seconds, and the most megabytes that any one process held."""
    began, peak = time.perf_counter(), 0
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    for tick in range(10**9):
        ended, status, usage = os.wait4(process.pid, os.WNOHANG)
        if ended:
            break
        if tick % 100 == 99:
            with contextlib.suppress(psutil.Error):
                children = psutil.Process(process.pid).children(recursive=True)
                peak = max([peak, *(child.memory_info().rss for child in children)])
        time.sleep(0.01)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed")
    own = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - began, max(peak, own) / 1e6
