"""The software and the machine that runs are made with. No name of a host or a user is recorded."""

import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path

MACHINE = "machine"
"""Its key among the versions."""
_PACKAGES = ("dpso-doe", "numpy", "scipy", "pandas", "statsmodels", "numba", "joblib")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def machine(jobs: int, on_a_cluster: bool) -> str:
    """As it ends the sentence "The runs were made ..."."""
    if on_a_cluster:
        return "on a Dask cluster, whose machines were not recorded"
    import joblib
    import psutil

    cores, memory = joblib.cpu_count(), psutil.virtual_memory().total / 2**30
    return (
        f"{'one' if jobs == 1 else f'up to {jobs}'} at a time on {cores} logical core{'s' * (cores > 1)} "
        f"({_processor()}) with {memory:.0f} GiB of memory, under {platform.system()} {platform.release()}"
    )


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"(?m)^model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text(errors="replace")):
            return " ".join(found[1].split())
    return platform.machine()
