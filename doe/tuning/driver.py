"""Running a tuning, stage by stage."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from ..factorial.driver import default_folder, study_notes
from ..observer import Observer
from ..session import Jobs, Options, PathLike, Session, open_session
from ..study.instances import find_instances
from ..study.loading import StudyLike, load_study
from .planner import Planner
from .results import StoredTuning
from .stages import Finished, Stage

if TYPE_CHECKING:
    from analysis import Tuning


def tune(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    budget: int | None = None,
    confirmation: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    data: PathLike | None = None,
    dask: str | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    observer: Observer | None = None,
) -> "Tuning":
    """Search the factors' ranges within `budget` runs, and write the results to `out` (NAME-tuning).

    `confirmation` is the number of fresh runs of the pick, and of the baseline, that measure the
    gain. They are part of the budget. The other arguments are those of `run`.
    """
    study = load_study(study).replace(budget=budget, seed=seed).with_analysis(confirmation=confirmation)
    options = Options(jobs, dask, retry_failed, keep_going, observer or Observer())
    folder = default_folder(study, "tuning") if out is None else Path(out)
    instances = find_instances(study, None if data is None else Path(data), held_out=True)
    planner = Planner(study, [instance.held_out for instance in instances])
    for note in (*study_notes(study), f"Tuning {len(study.factors)} factors within {planner.budget:,} runs."):
        options.observer.note(note)

    with open_session(study, instances, folder, "tune", options) as session:
        session.begin(np.empty(0))
        stored, history = StoredTuning(session.store), list[Finished]()
        # A stage is stored before it runs. Resuming follows the stored plans, so it cannot stray
        # from them, or overrun the budget, even where arithmetic differs in the last digit.
        plans = iter(stored.stages)
        while stage := next(plans, None) or _plan(session, planner, history):
            _run_missing(session, stored, stage, history)
            history.append(stored.finished(stage))
        options.observer.progress(planner.budget, planner.budget)
        return StoredTuning(session.store).write(folder)


def _plan(session: Session, planner: Planner, history: list[Finished]) -> Stage | None:
    with threadpool_limits(1):  # the number of threads would change the rounding, and so the path
        stage = planner.next_stage(history)
    if stage:
        session.store.add_stage(asdict(stage))
    return stage


def _run_missing(session: Session, stored: StoredTuning, stage: Stage, history: list[Finished]) -> None:
    ids, options = stored.setting_ids(stage, add=True), session.options
    statuses = stored.outcomes(stage)[0]
    # Block by block, so that the first runs are at different settings.
    block, setting = np.nonzero(options.pending(statuses).T)
    instance, replication = np.array(stage.blocks, np.int64).reshape(-1, 2)[block].T
    before = sum(each.stage.runs for each in history) + stage.runs - len(block)
    session.run(
        Jobs(setting, instance, replication),
        ids,
        stage.settings.__getitem__,
        lambda done: options.observer.progress(before + done, session.study.budget or 0),
        probes=0 if history else min(len(stage.settings), 16),
    )
