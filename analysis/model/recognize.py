"""Recognising a design from its settings."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .layout import INACTIVE, MOST_GRID_LEVELS, Factor, Layout, first_rows, group

_MOST_LEVELS = 100
"""A numeric factor with more is continuous."""
_LEAST_FOR_A_SQUARE = 5
"""A parabola through this many values leaves two residuals."""
_LEAST_INTEGER_RANGE = 10
"""Whole numbers that span less than this may only be codes."""
_MANY_VALUES = 10
"""It takes more values than this to tell the scale on which they were drawn."""
_LOG_RATIO = 50
"""On a log scale, the largest value is over this many times the smallest."""
_LOG_MEDIAN = 0.2
"""On a log scale, the median is below this share of the largest value."""
_CENTRE_TOLERANCE = 0.05
"""A middle level may miss the centre by this share, as when it was rounded."""
_NEAR, _LEAST_AT_A_LEVEL, _MOST_REPEATS = 0.1, 4, 2
"""Readings of one planned level lie within this share of the range on either scale, are so many, and seldom recur."""


def planned_levels(column: pd.Series) -> pd.Series | None:
    """The levels that were meant, if the column holds readings that scatter closely round a few of them.

    A value that recurs is a level of its own, however close it lies to another.
    """
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return None
    values, counts = np.unique(column.dropna().to_numpy(float), return_counts=True)
    if len(values) < 3 or not np.isfinite(values).all():
        return None
    near = _NEAR * (values[-1] - values[0])
    starts = np.flatnonzero(np.diff(values) > near) + 1
    if not 0 < len(starts) < min(MOST_GRID_LEVELS, len(values) - 1):
        return None
    planned = []
    for own, runs in zip(np.split(values, starts), np.split(counts, starts), strict=True):
        stray = np.sort(runs)[:-1].max(initial=1)
        is_near = np.ptp(own) <= near and (values[0] <= 0 or np.ptp(np.log(own)) <= _NEAR * np.ptp(np.log(values)))
        if not is_near or stray > _MOST_REPEATS or runs.sum() < _LEAST_AT_A_LEVEL * stray:
            return None
        planned += [own[runs.argmax()]] * len(own)
    return column.map(dict(zip(values, planned, strict=True)))


def find_layout(frame: pd.DataFrame, names: Sequence[str], surface: bool | None, log: Collection[str]) -> Layout:
    """A missing level is an inactive factor. `surface` says whether numeric factors are continuous; None decides."""
    plain = _factors_and_cells(frame, names, log)
    factors, cells, cell = list(plain.factors), plain.cells, plain.cell
    curved = [i for i, factor in enumerate(factors) if factor.numeric and len(factor.levels) > 2]
    if surface is None and _is_sweep(plain, curved):
        factors[curved[0]] = _as_trend(factors[curved[0]])
        return Layout(tuple(factors), cells, cell, sweep=True)
    meant = {names[i]: own for i in curved if surface is None and (own := planned_levels(frame[names[i]])) is not None}
    if meant:  # the design is that of the planned levels, and the readings are on a scale
        planned = find_layout(frame[list(names)].assign(**meant), names, None, log).factors
        for i in (i for i in curved if names[i] in meant or planned[i].kind == "continuous"):
            factors[i] = replace(factors[i], kind="continuous", log=planned[i].log, curved=len(planned[i].levels) > 2)
        return Layout(tuple(factors), cells, cell)
    centred = [] if surface else _centred(factors, cells, curved)
    recognised = surface is None and not centred and _is_surface_design(factors, cells, curved, np.bincount(cell))
    for i in curved:
        factor = factors[i]
        if i in centred:
            factors[i] = replace(factor, kind="centred")
        elif recognised:
            factors[i] = replace(factor, kind="continuous", log=factor.log or _is_geometric(factor))
        elif surface or _has_too_many_levels(factor, cells[:, i], alone=len(factors) == 1):
            factors[i] = replace(factor, kind="continuous", log=factor.log or _spans_decades(factor))
    return Layout(tuple(factors), cells, cell)


def _factors_and_cells(frame: pd.DataFrame, names: Sequence[str], log: Collection[str]) -> Layout:
    """The layout in which every factor is analysed level by level."""
    coded = [_code(frame[name]) for name in names]
    cell = group(*(codes + 1 for codes, _ in coded))
    first = first_rows(cell)
    cells = np.column_stack([codes[first] for codes, _ in coded])
    factors = tuple(
        Factor(name, levels, log=name in log, whole=_is_whole(frame[name], levels), parents=_parents(cells, i))
        for i, (name, (_, levels)) in enumerate(zip(names, coded, strict=True))
    )
    return Layout(factors, cells, cell)


def _is_sweep(layout: Layout, curved: list[int]) -> bool:
    """Whether only one factor varies, a numeric one that was run once at each of its values."""
    varied = [i for i, factor in enumerate(layout.factors) if len(factor.levels) > 1]
    return len(varied) == 1 and curved == varied and len(layout.cells) == len(layout.cell) <= _MOST_LEVELS


def _has_too_many_levels(factor: Factor, cell_levels: np.ndarray, alone: bool) -> bool:
    """Whether they cannot be analysed one by one. Beside other factors, that takes two settings for each."""
    count = len(factor.levels)
    return (not alone and count > max(MOST_GRID_LEVELS, (cell_levels != INACTIVE).sum() / 2)) or count > _MOST_LEVELS


def _as_trend(factor: Factor) -> Factor:
    """On the scale on which the values are more evenly spaced, and with a square if that leaves two residuals."""

    def unevenness(values: np.ndarray) -> float:
        return float(np.diff(values).std() / np.diff(values).mean())

    values = np.array(factor.levels, float)
    log = factor.log or bool(values[0] > 0 and unevenness(np.log(values)) < unevenness(values))
    return replace(factor, kind="continuous", log=log, curved=len(values) >= _LEAST_FOR_A_SQUARE)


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
    return isinstance(column.dtype, pd.CategoricalDtype) or (
        levels[0] > 0 and levels[-1] - levels[0] >= _LEAST_INTEGER_RANGE
    )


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
    is_wide = low > 0 and high > _LOG_RATIO * low
    return len(factor.levels) > _MANY_VALUES and is_wide and middle < _LOG_MEDIAN * high


def _is_geometric(factor: Factor) -> bool:
    """Whether the middle level is the centre on a log scale, and not on a plain one."""
    low, middle, high = (factor.levels[i] for i in (0, len(factor.levels) // 2, -1))
    if low <= 0 or math.isclose(middle, (low + high) / 2, abs_tol=_CENTRE_TOLERANCE * (high - low)):
        return False
    return math.isclose(middle, math.sqrt(low * high), rel_tol=_CENTRE_TOLERANCE)
