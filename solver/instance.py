"""An orienteering problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from userfiles.errors import InputError, suggestion

from .distances import METRICS

MAX_NODES = 20_000
"""The solvers hold a full distance matrix: 8 bytes for each pair, 3.2 GB at this limit."""

_SMALL = 64

Label = int | str


def check_size(nodes: int, place: str) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{place}: {nodes:,} nodes, and the limit is {MAX_NODES:,}. Leave some out.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """Collect the most score on a path from `start` to `end` that is no longer than `budget`.

    Build one with `from_coordinates`, `from_matrix` or `solver.read`. Nodes are numbered from 0;
    `labels` holds the names that a file gave them. The scores of start and end count, once each.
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
    """What was assumed or left out in reading its file."""

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        scores: ArrayLike,
        budget: float,
        *,
        start: int = 0,
        end: int | None = None,
        metric: str = "euclidean",
        name: str = "instance",
    ) -> "Instance":
        """Nodes as rows of x and y, or of latitude and longitude with `metric="great-circle"`.

        Without `end` the tour returns to `start`.
        """
        return cls(
            scores=_array(scores, "scores"),
            budget=budget,
            start=start,
            end=start if end is None else end,
            coordinates=_array(coordinates, "coordinates"),
            metric=metric,
            name=name,
        )

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike,
        scores: ArrayLike,
        budget: float,
        *,
        start: int = 0,
        end: int | None = None,
        name: str = "instance",
    ) -> "Instance":
        """Nodes as a symmetric matrix of distances. Without `end` the tour returns to `start`."""
        return cls(
            scores=_array(scores, "scores"),
            budget=budget,
            start=start,
            end=start if end is None else end,
            matrix=_array(matrix, "matrix"),
            name=name,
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
        direct = self.length([self.start, self.end])
        if direct > self.limit:
            raise self._error(
                f"the budget {self.budget:g} is below the distance from start to end, {direct:.10g}. "
                "Raise the budget to at least that."
            )

    def __len__(self) -> int:
        return len(self.scores)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self)} nodes, budget {self.budget:g}>"

    @property
    def limit(self) -> float:
        """The budget, plus an allowance for the rounding in a sum of distances."""
        return float(self.budget) * (1 + 1e-13)

    def distance(self, a: ArrayLike, b: ArrayLike) -> np.ndarray:
        """Distances between nodes, or between broadcastable arrays of nodes."""
        a, b = np.asarray(a), np.asarray(b)
        if self.matrix is not None:
            return np.where(a == b, 0.0, self.matrix[a, b])
        assert self.coordinates is not None
        return np.where(a == b, 0.0, METRICS[self.metric](self.coordinates[a], self.coordinates[b]))

    def distances(self, nodes: np.ndarray | None = None) -> np.ndarray:
        """The distance matrix of all nodes, or of those given. Filled in strips, to need no more."""
        nodes = np.arange(len(self)) if nodes is None else nodes
        matrix = np.empty((len(nodes), len(nodes)))
        for first in range(0, len(nodes), 32):
            matrix[first : first + 32] = self.distance(nodes[first : first + 32, None], nodes)
        return matrix

    def length(self, tour: Sequence[int]) -> float:
        if len(self) > _SMALL:
            return math.fsum(self.distance(tour[:-1], tour[1:]))
        return math.fsum(self._rows[a][b] for a, b in pairwise(tour))

    def score(self, tour: Sequence[int]) -> float:
        return math.fsum(map(self._score_list.__getitem__, set(tour)))

    # A study checks thousands of short tours on each instance, and lists beat arrays at that.
    @cached_property
    def _rows(self) -> list[list[float]]:
        return self.distances().tolist()

    @cached_property
    def _score_list(self) -> list[float]:
        return self.scores.tolist()

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def _check_values(self, what: str, values: np.ndarray, least: float = -math.inf) -> None:
        bad = np.argwhere(~((values >= least) & (np.abs(values) < 1e100)))
        if len(bad):
            wanted = "a finite number" + (", 0 or more" if least == 0 else "")
            raise self._error(f"a {what} of node {self.labels[bad[0][0]]} is {values[tuple(bad[0])]:g}. Give {wanted}.")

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
        self._check_values("distance", matrix, least=0)
        for a, row in enumerate(matrix):
            uneven = np.flatnonzero(np.abs(row - matrix[:, a]) > 1e-14 * row)
            if len(uneven):
                b = uneven[0]
                raise self._error(
                    f"the matrix is asymmetric: {matrix[a, b]:.15g} from node {self.labels[a]} to "
                    f"{self.labels[b]}, {matrix[b, a]:.15g} back. Only symmetric distances are supported; "
                    "use the larger of each pair."
                )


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
