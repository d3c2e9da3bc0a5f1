"""Factors, their levels, and the distinct settings among the runs."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd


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
        """The levels that a main effect compares."""
        return [0, 2] if self.kind == "centred" else list(range(len(self.levels)))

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
    """A row of level indices for each distinct setting."""
    cell: np.ndarray
    """For each run, its row of `cells`."""

    def setting(self, cell: int) -> dict[str, Any]:
        return {factor.name: factor.levels[i] for factor, i in zip(self.factors, self.cells[cell], strict=True)}

    def points(self, cells: Any = slice(None)) -> np.ndarray:
        """The coordinates of these cells."""
        levels = self.cells[cells]
        return np.column_stack([factor.coordinates[levels[:, i]] for i, factor in enumerate(self.factors)])

    def point(self, setting: dict[str, Any]) -> np.ndarray:
        """The coordinates of one setting, as a row."""
        return np.array([[factor.coordinate(setting[factor.name]) for factor in self.factors]])

    def position(self, name: str) -> int:
        return [factor.name for factor in self.factors].index(name)

    @property
    def surface(self) -> bool:
        return any(factor.kind == "continuous" for factor in self.factors)

    @property
    def scattered(self) -> bool:
        """Whether the settings fill a space, as in a Latin hypercube, instead of lying on a grid."""
        return any(factor.kind == "continuous" and len(factor.levels) > 5 for factor in self.factors)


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
    return pd.factorize(combined, sort=True)[0]


def first_rows(groups: np.ndarray) -> np.ndarray:
    """The first row of each group."""
    first = np.empty(groups.max() + 1, np.int64)
    first[groups[::-1]] = np.arange(len(groups))[::-1]
    return first


def group_means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def find_layout(frame: pd.DataFrame, names: Sequence[str], surface: bool | None, log: Collection[str]) -> Layout:
    """`surface` says whether numeric factors are continuous; None decides from the settings."""
    coded = [_code(frame[name]) for name in names]
    cell = group(*(codes for codes, _ in coded))
    first = first_rows(cell)
    cells = np.column_stack([codes[first] for codes, _ in coded])
    factors = [Factor(name, levels, log=name in log) for name, (_, levels) in zip(names, coded, strict=True)]

    curved = [i for i, factor in enumerate(factors) if factor.numeric and len(factor.levels) > 2]
    centred = [] if surface else _centred(factors, cells, curved)
    if surface is None and not centred:
        surface = _is_star(cells, factors, curved)
    for i in curved:
        count = len(factors[i].levels)
        if i in centred:
            factors[i] = replace(factors[i], kind="centred")
        elif surface or (len(factors) > 1 and count > max(5, len(cells) / 2)) or count > 100:
            factors[i] = replace(factors[i], kind="continuous")
    return Layout(tuple(factors), cells, cell)


def _code(column: pd.Series) -> tuple[np.ndarray, tuple[Any, ...]]:
    """Numbers in rising order; other levels in the order of their categories, or as they appear."""
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    codes, found = pd.factorize(column, sort=declared)
    levels = [level.item() if isinstance(level, np.generic) else level for level in found.tolist()]
    levels = [level if isinstance(level, int | float | str) else str(level) for level in levels]
    floats = [level for level in levels if type(level) is float]
    if not declared and all(level.is_integer() and abs(level) < 2**53 for level in floats):
        levels = [int(level) if type(level) is float else level for level in levels]
    if not any(isinstance(level, str) for level in levels):
        order = np.argsort(levels)
        codes, levels = order.argsort()[codes], [levels[i] for i in order]
    return codes.astype(np.int32), tuple(levels)


def _centred(factors: list[Factor], cells: np.ndarray, curved: list[int]) -> list[int]:
    """Three-level factors that are at their middle level all together or not at all."""
    three = [i for i in curved if len(factors[i].levels) == 3]
    middle = cells[:, three] == 1
    return three if len(three) > 1 and (middle == middle[:, :1]).all() else []


def _is_star(cells: np.ndarray, factors: list[Factor], curved: list[int]) -> bool:
    """Whether this is a central composite design: five levels, the outer two with all else at centre."""
    if len(curved) < 2 or any(len(factors[i].levels) != 5 for i in curved):
        return False
    offsets = np.abs(cells[:, curved] - 2)
    return bool((offsets[(offsets == 2).any(axis=1)].sum(axis=1) == 2).all())
