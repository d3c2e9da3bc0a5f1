"""What the model says of each factor, and of the best setting as the search went on, in the response's units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...designs.cube import levels_in_order
from ...study.schema import Setting
from ..model.feasibility import Constraint
from ..model.surrogate import Z_95, Surrogate
from ..search.ablation import changed_factors
from ..stages import Stage

_STEPS = 25


@dataclass(frozen=True)
class Effects:
    model: Surrogate
    pick: Setting
    sign: int
    """Turns a loss back into the response."""
    bounds: tuple[float, float]
    """Of the loss."""
    reliability: Constraint | None
    """Curves keep to where runs seldom fail."""

    def _in_own_units(self, changes: np.ndarray) -> np.ndarray:
        """Changes from the pick. None goes further beyond the runs than they lie apart."""
        model, start = self.model, self.model.mean(self.model.cube.points([self.pick]))
        least, most = np.sort(model.in_own_units(model.fitted))[[0, -1]]
        low, high = max(2 * least - most, self.bounds[0]), min(2 * most - least, self.bounds[1])
        moved, unmoved = (np.clip(model.in_own_units(each), low, high) for each in (start + changes, start))
        return self.sign * (moved - unmoved) + 0.0

    def _shares(self, i: int) -> np.ndarray:
        cube = self.model.cube
        if count := len(levels_in_order(cube.factors[i])):
            return (np.arange(count) + 0.5) / count
        return np.unique([*np.linspace(0, 1, _STEPS), cube.point(self.pick)[i]])

    def _is_usable(self, points: np.ndarray) -> np.ndarray:
        works = self.reliability.margin(points) >= self.reliability.required if self.reliability else True
        return self.model.cube.allowed(points) & works

    def contours(self, importance: pd.Series) -> list[pd.DataFrame]:
        """For the two most important pairs of numeric factors, of those that move freely."""
        cube, space = self.model.cube, self.model.cube.space
        free = [
            i
            for i, each in enumerate(cube.factors)
            if each.numeric and (each.count > 2 or not each.levels) and importance.get(each.name, 0) > 0
            if not (space.is_dependent(each) or each in space.parts)
        ]
        first, *others = sorted(free, key=lambda i: -importance[cube.factors[i].name]) or [0]
        return [self._surface(first, other) for other in others[:2]]

    def _surface(self, across: int, up: int) -> pd.DataFrame:
        """NaN where settings are forbidden or fail."""
        cube, origin, axes = self.model.cube, self.model.cube.point(self.pick), []
        for i in (up, across):
            values = {cube.value(np.where(np.arange(len(cube)) == i, at, origin), i): at for at in self._shares(i)}
            axes.append(pd.Series(values).rename_axis(cube.factors[i].name))
        points = np.tile(origin, (len(axes[0]) * len(axes[1]), 1))
        points[:, up], points[:, across] = (each.ravel() for each in np.meshgrid(*axes, indexing="ij"))
        changes = self._in_own_units(self.model.mean(points) - self.model.mean(origin[None]))
        changes = np.where(self._is_usable(points), changes, np.nan).reshape(len(axes[0]), -1)
        return pd.DataFrame(changes, axes[0].index, axes[1].index)

    def curve(self, i: int) -> pd.DataFrame:
        """The change along one factor, with the others at the pick, and its 95% band."""
        cube, factor, origin = self.model.cube, self.model.cube.factors[i], self.model.cube.point(self.pick)
        shares = self._shares(i)
        points = np.tile(origin, (len(shares), 1))
        points[:, i] = shares
        points = points[self._is_usable(points) | (points[:, i] == origin[i])]
        values = [self.pick[factor.name] if point[i] == origin[i] else cube.value(point, i) for point in points]
        change, error = self.model.changes(origin, points)
        low, high = np.sort([self._in_own_units(change + side * Z_95 * error) for side in (-1, 1)], axis=0)
        curve = pd.DataFrame(
            {"value": pd.Series(values, dtype=object), "change": self._in_own_units(change), "low": low, "high": high}
        )
        curve.attrs["levels"] = bool(factor.levels)
        return curve.drop_duplicates("value").reset_index(drop=True)

    def progress(self, stages: list[Stage], baseline: Setting) -> pd.DataFrame:
        """For each stage, the best setting known before it, and its change from the baseline by the final model."""
        spent, cube = np.cumsum([0, *(stage.runs for stage in stages)]), self.model.cube
        rows = [(int(spent[i]), stage.clock, stage.best) for i, stage in enumerate(stages) if stage.best]
        if not rows:
            return pd.DataFrame()
        rows = [(0, 0.0, baseline), *rows[: -1 if stages[-1].name == "confirm" else None], (*rows[-1][:2], self.pick)]
        runs, seconds, settings = zip(*rows, strict=True)
        change = self._in_own_units(self.model.changes(cube.point(self.pick), cube.points(list(settings)))[0])
        changes = [{name: setting[name] for name in changed_factors(baseline, setting)} for setting in settings]
        return pd.DataFrame({"runs": runs, "seconds": seconds, "change": change - change[0], "changes": changes})
