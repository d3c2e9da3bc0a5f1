"""One command's hold on a study's folder: the lock, the store and the runner together."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata

import numpy as np

from userfiles.errors import listing
from userfiles.output import Output

from .errors import InputError
from .execution.arguments import Calls, make_target
from .execution.capacity import choose_jobs, require_posix
from .execution.files import LEVEL_FILE, target_files
from .execution.fingerprint import fingerprint, upgraded
from .execution.runner import Runner
from .execution.watch import FolderWatch, TargetWatch
from .outputs import input_files, result_files
from .request import Options, Request
from .store.changes import check_unchanged, same_watch
from .store.database import BY_HAND, Record, Store, files_to_create
from .store.lock import locked
from .study.checks import study_notes
from .study.definition import Study
from .study.instances import Instance

_PACKAGES = ("dpso-doe", "numpy", "scipy", "pandas", "statsmodels", "numba", "joblib")


@dataclass(kw_only=True)
class Session:
    study: Study
    instances: list[Instance]
    instance_ids: np.ndarray
    store: Store
    record: Record
    runner: Runner
    options: Options
    output: Output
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

    def look_at_files(self, storing: bool) -> None:
        """Stop if the target has changed, and warn if runs share a file."""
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
    study.require_target()
    require_posix()
    files = target_files(study)
    hashes = fingerprint(study)
    jobs = choose_jobs(study, options.jobs, options.dask, options.observer.note)
    runner = Runner(make_target(study, request.folder / "failed-runs"), jobs, options.dask)
    output = Output(
        request.folder, (*files.values(), *input_files(study, request.instances)), request.folder.absolute()
    )
    with runner, claimed(output, result_files(study, request.kind)) as store:
        record = Record(
            kind=request.kind,
            first_run=store.next_id("runs"),
            first_stage=store.next_id("stages"),
            definition=study.model_dump(exclude_none=True),
            target=hashes,
            instances=[{**asdict(instance), "argument": None} for instance in request.instances],
            versions=versions(),
            design=b"",
        )
        previous, has_results = store.record(), store.has_results()
        if previous and (has_results or previous.kind == BY_HAND):  # runs that were asked for may be under way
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
            output=output,
            has_results=has_results,
            calls=Calls(study),
            target_watch=TargetWatch(
                {name: path for name, path in files.items() if name in record.target},
                hashes,
                has_results or study.target.watch is not None or study.target.workdir is not None,
            ),
            folder_watch=FolderWatch(study.folder) if (jobs > 1 or options.dask) and not study.target.workdir else None,
        )


@contextmanager
def claimed(output: Output, names: list[str]) -> Iterator[Store]:
    """The folder's store, locked, if neither it nor the results would replace a file of the user's."""
    output.claim([*names, *files_to_create(output.folder)])
    with locked(output.folder), Store(output.folder, create=True) as store:
        yield store


def _continuing(store: Store, previous: Record, record: Record) -> Record:
    """The new record as the continuation of a study that has results."""
    check_unchanged(store, previous, record)
    hashes = record.target
    if same_watch(previous, record):
        # A target's file that only appears now was written by the runs themselves.
        hashes = previous.target | {name: digest for name, digest in hashes.items() if name.startswith(LEVEL_FILE)}
    return replace(record, first_run=previous.first_run, first_stage=previous.first_stage, target=hashes)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
