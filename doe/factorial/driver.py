"""Running a designed study."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from userfiles.scalars import takes_numpy_scalars

from ..designs import build_design
from ..designs.augment import check_count
from ..designs.matrix import Design
from ..session.feed import Feed, Jobs
from ..session.notebook import default_observer
from ..session.observer import Observer
from ..session.request import Options, PathLike, make_request
from ..session.session import Session, open_session
from ..store.database import setting_key
from ..store.grid import Grid
from ..study.definition import Study
from ..study.loading import StudyLike, load_study
from ..study.ranges import with_ranges
from ..study.schema import Setting
from .copies import find_copies
from .planned import of_the_plan, planned
from .size import check_size, in_words

if TYPE_CHECKING:
    from analysis.interface import Analysis

_PROBES = 8
"""The least number of runs that go first, to show whether the target works."""
_MOST_PROBED_LEVELS, _PROBES_AMONG = 24, 100_000
"""They cover each level of a factor with at most so many, and are chosen among the first so many runs."""


def design(study: StudyLike) -> Design:
    """List the settings that `run` would try, without running anything.

    Parameters
    ----------
    study : Study, str or path
        A `Study`, a study file, an irace scenario, or a built-in study: "demo" or "paper".

    Returns
    -------
    Design
        It has a length, and iterating over it gives each setting as a dict. Its `notes` say what kind of design it
        is, and which effects are aliased (cannot be told apart). `blocks` has each setting's block, or is None.

    Raises
    ------
    InputError
        If the study is invalid, or its kind of design does not suit its factors.

    Examples
    --------
    >>> import doe
    >>> study = doe.Study(factors={"size": [10, 20], "mode": ["fast", "safe"]}, responses={"cost": "minimize"})
    >>> settings = doe.design(study)
    >>> len(settings)
    4
    >>> next(iter(settings))
    {'size': 10, 'mode': 'fast'}
    """
    loaded = load_study(study)
    return replace(build_design(loaded), shown=loaded.plain)


@takes_numpy_scalars
def run(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    replications: int | None = None,
    follow_up: int | None = None,
    seed: int | None = None,
    data: PathLike | None = None,
    dask: str | None = None,
    slurm: int | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    observer: Observer | None = None,
    augment: int | None = None,
    ranges: Sequence[str] = (),
) -> "Analysis":
    """Run a designed experiment, analyse it, and pick the best setting.

    Every setting of the design meets the same instances and seeds. The pick is then confirmed on fresh seeds.
    Runs are stored as they end, so the same call resumes an interrupted study.

    Parameters
    ----------
    study : Study, str or path
        A `Study`, a study file, an irace scenario, or a built-in study: "demo" or "paper".
    out : str or path, optional
        The folder for the runs and the report. By default NAME-results, after the study's name.
    jobs : int, optional
        How many runs go at a time. By default the study's `jobs`, or one for each core that this process may use.
    replications : int, optional
        The runs of each setting on each instance, in place of the study's own.
    follow_up : int, optional
        The most further runs to spend on the settings that could still be the best, in place of the study's own
        `follow_up`. A study has none unless it says so.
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
    augment : int, optional
        Add the settings that best complete the design once it has run, so many in all, as a block of their own.
    ranges : list of str, optional
        Other ends for numeric factors than the study's own, each as "NAME=LOW:HIGH".

    Returns
    -------
    analysis.Analysis
        The analysis of variance (`anova`), the recommended setting (`pick`), and the comparisons behind it.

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
    >>> doe.run(study, "results", replications=5).pick.parameters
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
    loaded = with_ranges(load_study(study), ranges).replace(replications=replications, seed=seed)
    return run_study(loaded.with_analysis(follow_up=follow_up), options, augment)


def run_study(study: Study, options: Options, augment: int | None = None) -> "Analysis":
    """`augment` is the number of settings that are to have been added to the design, in all."""
    settings = build_design(study)
    request = make_request(study, "run", options)
    if augment is not None:
        check_count(augment)
    check_size(study, len(settings) + (augment or 0), len(request.instances))
    with open_session(request) as session:
        _run_design(session, *planned(session, settings))

        # The first runs need not wait for pandas, statsmodels and matplotlib to load.
        from .augment import augmented
        from .results import analyze_study
        from .stored import StoredStudy

        if augment and (plan := augmented(session, augment)):
            _run_design(session, *of_the_plan(session, plan))
        data = None if options.data is None else Path(options.data)
        result = analyze_study(StoredStudy(session.store), session.output, run=partial(_run_fresh, session), data=data)
        session.finish()
        result.notes[:0] = session.warnings
        options.deliver(result, request.folder)
        return result


def _run_design(session: Session, settings: Design, ids: np.ndarray) -> None:
    session.begin(ids)
    copies = find_copies(session.study, settings, session.store, add=True)
    grid = Grid(ids, session.instance_ids, range(1, session.study.replications + 1), copies)
    pending = _pending(session, grid)
    session.options.observer.note(f"{in_words(*grid.shape)} = {in_runs(grid, pending)}")
    run_pending(session, settings.setting, grid, pending, settings.cells, settings.blocks)


def _run_fresh(session: Session, settings: list[Setting], replications: range, purpose: str) -> None:
    ids = session.store.setting_ids(setting_key(each | session.study.fixed) for each in settings)
    grid = Grid(ids, session.instance_ids, replications)
    pending = _pending(session, grid)
    if len(pending):
        size = f"{in_words(*grid.shape)} = " if len(settings) > 1 else ""
        session.options.observer.note(f"{purpose}: {size}{in_runs(grid, pending)}")
        run_pending(session, settings.__getitem__, grid, pending)


def _pending(session: Session, grid: Grid) -> np.ndarray:
    """The places on the grid whose runs are still to do."""
    return np.flatnonzero(session.options.pending(grid.statuses(session.store, session.record.first_run)))


def in_runs(grid: Grid, pending: np.ndarray) -> str:
    stored, copied = grid.size - len(pending), len(pending) - len(grid.distinct(pending))
    said = f"{grid.size:,} runs, of which {stored:,} are already stored." if stored else f"{grid.size:,} runs."
    return f"{said} {copied:,} differ from another only in inactive factors, and share its result." if copied else said


def run_pending(
    session: Session,
    settings: Callable[[int], Setting],
    grid: Grid,
    pending: np.ndarray,
    cells: np.ndarray | None = None,
    blocks: np.ndarray | None = None,
) -> None:
    """`cells` has each setting's levels, for the first runs to cover. Its `blocks` are run one after another."""
    if not len(pending):
        return
    stored, pending = grid.size - len(pending), grid.distinct(pending)
    # Shuffled within each replication, so that an unfinished study is still nearly balanced.
    pending = np.random.default_rng(session.study.seed).permutation(pending)
    pending = pending[np.argsort(pending % grid.shape[2], kind="stable")]
    first, runs_each = pending, grid.shape[1] * grid.shape[2]
    if blocks is not None:
        own = blocks[pending // runs_each]
        pending, first = pending[np.argsort(own, kind="stable")], pending[own == own.min()]
    probes = [] if session.has_results else _probes(cells, first[:_PROBES_AMONG] // runs_each)
    pending = np.concatenate([pending[probes], np.delete(pending, probes)])
    setting, instance, replication = np.unravel_index(pending, grid.shape)
    jobs = Jobs(setting, grid.run_ids[setting], instance, replication + grid.replications.start)
    observer, total = session.options.observer, stored + len(pending)
    with Feed(session, settings, lambda done: observer.progress(stored + done, total)) as feed:
        feed.add(jobs, len(probes))
        feed.wait(len(feed))


def _probes(cells: np.ndarray | None, order: np.ndarray) -> list[int]:
    """The runs that go first to show whether the target works: distinct settings, and every level once."""
    firsts = np.sort(np.unique(order, return_index=True)[1])
    chosen = set(firsts[:_PROBES].tolist())
    for column in () if cells is None else cells[order[firsts]].T:
        places = np.unique(column, return_index=True)[1]
        chosen.update(firsts[places].tolist() if len(places) <= _MOST_PROBED_LEVELS else [])
    for place in range(min(len(order), _PROBES)):
        if len(chosen) < _PROBES:
            chosen.add(place)
    return sorted(chosen)
