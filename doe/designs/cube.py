"""The factors as a unit cube, in which the search moves."""

import math

import numpy as np

from ..study.schema import Level, Setting
from ..study.space import Factor, Space
from .blends import Blends

_DIGITS, _DIGITS_OF_A_STEP, _MOST_DIGITS = 4, 2, 12
_FEW_INTEGERS = 5
"""An integer range with at most so many values is searched like a list of levels."""


def levels_in_order(factor: Factor) -> list[Level]:
    levels = factor.levels or []
    return sorted(levels) if factor.numeric else levels


def is_ordered(factor: Factor) -> bool:
    return factor.numeric if factor.spec.ordered is None else factor.spec.ordered or not factor.levels


class Cube:
    """A point has a coordinate from 0 to 1 for each factor, active or not. It stands for the nearest blend."""

    def __init__(self, space: Space, origin: Setting | None = None) -> None:
        """Features are measured from the `origin`, or else from the centre."""
        self.space, self.factors = space, space.factors
        self._position = {factor.name: i for i, factor in enumerate(self.factors)}
        self._levels = [levels_in_order(factor) for factor in self.factors]
        self.ordered = np.array([is_ordered(factor) for factor in self.factors])
        self.stepwise = np.array(
            [bool(f.levels) or (f.integer and f.high - f.low < _FEW_INTEGERS) for f in self.factors]
        )
        """Factors with so few values that a small step seldom changes them."""
        widths = [1 if ordered else len(levels) for ordered, levels in zip(self.ordered, self._levels, strict=True)]
        self.owner = np.repeat(np.arange(len(widths)), widths)
        """The factor behind each column of `features`."""
        self.centre = np.where(self.ordered, 0.5, 0.0)
        """With each unordered factor's first level."""
        self._parts = [self._position[factor.name] for factor in space.blended]
        self._blends = Blends(space.blended) if self._parts else None
        self.origin = origin or {}
        self._shares: list[dict[Level, float]] = [{} for _ in self.factors]
        self.home = self.point(self.origin)
        self._zero = np.zeros(len(self.owner))
        if origin:
            self._zero = self.features(self.home[None])[0]

    def __len__(self) -> int:
        return len(self.factors)

    def setting(self, point: np.ndarray, run: np.ndarray | None = None) -> Setting:
        """The active factors' values, rounded only where nothing is lost.

        Of the points that were `run`, the best comes first. A small step from it gets more digits, and a value
        that was run keeps its own.
        """
        digits = np.full(len(self), _DIGITS)
        if run is not None:
            needed = _DIGITS_OF_A_STEP - np.log10(np.abs(point - run[0]) + 10.0**-_MOST_DIGITS).astype(int)
            digits = np.where((run == point).any(axis=0), _MOST_DIGITS, np.clip(needed, _DIGITS, _MOST_DIGITS))
        found, shares, at_home = dict(self.space.fixed), point.tolist(), (point == self.home).tolist()
        if self._blends and self.origin and all(at_home[i] for i in self._parts):
            found |= {factor.name: self.origin[factor.name] for factor in self.space.blended}
        elif self._blends:
            blend = self._blends.rounded(self._blend(point[None]))[0].tolist()
            found |= {factor.name: share for factor, share in zip(self.space.blended, blend, strict=True)}
        for factor in self.space.ordered:
            if factor.name not in found and self.space.is_active(factor, found):
                i = self._position[factor.name]
                if at_home[i] and factor.name in self.origin and not self.space.is_dependent(factor):
                    found[factor.name] = self.origin[factor.name]  # with all its digits
                else:
                    found[factor.name] = self._value(factor, self._levels[i], shares[i], found, int(digits[i]))
        return {factor.name: found[factor.name] for factor in self.factors if factor.name in found}

    def _blend(self, points: np.ndarray) -> np.ndarray:
        assert self._blends
        return self._blends.nearest(self._blends.low + points[:, self._parts] * (self._blends.high - self._blends.low))

    def value(self, point: np.ndarray, i: int) -> Level:
        """One active factor's value."""
        factor = self.factors[i]
        if self.space.is_dependent(factor) or i in self._parts:
            return self.setting(point)[factor.name]
        return self._value(factor, self._levels[i], float(point[i]), {}, _DIGITS)

    def point(self, setting: Setting) -> np.ndarray:
        """Undo `setting`. Inactive factors lie at the centre."""
        shares, known = [0.5] * len(self), self.space.fixed | setting
        for name, value in setting.items():
            i = self._position[name]
            share = self._shares[i].get(value)
            if share is None:
                share = self._share(i, value, known)
                if not self.space.is_dependent(self.factors[i]):
                    self._shares[i][value] = share
            shares[i] = share
        return np.array(shares)

    def _share(self, i: int, value: Level, known: Setting) -> float:
        factor, levels = self.factors[i], self._levels[i]
        if levels:
            return (levels.index(value) + 0.5) / len(levels)
        scale = math.log if factor.spec.log else float
        low, high = map(scale, _widened(factor, *factor.bounds(known)))
        return (scale(value) - low) / (high - low) if high > low else 0.5  # type: ignore[arg-type]

    def features(self, points: np.ndarray) -> np.ndarray:
        """What the model sees: equal settings have equal rows, and unordered levels are equally far apart."""
        columns = []
        if self._blends:
            points = points.copy()
            points[:, self._parts] = (self._blend(points) - self._blends.low) / (self._blends.high - self._blends.low)
        for i, (factor, levels) in enumerate(zip(self.factors, self._levels, strict=True)):
            shares = points[:, i]
            index = np.minimum(shares * len(levels), len(levels) - 1).astype(int)
            if not self.ordered[i]:
                columns.append(0.5 * (index[:, None] == np.arange(len(levels))))
                continue
            if levels:
                shares = (index + 0.5) / len(levels)
            elif factor.integer and (factor.spec.low, factor.spec.high) == (factor.low, factor.high):
                shares = _snapped(factor, shares)
            columns.append((shares - 0.5)[:, None])
        features = np.hstack(columns) - self._zero
        return features * self._active(points)[:, self.owner] if self.space.conditional else features

    def _active(self, points: np.ndarray) -> np.ndarray:
        """Only the factors that conditions depend on need values, and points that agree in those share the answer."""
        deciding = [self._position[factor.name] for factor in self.space.ordered if factor.name in self.space.deciding]
        counts = np.array([len(self._levels[i]) for i in deciding])
        shares = points[:, deciding]
        keys = np.where(counts, np.minimum(np.floor(shares * counts), counts - 1), shares)
        first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)[1:]
        active = []
        for point in points[first].tolist():
            found = dict(self.space.fixed)
            for i in deciding:
                if self.space.is_active(factor := self.factors[i], found):
                    found[factor.name] = self._value(factor, self._levels[i], point[i], found, _MOST_DIGITS)
            active.append([self.space.is_active(factor, found) for factor in self.factors])
        return np.array(active)[inverse.ravel()]

    def points(self, settings: list[Setting]) -> np.ndarray:
        return np.array(list(map(self.point, settings))).reshape(-1, len(self))

    def allowed(self, points: np.ndarray) -> np.ndarray:
        if not self.space.constrained:
            return np.ones(len(points), bool)
        return np.array([self.space.allows(self.setting(point)) for point in points], bool)

    @staticmethod
    def _value(factor: Factor, levels: list[Level], share: float, earlier: Setting, digits: int) -> Level:
        if levels:
            return levels[min(int(share * len(levels)), len(levels) - 1)]
        low, high = factor.bounds(earlier)
        if low >= high:
            return low  # `Space.allows` rejects it if the range is empty
        return min(max(factor.between(*_widened(factor, low, high), share, digits), low), high)


def _widened(factor: Factor, low: float, high: float) -> tuple[float, float]:
    """An integer's two end values get as wide a share as the others."""
    return (low - 0.5, high + 0.5) if factor.integer else (low, high)


def _snapped(factor: Factor, shares: np.ndarray) -> np.ndarray:
    forward, back = (np.log, np.exp) if factor.spec.log else (np.asarray, np.asarray)
    low, high = forward(_widened(factor, factor.low, factor.high))
    whole = np.clip(np.floor(back(low + shares * (high - low)) + 0.5), factor.low, factor.high)
    return (forward(whole) - low) / (high - low)
