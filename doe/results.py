"""Reading a study's folder, finished or not."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from userfiles.names import as_list
from userfiles.numbers import split_target
from userfiles.output import Output
from userfiles.scalars import takes_numpy_scalars

from .by_hand.stored import StoredByHand
from .comparison.choices import Choices
from .comparison.driver import compare_study
from .comparison.stored import StoredComparison
from .errors import InputError
from .factorial.plans import Plans
from .factorial.stored import StoredStudy
from .session.notebook import default_observer
from .session.observer import Observer
from .session.outputs import result_files
from .session.request import Options, PathLike
from .store.database import BY_HAND, COMPARISON, Store
from .store.lock import is_locked
from .study.definition import Study
from .study.loading import StudyLike, load_study
from .tuning.stored import StoredTuning

if TYPE_CHECKING:
    from analysis.interface import Analysis, Ranking, Tuning

_MOST_MESSAGES = 5
_KINDS: dict[str, type[StoredStudy | StoredTuning | StoredByHand | StoredComparison]] = {
    "run": StoredStudy,
    "tune": StoredTuning,
    BY_HAND: StoredByHand,
    COMPARISON: StoredComparison,
}


@dataclass(frozen=True)
class Status:
    """How far a study has come, as `status` returns it.

    Attributes
    ----------
    name : str
        The study's name.
    running : bool
        Whether a process is working on the study now.
    finished : bool
        Whether all planned runs have ended, and the follow-up if there is one.
    total : int
        The runs that are planned. For `run`, this and the counts below are of the design's own.
    done : int
        The runs that have ended: the sum of `ok`, `failed`, `timeout` and `capped`.
    ok : int
        The runs that gave a result.
    failed : int
        The runs that crashed or gave no usable result.
    timeout : int
        The runs that reached the target's time limit.
    capped : int
        A tuning's runs that were ended early, once they could no longer win.
    follow_up, follow_up_failed : int
        The stored runs of a follow-up, and those of them that failed or timed out.
    messages : dict of str to int
        The commonest reasons for failure, with their counts.

    Examples
    --------
    >>> import doe
    >>> study = doe.init("annealing")  # a small study of simulated annealing
    >>> result = doe.run(study, "results", replications=5)
    >>> doe.status("results")
    Status(name=..., running=False, finished=True, total=40, ok=40, failed=0, timeout=0, messages={}, capped=0)
    """

    name: str
    running: bool
    finished: bool
    total: int
    ok: int
    failed: int
    timeout: int
    messages: dict[str, int]
    capped: int = 0
    follow_up: int = field(default=0, repr=False)
    follow_up_failed: int = field(default=0, repr=False)

    @property
    def done(self) -> int:
        return self.ok + self.failed + self.timeout + self.capped


def status(folder: PathLike) -> Status:
    """Count a study's finished and failed runs. This works while the study runs.

    Parameters
    ----------
    folder : str or path
        A folder that `run`, `tune`, `tell` or `compare` wrote.

    Returns
    -------
    Status
        The counts, and whether the study is running or finished.

    Raises
    ------
    InputError
        If the folder holds no study.
    NoResultError
        If its study is only just starting.

    Examples
    --------
    >>> import doe
    >>> study = doe.init("annealing")  # a small study of simulated annealing
    >>> result = doe.run(study, "results", replications=5)
    >>> progress = doe.status("results")
    >>> progress.done, progress.total, progress.finished
    (40, 40, True)
    """
    running = is_locked(Path(folder))  # asked first, or a study that ends meanwhile would seem to have stopped short
    with Store(Path(folder)) as store:
        stored = _stored(store)
        total, statuses, messages = stored.progress()
        is_followed_up, further = True, Counter[str]()
        if isinstance(stored, StoredStudy):
            is_followed_up, further = Plans(stored).finished, stored.follow_up_statuses()
    return Status(
        name=stored.study.origin.name,
        running=running,
        finished=statuses.total() >= total and is_followed_up,
        total=total,
        ok=statuses["ok"],
        failed=statuses["failed"],
        timeout=statuses["timeout"],
        messages=dict(messages.most_common(_MOST_MESSAGES)),
        capped=statuses["capped"],
        follow_up=further.total(),
        follow_up_failed=further.total() - further["ok"],
    )


def best_so_far(folder: PathLike) -> str | None:
    """A sentence on an unfinished tuning's best setting, if its runs show one."""
    with Store(Path(folder)) as store:
        stored = _stored(store)
        if not isinstance(stored, StoredTuning) or not stored.stages:
            return None
        from .analysis_loader import analysis
        from .tuning.results import explain_stored

        result = explain_stored(stored)
        return None if result is None or result.confirmed else analysis.best_so_far(result)


def _stored(store: Store) -> StoredStudy | StoredTuning | StoredByHand | StoredComparison:
    record = store.record()
    return _KINDS[record.kind if record else "run"](store)


def holds_a_comparison(folder: Path) -> bool:
    with Store(folder) as store:
        return isinstance(_stored(store), StoredComparison)


def read_runs(folder: PathLike) -> pd.DataFrame:
    """Read a study's stored runs, whether it is finished or not.

    Parameters
    ----------
    folder : str or path
        A folder that `run`, `tune`, `tell` or `compare` wrote.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as in runs.csv: the factors, `instance`, `replication`, `seed`, `status`, `seconds` and
        the responses.

    Raises
    ------
    InputError
        If the folder holds no study.
    NoResultError
        If its study is only just starting.

    Examples
    --------
    >>> import doe
    >>> study = doe.init("annealing")  # a small study of simulated annealing
    >>> result = doe.run(study, "results", replications=5)
    >>> runs = doe.read_runs("results")
    >>> len(runs), set(runs["status"])
    (40, {'ok'})
    """
    with Store(Path(folder)) as store:
        return _stored(store).runs


@takes_numpy_scalars
def analyze(
    folder: PathLike,
    out: PathLike | None = None,
    *,
    response: Sequence[str] = (),
    order: int | None = None,
    normalize: str | None = None,
    transform: str | None = None,
    limits: Sequence[str] | None = None,
    figure_format: str = "png",
    model: str | None = None,
    covariates: Sequence[str] | None = None,
) -> "Analysis | Tuning":
    """Analyse a study's stored runs again, and write its report. Nothing is run.

    `response` and the arguments on the model and the pick replace the study's own. A tuning then gives its best stored
    setting, unconfirmed; it takes no `order`, `model` or `covariates`. For a table of your own results, use
    `analysis.analyze`.

    Parameters
    ----------
    folder : str or path
        A folder that `run`, `tune` or `tell` wrote.
    out : str or path, optional
        Where to write the report. By default `folder`.
    response : str or sequence of str, optional
        The responses to analyse. The first decides the pick.
    order : int, optional
        The model has interactions of up to so many factors.
    normalize : {"none", "gap", "rank"}, optional
        Put the instances on one scale: as per cent from each instance's best result, or as ranks.
    transform : {"none", "log", "sqrt", "reciprocal", "box-cox"}, optional
        The scale on which the response is analysed.
    limits : sequence of str, optional
        Bounds that the pick's means must keep, such as "seconds <= 2".
    figure_format : str, default "png"
        The figures' file format, such as "pdf" or "svg".
    model : str, optional
        The factors' terms in R's notation, such as "a + b * c". It is never run as code.
    covariates : sequence of str, optional
        Further responses to adjust for. The settings are compared at their means.

    Returns
    -------
    analysis.Analysis or analysis.Tuning
        What `run` or `tune` would return for these runs.

    Raises
    ------
    InputError
        If the folder holds no study or holds a comparison, or an argument does not suit the study.
    NoResultError
        If too few runs worked to give a result.

    Examples
    --------
    >>> import doe
    >>> study = doe.init("annealing")  # a small study of simulated annealing
    >>> result = doe.run(study, "results", replications=5)
    >>> doe.analyze("results", "by-roots", transform="sqrt").pick.parameters
    {'temperature': ..., 'step': ..., 'cooling': ...}
    """
    target = Path(folder if out is None else out)
    bounds = None if limits is None else [limits] if isinstance(limits, str) else list(limits)
    changes = {"order": order, "normalize": normalize, "transform": transform, "limits": bounds, "model": model}
    changes["covariates"] = None if covariates is None else as_list(covariates)
    result = stored_result(Path(folder), target, response, changes, figure_format)
    result.write(target, figure_format=figure_format)
    return result


def stored_result(
    folder: Path, out: Path, response: Sequence[str], changes: dict[str, Any], figure_format: str
) -> "Analysis | Tuning":
    """Like `analyze`, but of the files it writes runs.csv alone. `changes` has keys of [analysis], or None."""
    # `status` need not wait for statsmodels and matplotlib to load.
    from .analysis_loader import analysis
    from .by_hand.advice import analyze_by_hand
    from .by_hand.designed import analyze_design
    from .factorial.results import analyze_study
    from .tuning.questions import asked_again
    from .tuning.results import analyze_tuning

    analysis.check_figure_format(figure_format)
    output, response = Output(out, study=folder.absolute()), [response] if isinstance(response, str) else response
    with Store(folder) as store:
        stored = _stored(store)
        if isinstance(stored, StoredComparison):
            raise InputError(f"{folder} holds a comparison of algorithms. `doe compare {folder}` analyses it again.")
        stated = dict((name, None) if name in stored.study.responses else split_target(name) for name in response)
        study, response = _with_targets(stored.study, stated), list(stated)
        if not isinstance(stored, StoredStudy) and not (isinstance(stored, StoredByHand) and stored.plan.ids):
            other = asked_again(study, response, changes) or (
                None if study is stored.study else study.replace(front=False)
            )
            stored.study = other or study
            output.check(result_files(stored.study, "tune", figure_format=figure_format))
            if isinstance(stored, StoredByHand):
                return analyze_by_hand(stored, output)
            stored.asked_again = other is not None
            return analyze_tuning(stored, output)
        stored.study = study.with_analysis(**changes)
        output.check(result_files(stored.study, "run", response, figure_format))
        if isinstance(stored, StoredByHand):
            return analyze_design(stored, output, response)
        return analyze_study(stored, output, response)


def _with_targets(study: Study, stated: dict[str, float | None]) -> Study:
    """A follow-up that was made for another goal is left out."""
    targets = {name: value for name, value in stated.items() if value is not None and name in study.responses}
    if not targets:
        return study
    goals = {name: {"target": value} for name, value in ((study.target_values or {}) | targets).items()}
    return study.with_analysis(follow_up=0).replace(responses=study.responses | goals)


@takes_numpy_scalars
def compare(
    folder: StudyLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    response: str | None = None,
    control: str | None = None,
    normalize: str | None = None,
    blank: str | None = None,
    group: str | None = None,
    at: float | None = None,
    jobs: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    data: PathLike | None = None,
    dask: str | None = None,
    slurm: int | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    observer: Observer | None = None,
) -> "Ranking":
    """Rank several algorithms on the same instances, and test which of them differ.

    The algorithms are those of a study, which is run first, or those in finished folders. `jobs` and the arguments
    after it apply only to a study.

    Parameters
    ----------
    folder : Study, str, path, or sequence of str or path
        A `Study` or a study file with `algorithms`; or a study's folder, or a list of folders.
    out : str or path, optional
        Where to write the results. By default NAME-comparison for a study; for folders, nothing is written.
    response : str, optional
        The response to compare. By default the study's deciding response.
    control : str, optional
        Compare each algorithm with this one only. By default all pairs are compared.
    normalize : {"none", "gap"}, optional
        "gap" takes differences in per cent of each instance's best known value, or else of its best result. With best
        known values that is the default.
    blank : {"drop", "failed", "pairwise"}, optional
        What to do with an instance that some algorithm lacks. By default it is left out.
    group : str, optional
        The column of the study's table of best known values that puts the instances in groups.
    at : float, optional
        Compare the runs as they stood at this effort, by their traces.
    jobs : int, optional
        How many runs go at a time. By default the study's `jobs`, or one for each core that this process may use.
    replications : int, optional
        The runs of each setting on each instance, in place of the study's own.
    seed : int, optional
        The seed from which every run's seed follows, in place of the study's own.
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
    analysis.Ranking
        The mean `ranks`, Friedman's test, and the pairwise `comparisons`.

    Raises
    ------
    InputError
        If the study or an argument is invalid, there are fewer than two algorithms, or the folders cannot be compared.
    NoResultError
        If too few runs worked to give a result.

    Examples
    --------
    >>> import doe
    >>> def swarm(particles):
    ...     parameters = {"particles": particles, "inertia": 0.6, "cognitive": 1.5, "social": 1.5}
    ...     return {"function": "examples/python/swarm.py:run", "parameters": parameters}
    >>> study = doe.Study(
    ...     algorithms={"small": swarm(2), "large": swarm(20)},
    ...     instance_names=["sphere", "rosenbrock", "ackley"],
    ...     responses={"log_error": "minimize"},
    ...     replications=3,
    ... )
    >>> doe.compare(study, "comparison").ranks["algorithm"].tolist()
    ['large', 'small']
    """
    choices = Choices(response, control, normalize, blank, group, at)
    sources = [folder] if isinstance(folder, Study | str | os.PathLike) else list(folder)
    if len(sources) == 1 and (isinstance(sources[0], Study) or Path(sources[0]).is_file()):
        if not isinstance(sources[0], Study) and Path(sources[0]).suffix.lower() != ".toml":
            raise InputError(
                f"{sources[0]} is neither a study in TOML nor a folder. To compare the results in a table, use "
                "analysis.compare(analysis.read_table(...))."
            )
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
        study = load_study(sources[0]).replace(replications=replications, seed=seed)
        return compare_study(study, options, choices)
    ranking = compare_folders([Path(each) for each in sources], choices)  # type: ignore[arg-type]
    if out is not None:
        ranking.write(out)
    return ranking


def compare_folders(folders: list[Path], choices: Choices) -> "Ranking":
    from .comparison.results import compare_stored

    if not folders:
        raise InputError("Name a study or a folder to compare.")
    with ExitStack() as stores:
        distinct = {folder.resolve(): folder for folder in folders}.values()
        studies = [_stored(stores.enter_context(Store(folder))) for folder in distinct]
        return compare_stored(studies, choices)
