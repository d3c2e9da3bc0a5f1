"""Running a tuning: each stage is planned and stored while the one before it runs."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from userfiles.errors import listing
from userfiles.scalars import takes_numpy_scalars

from ..analysis_loader import analysis
from ..execution.inside.clock import awake
from ..session.notebook import default_observer
from ..session.observer import Observer
from ..session.request import Options, PathLike, make_request
from ..session.session import Session, open_session
from ..study.definition import Study
from ..study.loading import StudyLike, load_study
from .budget.allowance import Allowance
from .budget.checks import check_budget, check_room_to_go_on
from .dispatch import Dispatch
from .results import analyze_tuning, problem_of, results_of
from .search.planner import PANEL, Planner
from .stages import Results, current_leg
from .stored import StoredTuning
from .terms import is_timed, target_time_unit, terms_of

_LEAST_PROBES, _PROBED_INSTANCES = 16, 4
"""The tuning stops if its first runs all fail: at least so many, and a panel's on each of so many instances."""


@takes_numpy_scalars
def tune(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    budget: int | None = None,
    time: float | str | None = None,
    confirmation: int | None = None,
    stop_at: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    data: PathLike | None = None,
    dask: str | None = None,
    slurm: int | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    observer: Observer | None = None,
) -> analysis.Tuning:
    """Search the factors' ranges for the best setting, within a budget of runs or of time.

    This is Bayesian optimisation. After a space-filling start, a Gaussian process proposes settings by their
    expected improvement (Jones et al. 1998). The best of them race (Birattari et al. 2002), and the winner is
    compared with the baseline on fresh seeds. The same call resumes an interrupted tuning, and a larger budget
    continues a finished one.

    Parameters
    ----------
    study : Study, str or path
        A `Study`, a study file, an irace scenario, or a built-in study: "demo" or "paper".
    out : str or path, optional
        The folder for the runs and the report. By default NAME-tuning, after the study's name.
    budget : int, optional
        The most runs, the confirmation included, in place of the study's own.
    time : float or str, optional
        A budget by the clock, with or without one of runs: seconds, or text such as "30m".
    confirmation : int, optional
        How many fresh runs of the pick, and as many of the baseline, measure the gain. By default it grows with
        the budget.
    stop_at : float, optional
        End the search once a setting's mean response reaches this value.
    seed : int, optional
        The seed from which every run's seed follows, in place of the study's own.
    jobs : int, optional
        How many runs go at a time. By default the study's `jobs`, or one for each core that this process may use.
    data : str or path, optional
        The folder in which the study's `suite` looks for its instance files.
    dask : str, optional
        The address of a Dask scheduler. The runs then go to its workers.
    slurm : int, optional
        Make the runs in up to so many Slurm jobs at a time, each as the study's `slurm` asks.
    retry_failed : bool, default False
        Repeat the stored runs that failed or timed out.
    keep_going : bool, default False
        Go on even if the first runs all fail.
    observer : Observer, optional
        Receives notes and progress. By default there is a progress bar in a notebook, and silence elsewhere.

    Returns
    -------
    analysis.Tuning
        The recommended `parameters`, their `gain` over the baseline with a confidence interval, and the factors'
        importance.

    Raises
    ------
    InputError
        If the study or an argument is invalid, or `out` holds runs that cannot be mixed with this study's.
    NoResultError
        If too few runs worked to give a result.

    Examples
    --------
    >>> import doe
    >>> study = doe.init("annealing")  # a small study of simulated annealing
    >>> tuning = doe.tune(study, "tuning", budget=30)
    >>> tuning.parameters
    {'temperature': ..., 'step': ..., 'cooling': ...}
    """
    options = Options(
        out=out,
        jobs=jobs,
        data=data,
        dask=dask,
        slurm=slurm,
        retry_failed=retry_failed,
        keep_going=keep_going,
        observer=observer or default_observer(),
    )
    study = load_study(study).replace(budget=budget, time=time, seed=seed, stop_at=stop_at)
    return tune_study(study.with_analysis(confirmation=confirmation), options)


def tune_study(study: Study, options: Options) -> analysis.Tuning:
    study.require_factors()
    started, request = awake(), make_request(study, "tune", options)
    check_budget(study)
    with open_session(request) as session:
        if session.has_results:
            earlier = StoredTuning(session.store)
            spent = Allowance(study, started, earlier.clock, earlier.seconds(), 1)
            check_room_to_go_on(study, earlier, spent, request.folder)
        session.begin(np.empty(0))
        stored = StoredTuning(session.store)
        options.observer.note(_start_message(stored))
        if cluster := session.runner.cluster:
            queued = awake()
            if not stored.is_planned or stored.missing_runs():
                cluster.wait_in_the_queue()
            started += awake() - queued
        _Tuner(session, stored, started).run()
        result = analyze_tuning(stored, session.output)
        session.finish()
        result.warnings.extend(session.warnings)
        options.deliver(result, request.folder)
        return result


def _start_message(stored: StoredTuning) -> str:
    study = stored.study
    limits = [
        *([f"{study.budget:,} runs"] if study.budget else []),
        *([f"{study.time:,g} s"] if study.time else []),
        *([f"{study.target_time:,g}{target_time_unit(study)} of the target's time"] if study.target_time else []),
    ]
    done = len(stored.seconds())
    going_on = f" The runs that are stored already ({done:,}) count." if done else ""
    return f"Tuning {listing(study.factors, 6)} within {' and '.join(limits)}.{going_on}"


class _Tuner:
    """A stage is stored before it runs. Resuming follows the stored plans, so it cannot stray from them, or overrun
    the budget, even where arithmetic differs in the last digit."""

    def __init__(self, session: Session, stored: StoredTuning, started: float) -> None:
        self._session, self._stored, self._problem = session, stored, problem_of(stored)
        self._lanes = session.runner.lanes
        self._allowance = Allowance(stored.study, started, stored.clock, stored.seconds(), self._lanes)
        self._budget = self._allowance.budget()
        self._history: dict[int, Results] = {}

    def run(self) -> None:
        while True:
            dispatch = Dispatch(
                self._session, self._stored, self._allowance, self._problem.baseline, self._show_progress
            )
            with dispatch:
                in_time = self._follow_plans(dispatch)
            if in_time:
                break
            self._stored.cut(self._allowance.clock, dispatch.stalled())
        self._session.options.observer.progress(self._budget, self._budget)

    def _show_progress(self) -> None:
        self._session.options.observer.progress(min(self._allowance.runs, self._budget - 1), self._budget)

    def _follow_plans(self, dispatch: Dispatch) -> bool:
        """Plan and run stages to the end, and return True; or until a time limit interrupts, and return False."""
        stored, stages, allowance = self._stored, self._stored.stages, self._allowance
        if not self._session.has_results:  # one hard instance must not end the tuning, so the probes span several
            probes = max(PANEL * min(len(self._problem.training), _PROBED_INSTANCES), _LEAST_PROBES)
            dispatch.probe(min(probes, replace(self._planner(), stages=[]).schedule.room))
        ends = [0, *(dispatch.start(stage, closed=number < stored.closed) for number, stage in enumerate(stages))]
        while not stored.is_planned:
            if not self._wait_to_plan(dispatch, ends):
                return False
            planner, count = self._planner(), len(stages)  # under a time limit, the wait has changed the budget
            if not is_timed(stored.study):
                count = planner.awaited
            elif not planner.is_searching and dispatch.under_way:
                continue
            with threadpool_limits(1):  # the number of threads would change the rounding, and so the path
                stage = planner.next_stage(self._results(count))
            if stage is None and (count < len(stages) or dispatch.under_way):
                if not dispatch.wait(ends[-1], allowance.must_confirm):
                    return False
                with threadpool_limits(1):
                    stage = planner.next_stage(self._results(len(stages)))
            if stage is None:
                break
            stored.add_stage(replace(stage, clock=round(allowance.clock, 3)))
            ends.append(dispatch.start(stage))
        return dispatch.wait(ends[-1], allowance.must_end)

    def _wait_to_plan(self, dispatch: Dispatch, ends: list[int]) -> bool:
        """Return False if time runs out first.

        Under a time limit the seed promises nothing, so the search goes on as soon as a job would be idle.
        """
        planner, must_confirm = self._planner(), self._allowance.must_confirm
        if not (is_timed(self._stored.study) and planner.is_searching):
            return dispatch.wait(ends[planner.awaited], must_confirm)
        least = self._lanes + planner.schedule.round // 2
        dispatch.wait(ends[-1], lambda: dispatch.under_way < least or must_confirm())
        return not self._stored.stages or not (must_confirm() or self._allowance.must_end())

    def _results(self, count: int) -> list[Results]:
        """Of the first stages. Those that have ended are read only once."""
        for number, stage in enumerate(self._stored.stages[:count]):
            if number not in self._history or not self._history[number].ended.all():
                self._history[number] = results_of(self._stored, stage)
        return [self._history[number] for number in range(count)]

    def _planner(self) -> Planner:
        stored, leg = self._stored, current_leg(self._stored.stages)
        self._budget = max(self._allowance.budget(), 1)
        # The look-ahead is that of the leg's first stage, so that other jobs at a resume give the same answer.
        jobs = leg[0].jobs if leg else self._lanes
        was_cut = bool(leg) and stored.closed == len(stored.stages) and leg[-1].terms == terms_of(stored.study)
        return Planner(self._problem, stored.stages.copy(), self._budget, jobs, confirm_only=was_cut)
