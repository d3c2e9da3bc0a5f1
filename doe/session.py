"""One command's hold on a study's folder: the lock, the store and the runner together."""

import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from userfiles.errors import listing

from .errors import InputError, NoResultError
from .execution.arguments import Calls, advice_on, make_target
from .execution.capacity import choose_jobs, require_posix
from .execution.files import LEVEL_FILE, target_files
from .execution.fingerprint import fingerprint, upgraded
from .execution.pool import Result
from .execution.runner import Runner, Work
from .execution.seeds import run_seeds
from .execution.watch import FolderWatch, TargetWatch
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
    calls: Calls
    target_watch: TargetWatch
    folder_watch: FolderWatch | None
    stored_runs: int = 0
    """By this session."""
    warnings: list[str] = field(default_factory=list)
    """Those that belong in the report too."""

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
        done, failed_probes, waiting = 0, list[Result](), False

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
            rows = jobs.setting[numbers].tolist()
            settings = {row: setting(row) for row in set(rows)}
            places = zip(rows, jobs.instance[numbers].tolist(), keys(numbers), strict=True)
            return [
                self.calls.make(settings[row], self.instances[instance].argument, key[3], (key[0], key[1]))
                for row, instance, key in places
            ]

        def store(results: list[Result]) -> None:
            nonlocal done, waiting
            waiting = waiting and bool(results)  # the last results of workers that have left
            self._look_at_files(bool(results))
            stored_as = keys([number for number, _ in results])
            self.store.add_runs([(*key, *outcome) for key, (_, outcome) in zip(stored_as, results, strict=True)])
            done += len(results)
            self.stored_runs += len(results)
            progress(done)
            self.has_results = self.has_results or any(outcome.status == "ok" for _, outcome in results)
            if probes and not self.has_results and not self.options.keep_going:
                failed_probes.extend(result for result in results if result[0] < probes)
                if len(failed_probes) >= min(probes, len(seeds)) > 0:
                    number, outcome = min(failed_probes)
                    raise NoResultError(
                        f"The first {len(failed_probes)} runs all failed, at different settings, so the study "
                        f"stopped. The first one was:\n  {self.calls.describe(calls([number])[0])}\n"
                        f"It failed: {outcome.message}\n"
                        + (f"Its output ended:\n{outcome.output.rstrip()}\n" if outcome.output else "")
                        + advice_on(self.study, outcome.message or "")
                        + "Correct the target and run again, or pass --keep-going if such failures are expected."
                    )

        def wait() -> None:
            nonlocal waiting
            if not waiting:
                address = self.options.dask
                self.options.observer.note(
                    f"Waiting for workers: the cluster at {address} has none. `dask worker {address}` starts one."
                )
            waiting = True

        # As under irace, one configuration never runs twice at once on an instance: runners name files by the two.
        pairs = jobs.setting.astype(np.int64) * len(names) + jobs.instance
        exclusive = pairs.tolist() if self.study.target.switches is not None else None
        progress(0)
        self.runner.run(Work(len(seeds), calls, store, wait, exclusive))

    def _look_at_files(self, storing: bool) -> None:
        if storing and (changed := self.target_watch.changed()):
            remedy = "list the target's own files under `watch`"
            if self.study.target.workdir:
                remedy = "delete it from the study's folder, so that each run writes its own"
            raise InputError(
                f"The target changed while the study ran ({listing(changed, 5)}), so the study stopped. No run since "
                "then is stored. Undo the change to resume, or start afresh with --out and another folder. If the runs "
                f"write that file themselves, {remedy}."
            )
        if any(name in self.record.target for name in self.target_watch.outputs):
            hashes = {
                name: digest for name, digest in self.record.target.items() if name not in self.target_watch.outputs
            }
            self.record = replace(self.record, target=hashes)
            self.store.add_record(self.record)
        if self.folder_watch:
            self.folder_watch.look()
            if shared := [name for name, count in self.folder_watch.rewrites.items() if count > 1]:
                self.folder_watch = None
                self.warnings.append(
                    f"{listing(shared, 3)} was written again and again while several runs were under way. If the runs "
                    "share it, they spoil each other, and these results are wrong. Start afresh with --jobs 1, or with "
                    'workdir = "{scratch}" under [target]. `doe check` tests for this.'
                )
                self.options.observer.note(self.warnings[-1])

    def finish(self) -> None:
        """To be called once all runs are done."""
        if not self.stored_runs:
            watched = listing(target_files(self.study), 5) or "none"
            how = (
                ""
                if self.study.target.switches is not None
                else " List such files under `watch` in [target] to have changes noticed."
            )
            self.options.observer.note(
                "Nothing new was run, so this is the stored result. If you changed the target in a file that is not "
                f"watched (watched: {watched}), start afresh with --out and another folder.{how}"
            )


@contextmanager
def open_session(request: Request) -> Iterator[Session]:
    study, options = request.study, request.options
    for note in study_notes(study):
        options.observer.note(note)
    require_posix()
    files = target_files(study)
    hashes = fingerprint(study)
    jobs = choose_jobs(study, options.jobs, options.dask, options.observer.note)
    runner = Runner(make_target(study, request.folder / "failed-runs"), jobs, options.dask)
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
            calls=Calls(study),
            target_watch=TargetWatch(
                {name: path for name, path in files.items() if name in record.target},
                hashes,
                has_results or study.target.watch is not None or study.target.workdir is not None,
            ),
            folder_watch=FolderWatch(study.folder) if (jobs > 1 or options.dask) and not study.target.workdir else None,
        )


def _continuing(store: Store, previous: Record, record: Record) -> Record:
    """The new record as the continuation of a study that has results."""
    check_unchanged(store, previous, record)
    hashes = record.target
    if same_watch(previous, record):
        # A target's file that only appears now was written by the runs themselves.
        hashes = previous.target | {name: digest for name, digest in hashes.items() if name.startswith(LEVEL_FILE)}
    return replace(record, first_run=previous.first_run, first_stage=previous.first_stage, target=hashes)


def _versions() -> dict[str, str]:
    found = {}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
