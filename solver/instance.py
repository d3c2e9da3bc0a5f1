"""An orienteering problem, as users build it and measure tours on it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from userfiles.errors import InputError

from .checks import check, check_size
from .problem import STRIP, Problem
from .timing import Visit

_SMALL = 64
"""Up to so many nodes, all distances are kept in lists."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(Problem):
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
        if not self.labels and self.scores.ndim == 1:
            object.__setattr__(self, "labels", tuple(range(1, len(self) + 1)))
        check(self)

    def __repr__(self) -> str:
        fleet = f"{self.vehicles} vehicles, " if self.vehicles > 1 else ""
        return f"<Instance {self.name!r}: {len(self)} nodes, {fleet}budget {self.budget:g}>"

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
        for first in range(0, len(nodes), STRIP):
            matrix[first : first + STRIP] = self.distance(nodes[first : first + STRIP, None], nodes)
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
