"""`tune`."""

import numpy as np

from userfiles.errors import listing
from userfiles.scalars import takes_numpy_scalars

from ..analysis_loader import analysis
from ..execution.inside.clock import awake
from ..session.notebook import default_observer
from ..session.observer import Observer
from ..session.request import Options, PathLike, make_request
from ..session.session import open_session
from ..study.definition import Study
from ..study.loading import StudyLike, load_study
from .budget.allowance import Allowance
from .budget.checks import check_budget, check_room_to_go_on
from .loop import Tuner
from .results import analyze_tuning
from .stored import StoredTuning
from .terms import target_time_unit


@takes_numpy_scalars
def tune(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    budget: int | None = None,
    time: float | str | None = None,
    confirmation: int | None = None,
    stop_at: float | None = None,
    front: bool = False,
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
    front : bool, default False
        Search for the trade-off among all responses, of which there are two to four. The result's `trade_offs` has it.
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
    study = load_study(study).replace(budget=budget, time=time, seed=seed, stop_at=stop_at, front=front or None)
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
        Tuner(session, stored, started).run()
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
