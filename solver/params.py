"""The parameters of the two algorithms."""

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
    """The paper's DPSO. The defaults are its Table 2."""

    particles: int = _bounded(40, 1, 10_000)
    generations: int = _bounded(100, 1, 10_000_000)
    w: float = _bounded(0.4, 0, 1)
    """The chance of taking each node of the particle's own tour."""
    c1: float = _bounded(0.4, 0, 1)
    """The chance of taking each node of the particle's best tour."""
    c2: float = _bounded(0.9, 0, 1)
    """The chance of taking each node of the swarm's best tour."""
    stall: int = _bounded(40, 1, 10_000_000)
    """Stop after this many generations without a higher score."""
    tries: int = _bounded(30, 0, 1_000_000)
    """RVNS moves tried for each particle in each generation."""


@dataclass(frozen=True, kw_only=True)
class LsParams(_Checked):
    """`dpso-ls`, the swarm with local search. docs/methods/dpso-ls.md explains each parameter."""

    particles: int = _bounded(24, 1, 1000)
    moves: int = _bounded(50_000, 1, 10**12)
    """Moves in all. With a time limit, the limit ends the search instead."""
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
