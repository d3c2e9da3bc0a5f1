"""One command's hold on a study's folder: the lock, the store and the runner together."""

import os
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from userfiles.errors import listing

from .errors import InputError, NoResultError
from .execution.arguments import describe_call, make_call, make_target
from .execution.fingerprint import fingerprint
from .execution.pool import Result
from .execution.runner import Runner
from .execution.seeds import run_seeds
from .observer import Observer
from .store.database import Record, Store
from .store.grid import MISSING, OK
from .store.lock import locked
from .study.definition import Study
from .study.instances import Instance
from .study.schema import Setting

PathLike = str | os.PathLike[str]

_PACKAGES = ("dpso-doe", "numpy", "scipy", "pandas", "statsmodels", "numba", "joblib")


@dataclass(frozen=True)
class Options:
    """How to run. None of these changes a run's result."""

    jobs: int | None
    dask: str | None
    retry_failed: bool
    keep_going: bool
    observer: Observer

    def pending(self, statuses: np.ndarray) -> np.ndarray:
        """Which of the runs with these status codes are still to do."""
        return statuses != OK if self.retry_failed else statuses == MISSING


class Jobs(NamedTuple):
    """Runs to do. `setting` and `instance` index the caller's settings and the session's instances."""

    setting: np.ndarray
    instance: np.ndarray
    replication: np.ndarray


@dataclass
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
def open_session(
    study: Study, instances: list[Instance], folder: Path, kind: str, options: Options
) -> Iterator[Session]:
    hashes = fingerprint(study)
    runner = Runner(make_target(study), options.jobs if options.jobs is not None else study.jobs, options.dask)
    with runner, locked(folder), Store(folder, create=True) as store:
        previous, has_results = store.record(), store.has_results()
        if previous and has_results:
            _check_unchanged(study, instances, hashes, kind, previous, store)
            if previous.definition["target"].get("watch") == study.target.watch:
                # A target's file that only appears now was written by the runs themselves.
                hashes = {name: hashes[name] for name in previous.target}
        ids = store.instance_ids((instance.name, instance.sha256) for instance in instances)
        record = Record(
            kind=kind,
            first_run=previous.first_run if previous and has_results else store.next_id("runs"),
            first_stage=previous.first_stage if previous and has_results else store.next_id("stages"),
            definition=study.model_dump(exclude_none=True),
            target=hashes,
            instances=[
                {**asdict(instance), "id": number, "argument": None}
                for instance, number in zip(instances, ids.tolist(), strict=True)
            ],
            versions={"python": platform.python_version(), **_versions()},
            design=b"",
        )
        yield Session(study, instances, ids, store, record, runner, options, has_results)


def _versions() -> dict[str, str]:
    found = {}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def _check_unchanged(
    study: Study, instances: list[Instance], hashes: dict[str, str], kind: str, previous: Record, store: Store
) -> None:
    """Refuse to add runs that could not be compared with the stored ones."""
    old, new, changes = previous.definition, study.model_dump(exclude_none=True), []
    if kind != previous.kind:
        changes.append(f"they are from `doe {previous.kind}`, not `doe {kind}`")
    if old["seed"] != study.seed:
        changes.append(f"the seed has changed from {old['seed']} to {study.seed}")
    rewatched = old["target"].get("watch") != study.target.watch
    edited = [name for name, digest in previous.target.items() if hashes.get(name, rewatched and digest) != digest]
    if edited:
        changes.append(f"the target has changed ({listing(edited, 5)})")
    if added := [name for name in study.measured if name not in old["responses"]]:
        changes.append(f"they did not record {listing(added)}")
    conditions = [{name: spec.get("when") for name, spec in each["factors"].items()} for each in (old, new)]
    if moved := [name for name, when in conditions[0].items() if conditions[1].get(name, when) != when]:
        changes.append(f"the condition of {listing(moved)} has changed")
    stored = dict(store.rows("instances", "name, sha256"))
    if altered := [each.name for each in instances if stored.get(each.name, each.sha256) != each.sha256]:
        changes.append(f"an instance has changed ({listing(altered, 5)})")
    if kind == previous.kind == "tune":
        # Each stage was planned from those before it, so nothing that steered them may change.
        steering = (
            "budget",
            "factors",
            "fixed",
            "forbidden",
            "baseline",
            "candidates",
            "responses",
            "deterministic",
        )
        changes += [f"{key} has changed" for key in (*steering, "analysis") if old.get(key) != new.get(key)]
        known = [
            [(each["name"], each["held_out"], each["best_known"]) for each in group]
            for group in (previous.instances, map(asdict, instances))
        ]
        changes += ["the list of instances has changed"] * (known[0] != known[1])
    if changes:
        raise InputError(
            f"{store.path.parent} holds runs that cannot be mixed with new ones: {'; '.join(changes)}. "
            "They are untouched. Undo the change to resume, or start afresh with --out and another folder."
        )
