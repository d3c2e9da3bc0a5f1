"""What the model says of each factor, and of the best setting as the search went on, in the response's units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...designs.cube import levels_in_order
from ...study.schema import Setting
from ..model.feasibility import Constraint
from ..model.surrogate import Surrogate
from ..search.ablation import changed_factors
from ..stages import Stage

_STEPS, _Z_95 = 25, 1.96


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

    def curve(self, i: int) -> pd.DataFrame:
        """The change along one factor, with the others at the pick, and its 95% band."""
        cube, factor, origin = self.model.cube, self.model.cube.factors[i], self.model.cube.point(self.pick)
        count = len(levels_in_order(factor))
        shares = (np.arange(count) + 0.5) / count if count else np.unique([*np.linspace(0, 1, _STEPS), origin[i]])
        points = np.tile(origin, (len(shares), 1))
        points[:, i] = shares
        works = self.reliability.margin(points) >= self.reliability.required if self.reliability else True
        points = points[(cube.allowed(points) & works) | (points[:, i] == origin[i])]
        values = [self.pick[factor.name] if point[i] == origin[i] else cube.value(point, i) for point in points]
        change, error = self.model.changes(origin, points)
        low, high = np.sort([self._in_own_units(change + side * _Z_95 * error) for side in (-1, 1)], axis=0)
        curve = pd.DataFrame(
            {"value": pd.Series(values, dtype=object), "change": self._in_own_units(change), "low": low, "high": high}
        )
        curve.attrs["levels"] = bool(count)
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
