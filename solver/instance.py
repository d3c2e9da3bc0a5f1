"""An orienteering problem."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from userfiles.errors import InputError, listing, suggestion

from .distances import GEOGRAPHIC, METRICS
from .timing import SUM_ROUNDING, Label, Timing, Visit, time_text

MAX_NODES = 20_000
"""The solvers hold a full distance matrix: 8 bytes for each pair, 3.2 GB at this limit."""
MAX_VEHICLES = 500

_SMALL = 64
"""Up to so many nodes, all distances are kept in lists."""
_STRIP = 32
"""So many rows of a distance matrix are computed at a time."""
_ASYMMETRY = 1e-14
"""The share by which rounding may make a distance differ from the way back."""
_LARGEST = 1e100
"""Scores, coordinates and distances stay below this, so that their squares and sums are finite."""


def check_size(nodes: int, place: str) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{place}: {nodes:,} nodes, and the limit is {MAX_NODES:,}. Leave some out.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """Collect the most score on a path from `start` to `end` that is no longer than `budget`.

    There may be several vehicles, each with such a tour, and a node's score counts once. With service times, windows or
    a speed, the budget is a time: that from the opening of the start to the end of a tour, waiting included.

    Build one with `from_coordinates`, `from_matrix` or `solver.read`. Nodes are numbered from 0, and `len` counts them.

    Attributes
    ----------
    scores : numpy.ndarray
        Each node's score. Those of start and end count, once each.
    budget : float
        The greatest length of a tour.
    start, end : int
        The first and the last node of every tour. They may be the same.
    coordinates : numpy.ndarray or None
        A row for each node: x and y, or latitude and longitude.
    metric : str
        How distances follow from the coordinates.
    matrix : numpy.ndarray or None
        The distances, if they were given instead.
    labels : tuple of int or str
        The names that a file gave the nodes, or else their numbers from 1.
    name : str
        What messages and figures call the instance.
    notes : tuple of str
        What was assumed or left out in reading its file.
    vehicles : int
        How many tours there may be.
    service : numpy.ndarray or None
        The time spent at each node.
    windows : numpy.ndarray or None
        A row for each node: the first and the last time at which its visit may start.
    required : tuple of int
        The nodes that some tour must visit.
    free_end : bool
        Whether a tour ends at its last visit. Then `end` is not used.
    speed : float or None
        The distance covered in an hour; times are then minutes. Without it, a unit of distance takes a unit of time.
    done_by_close : bool
        Whether the visit to a stop must also end within its window.
    clock : bool
        Whether times are minutes after midnight, to be shown as 09:30.

    Examples
    --------
    >>> import solver
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4), (6, 0)], scores=[0, 5, 8], budget=16)
    >>> instance
    <Instance 'instance': 3 nodes, budget 16>
    >>> instance.length([0, 1, 2, 0]), instance.score([0, 1, 2, 0])
    (16.0, 13.0)
    """

    scores: np.ndarray
    budget: float
    start: int = 0
    end: int = 0
    coordinates: np.ndarray | None = None
    metric: str = "euclidean"
    matrix: np.ndarray | None = None
    labels: tuple[Label, ...] = field(default=())
    name: str = "instance"
    notes: tuple[str, ...] = ()
    vehicles: int = 1
    service: np.ndarray | None = None
    windows: np.ndarray | None = None
    required: tuple[int, ...] = ()
    free_end: bool = False
    speed: float | None = None
    done_by_close: bool = False
    clock: bool = False

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        scores: ArrayLike,
        budget: float,
        *,
        start: int = 0,
        end: int | Literal["any"] | None = None,
        metric: str = "euclidean",
        name: str = "instance",
        vehicles: int = 1,
        service: ArrayLike | None = None,
        windows: ArrayLike | None = None,
        required: Iterable[int] = (),
        speed: float | None = None,
        done_by_close: bool = False,
    ) -> "Instance":
        """Build an instance from the nodes' positions.

        Parameters
        ----------
        coordinates : array_like
            A row for each node: x and y, or latitude and longitude in degrees with `metric="great-circle"`.
        scores : array_like
            Each node's score, 0 or more.
        budget : float
            The greatest length of a tour.
        start : int, default 0
            The index of the first node.
        end : int or "any", optional
            The index of the last node, or "any" to end at the last visit. Without it the tour returns to `start`.
        metric : str, default "euclidean"
            Or "great-circle", or one of TSPLIB's: "EUC_2D", "CEIL_2D", "MAN_2D", "MAX_2D", "ATT" and "GEO".
        name : str, default "instance"
            What messages and figures call the instance.
        vehicles : int, default 1
            How many tours there may be, each with the budget.
        service : array_like, optional
            The time spent at each node.
        windows : array_like, optional
            For each node, the first and the last time at which its visit may start. The last may be `math.inf`.
        required : iterable of int, optional
            The indices of the nodes that must be visited.
        speed : float, optional
            The distance covered in an hour, if times are minutes. Without it, distances are times.
        done_by_close : bool, default False
            Whether the visit to a stop must also end within its window.

        Returns
        -------
        Instance
            The problem, with its own copy of the arrays.

        Raises
        ------
        InputError
            If a shape or a value is wrong, there are over 20,000 nodes, or the end or a required node is out of reach.

        Examples
        --------
        >>> import solver
        >>> solver.Instance.from_coordinates([(0, 0), (3, 4)], scores=[0, 5], budget=10)
        <Instance 'instance': 2 nodes, budget 10>
        """
        return cls(
            scores=_array(scores, "scores"),
            budget=budget,
            start=start,
            coordinates=_array(coordinates, "coordinates"),
            metric=metric,
            name=name,
            vehicles=vehicles,
            speed=speed,
            done_by_close=done_by_close,
            **_optional_fields(start, end, service, windows, required),
        )

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike,
        scores: ArrayLike,
        budget: float,
        *,
        start: int = 0,
        end: int | Literal["any"] | None = None,
        name: str = "instance",
        vehicles: int = 1,
        service: ArrayLike | None = None,
        windows: ArrayLike | None = None,
        required: Iterable[int] = (),
        speed: float | None = None,
        done_by_close: bool = False,
    ) -> "Instance":
        """Build an instance from the distances between its nodes.

        Parameters
        ----------
        matrix : array_like
            The distances, with a row for each node that is left and a column for each that is reached. Where there
            is no direct way, `math.inf`.
        scores : array_like
            Each node's score, 0 or more.
        budget : float
            The greatest length of a tour.
        start : int, default 0
            The index of the first node.
        end : int or "any", optional
            The index of the last node, or "any" to end at the last visit. Without it the tour returns to `start`.
        name : str, default "instance"
            What messages and figures call the instance.
        vehicles : int, default 1
            How many tours there may be, each with the budget.
        service : array_like, optional
            The time spent at each node.
        windows : array_like, optional
            For each node, the first and the last time at which its visit may start. The last may be `math.inf`.
        required : iterable of int, optional
            The indices of the nodes that must be visited.
        speed : float, optional
            The distance covered in an hour, if times are minutes. Without it, distances are times.
        done_by_close : bool, default False
            Whether the visit to a stop must also end within its window.

        Returns
        -------
        Instance
            The problem, with its own copy of the arrays.

        Raises
        ------
        InputError
            If a shape or a value is wrong, there are over 20,000 nodes, or the end or a required node is out of reach.

        Examples
        --------
        >>> import solver
        >>> solver.Instance.from_matrix([[0, 5], [5, 0]], scores=[0, 5], budget=10).length([0, 1, 0])
        10.0
        """
        return cls(
            scores=_array(scores, "scores"),
            budget=budget,
            start=start,
            matrix=_array(matrix, "matrix"),
            name=name,
            vehicles=vehicles,
            speed=speed,
            done_by_close=done_by_close,
            **_optional_fields(start, end, service, windows, required),
        )

    def __post_init__(self) -> None:
        if self.scores.ndim != 1 or not len(self.scores):
            raise self._error(f"scores has shape {self.scores.shape}. Give one score for each node.")
        check_size(len(self), self.name)
        if not self.labels:
            object.__setattr__(self, "labels", tuple(range(1, len(self) + 1)))
        self._check_values("score", self.scores, least=0)
        for role, node in (("start", self.start), ("end", self.end)):
            if not isinstance(node, int | np.integer) or not 0 <= node < len(self):
                raise self._error(f"{role} is {node!r}. Give a node's index, from 0 to {len(self) - 1}.")
        if self.matrix is None:
            self._check_coordinates()
        else:
            self._check_matrix(self.matrix)
        if not isinstance(self.budget, int | float | np.number) or not 0 <= self.budget < math.inf:
            raise self._error(f"the budget is {self.budget!r}. Give a finite number, 0 or more.")
        if not _is_whole(self.vehicles) or not 1 <= self.vehicles <= MAX_VEHICLES:
            raise self._error(f"vehicles is {self.vehicles!r}. Give a whole number from 1 to {MAX_VEHICLES}.")
        self._check_times()
        self._check_end()
        self._check_required()

    def __len__(self) -> int:
        return len(self.scores)

    def __repr__(self) -> str:
        fleet = f"{self.vehicles} vehicles, " if self.vehicles > 1 else ""
        return f"<Instance {self.name!r}: {len(self)} nodes, {fleet}budget {self.budget:g}>"

    @property
    def limit(self) -> float:
        """The budget, plus an allowance for the rounding in a sum of distances."""
        return float(self.budget) * (1 + SUM_ROUNDING)

    @cached_property
    def extensions(self) -> tuple[str, ...]:
        """What it has beyond the classical problem of one tour, in words."""
        present = {
            "several vehicles": self.vehicles > 1,
            "service times": self._has_service,
            "time windows": self._has_windows,
            "required stops": self.required_stops,
            "one-way distances": not self.is_symmetric,
            "ways that are closed": self.matrix is not None and self.matrix.max() == math.inf,
            "an end that the direct way does not reach": not self.can_idle,
            "a free end": self.free_end,
            "a speed": self.speed is not None,
        }
        return tuple(name for name, has in present.items() if has)

    @cached_property
    def is_timed(self) -> bool:
        """Whether a tour's time can differ from its length."""
        return self.speed is not None or self._has_service or self._has_windows

    @property
    def _has_service(self) -> bool:
        return self.service is not None and bool(self.service.any())

    @property
    def _has_windows(self) -> bool:
        return self.windows is not None and bool((self.windows != (0, math.inf)).any())

    @cached_property
    def is_symmetric(self) -> bool:
        matrix = self.matrix
        return matrix is None or all((matrix[:, a] <= row * (1 + _ASYMMETRY)).all() for a, row in enumerate(matrix))

    @property
    def has_short_cuts(self) -> bool:
        """Whether a way through other nodes may be shorter than the direct one, as with rounded distances."""
        return self.matrix is not None or self.metric.isupper()

    @property
    def unit(self) -> str | None:
        """That of distances, if it is known."""
        return "km" if self.matrix is None and self.metric in GEOGRAPHIC else None

    @property
    def pace(self) -> float:
        """The time that a unit of distance takes."""
        return 1.0 if self.speed is None else 60 / self.speed

    @property
    def idle_tour(self) -> tuple[int, ...]:
        """The tour that visits nothing."""
        return (self.start,) if self.free_end else (self.start, self.end)

    @cached_property
    def required_stops(self) -> list[int]:
        return sorted(set(self.required) - set(self.idle_tour))

    @property
    def timing(self) -> Timing:
        opens, closes = (np.zeros(len(self)), np.full(len(self), np.inf)) if self.windows is None else self.windows.T
        service = np.zeros(len(self)) if self.service is None else self.service
        if self.done_by_close:
            closes = closes - np.where(np.isin(np.arange(len(self)), self.idle_tour), 0.0, service)
        return Timing(
            travel=lambda a, b: self.pace * self.distance(a, b),
            service=service,
            opens=opens,
            closes=closes,
            start=self.start,
            end=None if self.free_end else self.end,
            budget=float(self.budget),
        )

    @cached_property
    def can_idle(self) -> bool:
        """Whether a vehicle gets straight from the start to the end in time."""
        return self.free_end or bool(self.schedule(self.idle_tour)[-1].start <= self.timing.last_starts[self.end])

    @cached_property
    def quickest_tour(self) -> tuple[int, ...]:
        """The idle tour, or else the quickest way through other nodes. Empty if none is on time."""
        if self.can_idle:
            return self.idle_tour
        return self.timing.quickest_tour(self.end) if self.has_short_cuts else ()

    @cached_property
    def out_of_reach(self) -> np.ndarray:
        """The stops that no tour can visit, even if it serves no other purpose."""
        earliest, latest = self.timing.direct_bounds()
        if self.has_short_cuts and (earliest > latest).any():
            earliest, latest = self.timing.bounds()
        return np.setdiff1d(np.flatnonzero(earliest > latest), self.idle_tour)

    def distance(self, a: ArrayLike, b: ArrayLike) -> np.ndarray:
        """Distances between nodes, or between broadcastable arrays of nodes."""
        a, b = np.asarray(a), np.asarray(b)
        if self.matrix is not None:
            return np.where(a == b, 0.0, self.matrix[a, b])
        assert self.coordinates is not None
        return np.where(a == b, 0.0, METRICS[self.metric](self.coordinates[a], self.coordinates[b]))

    def distances(self, nodes: np.ndarray | None = None) -> np.ndarray:
        """Compute the distance matrix, in strips so as to need little memory beyond it.

        Parameters
        ----------
        nodes : numpy.ndarray, optional
            The indices of the nodes to include. All by default.

        Returns
        -------
        numpy.ndarray
            A row and a column for each of those nodes.
        """
        nodes = np.arange(len(self)) if nodes is None else nodes
        matrix = np.empty((len(nodes), len(nodes)))
        for first in range(0, len(nodes), _STRIP):
            matrix[first : first + _STRIP] = self.distance(nodes[first : first + _STRIP, None], nodes)
        return matrix

    def length(self, tour: Sequence[int]) -> float:
        """Add up the distances along a tour.

        Parameters
        ----------
        tour : sequence of int
            Node indices from 0, start and end included.

        Returns
        -------
        float
            Its length, whether or not that is within the budget.
        """
        if len(self) > _SMALL and len(tour) > 1:
            return math.fsum(self.distance(tour[:-1], tour[1:]))
        return math.fsum(self._rows[a][b] for a, b in pairwise(tour))

    def score(self, tour: Sequence[int]) -> float:
        """Add up the scores of a tour's nodes.

        Parameters
        ----------
        tour : sequence of int
            Node indices from 0, start and end included.

        Returns
        -------
        float
            Its score. A node that is visited twice counts once.
        """
        return math.fsum(map(self._score_list.__getitem__, set(tour)))

    def schedule(self, tour: Sequence[int]) -> tuple[Visit, ...]:
        """Work out a tour's times. The vehicle sets out when the start opens, and waits wherever it is early.

        Parameters
        ----------
        tour : sequence of int
            Node indices from 0, start and end included.

        Returns
        -------
        tuple of Visit
            One for each node of the tour, whether or not that is on time.
        """
        return self.timing.schedule(tour, self.labels)

    # A study checks thousands of short tours on each instance, and lists beat arrays at that.
    @cached_property
    def _rows(self) -> list[list[float]]:
        return self.distances().tolist()

    @cached_property
    def _score_list(self) -> list[float]:
        return self.scores.tolist()

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def _check_values(self, what: str, values: np.ndarray, least: float = -math.inf, first: int = 0) -> None:
        """`values` has a row for each node from `first` on."""
        bad = np.argwhere(~((values >= least) & (np.abs(values) < _LARGEST)))
        if len(bad):
            wanted, label = "a finite number" + (", 0 or more" if least == 0 else ""), self.labels[first + bad[0][0]]
            raise self._error(f"a {what} of node {label} is {values[tuple(bad[0])]:g}. Give {wanted}.")

    def _check_coordinates(self) -> None:
        if self.metric not in METRICS:
            raise self._error(f"unknown metric {self.metric!r}. {suggestion(self.metric, METRICS)}")
        if self.coordinates is None or self.coordinates.shape != (len(self), 2):
            raise self._error(f"give two coordinates for each of the {len(self)} scores.")
        self._check_values("coordinate", self.coordinates)
        node = int(np.abs(self.coordinates[:, 0]).argmax())
        if self.metric == "great-circle" and abs(self.coordinates[node, 0]) > 90:
            raise self._error(
                f"the latitude of node {self.labels[node]} is {self.coordinates[node, 0]:g}. "
                "Give degrees from -90 to 90; latitude and longitude may be swapped."
            )

    def _check_matrix(self, matrix: np.ndarray) -> None:
        if matrix.shape != (len(self), len(self)):
            raise self._error(f"the matrix has shape {matrix.shape}. Give a row and a column per score.")
        for first in range(0, len(self), _STRIP):
            strip = matrix[first : first + _STRIP]
            self._check_values("distance", np.where(strip == math.inf, 0, strip), least=0, first=first)

    def _check_times(self) -> None:
        if self.speed is not None and not (
            isinstance(self.speed, int | float | np.number) and 1e-9 < self.speed < 1e15
        ):
            raise self._error(f"the speed is {self.speed!r}. Give the distance covered in an hour, above 0.")
        if self.service is not None:
            if self.service.shape != (len(self),):
                raise self._error(f"service has shape {self.service.shape}. Give one time for each score.")
            self._check_values("service time", self.service, least=0)
        if self.windows is not None:
            if self.windows.shape != (len(self), 2):
                raise self._error(f"windows has shape {self.windows.shape}. Give (opens, closes) for each score.")
            opens, closes = self.windows.T
            self._check_values("time", np.column_stack([opens, np.minimum(closes, _LARGEST / 2)]), least=0)
            for node in np.flatnonzero(closes < opens):
                raise self._error(
                    f"the window of node {self.labels[node]} closes at {time_text(closes[node], self.clock)}, before "
                    f"it opens at {time_text(opens[node], self.clock)}. Correct one of them."
                )
        if self.unit and self.is_timed and self.speed is None:
            raise self._error("distances are in km, but stops have times. Give a speed in km/h.")

    def _check_end(self) -> None:
        """A team that is too far from its end stays at home, unless a stop is required."""
        timing, idle = self.timing, self.schedule(self.idle_tour)
        last = timing.last_end if self.free_end else timing.last_starts[self.end]
        has_time = max(idle[0].leave, timing.opens[self.idle_tour[-1]]) <= last
        if has_time and (self.quickest_tour or (self.vehicles > 1 and not self.required)):
            return
        if idle[-1].arrive == math.inf:
            raise self._error("no way leads from the start to the end in time. Raise the budget, or check the matrix.")
        if not self.is_timed:
            raise self._error(
                f"the budget {self.budget:g} is below the distance from start to end, "
                f"{self.length(self.idle_tour):.10g}. Raise the budget to at least that."
            )
        raise self._error(
            f"a tour that visits nothing ends at {time_text(idle[-1].leave, self.clock)}, which is too late for "
            f"the budget of {self.budget:g} from {time_text(timing.departure, self.clock)}, or for the end's "
            "window. Raise the budget, or change the times of the start and the end."
        )

    def _check_required(self) -> None:
        for node in self.required:
            if not _is_whole(node) or not 0 <= node < len(self):
                raise self._error(f"required has {node!r}. Give nodes' indices, from 0 to {len(self) - 1}.")
        late = np.intersect1d(self.required_stops, self.out_of_reach).astype(int).tolist() if self.required else []
        if not late:
            return
        earliest, latest = (times[late[0]] for times in self.timing.bounds())
        reason = f"its visit cannot start before {time_text(earliest, self.clock)}, and would have to by "
        reason += time_text(latest, self.clock)
        if earliest == math.inf or latest < 0:
            reason = "no way leads to it in time" if earliest == math.inf else "the visit and the way on take too long"
        others = f" Nor can {listing(self.labels[node] for node in late[1:])}." if late[1:] else ""
        raise self._error(
            f"the required stop {self.labels[late[0]]} cannot be reached, even by a vehicle of its own: {reason}."
            f"{others} Raise the budget, widen the windows, or make the stop optional."
        )


def _is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _optional_fields(
    start: int, end: int | str | None, service: ArrayLike | None, windows: ArrayLike | None, required: Iterable[int]
) -> dict[str, Any]:
    if not isinstance(required, Iterable):
        raise InputError(f"required is {required!r}. Give a list of nodes' indices.")
    return {
        "end": start if end in (None, "any") else end,
        "free_end": end == "any",
        "service": None if service is None else _array(service, "service"),
        "windows": None if windows is None else _array(windows, "windows"),
        "required": tuple(required),
    }


def _array(values: ArrayLike, what: str) -> np.ndarray:
    try:
        rows = len(values)  # type: ignore[arg-type]
    except TypeError:
        rows = 0
    check_size(rows, what)
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers: {error}") from None
    array.flags.writeable = False
    return array
