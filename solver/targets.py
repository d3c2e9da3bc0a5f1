"""The algorithms and the two suites, as study files name them.

Besides an algorithm's own parameters, a study may set `time_limit`, `trace`, and the options of `solver.read` that
state the problem: `budget`, `vehicles`, `start`, `end`, `speed`, `depart` and `done_by_close`.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

from userfiles.errors import InputError

from .instance import Instance
from .params import AnyParams
from .readers import read
from .readers.chao import read_chao
from .readers.draft import PROBLEM_OPTIONS, Stated, numbered_lines
from .search import make_params, solve, warm_up
from .suites import chao_text, load_suite

__all__ = [
    "demo_suite",
    "dpso",
    "dpso_ls",
    "dpso_team",
    "paper_suite",
    "warm_up_dpso",
    "warm_up_dpso_ls",
    "warm_up_dpso_team",
]


def dpso(params: dict[str, Any], instance: str | None, seed: int) -> dict[str, Any]:
    """Run the paper's DPSO once, as a study's target.

    Parameters
    ----------
    params : dict
        Values for `solver.Params`, and any of `budget`, `time_limit` and `trace`.
    instance : str
        The path of an instance file, or a problem's text from `demo_suite` or `paper_suite`.
    seed : int
        The run's seed.

    Returns
    -------
    dict
        The tour's `score` and `length`. If `trace` is true, also `trace`: pairs of tours built and best score so far.

    Raises
    ------
    InputError
        If the instance is None or cannot be read, or a parameter is not valid.

    Examples
    --------
    >>> from solver import targets
    >>> text, optimum = targets.demo_suite(None)["n21a-25"]
    >>> targets.dpso({"particles": 20}, text, seed=1)
    {'score': 225.0, 'length': ...}
    """
    return _run("dpso", dict(params), instance, seed)


def dpso_ls(params: dict[str, Any], instance: str | None, seed: int) -> dict[str, Any]:
    """Run `dpso-ls` once, as a study's target.

    Parameters
    ----------
    params : dict
        Values for `solver.LsParams`, and any of `budget`, `time_limit` and `trace`.
    instance : str
        The path of an instance file, or a problem's text from `demo_suite` or `paper_suite`.
    seed : int
        The run's seed.

    Returns
    -------
    dict
        The tour's `score` and `length`. If `trace` is true, also `trace`: pairs of tours built and best score so far.

    Raises
    ------
    InputError
        If the instance is None or cannot be read, or a parameter is not valid.

    Examples
    --------
    >>> from solver import targets
    >>> text, optimum = targets.demo_suite(None)["n21a-25"]
    >>> targets.dpso_ls({"moves": 2000}, text, seed=1)
    {'score': 225.0, 'length': ...}
    """
    return _run("dpso-ls", dict(params), instance, seed)


def dpso_team(params: dict[str, Any], instance: str | None, seed: int) -> dict[str, Any]:
    """Run `dpso-team` once, as a study's target. A run that finds no plan with all required stops fails.

    Parameters
    ----------
    params : dict
        Values for `solver.TeamParams`, and any of `time_limit`, `trace`, `budget`, `vehicles`, `start`, `end`, `speed`,
        `depart` and `done_by_close`.
    instance : str
        The path of an instance file, or a problem's text from `demo_suite` or `paper_suite`.
    seed : int
        The run's seed.

    Returns
    -------
    dict
        The plan's `score` and `length`. If `trace` is true, also `trace`: pairs of plans built and best score so far.

    Examples
    --------
    >>> from solver import targets
    >>> text, optimum = targets.demo_suite(None)["n21a-25"]
    >>> targets.dpso_team({"moves": 2000, "vehicles": 2}, text, seed=1)["score"] > optimum
    True
    """
    return _run("dpso-team", dict(params), instance, seed)


def warm_up_dpso() -> None:
    """Load or compile the kernels of the paper's DPSO, so that no run's time includes that.

    Examples
    --------
    >>> from solver import targets
    >>> targets.warm_up_dpso()
    """
    warm_up("dpso")


def warm_up_dpso_ls() -> None:
    """Load or compile the kernels of `dpso-ls`, so that no run's time includes that.

    Examples
    --------
    >>> from solver import targets
    >>> targets.warm_up_dpso_ls()
    """
    warm_up("dpso-ls")


def warm_up_dpso_team() -> None:
    """Load or compile the kernels of `dpso-team`, so that no run's time includes that.

    Examples
    --------
    >>> from solver import targets
    >>> targets.warm_up_dpso_team()
    """
    warm_up("dpso-team")


def paper_suite(data: Path | None) -> dict[str, tuple[str, float | None]]:
    """The paper's 67 problems, as a study's instances.

    Parameters
    ----------
    data : pathlib.Path or None
        A folder to search for the three files of `paper`; `DOE_DATA` if None. Files that are neither there nor in
        the cache are downloaded.

    Returns
    -------
    dict of str to (str, float)
        By name, each problem's text in the Tsiligirides format, and its optimum.

    Raises
    ------
    InputError
        If the files cannot be found or read.

    Examples
    --------
    >>> from solver import targets
    >>> len(targets.paper_suite(None))
    67
    """
    return _suite("paper", data)


def demo_suite(data: Path | None) -> dict[str, tuple[str, float | None]]:
    """The 24 problems of `demo`, as a study's instances.

    Parameters
    ----------
    data : pathlib.Path or None
        Not used, as these problems come with the package.

    Returns
    -------
    dict of str to (str, float)
        By name, each problem's text in the Tsiligirides format, and its optimum.

    Examples
    --------
    >>> from solver import targets
    >>> text, optimum = targets.demo_suite(None)["n21a-25"]
    >>> optimum
    225.0
    """
    return _suite("demo", data)


def _suite(name: str, data: Path | None) -> dict[str, tuple[str, float | None]]:
    """The target is given each problem's text, not a path, so a cluster's workers need no files."""
    return {key: (chao_text(case.instance), case.best_known) for key, case in load_suite(name, data).items()}


def _run(algorithm: str, params: dict[str, Any], instance: str | None, seed: int) -> dict[str, Any]:
    if instance is None:
        raise InputError('The solver needs instances. Add instances = ["folder/*.txt"] to the study.')
    stated = tuple((name, params.pop(name)) for name in PROBLEM_OPTIONS if name in params)
    problem, time_limit = _load(instance, stated), params.pop("time_limit", None)
    is_traced = params.pop("trace", False)
    are_numbers = all(type(value) in (int, float) for value in params.values())
    checked = _checked(algorithm, tuple(params.items())) if are_numbers else make_params(algorithm, params)
    result = solve(problem, checked, seed=seed, time_limit=time_limit)
    trace = {"trace": list(zip(result.evaluations, result.history, strict=True))} if is_traced else {}
    return {"score": result.score, "length": result.length, **trace}


@lru_cache(maxsize=4096)
def _checked(algorithm: str, values: tuple[tuple[str, float], ...]) -> AnyParams:
    """A study repeats each setting thousands of times, and checking it takes a fiftieth of a short run."""
    return make_params(algorithm, dict(values))


@lru_cache(maxsize=256)
def _load(instance: str, stated: tuple[tuple[str, Any], ...]) -> Instance:
    if "\n" in instance:
        return read_chao(Path("suite"), numbered_lines(instance)).finish(Stated(**dict(stated)))
    return read(instance, **dict(stated))
