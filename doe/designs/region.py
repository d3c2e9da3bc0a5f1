"""The settings that a study allows, as points for a search to choose among."""

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..study.definition import Study
from ..study.ranges import ends_of, is_whole
from ..study.schema import Setting
from ..study.space import Factor
from .blends import Blends
from .cube import Cube
from .model import Basis
from .sampling import made_allowed

_MOST_LISTED = 20_000
"""A grid is listed whole up to this size, and so many points are drawn before a walk takes over."""
_WALKERS, _STEPS = 30, 8
_HALVINGS = 6


class Region:
    def __init__(self, study: Study, basis: Basis, rng: np.random.Generator) -> None:
        self._study, self._space, self._basis, self._rng = study, study.space, basis, rng
        factors = self._space.factors
        self._parts = [i for i, each in enumerate(factors) if each in self._space.blended]
        self._blends = Blends(self._space.blended) if self._parts else None
        self._ranges = [i for i, each in enumerate(factors) if not each.levels and i not in self._parts]
        self._scales = [_as_a_range(each) if own else each for each, own in zip(factors, basis.scaled, strict=True)]
        self._digits = 4
        self.is_a_box = not (self._space.constrained or self._space.conditional or self._parts)
        self.is_curved = bool(self._parts or (self._ranges and self._space.constrained))
        """Whether its best points may lie off any grid."""

    def setting(self, point: np.ndarray) -> Setting:
        """An inactive factor has its first value."""
        return {
            factor.name: self._value(i, at)
            for i, (factor, at) in enumerate(zip(self._scales, point.tolist(), strict=True))
        }

    def _value(self, i: int, at: float) -> Any:
        factor, levels = self._scales[i], self._space.factors[i].levels
        if math.isnan(at):
            return levels[0] if levels else factor.between(factor.low, factor.high, 0)
        if not self._basis.scaled[i]:
            return (levels or [])[int(at)]
        listed = [each for each in levels or () if self._basis.coordinate(i, each) == at]
        if listed or factor.name in (self._study.mixture or ()):
            return listed[0] if listed else at
        return factor.between(factor.low, factor.high, min(max((at + 1) / 2, 0), 1), self._digits)

    def levels(self, count: int, curved: set[str]) -> list[np.ndarray]:
        """Each factor's coordinates on a grid, with `count` for a range. A curve needs at least a middle."""
        found = []
        for i, factor in enumerate(self._space.factors):
            spread = np.linspace(-1, 1, max(count, 3 if factor.name in curved else 2))
            values = [] if i in self._parts else factor.levels or [self._value(i, at) for at in spread]
            values = [*values, self._value(i, 0)] if factor.name in curved and len(values) == 2 else values
            found.append(np.unique([self._basis.coordinate(i, each) for each in values] or [0.0]))
        return found

    def grid(self, levels: list[np.ndarray], most: int) -> tuple[np.ndarray, bool]:
        """At most so many of its allowed points, and whether those are all."""
        blends = self._blends.landmarks(self._rng) if self._blends else np.empty((1, 0))
        sizes = [*map(len, levels), len(blends)]
        is_whole = math.prod(sizes) <= (_MOST_LISTED if self._space.constrained else most)
        drawn = _MOST_LISTED if self._space.constrained else most
        places = (
            np.indices(sizes).reshape(len(sizes), -1).T
            if is_whole
            else self._rng.integers(sizes, size=(drawn, len(sizes)))
        )
        points = np.column_stack([own[places[:, i]] for i, own in enumerate(levels)])
        points[:, self._parts] = blends[places[:, -1]]
        points = distinct(points if self.is_a_box else self.allowed(points))
        return self._rng.permutation(points)[:most], is_whole and len(points) <= most

    def allowed(self, points: np.ndarray) -> np.ndarray:
        return points[:0] if not len(points) else (found := self._checked(points))[0][found[1]]

    def _checked(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points as they would be run, and which of them are allowed."""
        points = points.copy()
        if self._blends:
            points[:, self._parts] = self._blends.rounded(self._blends.nearest(points[:, self._parts]))
        settings = list(map(self.setting, points))
        are_allowed = np.array(list(map(self._space.allows, settings)), bool)
        return self._basis.points(list(map(self._space.active, settings))), are_allowed

    def _drawn(self, count: int) -> np.ndarray:
        levels = self.levels(2, set())
        points = np.column_stack([self._rng.choice(own, count) for own in levels])
        points[:, self._ranges] = self._rng.uniform(-1, 1, (count, len(self._ranges)))
        if self._blends:
            points[:, self._parts] = self._blends.drawn(count, self._rng)
        return points

    def sample(self, count: int) -> np.ndarray:
        """Uniformly: by rejection, or in a small region by a walk with steps like the walkers' own differences."""
        found, tried = self.allowed(self._drawn(count)), count
        while len(found) < count and tried < _MOST_LISTED and self._space.constrained:
            found, tried = np.vstack([found, self.allowed(self._drawn(count))]), tried + count
        if len(found) >= count:
            return found[:count]
        found = found if len(found) >= _WALKERS else np.vstack([found, self._first_walkers()])
        moving = [*self._ranges, *self._parts]
        self._digits = 4 - int(np.log10(np.clip(self.spread(found)[self._ranges].min(initial=1), 1e-8, 1)))
        while len(found) < count or tried > 0:
            found, tried = np.vstack([found, found])[:count], 0
            for _ in range(_STEPS):
                one, other = (np.nan_to_num(self._rng.permutation(found)) for _ in range(2))
                moved = np.where(np.isnan(found) | self._redrawn(found.shape), self._drawn(len(found)), found)
                moved[:, moving] += self._rng.uniform(0.2, 1, (len(found), 1)) * (one - other)[:, moving]
                checked, are_allowed = self._checked(moved)
                are_allowed &= (np.abs(moved[:, self._ranges]) <= 1).all(axis=1) & (moved[:, self._parts] >= 0).all(
                    axis=1
                )
                found = np.where(are_allowed[:, None], checked, found)
        return found

    def _redrawn(self, shape: tuple[int, ...]) -> np.ndarray:
        listed = np.array([bool(each.levels) for each in self._space.factors])
        return listed & (self._rng.random(shape) < 1 / (1 + listed.sum()))

    def _first_walkers(self) -> np.ndarray:
        cube = Cube(self._space, self._study.baseline and self._space.typed(self._study.baseline))
        try:
            points = made_allowed(cube, self._rng.random((_WALKERS, len(cube))), self._rng)
        except InputError:
            raise self._study.error(
                ("forbidden",),
                "no setting was found that these rules allow. Remove one, or give such a setting as the [baseline]. "
                "For shares that add up to 1, use `mixture`.",
            ) from None
        return self._basis.points(list(map(cube.setting, points)))

    @staticmethod
    def spread(points: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.fmax.reduce(points) - np.fmin.reduce(points))

    def near(self, points: np.ndarray, each: int, step: float, inner: np.ndarray) -> np.ndarray:
        """Allowed points round these. One that oversteps a rule is drawn back to its edge, towards the `inner` ones."""
        starts, moving = np.repeat(points, each, axis=0), [*self._ranges, *self._parts]
        shape = (len(starts), len(moving))
        changed = self._rng.random(shape) < self._rng.choice([1 / len(moving), 0.5, 1], (len(starts), 1))
        moved = starts.copy()
        moved[:, moving] += step * self.spread(inner)[moving] * changed * self._rng.standard_normal(shape)
        moved[:, self._ranges] = np.clip(moved[:, self._ranges], -1, 1)
        moved, are_allowed = self._checked(moved)
        outside, back = moved[~are_allowed], np.zeros_like(moved[~are_allowed])
        back[:, moving] = np.nan_to_num(np.nanmean(inner[:, moving], axis=0) - outside[:, moving])
        # Half of them slide back along the axes that are not at an end, and so stay on their face of the box.
        back[::2, self._ranges] *= np.abs(outside[::2, self._ranges]) < 1
        least, most = np.zeros((len(outside), 1)), np.full((len(outside), 1), min(8 * step, 1))
        for _ in range(_HALVINGS if len(outside) else 0):
            is_inside = self._checked(outside + (middle := (least + most) / 2) * back)[1][:, None]
            least, most = np.where(is_inside, least, middle), np.where(is_inside, middle, most)
        return np.vstack([moved[are_allowed], self.allowed(outside + most * back)])


def _as_a_range(factor: Factor) -> Factor:
    if not factor.levels:
        return factor
    low, high = ends_of(factor)
    ends = factor.spec.model_copy(update={"levels": None, "low": low, "high": high, "integer": is_whole(factor)})
    return Factor(factor.name, ends, low, high)


def distinct(points: np.ndarray) -> np.ndarray:
    return points[np.sort(np.unique(np.nan_to_num(points, nan=np.inf), axis=0, return_index=True)[1])]
