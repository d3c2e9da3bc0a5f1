"""Dask workers as Slurm jobs, for as long as one command runs.

dask-jobqueue writes the jobs' script. Its own scaling never learns of a job that ends before
it connects, and only logs sbatch's errors, so the jobs are submitted and counted here.
"""

import math
import os
import secrets
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, NoResultError
from ..study.schema import SlurmSpec
from .backlog import TICK
from .cluster import Cluster
from .jobqueue import Scheduler, started_scheduler

MOST_JOBS = 1000
LOGS = "slurm-logs"
_ATTEMPTS = 3
"""The study stops once every job has ended so many times with no run finished meanwhile."""
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0
"""Seconds between looks at the queue. They grow while it does not change."""
_PATIENCE = 60
"""Seconds that a Slurm command may take."""
_LOG_BYTES = 1500


@dataclass
class _Slot:
    """The place of one job, and of those that replace it."""

    job: str | None = None
    last_job: str | None = None
    fruitless: int = 0


def _call(*words: str, script: str = "") -> subprocess.CompletedProcess[str]:
    """In a session of its own, so that Ctrl-C cannot leave it half done."""
    try:
        return subprocess.run(
            words,
            input=script,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(words, 1, "", f"{words[0]} gave no answer within {_PATIENCE} s")


class SlurmCluster(Cluster):
    """Jobs are submitted as runs call for them, and kept until `cancel`."""

    def __init__(
        self,
        scheduler: Scheduler,
        spec: SlurmSpec,
        jobs: int,
        threads: int,
        logs: Path,
        say: Callable[[str], None],
    ) -> None:
        """A job does `threads` runs at a time."""
        super().__init__(scheduler.address, say)
        self._scheduler, self._spec, self._logs, self.security = scheduler, spec, logs, scheduler.security
        self._jobs, self._threads, self.lanes = jobs, threads, jobs * threads
        self._name = f"doe-{secrets.token_hex(4)}"
        self._slots: list[_Slot] = []
        self._pause, self._next_look, self._workers = _FIRST_PAUSE, 0.0, 0
        self._said: set[str] = set()

    def check(self) -> None:
        """Whether Slurm would take a job."""
        self._sbatch("--test-only")

    def _sbatch(self, *more: str) -> str:
        spec = self._spec
        given = {"time": spec.walltime, "partition": spec.partition, "account": spec.account}
        given["mem"] = spec.memory and f"{math.ceil(spec.memory / 2**20)}M"
        options = [*(f"--{key}={value}" for key, value in given.items() if value), *spec.options]
        # The user's options stay out of the script. Ours come last, so that they hold.
        log = f"{str(self._logs).replace('%', '%%')}/%j.log"
        options += [f"--job-name={self._name}", f"--chdir={self._logs}", f"--output={log}", "--parsable", *more]
        done = _call("sbatch", *options, script=self._scheduler.job_script(self._threads))
        if done.returncode:
            raise InputError(f"Slurm refused a worker job. Check [slurm] in the study. It said:\n{done.stderr.strip()}")
        return done.stdout.strip().rpartition("\n")[2].partition(";")[0]

    def _queue(self) -> dict[str, str] | None:
        """Each of our jobs' state, or its reason to wait. None if Slurm does not answer."""
        done = _call(
            "squeue", "--noheader", "--all", f"--name={self._name}", f"--user={os.getuid()}", "--format=%i %T %r"
        )
        rows = (line.split(maxsplit=2) for line in done.stdout.splitlines())
        states = {job: f"{state.lower()} ({' '.join(why)})".removesuffix(" (None)") for job, state, *why in rows}
        return None if done.returncode else states

    def tend(self, runs: int, has_workers: bool, any_ended: bool) -> None:
        wanted, workers = min(self._jobs, math.ceil(runs / self._threads)), self._scheduler.workers
        for slot in self._slots if any_ended else ():
            slot.fruitless = 0
        if wanted > len(self._slots) or workers < self._workers:
            self._pause, self._next_look = _FIRST_PAUSE, 0.0
        self._slots += [_Slot() for _ in range(wanted - len(self._slots))]
        self._workers = workers
        if workers:
            self._said.clear()
        if workers >= len(self._slots) or time.monotonic() < self._next_look:
            return
        self._next_look, self._pause = time.monotonic() + self._pause, min(1.5 * self._pause, _LONGEST_PAUSE)
        queue = self._queue()
        if queue is None:
            self._say_once("Waiting for Slurm: squeue does not answer.")
            return
        self._note_ends(queue)
        self._submit(wanted)
        if not workers:
            states = sorted({queue.get(slot.job, "submitted") for slot in self._slots if slot.job})
            self._say_once(f"Waiting for a worker from Slurm. The jobs named {self._name} are: {', '.join(states)}.")

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._say(message)

    def _note_ends(self, queue: dict[str, str]) -> None:
        for slot in self._slots:
            if slot.job and slot.job not in queue:
                slot.job, slot.last_job, slot.fruitless = None, slot.job, slot.fruitless + 1
        used = [slot for slot in self._slots if slot.job or slot.fruitless]
        if used and all(slot.fruitless >= _ATTEMPTS for slot in used):
            log, ending = self._logs / f"{used[0].last_job}.log", "was not written"
            with suppress(OSError):
                ending = f"ends:\n{log.read_bytes()[-_LOG_BYTES:].decode(errors='replace').strip()}"
            raise NoResultError(
                f"The worker jobs ended {_ATTEMPTS} times over with no run finished. Check that a run fits `walltime` "
                "and `memory` under [slurm], and that the nodes see this Python and can reach this machine. Finished "
                f"runs are stored, and the same command resumes. {log} {ending}"
            )

    def _submit(self, wanted: int) -> None:
        self._logs.mkdir(exist_ok=True)
        free = sorted((slot for slot in self._slots if not slot.job), key=lambda slot: slot.fruitless)
        for slot in free[: max(wanted - (len(self._slots) - len(free)), 0)]:
            try:
                slot.job = self._sbatch()
            except InputError:
                if not any(each.job for each in self._slots):
                    raise
                return  # as at a limit on jobs in the queue: those that it took will do
            if slot.last_job:
                self._say(f"Slurm job {slot.last_job} has ended, and {slot.job} takes its place.")

    def wait_in_the_queue(self) -> None:
        while not self._scheduler.workers:
            self.tend(self.lanes, has_workers=False, any_ended=False)
            time.sleep(TICK)

    def cancel(self) -> None:
        """By name, which also finds a job whose number we had not read yet."""
        if not self._slots:
            return
        done, deadline = _call("scancel", f"--name={self._name}", f"--user={os.getuid()}"), time.monotonic() + 15
        if done.returncode:
            self._say(
                f"The worker jobs could not be cancelled ({done.stderr.strip()}). Run: scancel --name={self._name}"
            )
        while not done.returncode and self._queue() and time.monotonic() < deadline:
            time.sleep(2 * TICK)


@contextmanager
def slurm_cluster(
    spec: SlurmSpec, jobs: int, threads_a_run: int, folder: Path, say: Callable[[str], None]
) -> Iterator[Cluster]:
    """Nothing is written into the study's `folder` until a job is needed."""
    if type(jobs) is not int or not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"--slurm is {jobs!r}. Give the most worker jobs to have at a time, from 1 to {MOST_JOBS:,}.")
    if spec.cores < threads_a_run:
        raise InputError(
            f"A run takes {threads_a_run} threads, and a job has {spec.cores} cores. Raise `cores` under [slurm]."
        )
    if not all(map(shutil.which, ("sbatch", "squeue", "scancel"))):
        raise InputError("--slurm needs sbatch, squeue and scancel, which are not on PATH. Run this on a login node.")
    with _cleaning_up_on_sigterm(), started_scheduler(spec) as scheduler:
        cluster = SlurmCluster(scheduler, spec, jobs, spec.cores // threads_a_run, folder.absolute() / LOGS, say)
        try:
            cluster.check()
            yield cluster
        finally:
            cluster.cancel()


@contextmanager
def _cleaning_up_on_sigterm() -> Iterator[None]:
    """By default Python would end at once, and leave the jobs in the queue."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
