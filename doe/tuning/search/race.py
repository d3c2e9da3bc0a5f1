"""The final choice. The model proposes finalists, and their fresh runs on the same instances and seeds decide.

This is one step of a race (Birattari et al. 2002), with t tests in the place of Friedman's, as the mean is the aim.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ...study.schema import Setting
from ..model.belief import Belief
from ..problem import Problem
from ..stages import Results, distinct
from .ablation import NEGLIGIBLE, changed_factors, path, sparsest
from .acquisition import optimum
from .schedule import ENOUGH_INSTANCES

ELIMINATION = 0.1
"""A finalist is out if its plain mean is worse than the best one's at this one-sided level."""
_RESOLUTION = 1e-6
"""So small a share of the finalists' differences is none, even if the runs show no noise."""


class Finalists(NamedTuple):
    steps: list[Setting]
    """Settings on the ablation path from the baseline to the model's optimum, in that order."""
    rivals: list[Setting]
    """Good settings that are not on that path."""


def ranked_settings(problem: Problem, belief: Belief, history: list[Results]) -> list[Setting]:
    """The settings that were run, the best first. Those that fail are left out, unless all do."""
    tried, barred = distinct(each for results in history for each in results.stage.settings), problem.barred(history)
    outside = set(map(repr, problem.outside))
    tried = [setting for setting in tried if repr(setting) not in outside]
    tried = [setting for setting in tried if repr(setting) not in barred] or tried
    ranked = [tried[i] for i in belief.merit(problem.cube.points(tried)).argsort(kind="stable")]
    if belief.limits and belief.violation(problem.cube.points(ranked[:1]))[0]:  # the nearest, and not the least known
        ranked = [ranked[i] for i in belief.excess(problem.cube.points(ranked)).argsort(kind="stable")]
    known = problem.exact_means(history)
    if repr(ranked[0]) in known:  # what is known needs no model
        ranked.sort(key=lambda setting: known.get(repr(setting), np.inf))
    return ranked


def finalists(
    problem: Problem, belief: Belief, history: list[Results], count: int, rng: np.random.Generator
) -> Finalists:
    """Up to `count` settings in all: steps from the baseline to the model's optimum, and the best that were run."""
    cube, model, ranked = problem.cube, belief.loss, ranked_settings(problem, belief, history)
    goal = ranked[0] if problem.known_in_one_run else cube.setting(optimum(belief, rng), belief.ranked_points)
    steps = path(belief, problem.baseline, goal if cube.space.allows(goal) else ranked[0])
    feasible = belief.violation(model.points) == 0
    best_seen = model.points[np.where(feasible, model.observed(), np.inf).argmin()]
    seen = [setting for setting, point in zip(ranked, cube.points(ranked), strict=True) if (point == best_seen).all()]

    end = sparsest(belief, steps)
    between = [steps[i] for i in (1, (end + 2) // 2, 2, 3, *range(4, len(steps))) if i < len(steps)]
    chosen = distinct([steps[0], steps[end], ranked[0], steps[-1], *seen, *between])[:count]
    return Finalists([step for step in steps if step in chosen], [each for each in chosen if each not in steps])


def winner(problem: Problem, belief: Belief, history: list[Results]) -> Setting:
    """Of the finalists that their runs leave in, the sparsest that the model cannot tell from its favourite."""
    race, ranked = history[-1], ranked_settings(problem, belief, history)
    if race.stage.name not in ("race", "ablation"):
        return ranked[0]
    rows = [race.stage.settings.index(setting) for setting in ranked if setting in race.stage.settings]
    rows = [row for row in rows if not belief.violation(problem.cube.points([race.stage.settings[row]]))[0]]
    if not rows or (ranked[0] not in race.stage.settings and race.stage.steps - 1 not in rows):
        return ranked[0]  # the model's optimum failed, or broke a limit
    exact = problem.exact and len(race.stage.blocks) == len(problem.training)
    losses = problem.like_with_like(belief.loss, race, problem.objective(history)[-1].losses)[rows]
    left = survivors(losses, exact)
    left |= len(race.stage.blocks) < min(len(problem.training), ENOUGH_INSTANCES)  # too few to speak for the mean
    settings, favourite = [race.stage.settings[row] for row in rows], int(left.argmax())
    changes = [len(changed_factors(problem.baseline, setting)) for setting in settings]
    if not exact and 0 in changes:  # among several equal finalists, chance alone puts some out
        means = pd.DataFrame(losses).mean(axis=1).to_numpy()
        left |= means - means[favourite] <= NEGLIGIBLE * (means[changes.index(0)] - means[favourite])
    sparser = [settings[i] for i in np.argsort(changes, kind="stable") if left[i] and changes[i] < changes[favourite]]
    return [*sparser, settings[favourite]][0 if exact else sparsest(belief, [*sparser, settings[favourite]])]


def survivors(losses: np.ndarray, exact: bool) -> np.ndarray:
    """Which rows are not significantly worse than the best one, by paired t tests on the blocks that both finished."""
    table = pd.DataFrame(losses)
    best = int((table - table.mean()).mean(axis=1).fillna(np.inf).argmin())
    behind = table - table.iloc[best]
    mean, count, error = behind.mean(axis=1), behind.count(axis=1), behind.sem(axis=1)
    allowance = 0 if exact else np.maximum(stats.t.isf(ELIMINATION, count - 1) * error, _RESOLUTION * mean.max())
    return ~(mean > allowance).to_numpy()
