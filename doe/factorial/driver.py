"""Running a designed study."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..designs import build_design
from ..designs.matrix import Design
from ..execution.seeds import FRESH
from ..observer import Observer
from ..session import Jobs, Options, PathLike, Session, open_session
from ..store.grid import Grid
from ..study.definition import MAX_RUNS, Study
from ..study.instances import find_instances
from ..study.loading import StudyLike, load_study
from ..study.placeholders import placeholders, words

if TYPE_CHECKING:
    from analysis import Analysis

_PROBES = 8


def design(study: StudyLike) -> Design:
    """The settings that `run` would try."""
    return build_design(load_study(study))


def default_folder(study: Study, suffix: str) -> Path:
    return Path(f"{study.origin.name}-{suffix}")


def run(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    data: PathLike | None = None,
    dask: str | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    observer: Observer | None = None,
) -> "Analysis":
    """Do the study's missing runs, pick a setting, confirm it, and write the results to `out`.

    Args:
        study: A `Study`, a study file, an irace scenario, "demo" or "paper".
        out: The study's folder; by default NAME-results.
        jobs: Runs at a time; by default one for each core that this process may use.
        replications: Replaces the study's own.
        seed: Replaces the study's own.
        data: Where a suite looks for its files.
        dask: The address of a Dask scheduler, to run there instead.
        retry_failed: Do failed and timed-out runs again.
        keep_going: Go on even if the first runs all fail.
        observer: Receives notes and progress.
    """
    study = load_study(study).replace(replications=replications, seed=seed)
    options = Options(jobs, dask, retry_failed, keep_going, observer or Observer())
    folder = default_folder(study, "results") if out is None else Path(out)
    settings = build_design(study)
    instances = find_instances(study, None if data is None else Path(data))
    check_size(study, len(settings), len(instances))
    for note in study_notes(study):
        options.observer.note(note)

    with open_session(study, instances, folder, "run", options) as session:
        ids = session.store.setting_ids(settings.store_keys(study.fixed))
        session.begin(ids)
        _run_missing(session, settings, Grid(ids, session.instance_ids, range(1, study.replications + 1)), "")

        from .results import StoredStudy

        stored = StoredStudy(session.store)

        def confirm(pick: Design) -> None:
            pick_ids = session.store.setting_ids(pick.store_keys(study.fixed))
            fresh = Grid(pick_ids, session.instance_ids, range(FRESH, FRESH + confirmations(study)))
            _run_missing(session, pick, fresh, "Confirming the pick on fresh seeds: ")

        return stored.write(folder, confirm=confirm)


def confirmations(study: Study) -> int:
    """How many fresh replications confirm the pick."""
    if study.analysis.confirmation is not None:
        return study.analysis.confirmation
    return 0 if study.deterministic else min(max(study.replications, 5), 100)


def check_size(study: Study, settings: int, instances: int) -> None:
    total = settings * instances * study.replications
    if total > MAX_RUNS:
        fitting = MAX_RUNS // (settings * instances)
        remedy = f"replications = {fitting:,} or fewer" if fitting else 'fewer instances, or kind = "screening"'
        raise study.error(
            ("replications",),
            f"{settings:,} settings × {instances:,} instances × {study.replications:,} replications make "
            f"{total:,} runs, and the limit is {MAX_RUNS:,}. Use {remedy}.",
        )


def study_notes(study: Study) -> list[str]:
    """What is probably a mistake, though the study can run."""
    notes = list(study.origin.notes)
    if study.target.command and study.target.switches is None:
        used = placeholders(words(study.target.command))
        wanted = [*study.factors, *study.fixed, *["seed"] * (not study.deterministic)]
        wanted += ["instance"] * bool(study.instances or study.instance_names)
        if unused := [f"{{{name}}}" for name in wanted if name not in used]:
            notes.append(f"The command does not use {', '.join(unused)}.")
    return notes


def _run_missing(session: Session, settings: Design, grid: Grid, heading: str) -> None:
    options, statuses = session.options, grid.statuses(session.store, session.record.first_run)
    pending = np.flatnonzero(options.pending(statuses))
    stored = grid.size - len(pending)
    if not heading:
        heading = "{:,} settings × {:,} instances × {:,} replications = ".format(*grid.shape)
    elif not len(pending):
        return
    options.observer.note(
        f"{heading}{grid.size:,} runs" + (f", of which {stored:,} are already stored." if stored else ".")
    )
    if not len(pending):
        return

    # Shuffled within each replication, so that an unfinished study is still nearly balanced.
    pending = np.random.default_rng(session.study.seed).permutation(pending)
    pending = pending[np.argsort(pending % grid.shape[2], kind="stable")]
    probes = [] if session.has_results else _probes(settings, pending[:100_000] // (grid.shape[1] * grid.shape[2]))
    pending = np.concatenate([pending[probes], np.delete(pending, probes)])
    setting, instance, replication = np.unravel_index(pending, grid.shape)
    session.run(
        Jobs(setting, instance, replication + grid.replications.start),
        grid.setting_ids,
        settings.setting,
        lambda done: options.observer.progress(stored + done, grid.size),
        len(probes),
    )


def _probes(settings: Design, order: np.ndarray) -> list[int]:
    """The runs that go first to show whether the target works: distinct settings, and every level once."""
    firsts = np.sort(np.unique(order, return_index=True)[1])
    chosen = set(firsts[:_PROBES].tolist())
    for column in settings.cells[order[firsts]].T:
        places = np.unique(column, return_index=True)[1]
        chosen.update(firsts[places].tolist() if len(places) <= 24 else [])
    for place in range(min(len(order), _PROBES)):
        if len(chosen) < _PROBES:
            chosen.add(place)
    return sorted(chosen)
