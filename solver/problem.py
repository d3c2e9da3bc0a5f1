"""The data of an orienteering problem, and what follows from it before any search."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .distances import GEOGRAPHIC, METRICS
from .timing import SUM_ROUNDING, Label, Timing

STRIP = 32
"""So many rows of a distance matrix are computed at a time."""
_ASYMMETRY = 1e-14
"""The share by which rounding may make a distance differ from the way back."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """`Instance` explains the fields, and has them checked."""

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

    def __len__(self) -> int:
        return len(self.scores)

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
        timing = self.timing
        return self.free_end or bool(
            timing.schedule(self.idle_tour, self.labels)[-1].start <= timing.last_starts[self.end]
        )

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
