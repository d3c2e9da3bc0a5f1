"""Refusing a problem that is malformed, too large, or shown to have no solution."""

import math

import numpy as np

from userfiles.errors import InputError, listing, suggestion

from .distances import METRICS
from .problem import STRIP, Problem
from .timing import time_text

MAX_NODES = 20_000
"""The solvers hold a full distance matrix: 8 bytes for each pair, 3.2 GB at this limit."""
MAX_VEHICLES = 500

_LARGEST = 1e100
"""Scores, coordinates and distances stay below this, so that their squares and sums are finite."""


def check_size(nodes: int, place: str) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{place}: {nodes:,} nodes, and the limit is {MAX_NODES:,}. Leave some out.")


def check(problem: Problem) -> None:
    if problem.scores.ndim != 1 or not len(problem.scores):
        raise _error(problem, f"scores has shape {problem.scores.shape}. Give one score for each node.")
    check_size(len(problem), problem.name)
    _check_values(problem, "score", problem.scores, least=0)
    for role, node in (("start", problem.start), ("end", problem.end)):
        if not isinstance(node, int | np.integer) or not 0 <= node < len(problem):
            raise _error(problem, f"{role} is {node!r}. Give a node's index, from 0 to {len(problem) - 1}.")
    if problem.matrix is None:
        _check_coordinates(problem)
    else:
        _check_matrix(problem, problem.matrix)
    if not isinstance(problem.budget, int | float | np.number) or not 0 <= problem.budget < math.inf:
        raise _error(problem, f"the budget is {problem.budget!r}. Give a finite number, 0 or more.")
    if not _is_whole(problem.vehicles) or not 1 <= problem.vehicles <= MAX_VEHICLES:
        raise _error(problem, f"vehicles is {problem.vehicles!r}. Give a whole number from 1 to {MAX_VEHICLES}.")
    _check_times(problem)
    _check_end(problem)
    _check_required(problem)


def _error(problem: Problem, fault: str) -> InputError:
    return InputError(f"{problem.name}: {fault}")


def _check_values(problem: Problem, what: str, values: np.ndarray, least: float = -math.inf, first: int = 0) -> None:
    """`values` has a row for each node from `first` on."""
    bad = np.argwhere(~((values >= least) & (np.abs(values) < _LARGEST)))
    if len(bad):
        wanted, label = "a finite number" + (", 0 or more" if least == 0 else ""), problem.labels[first + bad[0][0]]
        raise _error(problem, f"a {what} of node {label} is {values[tuple(bad[0])]:g}. Give {wanted}.")


def _check_coordinates(problem: Problem) -> None:
    if problem.metric not in METRICS:
        raise _error(problem, f"unknown metric {problem.metric!r}. {suggestion(problem.metric, METRICS)}")
    if problem.coordinates is None or problem.coordinates.shape != (len(problem), 2):
        raise _error(problem, f"give two coordinates for each of the {len(problem)} scores.")
    _check_values(problem, "coordinate", problem.coordinates)
    node = int(np.abs(problem.coordinates[:, 0]).argmax())
    if problem.metric == "great-circle" and abs(problem.coordinates[node, 0]) > 90:
        raise _error(
            problem,
            f"the latitude of node {problem.labels[node]} is {problem.coordinates[node, 0]:g}. "
            "Give degrees from -90 to 90; latitude and longitude may be swapped.",
        )


def _check_matrix(problem: Problem, matrix: np.ndarray) -> None:
    if matrix.shape != (len(problem), len(problem)):
        raise _error(problem, f"the matrix has shape {matrix.shape}. Give a row and a column per score.")
    for first in range(0, len(problem), STRIP):
        strip = matrix[first : first + STRIP]
        _check_values(problem, "distance", np.where(strip == math.inf, 0, strip), least=0, first=first)


def _check_times(problem: Problem) -> None:
    if problem.speed is not None and not (
        isinstance(problem.speed, int | float | np.number) and 1e-9 < problem.speed < 1e15
    ):
        raise _error(problem, f"the speed is {problem.speed!r}. Give the distance covered in an hour, above 0.")
    if problem.service is not None:
        if problem.service.shape != (len(problem),):
            raise _error(problem, f"service has shape {problem.service.shape}. Give one time for each score.")
        _check_values(problem, "service time", problem.service, least=0)
    if problem.windows is not None:
        if problem.windows.shape != (len(problem), 2):
            raise _error(problem, f"windows has shape {problem.windows.shape}. Give (opens, closes) for each score.")
        opens, closes = problem.windows.T
        _check_values(problem, "time", np.column_stack([opens, np.minimum(closes, _LARGEST / 2)]), least=0)
        for node in np.flatnonzero(closes < opens):
            raise _error(
                problem,
                f"the window of node {problem.labels[node]} closes at {time_text(closes[node], problem.clock)}, before "
                f"it opens at {time_text(opens[node], problem.clock)}. Correct one of them.",
            )
    if problem.unit and problem.is_timed and problem.speed is None:
        raise _error(problem, "distances are in km, but stops have times. Give a speed in km/h.")


def _check_end(problem: Problem) -> None:
    """A team that is too far from its end stays at home, unless a stop is required."""
    timing = problem.timing
    idle = timing.schedule(problem.idle_tour, problem.labels)
    last = timing.last_end if problem.free_end else timing.last_starts[problem.end]
    has_time = max(idle[0].leave, timing.opens[problem.idle_tour[-1]]) <= last
    if has_time and (problem.quickest_tour or (problem.vehicles > 1 and not problem.required)):
        return
    if idle[-1].arrive == math.inf:
        raise _error(problem, "no way leads from the start to the end in time. Raise the budget, or check the matrix.")
    if not problem.is_timed:
        raise _error(
            problem,
            f"the budget {problem.budget:g} is below the distance from start to end, "
            f"{idle[-1].arrive:.10g}. Raise the budget to at least that.",
        )
    raise _error(
        problem,
        f"a tour that visits nothing ends at {time_text(idle[-1].leave, problem.clock)}, which is too late for "
        f"the budget of {problem.budget:g} from {time_text(timing.departure, problem.clock)}, or for the end's "
        "window. Raise the budget, or change the times of the start and the end.",
    )


def _check_required(problem: Problem) -> None:
    for node in problem.required:
        if not _is_whole(node) or not 0 <= node < len(problem):
            raise _error(problem, f"required has {node!r}. Give nodes' indices, from 0 to {len(problem) - 1}.")
    late = np.intersect1d(problem.required_stops, problem.out_of_reach).astype(int).tolist() if problem.required else []
    if not late:
        return
    earliest, latest = (times[late[0]] for times in problem.timing.bounds())
    reason = f"its visit cannot start before {time_text(earliest, problem.clock)}, and would have to by "
    reason += time_text(latest, problem.clock)
    if earliest == math.inf or latest < 0:
        reason = "no way leads to it in time" if earliest == math.inf else "the visit and the way on take too long"
    others = f" Nor can {listing(problem.labels[node] for node in late[1:])}." if late[1:] else ""
    raise _error(
        problem,
        f"the required stop {problem.labels[late[0]]} cannot be reached, even by a vehicle of its own: {reason}."
        f"{others} Raise the budget, widen the windows, or make the stop optional.",
    )


def _is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)
