"""Mixtures: factors that are shares of one whole, and so cannot change one at a time (Cornell, 2002)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from .layout import INACTIVE, Factor, Layout

_ROUNDED = 0.0101
"""Shares may miss their total by so much of it, as 0.33 + 0.33 + 0.33 does."""
_LEAST_SPREAD = 5
"""Each share varies by over so many times as much as the sum."""
_FEWEST_FOUND = 3
"""Two columns with a constant sum are one factor under two names."""
_MOST_CELLS = 5000


def parts_of(factors: Sequence[Factor]) -> list[int]:
    return [i for i, factor in enumerate(factors) if factor.is_part]


def constant_sum(values: np.ndarray) -> list[int]:
    """The columns that are shares of one total in these rows, if there are any."""
    places = np.flatnonzero(((values >= 0) & (values < 1e100)).all(axis=0) & (values != values[0]).any(axis=0))
    if not _FEWEST_FOUND <= len(places) <= len(values):
        return []
    own = values[:_MOST_CELLS, places]
    weights = linalg.svd(own - own.mean(axis=0), full_matrices=False)[2][-1]
    places = places[np.abs(weights) > np.abs(weights).max() / 2]
    sums = values[:, places].sum(axis=1)
    is_constant = np.abs(sums - np.median(sums)).max() <= _ROUNDED * np.median(sums)
    are_varied = np.ptp(values[:, places], axis=0).min() > _LEAST_SPREAD * np.ptp(sums)
    # Columns that only flag the levels of one factor have no blend among them.
    are_blended = ((values[:, places] > values[:, places].min(axis=0)).sum(axis=1) > 1).any()
    return places.tolist() if len(places) >= _FEWEST_FOUND and is_constant and are_varied and are_blended else []


def with_mixture(layout: Layout, names: Sequence[str]) -> Layout:
    """With these factors as the parts; or, if none is named, any that add up to a constant."""
    factors = list(layout.factors)
    able = [
        i
        for i, factor in enumerate(factors)
        if factor.numeric and len(factor.levels) > 1 and (layout.cells[:, i] != INACTIVE).all()
        if factor.name in names or not names
    ]
    if len(able) < 2:
        return layout
    values = np.column_stack([np.array(factors[i].levels, float)[layout.cells[:, i]] for i in able])
    for k in range(len(able)) if names else constant_sum(values):
        own = factors[able[k]]
        factors[able[k]] = replace(own, kind="continuous", log=False, curved=False, blend=float(values[:, k].mean()))
    return replace(layout, factors=tuple(factors))


def shares(parts: Sequence[Factor], coordinates: np.ndarray) -> np.ndarray:
    """The blends at these coordinates. Parts that have NaN share the rest as in the mean blend: Cox's direction."""
    given = np.column_stack([part.value(own) for part, own in zip(parts, coordinates.T, strict=True)])
    mean = np.array([part.blend for part in parts], float)
    free = np.isnan(given) * mean
    rest = (mean.sum() - np.nansum(given, axis=1)) / np.maximum(free.sum(axis=1), 1e-300)
    return np.where(np.isnan(given), free * (rest * free.any(axis=1))[:, None], given)


def total(parts: Sequence[Factor]) -> float:
    """What the shares add up to, without the noise of their rounding."""
    exact = sum(part.blend or 0 for part in parts)
    plain = float(f"{exact:.2g}")
    return plain if abs(plain - exact) <= exact * _ROUNDED / 2 and plain in (1, 100) else float(f"{exact:.12g}")


def adds_up(parts: Sequence[Factor], blends: np.ndarray) -> np.ndarray:
    return np.abs(blends.sum(axis=1) - total(parts)) <= _ROUNDED * total(parts)


def trace_ends(factors: Sequence[Factor], i: int) -> tuple[float, float]:
    """The coordinates between which a factor can move alone. A part must leave the others within their ranges."""
    own, others = factors[i], [factors[k] for k in parts_of(factors) if k != i]
    if own.blend is None:
        return -1, 1
    means, lows, highs = np.array([(each.blend, each.levels[0], each.levels[-1]) for each in others], float).T
    left = means.sum() * np.array([(highs / means).min(), (lows / means).max()])
    first, last = np.clip(own.coordinate(own.blend + means.sum() - left), -1, 1).tolist()
    return first, last
