"""A Dask scheduler of our own, and the script of a Slurm job that works for it, from dask-jobqueue."""

import importlib
import logging
import secrets
import shlex
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..study.schema import SlurmSpec

_DEATH_TIMEOUT = 60
"""Seconds for which a worker tries to reach the driver, which may have been killed while the job was queued."""


@dataclass(frozen=True)
class Scheduler:
    """Whoever can connect to it can run code as the user. So it takes only those with this command's own key."""

    dask: Any
    security: Any
    spec: SlurmSpec

    @property
    def address(self) -> str:
        return str(self.dask.scheduler_address)

    @property
    def workers(self) -> int:
        return len(self.dask.scheduler.workers)

    def job_script(self, threads: int) -> str:
        """The key travels inside it, as Slurm shows a script to its owner alone."""
        from dask_jobqueue.slurm import SLURMJob

        pem = self.security.tls_worker_cert + self.security.tls_worker_key
        prologue = ['key="$(mktemp)"', """trap 'rm -f "$key"' EXIT""", f'printf %s {shlex.quote(pem)} > "$key"']
        arguments = ["--tls-ca-file", '"$key"', "--tls-cert", '"$key"', "--tls-key", '"$key"']
        arguments += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--memory-limit", "0"]
        arguments += ["--interface", shlex.quote(self.spec.interface)] if self.spec.interface else []
        job = SLURMJob(
            self.address,
            name=secrets.token_hex(8),
            cores=threads,
            job_cpu=self.spec.cores,
            processes=1,
            nanny=False,
            memory="1GB",  # required, but neither Slurm nor the worker gets it
            job_directives_skip=["--mem=", "#SBATCH -t ", "#SBATCH -J ", "#SBATCH -e ", "#SBATCH -o "],
            python=shlex.quote(sys.executable),
            death_timeout=_DEATH_TIMEOUT,
            job_script_prologue=prologue,
            worker_extra_args=arguments,
        )
        return str(job.job_script())


@contextmanager
def started_scheduler(spec: SlurmSpec) -> Iterator[Scheduler]:
    handler = signal.getsignal(signal.SIGINT)
    try:
        importlib.import_module("dask_jobqueue")
        from distributed import LocalCluster, Security

        security = Security.temporary()
    except ImportError:
        raise InputError('--slurm needs dask-jobqueue. Install the extra: pip install ".[slurm]".') from None
    finally:
        if signal.getsignal(signal.SIGINT) != handler:  # importing it makes Ctrl-C end the program with status 0
            signal.signal(signal.SIGINT, handler)
    place = {"interface": spec.interface} if spec.interface else {"host": socket.gethostname()}
    try:
        dask = LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            protocol="tls://",
            security=security,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            **place,
        )
    except (RuntimeError, ValueError, OSError) as error:
        raise InputError(
            f"Cannot listen for workers: {error.__cause__ or error} Check `interface` under [slurm]."
        ) from None
    try:
        yield Scheduler(dask, security, spec)
    finally:
        with suppress(Exception):  # the jobs are gone by now
            dask.close(timeout=5)
