"""Running a tuning, stage by stage."""

import numpy as np
from threadpoolctl import threadpool_limits

from userfiles.errors import listing

from ..analysis_loader import analysis
from ..observer import Observer
from ..request import Options, PathLike, make_request
from ..session import Jobs, Session, open_session
from ..study.definition import Study
from ..study.loading import StudyLike, load_study
from .planner import Planner
from .results import analyze_tuning, finished
from .stages import Finished, Stage
from .stored import StoredTuning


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
) -> analysis.Tuning:
    """Search the factors' ranges within `budget` runs, and write the results to `out` (NAME-tuning).

    `confirmation` is the number of fresh runs of the pick, and of the baseline, that measure the
    gain. They are part of the budget. The other arguments are those of `run`.
    """
    options = Options(
        out=out,
        jobs=jobs,
        data=data,
        dask=dask,
        retry_failed=retry_failed,
        keep_going=keep_going,
        observer=observer or Observer(),
    )
    study = load_study(study).replace(budget=budget, seed=seed).with_analysis(confirmation=confirmation)
    return tune_study(study, options)


def tune_study(study: Study, options: Options) -> analysis.Tuning:
    request = make_request(study, "tune", options)
    planner = Planner(study, [instance.held_out for instance in request.instances])
    with open_session(request) as session:
        options.observer.note(f"Tuning {listing(study.factors, 6)} within {planner.budget:,} runs.")
        session.begin(np.empty(0))
        stored, history = StoredTuning(session.store), list[Finished]()
        # A stage is stored before it runs. Resuming follows the stored plans, so it cannot stray
        # from them, or overrun the budget, even where arithmetic differs in the last digit.
        plans = iter(stored.stages.copy())
        while stage := next(plans, None) or _plan(stored, planner, history):
            if stage.name == "screen" and not session.has_results and planner.can_open_elsewhere(history):
                # One hard instance must not end the tuning. If the opening runs all fail, screen on the next.
                _run_missing(session, stored, stage.opening(), history)
                if not session.has_results:
                    history.append(finished(stored, stage.opening()))
                    continue
            _run_missing(session, stored, stage, history)
            history.append(finished(stored, stage))
        options.observer.progress(planner.budget, planner.budget)
        result = analyze_tuning(stored, request.folder)
        session.finish()
        result.warnings.extend(session.warnings)
        request.deliver(result)
        return result


def _plan(stored: StoredTuning, planner: Planner, history: list[Finished]) -> Stage | None:
    with threadpool_limits(1):  # the number of threads would change the rounding, and so the path
        stage = planner.next_stage(history)
    if stage:
        stored.add_stage(stage)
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
        probes=min(len(stage.settings), 16) if stage.name == "screen" else 0,
    )
