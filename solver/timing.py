"""When a vehicle can be where: service times, time windows and waiting."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Label = int | str
Travel = Callable[[np.ndarray | int, np.ndarray | int], np.ndarray]
"""The travel times between nodes, or between broadcastable arrays of nodes."""

SUM_ROUNDING = 1e-13
"""The share by which rounding may raise a sum of distances or times."""


class Visit(NamedTuple):
    """One row of a vehicle's schedule. Times of day are minutes after midnight.

    Attributes
    ----------
    node : int
        The node's index from 0.
    label : int or str
        The node as the file names it.
    arrive : float
        When the vehicle gets there.
    start : float
        When the visit starts, after any wait for the window to open.
    leave : float
        When the visit is over.

    Examples
    --------
    >>> import solver
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4)], [0, 5], budget=20, service=[0, 2])
    >>> instance.schedule([0, 1, 0])[1]
    Visit(node=1, label=2, arrive=5.0, start=5.0, leave=7.0)
    """

    node: int
    label: Label
    arrive: float
    start: float
    leave: float


@dataclass(frozen=True, kw_only=True)
class Timing:
    """An instance's times, with its defaults filled in."""

    travel: Travel
    service: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    """The last time at which a visit may start, whatever the budget."""
    start: int
    end: int | None
    """None if a tour may end anywhere."""
    budget: float

    @property
    def departure(self) -> float:
        return float(self.opens[self.start])

    @property
    def last_end(self) -> float:
        """When the budget runs out, with an allowance for rounding."""
        return (self.departure + self.budget) * (1 + SUM_ROUNDING)

    @property
    def last_starts(self) -> np.ndarray:
        """For each node, the last time at which a visit may start, with an allowance for rounding.

        That of the end is the last time of arrival. Its service counts only if it is not also the start.
        """
        service = np.where(np.arange(len(self.service)) == self.start, 0.0, self.service)
        last = np.minimum(self.closes, self.departure + self.budget - service)
        return last + SUM_ROUNDING * np.minimum(self.closes, self.departure + self.budget)

    def schedule(self, tour: Sequence[int], labels: Sequence[Label]) -> tuple[Visit, ...]:
        nodes = np.array(tour, int)
        legs = [0.0, *self.travel(nodes[:-1], nodes[1:]).tolist()]
        visits: list[Visit] = []
        clock = self.departure
        for node, leg in zip(nodes.tolist(), legs, strict=False):
            arrive = clock + leg
            start = max(arrive, float(self.opens[node]))
            clock = start + (0.0 if visits and node == self.start else float(self.service[node]))
            visits.append(Visit(node, labels[node], arrive, start, clock))
        return tuple(visits)

    def direct_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The earliest and the latest start of each node's visit, on a tour that visits nothing else."""
        nodes, last = np.arange(len(self.service)), self.last_starts
        earliest = np.maximum(self.departure + self.service[self.start] + self.travel(self.start, nodes), self.opens)
        if self.end is None:
            return earliest, last
        return earliest, np.minimum(last, last[self.end] - self.travel(nodes, self.end) - self.service)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The same on any tour, by Dijkstra's method in each direction: a way through other nodes can be quicker."""
        nodes, last, latest = np.arange(len(self.service)), self.last_starts, self.direct_bounds()[1]
        waiting = (nodes != self.start) & (nodes != self.end)
        while (ready := np.flatnonzero(waiting & (latest >= self.opens))).size:
            node = ready[latest[ready].argmax()]
            waiting[node] = False
            latest = np.maximum(latest, np.minimum(latest[node] - self.travel(nodes, node) - self.service, last))
        return self._earliest()[0], latest

    def quickest_tour(self, end: int) -> tuple[int, ...]:
        """The nodes on the way that reaches the end first; none if even that is too late."""
        earliest, previous = self._earliest()
        tour = [end] if earliest[end] <= self.last_starts[end] else []
        while tour and tour[-1] != self.start:
            tour.append(int(previous[tour[-1]]))
        return tuple(reversed(tour))

    def _earliest(self) -> tuple[np.ndarray, np.ndarray]:
        """Each node's earliest start, and the node before it on the way there."""
        nodes, last, earliest = np.arange(len(self.service)), self.last_starts, self.direct_bounds()[0]
        waiting, previous = (nodes != self.start) & (nodes != self.end), np.full(len(nodes), self.start)
        while (ready := np.flatnonzero(waiting & (earliest <= last))).size:
            node = ready[earliest[ready].argmin()]
            waiting[node] = False
            onward = np.maximum(earliest[node] + self.service[node] + self.travel(node, nodes), self.opens)
            previous[onward < earliest] = node
            earliest = np.minimum(earliest, onward)
        return earliest, previous


def time_text(time: float, clock: bool) -> str:
    """A time of day to the nearest minute, or else a number."""
    return "{:02d}:{:02d}".format(*divmod(round(time), 60)) if clock and time < np.inf else f"{round(time, 6):.10g}"
