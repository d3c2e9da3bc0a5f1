"""One command's hold on a study's folder: the lock, the store and the runner together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from userfiles.errors import listing
from userfiles.notices import notify
from userfiles.output import Output

from ..errors import InputError
from ..execution.arguments import Calls, make_target
from ..execution.capacity import choose_jobs, require_posix
from ..execution.cluster import Cluster
from ..execution.files import target_files
from ..execution.identity import Identity, fingerprint
from ..execution.machine import MACHINE, machine, versions
from ..execution.runner import Runner
from ..execution.slurm import slurm_cluster
from ..execution.watch import FolderWatch, InstanceWatch, TargetWatch
from ..releases import upgraded
from ..store.changes import check_unchanged, earlier_studies
from ..store.database import BY_HAND, Record, Store, files_to_create
from ..store.lock import locked
from ..study.checks import study_notes
from ..study.definition import Study
from ..study.instances import Instance
from ..study.schema import SlurmSpec
from .observer import Observer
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
    instance_watch: InstanceWatch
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

    def stop_if_changed(self, changed: list[str], what: str = "The target") -> None:
        if not changed:
            return
        remedy = " If the runs write that file themselves, list only the target's own files under `watch`."
        if self.study.target.workdir:
            remedy = " If the runs write that file themselves, delete it from the study's folder: each has its own."
        raise InputError(
            f"{what} changed while the study ran ({listing(changed, 5)}), so the study stopped. No run since then is "
            "stored. Undo the change to resume, or start afresh with --out and another folder."
            + remedy
            * (what == "The target")
        )

    def look_at_files(self, storing: list[int]) -> None:
        """Stop if the target or an instance has changed, and warn if runs share a file.

        `storing` has the instances of the results that are about to be stored.
        """
        self.stop_if_changed(self.target_watch.changed(bool(storing)))
        self.stop_if_changed(self.instance_watch.changed(storing), "An instance")
        if self.target_watch.parts != self.record.target:
            self.record = replace(self.record, target=dict(self.target_watch.parts))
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
                else " To have changes noticed, list such files and the target's own under `watch` in [target]."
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
    files, hashes = target_files(study), fingerprint(study)
    inputs = (*files.values(), *input_files(study, request.instances))
    output = Output(request.folder, inputs, request.folder.absolute())
    with (
        open_cluster(request) as cluster,
        make_runner(request, cluster) as runner,
        claimed(output, result_files(study, request.kind)) as store,
    ):
        record = new_record(store, request, hashes, runner)
        previous, has_results = store.record(), store.has_results()
        if previous and (has_results or previous.kind == BY_HAND):  # runs that were asked for may be under way
            record = _continuing(store, previous, record, study)
            if added := [name for name in files if name not in previous.target and study.target.watch is not None]:
                request.options.observer.note(
                    f"{listing(added, 5)} is watched from now on. Whether it has changed since the stored runs is not "
                    "known. If it has, start afresh with --out and another folder."
                )
        watches = TargetWatch({"": study}, record.target), InstanceWatch(request.instances)
        yield new_session(request, runner, output, store, with_instance_ids(store, record), watches, has_results)


@contextmanager
def open_cluster(request: Request) -> Iterator[Cluster | None]:
    """None if the runs are to be made on this machine."""
    require_posix()
    study, options = request.study, request.options
    if options.dask and options.slurm is not None:
        raise InputError("--dask names a cluster that is running, and --slurm starts one. Give one of the two.")

    def say(message: str) -> None:
        """Nobody should be left to wait without a word."""
        (notify if type(options.observer).note is Observer.note else options.observer.note)(message)

    if options.slurm is None:
        yield Cluster(options.dask, say) if options.dask else None
        return
    threads = max(spec.threads for spec in study.targets)
    with slurm_cluster(study.slurm or SlurmSpec(), options.slurm, threads, request.folder, say) as cluster:
        yield cluster


def make_runner(request: Request, cluster: Cluster | None) -> Runner:
    study, options = request.study, request.options
    jobs = choose_jobs(study, options.jobs, cluster is not None, options.observer.note)
    return Runner(make_target(study, request.folder / "failed-runs"), jobs, cluster)


def _environment(runner: Runner) -> dict[str, str]:
    return versions() | {MACHINE: machine(runner.jobs, runner.cluster is not None)}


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
    watches: tuple[TargetWatch, InstanceWatch],
    has_results: bool,
    key: str = "",
) -> Session:
    """`key` is this target's, in the watch."""
    study = request.study
    share_a_folder = (runner.jobs > 1 or runner.cluster) and not study.target.workdir
    session = Session(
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
        target_watch=watches[0],
        instance_watch=watches[1],
        folder_watch=FolderWatch(study.folder) if share_a_folder else None,
    )
    session.stop_if_changed(session.target_watch.start(key, has_results))
    return session


@contextmanager
def claimed(output: Output, names: list[str]) -> Iterator[Store]:
    """The folder's store, locked, if neither it nor the results would replace a file of the user's."""
    output.claim([*names, *files_to_create(output.folder)])
    with locked(output.folder), Store(output.folder, create=True) as store:
        yield store


def _continuing(store: Store, previous: Record, record: Record, study: Study) -> Record:
    """The new record as the continuation of a study that has results."""
    if previous.kind != record.kind:
        check_unchanged(store, previous, record)
    earlier = earlier_studies(store, previous)
    stored = Identity(earlier, upgraded(previous.target, earlier[0], study, record.target))
    check_unchanged(store, previous, record, stored.differences(study, record.target))
    return replace(as_continuation(previous, record), target=stored.continued(study, record.target))


def as_continuation(previous: Record, record: Record) -> Record:
    """The versions stay those of the stored runs, until a new run is stored."""
    return replace(record, first_run=previous.first_run, first_stage=previous.first_stage, versions=previous.versions)
