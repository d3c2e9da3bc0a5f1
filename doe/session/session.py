"""One command's hold on a study's folder: the lock, the store and the runner together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from userfiles.errors import listing
from userfiles.output import Output

from ..errors import InputError
from ..execution.arguments import Calls, make_target
from ..execution.capacity import choose_jobs, require_posix
from ..execution.files import LEVEL_FILE, target_files
from ..execution.identity import fingerprint
from ..execution.machine import MACHINE, machine, versions
from ..execution.runner import Runner
from ..execution.watch import FolderWatch, TargetWatch
from ..releases import upgraded
from ..store.changes import check_unchanged, same_watch
from ..store.database import BY_HAND, Record, Store, files_to_create
from ..store.lock import locked
from ..study.checks import study_notes
from ..study.definition import Study
from ..study.instances import Instance
from .outputs import input_files, result_files
from .request import Options, Request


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

    def note_environment(self) -> None:
        """To be called before this session's first runs are stored."""
        if (now := _environment(self.runner)) != self.record.versions:
            self.record = replace(self.record, versions=now)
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
    study = request.study
    for note in study_notes(study):
        request.options.observer.note(note)
    study.require_target()
    files, hashes, runner = target_files(study), fingerprint(study), make_runner(request)
    inputs = (*files.values(), *input_files(study, request.instances))
    output = Output(request.folder, inputs, request.folder.absolute())
    with runner, claimed(output, result_files(study, request.kind)) as store:
        record = new_record(store, request, hashes, runner)
        previous, has_results = store.record(), store.has_results()
        if previous and (has_results or previous.kind == BY_HAND):  # runs that were asked for may be under way
            previous = replace(previous, target=upgraded(previous.target, previous.definition["target"], study))
            record = _continuing(store, previous, record)
        yield new_session(request, runner, output, store, with_instance_ids(store, record), files, has_results)


def make_runner(request: Request) -> Runner:
    require_posix()
    study, options = request.study, request.options
    jobs = choose_jobs(study, options.jobs, options.dask, options.observer.note)
    return Runner(make_target(study, request.folder / "failed-runs"), jobs, options.dask)


def _environment(runner: Runner) -> dict[str, str]:
    return versions() | {MACHINE: machine(runner.jobs, runner.address is not None)}


def first_record(kind: str, study: Study, instances: list[Instance], environment: dict[str, str]) -> Record:
    """The record of a study in an empty store, without a target's hashes or a design."""
    return Record(
        kind=kind,
        first_run=1,
        first_stage=1,
        definition=study.model_dump(exclude_none=True),
        target={},
        instances=[{**asdict(instance), "argument": None} for instance in instances],
        versions=environment,
        design=b"",
    )


def new_record(store: Store, request: Request, hashes: dict[str, str], runner: Runner) -> Record:
    """As for a study that starts afresh, after whatever the store holds."""
    record = first_record(request.kind, request.study, request.instances, _environment(runner))
    return replace(record, first_run=store.next_id("runs"), first_stage=store.next_id("stages"), target=hashes)


def with_instance_ids(store: Store, record: Record) -> Record:
    ids = store.instance_ids((each["name"], each["sha256"]) for each in record.instances).tolist()
    return replace(
        record, instances=[each | {"id": number} for each, number in zip(record.instances, ids, strict=True)]
    )


def new_session(
    request: Request,
    runner: Runner,
    output: Output,
    store: Store,
    record: Record,
    files: dict[str, Path],
    has_results: bool,
) -> Session:
    """The target's `files` have the names that their hashes have in the `record`."""
    study, watched = request.study, {name: path for name, path in files.items() if name in record.target}
    all_inputs = has_results or study.target.watch is not None or study.target.workdir is not None
    share_a_folder = (runner.jobs > 1 or runner.address) and not study.target.workdir
    return Session(
        study=study,
        instances=request.instances,
        instance_ids=np.array([each["id"] for each in record.instances], np.int32),
        store=store,
        record=record,
        runner=runner,
        options=request.options,
        output=output,
        has_results=has_results,
        calls=Calls(study),
        target_watch=TargetWatch(watched, record.target, all_inputs),
        folder_watch=FolderWatch(study.folder) if share_a_folder else None,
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
    return replace(as_continuation(previous, record), target=hashes)


def as_continuation(previous: Record, record: Record) -> Record:
    """The versions stay those of the stored runs, until a new run is stored."""
    return replace(record, first_run=previous.first_run, first_stage=previous.first_stage, versions=previous.versions)
