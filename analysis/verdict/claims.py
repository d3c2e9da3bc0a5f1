"""What the verdict may say of a factor. docs/methods/statistics.md has each claim's test, and how often it is false."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Gain:
    """In the response's own units, with a 95% interval. Above 0 is better."""

    gain: float
    low: float
    high: float


@dataclass(frozen=True)
class Beats(Gain):
    """On average over the other factors, the level is better than every other. `other` is the next best."""

    other: Any


@dataclass(frozen=True)
class Trails(Gain):
    """On average, `other` is better than the level."""

    other: Any


@dataclass(frozen=True)
class Differ(Gain):
    """The levels' averages are not all equal, though the level and `other` may be."""

    other: Any


@dataclass(frozen=True)
class NoDifference(Gain):
    """The level's average gain over any other lies in the interval. On a scale, that of the high end over the low."""


@dataclass(frozen=True)
class Slope(Gain):
    """The high end of a scale differs from the low end."""


@dataclass(frozen=True)
class Curved:
    """The response does not follow a straight line along a scale."""


@dataclass(frozen=True)
class BeatsAtPick(Gain):
    """With the other factors as picked, the level is better than every other that may be picked."""


@dataclass(frozen=True)
class Depends:
    """No one level is the best at all levels of these factors; or of all the others together, if none is named."""

    partners: tuple[str, ...]


@dataclass(frozen=True)
class Together:
    """The factor has no test of its own, but its combinations with these factors differ."""

    partners: tuple[str, ...]


@dataclass(frozen=True)
class Matters:
    """Some term with the factor is significant. It is a part of a mixture, or the goal is a target value."""


@dataclass(frozen=True)
class Holds:
    """The level is also the best on average over other instances like these."""


@dataclass(frozen=True)
class Constrained:
    """A fact, which needs no test: with the other factors as picked, the better level could not be chosen."""

    cause: Literal["failures", "limits", "not run"]


Claim = (
    Beats
    | Trails
    | Differ
    | NoDifference
    | Slope
    | Curved
    | BeatsAtPick
    | Depends
    | Together
    | Matters
    | Holds
    | Constrained
)
