"""The entry point of all algorithms."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import repeat
from numbers import Integral
from typing import Any

from userfiles.errors import InputError, listing, suggestion
from userfiles.scalars import takes_numpy_scalars

from .instance import Instance
from .params import AnyParams, LsParams, Params, TeamParams
from .result import Result, check_plan, check_tour

ALGORITHMS: dict[str, type[AnyParams]] = {"dpso": Params, "dpso-ls": LsParams, "dpso-team": TeamParams}


def algorithm_of(params: AnyParams) -> str:
    return next(name for name, kind in ALGORITHMS.items() if isinstance(params, kind))


def check_suits(algorithm: str, instance: Instance) -> None:
    if instance.extensions and algorithm != "dpso-team":
        raise InputError(
            f"{instance.name} has {listing(instance.extensions)}, which {algorithm} cannot plan for. Use dpso-team."
        )


def make_params(algorithm: str, values: Mapping[str, Any] | None = None) -> AnyParams:
    if algorithm not in ALGORITHMS:
        raise InputError(f"Unknown algorithm {algorithm!r}. {suggestion(algorithm, ALGORITHMS)}")
    return ALGORITHMS[algorithm].from_mapping(values or {})


@takes_numpy_scalars
def solve(
    instance: Instance,
    params: Params | LsParams | TeamParams | Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    interruptible: bool = False,
) -> Result:
    """Search for the best tour, or one for each vehicle, in one run.

    Parameters
    ----------
    instance : Instance
        The problem.
    params : Params, LsParams, TeamParams or mapping, optional
        The type chooses the algorithm: the paper's DPSO, `dpso-ls` or `dpso-team`. Anything else chooses the paper's
        for a classical instance and `dpso-team` for any other, and a mapping holds values for its parameters.
    seed : int, default 0
        A whole number, 0 or more. Without `time_limit`, the same seed gives the same result.
    time_limit : float, optional
        In seconds. The paper's DPSO may end earlier; the others use all of it.
    interruptible : bool, default False
        Whether Ctrl-C ends the search with the best tour so far, instead of raising `KeyboardInterrupt`.

    Returns
    -------
    Result
        The best tour found, and the course of the search.

    Raises
    ------
    InputError
        If a parameter, the seed or the time limit is not valid, or the algorithm cannot plan for the instance.
    NoPlanError
        If no plan with all required stops was found.

    Examples
    --------
    >>> import solver
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4), (6, 0)], scores=[0, 5, 8], budget=16)
    >>> result = solver.solve(instance, solver.LsParams(moves=200), seed=1)
    >>> result.score, result.length
    (13.0, 16.0)
    """
    if not isinstance(params, AnyParams):
        params = make_params("dpso-team" if instance.extensions else "dpso", params)
    algorithm = algorithm_of(params)
    check_suits(algorithm, instance)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    if time_limit is not None:
        if not 0 < time_limit < math.inf:
            raise InputError(f"The time limit is {time_limit!r}. Give a number of seconds above 0.")
        warm_up(algorithm)

    searcher = _searcher(algorithm)
    began = time.perf_counter()
    search = searcher(instance, params, seed)
    interrupted = False
    try:
        for time_used in repeat(None) if time_limit is None else _shares_used(began, time_limit):
            if search.step(time_used):
                break
    except KeyboardInterrupt:
        if not interruptible:
            raise
        interrupted = True

    if algorithm == "dpso-team":
        tours = search.best_tours()
        length = check_plan(instance, tours, interrupted)
    else:
        tours = [search.best_tour() or [instance.start, instance.end]]
        length = check_tour(instance, tours[0])
    tour = tours[0] if instance.vehicles == 1 and tours else []
    return Result(
        tour=tuple(tour),
        tours=tuple(map(tuple, tours)),
        labels=tuple(instance.labels[node] for node in tour),
        score=instance.score([node for each in tours for node in each]),
        length=length,
        history=tuple((search.history() + instance.score(instance.idle_tour if tours else ())).tolist()),
        evaluations=tuple(search.evaluations()),
        seconds=time.perf_counter() - began,
        interrupted=interrupted,
    )


def _shares_used(began: float, time_limit: float) -> Iterator[float]:
    """The share of the time that is used before each step. It includes a reserve of three steps, to end in time."""
    now = time.perf_counter()
    while True:
        before, now = now, time.perf_counter()
        yield (now - began + 3 * (now - before)) / time_limit


def _searcher(algorithm: str) -> Any:
    """The class that drives a run. Only the kernels that are needed are loaded."""
    if algorithm == "dpso":
        from .dpso import PaperSearch

        return PaperSearch
    if algorithm == "dpso-ls":
        from .dpso_ls import LocalSearch

        return LocalSearch
    from .dpso_team import TeamSearch

    return TeamSearch


_warm: set[str] = set()


def warm_up(algorithm: str = "dpso", on_compile: Callable[[], None] | None = None) -> None:
    """Load an algorithm's kernels, or compile them if the cache lacks them, before a clock starts.

    Parameters
    ----------
    algorithm : {"dpso", "dpso-ls", "dpso-team"}, default "dpso"
        Whose kernels to load.
    on_compile : callable, optional
        Called once, without arguments, if compiling begins.

    Raises
    ------
    InputError
        If the algorithm is not known.

    Examples
    --------
    >>> import solver
    >>> solver.warm_up("dpso-ls")
    """
    if algorithm in _warm:
        return
    from numba.core import event

    class Announcer(event.Listener):
        pending = on_compile

        def on_start(self, _: event.Event) -> None:
            announce, Announcer.pending = Announcer.pending, None
            if announce:
                announce()

        def on_end(self, _: event.Event) -> None:
            pass

    params = make_params(algorithm, {"generations": 1} if algorithm == "dpso" else {"moves": 1})
    with event.install_listener("numba:compile", Announcer()):
        solve(Instance.from_coordinates([(0, 0), (0, 1), (1, 1), (1, 0)], [0, 1, 1, 1], 3.5), params)
    _warm.add(algorithm)
