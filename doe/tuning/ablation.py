"""The way from the baseline to a better setting, one change at a time, and which changes earn their place."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..study.schema import Setting
from ..study.space import Space
from .surrogate import SAFE, Surrogate


class _Thrift(NamedTuple):
    evidence: float
    """A change earns its place by gaining this many of its own standard errors, and `_PRICE` of the whole gain."""
    together: float
    """Many changes that are each too slight to tell may gain this many standard errors together."""


_OWN_BASELINE, _CENTRE = _Thrift(1.0, 1.8), _Thrift(0.0, 0.0)
"""Nobody is attached to the centre of the ranges, so a change from there needs less."""
_PRICE = 0.005
_KEPT = 0.99
"""Where slight changes earn their place together, enough of them stay to keep this share of the gain."""


def changed_factors(baseline: Setting, setting: Setting) -> list[str]:
    """A factor that the baseline leaves inactive comes with the change that makes it active."""
    return [name for name, value in setting.items() if name in baseline and value != baseline[name]]


def with_changes(space: Space, baseline: Setting, goal: Setting, names: list[str]) -> Setting | None:
    """The baseline with these factors as in the goal, if that is a whole and allowed setting."""
    values = goal | baseline | {name: goal[name] for name in names}
    active = space.active(values)
    if any(factor.name not in active and space.is_active(factor, active) for factor in space.factors):
        return None
    setting = {factor.name: active[factor.name] for factor in space.factors if factor.name in active}
    return setting if space.allows(setting) else None


@dataclass(frozen=True)
class Path:
    steps: list[Setting]
    """From the baseline to the goal. The change that the model values most comes first."""
    earned: int
    """The last step whose change earns its place alone,"""
    worthwhile: int
    """and the last that does so together with others."""

    def sample(self, count: int) -> list[Setting]:
        """So many of the steps: both ends of the worthwhile part, its first steps, and some between."""
        end = self.worthwhile or len(self.steps) - 1
        wanted = [0, end, self.earned, 1, (end + 2) // 2, 2, 3, (3 * end + 2) // 4, *range(4, end)]
        return [self.steps[i] for i in sorted(list(dict.fromkeys(i for i in wanted if i <= end))[:count])]


def path_to(model: Surrogate, baseline: Setting, goal: Setting) -> Path:
    cube, names = model.cube, changed_factors(baseline, goal)
    if not names:
        return Path([baseline], 0, 0)
    without = [with_changes(cube.space, baseline, goal, [other for other in names if other != name]) for name in names]
    gains, errors = model.changes(cube.point(goal), cube.points([baseline, *(each or goal for each in without)]))
    thrift = _OWN_BASELINE if cube.origin else _CENTRE
    prices = thrift.evidence * errors[1:] + _PRICE * max(gains[0], 0)
    # A change that cannot be undone alone is needed by another, and goes first.
    worth = np.where([each is None for each in without], np.inf, gains[1:] - prices)
    order = np.lexsort((-gains[1:], -np.maximum(worth, 0)))

    steps, costs = [baseline], [0.0]
    for count in range(1, len(names) + 1):
        step = with_changes(cube.space, baseline, goal, [names[i] for i in order[:count]])
        if step is not None and step != steps[-1]:
            steps.append(step)
            costs.append(prices[order[:count]].sum())
    losses, errors = model.changes(cube.point(goal), cube.points(steps))
    handicaps = model.handicap(cube.points(steps), SAFE)
    earned = int((losses + costs + handicaps).argmin())
    if losses[earned] <= thrift.together * errors[earned]:
        return Path(steps, earned, earned)
    most_of_it = (losses[0] - losses >= _KEPT * (losses[0] - losses.min())) & (handicaps <= handicaps[earned])
    return Path(steps, earned, max(earned, int(most_of_it.argmax())))
