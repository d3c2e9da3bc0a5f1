"""How many runs this machine can do at a time."""

import contextlib
import os
from collections.abc import Callable

import joblib

from ..errors import InputError
from ..study.definition import Study
from .arguments import shares_output
from .sandbox import DESCRIPTORS

MAX_JOBS = 1024
_SPARE_DESCRIPTORS = 24


def require_posix() -> None:
    try:
        import fcntl  # noqa: F401
        import resource  # noqa: F401
    except ImportError:
        raise InputError(
            "Running a target needs Linux or macOS. On Windows, install dpso-doe inside WSL (wsl --install). "
            "`doe design`, `doe analyze`, `doe status` and `doe solve` work here as they are."
        ) from None


def choose_jobs(study: Study, jobs: int | None, on_a_cluster: bool, note: Callable[[str], None]) -> int:
    wanted = study.jobs if jobs is None else jobs
    if shares_output(study) and (on_a_cluster or (wanted or 1) > 1):
        raise study.error(
            ("target", "output"),
            'runs at the same time would overwrite this file. Add workdir = "{scratch}", or use --jobs 1.',
        )
    if wanted is None and not on_a_cluster and (study.origin.one_job or shares_output(study)):
        wanted = 1
        if study.origin.one_job:
            note(
                "One run at a time, as the scenario sets no `parallel`. If its runner can run beside itself, "
                "pass --jobs N."
            )
        else:
            note('One run at a time, as runs share an output file. For more, add workdir = "{scratch}" under [target].')
    return _usable_jobs(wanted, study.target.threads)


def _cores() -> int:
    """Inside a Slurm allocation, its own. Not every cluster hides the node's others."""
    allocated = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(int(allocated), MAX_JOBS) if allocated.isdecimal() and int(allocated) else joblib.cpu_count()


def _usable_jobs(wanted: int | None, threads: int) -> int:
    """The number asked for, or one for each core. The limit on open files is raised as far as they need."""
    import resource

    if wanted is not None and not 1 <= wanted <= MAX_JOBS:
        raise InputError(f"The number of jobs is {wanted}. Give 1 to {MAX_JOBS}, or leave it out to use all cores.")
    jobs = wanted or max(1, _cores() // threads)
    import psutil  # after `require_posix` has had its say

    others = psutil.Process().num_fds() + _SPARE_DESCRIPTORS
    needed, (soft, hard) = others + DESCRIPTORS * jobs, resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or needed <= soft:
        return jobs
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (needed if hard == resource.RLIM_INFINITY else min(needed, hard), hard)
        )
    soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    most = max(1, (soft - others) // DESCRIPTORS)
    if wanted and wanted > most:
        raise InputError(
            f"{wanted} jobs need {needed} open files, and the limit is {soft}. Use --jobs {most} or fewer, "
            f"or raise the limit with `ulimit -n {needed}`."
        )
    return min(jobs, most)
