"""One command's hold on a study's folder: the lock, the store and the runner together."""

import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from .errors import NoResultError
from .execution.arguments import describe_call, make_call, make_target
from .execution.fingerprint import fingerprint, upgraded
from .execution.pool import Result
from .execution.runner import Runner
from .execution.seeds import run_seeds
from .request import Options, Request
from .store.changes import check_unchanged, same_watch
from .store.database import Record, Store
from .store.lock import locked
from .study.checks import study_notes
from .study.definition import Study
from .study.instances import Instance
from .study.schema import Setting

_PACKAGES = ("dpso-doe", "numpy", "scipy", "pandas", "statsmodels", "numba", "joblib")


class Jobs(NamedTuple):
    """Runs to do. `setting` and `instance` index the caller's settings and the session's instances."""

    setting: np.ndarray
    instance: np.ndarray
    replication: np.ndarray


@dataclass(kw_only=True)
class Session:
    study: Study
    instances: list[Instance]
    instance_ids: np.ndarray
    store: Store
    record: Record
    runner: Runner
    options: Options
    has_results: bool

    def begin(self, design: np.ndarray) -> None:
        """Note the study in the store, unless it stands there already."""
        self.record = replace(self.record, design=design.astype("<i4").tobytes())
        if self.record != self.store.record():
            self.store.add_record(self.record)

    def run(
        self,
        jobs: Jobs,
        setting_ids: np.ndarray,
        setting: Callable[[int], Setting],
        progress: Callable[[int], None],
        probes: int = 0,
    ) -> None:
        """Do and store the runs. Stop if the first `probes` of them fail and none has ever worked."""
        names = [instance.name for instance in self.instances]
        seeds = run_seeds(self.study.seed, names, jobs.instance, jobs.replication)
        done, failed_probes = 0, list[Result]()

        def keys(numbers: Sequence[int]) -> Iterator[tuple[int, ...]]:
            rows = np.array(numbers, np.int64)
            columns = (
                setting_ids[jobs.setting[rows]],
                self.instance_ids[jobs.instance[rows]],
                jobs.replication[rows],
                seeds[rows],
            )
            return zip(*(column.tolist() for column in columns), strict=True)

        def calls(numbers: Sequence[int]) -> list[Any]:
            places = zip(jobs.setting[numbers].tolist(), jobs.instance[numbers].tolist(), keys(numbers), strict=True)
            return [
                make_call(self.study, setting(row), self.instances[instance].argument, key[3], (key[0], key[1]))
                for row, instance, key in places
            ]

        def store(results: list[Result]) -> None:
            nonlocal done
            stored_as = keys([number for number, _ in results])
            self.store.add_runs([(*key, *outcome) for key, (_, outcome) in zip(stored_as, results, strict=True)])
            done += len(results)
            progress(done)
            self.has_results = self.has_results or any(outcome.status == "ok" for _, outcome in results)
            if probes and not self.has_results and not self.options.keep_going:
                failed_probes.extend(result for result in results if result[0] < probes)
                if len(failed_probes) >= min(probes, len(seeds)) > 0:
                    number, outcome = min(failed_probes)
                    raise NoResultError(
                        f"The first {len(failed_probes)} runs all failed, at different settings, so the study "
                        f"stopped. The first one was:\n  {describe_call(self.study, calls([number])[0])}\n"
                        f"It failed: {outcome.message}\n"
                        + (f"Its output ended:\n{outcome.output.rstrip()}\n" if outcome.output else "")
                        + "Correct the target and run again, or pass --keep-going if such failures are expected."
                    )

        progress(0)
        self.runner.run(len(seeds), calls, store)


@contextmanager
def open_session(request: Request) -> Iterator[Session]:
    study, options = request.study, request.options
    for note in study_notes(study):
        options.observer.note(note)
    hashes = fingerprint(study)
    runner = Runner(make_target(study), options.jobs if options.jobs is not None else study.jobs, options.dask)
    with runner, locked(request.folder), Store(request.folder, create=True) as store:
        record = Record(
            kind=request.kind,
            first_run=store.next_id("runs"),
            first_stage=store.next_id("stages"),
            definition=study.model_dump(exclude_none=True),
            target=hashes,
            instances=[{**asdict(instance), "argument": None} for instance in request.instances],
            versions={"python": platform.python_version(), **_versions()},
            design=b"",
        )
        previous, has_results = store.record(), store.has_results()
        if previous and has_results:
            previous = replace(previous, target=upgraded(previous.target, previous.definition["target"], study))
            record = _continuing(store, previous, record)
        ids = store.instance_ids((instance.name, instance.sha256) for instance in request.instances)
        numbered = [each | {"id": number} for each, number in zip(record.instances, ids.tolist(), strict=True)]
        yield Session(
            study=study,
            instances=request.instances,
            instance_ids=ids,
            store=store,
            record=replace(record, instances=numbered),
            runner=runner,
            options=options,
            has_results=has_results,
        )


def _continuing(store: Store, previous: Record, record: Record) -> Record:
    """The new record as the continuation of a study that has results."""
    check_unchanged(store, previous, record)
    hashes = record.target
    if same_watch(previous, record):
        # A target's file that only appears now was written by the runs themselves.
        hashes = {name: hashes[name] for name in previous.target}
    return replace(record, first_run=previous.first_run, first_stage=previous.first_stage, target=hashes)


def _versions() -> dict[str, str]:
    found = {}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
