"""What a search returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from userfiles.errors import listing

from .instance import Instance
from .timing import Label

_ROUNDING = 1e-11
"""A tour may pass the budget by this share, as the kernels add its distances in another order."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """A feasible tour for each vehicle. Score and length are recomputed from the instance.

    Attributes
    ----------
    tour : tuple of int
        Node indices from 0, start and end included. Empty if there are several vehicles: see `tours`.
    labels : tuple of int or str
        The same tour as the file names its nodes.
    score : float
        The sum of the scores of the visited nodes.
    length : float
        The sum of the distances of all tours.
    history : tuple of float
        The best score after each generation, the starting swarm first. It begins once all required stops are visited.
    evaluations : tuple of int
        How many tours had been built by each of those points.
    seconds : float
        How long the search took.
    interrupted : bool
        Whether Ctrl-C ended it.
    tours : tuple of tuple of int
        Each vehicle's tour, in the form of `tour`. `Instance.schedule` gives its times. A vehicle that visits nothing
        goes straight to the end; if that would take too long, it has no tour.

    Examples
    --------
    >>> import solver
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4), (6, 0)], scores=[0, 5, 8], budget=16)
    >>> result = solver.solve(instance, seed=1)
    >>> sorted(result.tour), result.score, result.length
    ([0, 0, 1, 2], 13.0, 16.0)
    """

    tour: tuple[int, ...]
    labels: tuple[Label, ...]
    score: float
    length: float
    history: tuple[float, ...] = field(repr=False)
    evaluations: tuple[int, ...] = field(default=(), repr=False)
    seconds: float = field(compare=False)
    interrupted: bool = False
    tours: tuple[tuple[int, ...], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if self.tour and not self.tours:
            object.__setattr__(self, "tours", (self.tour,))


class NoPlanError(RuntimeError):
    """The search found no plan that visits all required stops. One may still exist.

    Examples
    --------
    >>> import solver
    >>> apart = solver.Instance.from_coordinates([(0, 0), (5, 0), (-5, 0)], [0, 1, 2], budget=10, required=[1, 2])
    >>> try:
    ...     solver.solve(apart)
    ... except solver.NoPlanError as error:
    ...     print(error)
    instance: the search found no plan with all required stops. Its best leaves out 2. ...
    """


def check_tour(instance: Instance, tour: list[int]) -> float:
    """The tour's length by the instance's own distances. A broken tour is a fault of the solver."""
    length, inner = instance.length(tour), tour[1:-1]
    ends_right = (tour[0], tour[-1]) == (instance.start, instance.end)
    simple = len(set(inner) - {instance.start, instance.end}) == len(inner)
    if not (ends_right and simple and length <= instance.budget * (1 + _ROUNDING)):
        raise RuntimeError(f"The solver built an invalid tour on {instance.name}: {tour}, length {length}.")
    return length


def check_plan(instance: Instance, tours: Sequence[Sequence[int]], interrupted: bool = False) -> float:
    """The length of all tours, after following each by the instance's own clock. This shares nothing with a kernel."""
    stops = [node for tour in tours for node in tour[1 : None if instance.free_end else -1]]
    if len(tours) > instance.vehicles or len(set(stops) - set(instance.idle_tour)) < len(stops):
        raise RuntimeError(f"The solver built an invalid plan on {instance.name}: {tours}.")
    for tour in tours:
        visits = instance.schedule(tour)
        closes = [math.inf if instance.windows is None else instance.windows[node, 1] for node in tour]
        ends_right = tour[0] == instance.start and (instance.free_end or tour[-1] == instance.end)
        times = [
            visit.leave if instance.done_by_close and visit.node not in instance.idle_tour else visit.start
            for visit in visits
        ]
        on_time = all(time <= close * (1 + _ROUNDING) for time, close in zip(times, closes, strict=True))
        if not (ends_right and on_time and visits[-1].leave <= (visits[0].start + instance.budget) * (1 + _ROUNDING)):
            raise RuntimeError(f"The solver built an invalid tour on {instance.name}: {visits}.")
    if missing := [instance.labels[node] for node in sorted(set(instance.required_stops) - set(stops))]:
        raise NoPlanError(
            f"{instance.name}: the search{' was interrupted, and' * interrupted} found no plan with all required "
            f"stops. Its best leaves out {listing(missing)}. One may still exist: search for longer, add a vehicle, or "
            "make a stop optional."
        )
    return math.fsum(map(instance.length, tours))
