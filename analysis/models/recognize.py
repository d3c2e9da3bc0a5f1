"""Recognising a design from its settings."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .layout import INACTIVE, Factor, Layout, first_rows, group

_MOST_LEVELS = 100
"""A numeric factor with more is continuous."""


def find_layout(frame: pd.DataFrame, names: Sequence[str], surface: bool | None, log: Collection[str]) -> Layout:
    """A missing level is an inactive factor. `surface` says whether numeric factors are continuous; None decides."""
    coded = [_code(frame[name]) for name in names]
    cell = group(*(codes + 1 for codes, _ in coded))
    first = first_rows(cell)
    cells = np.column_stack([codes[first] for codes, _ in coded])
    factors = [
        Factor(name, levels, log=name in log, whole=_is_whole(frame[name], levels), parents=_parents(cells, i))
        for i, (name, (_, levels)) in enumerate(zip(names, coded, strict=True))
    ]

    curved = [i for i, factor in enumerate(factors) if factor.numeric and len(factor.levels) > 2]
    varied = [i for i, factor in enumerate(factors) if len(factor.levels) > 1]
    if surface is None and len(varied) == 1 and curved == varied and len(cells) == len(cell) <= _MOST_LEVELS:
        factors[varied[0]] = _as_trend(factors[varied[0]])
        return Layout(tuple(factors), cells, cell, sweep=True)
    centred = [] if surface else _centred(factors, cells, curved)
    recognised = surface is None and not centred and _is_surface_design(factors, cells, curved, np.bincount(cell))
    for i in curved:
        factor, count = factors[i], len(factors[i].levels)
        if i in centred:
            factors[i] = replace(factor, kind="centred")
        elif recognised:
            factors[i] = replace(factor, kind="continuous", log=factor.log or _is_geometric(factor))
        elif (
            surface
            or (len(factors) > 1 and count > max(5, (cells[:, i] != INACTIVE).sum() / 2))
            or count > _MOST_LEVELS
        ):
            factors[i] = replace(factor, kind="continuous", log=factor.log or _spans_decades(factor))
    return Layout(tuple(factors), cells, cell)


def _as_trend(factor: Factor) -> Factor:
    """On the scale on which the values are more evenly spaced, and with a square if that leaves two residuals."""

    def unevenness(values: np.ndarray) -> float:
        return float(np.diff(values).std() / np.diff(values).mean())

    values = np.array(factor.levels, float)
    log = factor.log or bool(values[0] > 0 and unevenness(np.log(values)) < unevenness(values))
    return replace(factor, kind="continuous", log=log, curved=len(values) >= 5)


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
        codes, levels = np.append(order.argsort(), INACTIVE)[codes], [levels[i] for i in order]
    return codes.astype(np.int32), tuple(levels)


def _is_whole(column: pd.Series, levels: tuple[Any, ...]) -> bool:
    """A study declares its types. In a table, small whole numbers such as -1, 0 and 1 may only be codes."""
    if not all(type(level) is int for level in levels):
        return False
    return isinstance(column.dtype, pd.CategoricalDtype) or (levels[0] > 0 and levels[-1] - levels[0] >= 10)


def _parents(cells: np.ndarray, i: int) -> frozenset[int]:
    active = cells[:, i] != INACTIVE
    if active.all():
        return frozenset()
    others = (j for j in range(cells.shape[1]) if j != i)
    return frozenset(j for j in others if set(cells[:, j].tolist()) - set(cells[active, j].tolist()) - {INACTIVE})


def _centred(factors: list[Factor], cells: np.ndarray, curved: list[int]) -> list[int]:
    """Three-level factors that are at their middle level all together or not at all."""
    three = [i for i in curved if len(factors[i].levels) == 3]
    middle = cells[:, three] == 1
    return three if len(three) > 1 and (middle == middle[:, :1]).all() else []


def _is_surface_design(factors: list[Factor], cells: np.ndarray, curved: list[int], runs: np.ndarray) -> bool:
    """Whether the numeric factors form a central composite, Box-Behnken or definitive screening design."""
    counts = {len(factors[i].levels) for i in curved}
    if len(curved) < 2 or counts not in ({3}, {5}):
        return False
    if counts == {5}:  # the star's points have all else at the centre
        offsets = np.abs(cells[:, curved] - 2)
        return bool((offsets[(offsets == 2).any(axis=1)].sum(axis=1) == 2).all())

    off_centre = (cells[:, curved] != 1).sum(axis=1)
    found = set(off_centre.tolist())
    if len(curved) == 2:  # a face-centred design is then a 3 × 3 factorial, but for its repeated centre
        return found == {0, 1, 2} and runs[off_centre == 0].min() >= 2 * runs[off_centre > 0].max()
    face_centred = found == {0, 1, len(curved)}
    box_behnken = len(found) == 2 and 0 in found and 1 < max(found) < len(curved)
    screening = found == {0, len(curved) - 1, len(curved)}
    return face_centred or box_behnken or screening


def _spans_decades(factor: Factor) -> bool:
    """Whether many values were drawn on a log scale, as learning rates are."""
    low, middle, high = (factor.levels[i] for i in (0, len(factor.levels) // 2, -1))
    return len(factor.levels) > 10 and low > 0 and high > 50 * low and middle < 0.2 * high


def _is_geometric(factor: Factor) -> bool:
    """Whether the middle level is the centre on a log scale, and not on a plain one."""
    low, middle, high = (factor.levels[i] for i in (0, len(factor.levels) // 2, -1))
    if low <= 0 or math.isclose(middle, (low + high) / 2, abs_tol=0.05 * (high - low)):
        return False
    return math.isclose(middle, math.sqrt(low * high), rel_tol=0.05)
