"""The parameters of the algorithms."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Self

from userfiles.errors import InputError, suggestion


def _bounded(default: Any, low: float, high: float) -> Any:
    return field(default=default, metadata={"bounds": (low, high)})


@dataclass(frozen=True, kw_only=True)
class _Checked:
    def __post_init__(self) -> None:
        for item in fields(self):
            value, (low, high) = getattr(self, item.name), item.metadata["bounds"]
            number = isinstance(value, int | float | Real) and not isinstance(value, bool) and low <= value <= high
            if not number or (item.type is int and value != int(value)):
                kind = "a whole number" if item.type is int else "a number"
                raise InputError(f"{item.name} is {value!r}. Give {kind} from {low:,} to {high:,}.")
            object.__setattr__(self, item.name, int(value) if item.type is int else float(value))

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """The defaults, with these values in their place."""
        known = [item.name for item in fields(cls)]
        for name in values:
            if name not in known:
                raise InputError(f"{name!r} is not a parameter of this algorithm. {suggestion(name, known)}")
        return cls(**values)


@dataclass(frozen=True, kw_only=True)
class Params(_Checked):
    """The parameters of the paper's DPSO. The defaults are its Table 2.

    Parameters
    ----------
    particles : int, default 40
        The size of the swarm.
    generations : int, default 100
        The most generations in a run.
    w : float, default 0.4
        The chance of taking each node of the particle's own tour.
    c1 : float, default 0.4
        The chance of taking each node of the particle's best tour.
    c2 : float, default 0.9
        The chance of taking each node of the swarm's best tour.
    stall : int, default 40
        Stop after this many generations without a higher score.
    tries : int, default 30
        The moves of local search (RVNS) tried for each particle in each generation.

    Raises
    ------
    InputError
        If a value is out of its range. The message gives the range.

    Examples
    --------
    >>> import solver
    >>> solver.Params(particles=10, w=0.7)
    Params(particles=10, generations=100, w=0.7, c1=0.4, c2=0.9, stall=40, tries=30)
    """

    particles: int = _bounded(40, 1, 10_000)
    generations: int = _bounded(100, 1, 10_000_000)
    w: float = _bounded(0.4, 0, 1)
    c1: float = _bounded(0.4, 0, 1)
    c2: float = _bounded(0.9, 0, 1)
    stall: int = _bounded(40, 1, 10_000_000)
    tries: int = _bounded(30, 0, 1_000_000)


@dataclass(frozen=True, kw_only=True)
class LsParams(_Checked):
    """The parameters of `dpso-ls`, the swarm with local search. docs/methods/dpso-ls.md explains its moves.

    Parameters
    ----------
    particles : int, default 24
        The size of the swarm at the start.
    moves : int, default 50000
        Moves in all. With a time limit, the limit ends the search instead.
    neighbours : int, default 10
        The length of each node's list of neighbours.
    removal : int, default 12
        The longest stretch of a tour that the move "ruin" removes.
    explore, social, kick, leap : float, default 0.3, 0.05, 0.1, 0.02
        The chances of the moves "explore", "follow", "kick" and "leap". They are drawn in the order `social`, `leap`,
        `kick`, `explore`. If none is drawn, the move is "ruin".
    noise : float, default 0.3
        The most by which a node's ratio of score to detour is randomly raised.
    overfill : float, default 2.0
        How far refilling a tour may pass the budget, in mean edges.
    heat : float, default 0.5
        The first temperature, in mean scores.
    cooling : float, default 0.1
        The last temperature, as a share of the first.
    slack : float, default 0.5
        The worth of unused length, as a share of the tour's score per length.

    Raises
    ------
    InputError
        If a value is out of its range. The message gives the range.

    Examples
    --------
    >>> import solver
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4), (6, 0)], scores=[0, 5, 8], budget=16)
    >>> solver.solve(instance, solver.LsParams(moves=200)).score
    13.0
    """

    particles: int = _bounded(24, 1, 1000)
    moves: int = _bounded(50_000, 1, 10**12)
    neighbours: int = _bounded(10, 2, 40)
    removal: int = _bounded(12, 1, 200)
    explore: float = _bounded(0.3, 0, 1)
    social: float = _bounded(0.05, 0, 1)
    kick: float = _bounded(0.1, 0, 1)
    leap: float = _bounded(0.02, 0, 1)
    noise: float = _bounded(0.3, 0, 10)
    overfill: float = _bounded(2.0, 0, 100)
    heat: float = _bounded(0.5, 0.001, 100)
    cooling: float = _bounded(0.1, 0.001, 1)
    slack: float = _bounded(0.5, 0, 10)


@dataclass(frozen=True, kw_only=True)
class TeamParams(_Checked):
    """The parameters of `dpso-team`, the swarm for teams. docs/methods/dpso-team.md explains its moves.

    Parameters
    ----------
    particles : int, default 24
        The size of the swarm at the start.
    moves : int, default 200000
        Moves in all. With a time limit, the limit ends the search instead.
    neighbours : int, default 20
        The length of each stop's list of neighbours.
    removal : int, default 8
        The longest string of stops that "ruin" removes.
    strings : int, default 3
        The most strings that it removes.
    social : float, default 0.08
        The chance of the move "follow".
    explore : float, default 0.2
        The chance of "explore", if the move is not "follow". If it is neither, it is "ruin".
    noise : float, default 0.25
        How far chance decides the order of insertion, in mean scores.
    overfill : float, default 2.0
        How late refilling may make a route, in mean legs.
    heat : float, default 0.5
        The first temperature, in mean scores.
    cooling : float, default 0.1
        The last temperature, as a share of the first.
    slack : float, default 0.3
        The worth of unused time, as a share of the plan's stops per time.

    Raises
    ------
    InputError
        If a value is out of its range. The message gives the range.

    Examples
    --------
    >>> import solver
    >>> instance = solver.Instance.from_coordinates([(0, 0), (3, 4), (-6, 0)], [0, 5, 8], budget=12, vehicles=2)
    >>> sorted(solver.solve(instance, solver.TeamParams(moves=200)).tours)
    [(0, 1, 0), (0, 2, 0)]
    """

    particles: int = _bounded(24, 1, 1000)
    moves: int = _bounded(200_000, 1, 10**12)
    neighbours: int = _bounded(20, 2, 100)
    removal: int = _bounded(8, 1, 200)
    strings: int = _bounded(3, 1, 20)
    social: float = _bounded(0.08, 0, 1)
    explore: float = _bounded(0.2, 0, 1)
    noise: float = _bounded(0.25, 0, 10)
    overfill: float = _bounded(2.0, 0, 100)
    heat: float = _bounded(0.5, 0.001, 100)
    cooling: float = _bounded(0.1, 0.001, 1)
    slack: float = _bounded(0.3, 0, 10)


AnyParams = Params | LsParams | TeamParams
