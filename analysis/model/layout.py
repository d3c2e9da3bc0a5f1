"""Factors, their levels, and the distinct settings among the runs."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

INACTIVE = -1
MOST_GRID_LEVELS = 5
"""The most levels that a factor has in a classical design, the central composite."""


@dataclass(frozen=True)
class Factor:
    """A factor, and how it enters the model.

    A level has a coordinate: its index if the kind is `levels`; -1, 0 or 1 for a two-level factor
    with centre points (`centred`); a value from -1 to 1 if the factor is `continuous`.
    """

    name: str
    levels: tuple[Any, ...]
    kind: Literal["levels", "centred", "continuous"] = "levels"
    log: bool = False
    whole: bool = False
    """Whether a value between the levels must be a whole number."""
    parents: frozenset[int] = frozenset()
    """Of a conditional factor: the positions of the factors that have a level at which it is never active."""
    shares: tuple[float, ...] = ()
    """The levels' weights in an average over this factor, if they are not equal."""
    curved: bool = True
    """Whether a continuous factor gets a square."""
    covariate: bool = False
    """Whether it was measured and not set. Its levels then lie a standard deviation to each side of its mean."""
    blend: float | None = None
    """Of a mixture's part: its share in the mean of the blends that were run."""

    @property
    def is_part(self) -> bool:
        return self.blend is not None

    @property
    def width(self) -> int:
        """Its columns in the model."""
        return len(self.levels) - 1 if self.kind == "levels" else 1

    @cached_property
    def numeric(self) -> bool:
        return all(type(level) in (int, float) and math.isfinite(level) for level in self.levels)

    @cached_property
    def coordinates(self) -> np.ndarray:
        if self.kind == "continuous":
            return self.coordinate(np.array(self.levels, dtype=float))
        return np.arange(len(self.levels)) - (1.0 if self.kind == "centred" else 0.0)

    @property
    def compared(self) -> list[int]:
        """The levels that a main effect compares: all, or the two ends of a scale."""
        return list(range(len(self.levels))) if self.kind == "levels" else [0, len(self.levels) - 1]

    def coordinate(self, value: Any) -> Any:
        if self.kind != "continuous":
            return self.coordinates[self.levels.index(value)]
        scale = np.log if self.log else np.asarray
        low, high = scale(float(self.levels[0])), scale(float(self.levels[-1]))
        return 2 * (scale(value) - low) / (high - low) - 1

    def value(self, coordinate: Any) -> Any:
        """Undo `coordinate` for a continuous factor."""
        low, high, share = self.levels[0], self.levels[-1], (coordinate + 1) / 2
        return low * (high / low) ** share if self.log else low + (high - low) * share


@dataclass(frozen=True)
class Layout:
    factors: tuple[Factor, ...]
    cells: np.ndarray
    """A row of level indices for each distinct setting. An inactive factor has `INACTIVE`."""
    cell: np.ndarray
    """For each run, its row of `cells`."""
    sweep: bool = False
    """Whether one numeric factor was run once at each value, so that only a trend can be tested."""
    blocks: dict[str, np.ndarray] = field(default_factory=dict)
    """By the column's name, each cell's block, where a design's blocks all meet the same seeds."""

    def setting(self, cell: int) -> dict[str, Any]:
        """The active factors' levels."""
        pairs = zip(self.factors, self.cells[cell], strict=True)
        return {factor.name: factor.levels[i] for factor, i in pairs if i != INACTIVE}

    def points(self, cells: Any = slice(None)) -> np.ndarray:
        """The coordinates of these cells."""
        levels = self.cells[cells]
        columns = [np.append(factor.coordinates, np.nan)[levels[:, i]] for i, factor in enumerate(self.factors)]
        return np.column_stack(columns)

    def point(self, setting: dict[str, Any]) -> np.ndarray:
        """The coordinates of one setting, as a row."""
        return np.array([[f.coordinate(setting[f.name]) if f.name in setting else np.nan for f in self.factors]])

    def find(self, setting: dict[str, Any]) -> int | None:
        """The cell of a setting, if it was run."""
        matching = np.ones(len(self.cells), bool)
        for factor, levels in zip(self.factors, self.cells.T, strict=True):
            value = setting.get(factor.name)
            matching &= levels == (INACTIVE if value is None else (*factor.levels, value).index(value))
        return int(matching.argmax()) if matching.any() else None

    def find_all(self, settings: list[dict[str, Any]]) -> np.ndarray:
        """The cell of each setting, or -1 if it was not run."""
        columns = []
        for factor, levels in zip(self.factors, self.cells.T, strict=True):
            codes = {None: INACTIVE} | {level: code for code, level in enumerate(factor.levels)}
            columns.append(np.append(levels, [codes.get(each.get(factor.name), len(codes)) for each in settings]) + 1)
        known, wanted = np.split(group(*columns), [len(self.cells)])
        cells = np.full(len(known) + len(wanted), -1)
        cells[known] = np.arange(len(known))
        return cells[wanted]

    def position(self, name: str) -> int:
        return [factor.name for factor in self.factors].index(name)

    @property
    def coverage(self) -> float:
        """The share of all combinations of levels that was run."""
        return len(self.cells) / math.prod(len(factor.levels) for factor in self.factors)

    @cached_property
    def complete(self) -> bool:
        """Whether the active factors met in every combination, so that no interaction is mixed into another term."""
        centres = [self.cells[:, i] == 1 for i, factor in enumerate(self.factors) if factor.kind == "centred"]
        kind = group(*(self.cells == INACTIVE).T, *centres)
        counts = [np.bincount(kind[first_rows(group(kind, levels + 1))]) for levels in self.cells.T]
        return bool((np.prod(counts, axis=0, dtype=float) == np.bincount(kind)).all())

    @property
    def surface(self) -> bool:
        return any(factor.kind == "continuous" for factor in self.factors)

    @property
    def scattered(self) -> bool:
        """Whether the settings fill a space, as in a Latin hypercube, instead of lying on a grid."""
        scales = (factor for factor in self.factors if factor.kind == "continuous" and not factor.is_part)
        return any(len(factor.levels) > MOST_GRID_LEVELS for factor in scales)


def label(level: Any) -> str:
    """A level as people should read it."""
    if isinstance(level, bool):
        return str(level).lower()
    return f"{level:.12g}" if isinstance(level, float) else str(level)


def group(*codes: np.ndarray) -> np.ndarray:
    """Number the distinct combinations of these codes from 0, in sorted order."""
    combined, span = np.zeros(len(codes[0]), np.int64), 1
    for code in codes:
        width = int(code.max(initial=0)) + 1
        if span * width >= 2**62:
            distinct, combined = np.unique(combined, return_inverse=True)
            span = len(distinct)
        combined, span = combined * width + code, span * width
    if span <= len(combined) and combined.min() >= 0:  # counting is far quicker than hashing and sorting
        return (np.cumsum(np.bincount(combined) > 0) - 1)[combined]
    return pd.factorize(combined, sort=True)[0]


def first_rows(groups: np.ndarray) -> np.ndarray:
    """The first row of each group."""
    first = np.empty(groups.max() + 1, np.int64)
    first[groups[::-1]] = np.arange(len(groups))[::-1]
    return first


def group_means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)
