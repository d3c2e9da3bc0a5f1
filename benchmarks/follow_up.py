"""How often a follow-up of the design's size finds the best setting, beside doubling the replications.

python -m benchmarks.follow_up [STUDIES [FIRST_SEED]]

The studies are those of picks.py. Both ways start from the same runs, and get the same further ones where they overlap.
"""

import sys
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from analysis.experiment import analyze_experiment
from analysis.verdict.follow_up.source import Replications

from .picks import FAMILIES, draw, experiment_of


@dataclass
class Drawn:
    """A follow-up's source of runs that were drawn beforehand, as settings by instances by replications."""

    settings: list[dict]
    values: np.ndarray
    failed: np.ndarray
    size: int
    limited: np.ndarray | None = None
    plans: list[dict] = field(default_factory=list)
    can_run: bool = True
    is_complete: bool = True

    def keep(self, plan: dict) -> None:
        self.plans = [*self.plans, plan]

    def runs(self, result, settings: list[dict], replications: range, number: int) -> Replications:
        rows = list(map(self.settings.index, settings))
        limited = np.empty((*self.values.shape, 0)) if self.limited is None else self.limited
        values, failed, limited = (
            each[rows][:, :, replications].swapaxes(1, 2) for each in (self.values, self.failed, limited)
        )
        return Replications.whole(np.where(failed, np.nan, values), failed, limited)


def one_study(family: str, seed: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, *family.encode()])
    truth = FAMILIES[family](rng)
    count, settings = truth.replications, truth.rows
    values, failed = draw(rng, truth, count * (1 + len(settings)))
    # A study always pairs its runs by seed, whether or not that gives them anything in common.
    design, doubled = (experiment_of(truth, values[..., :n], failed[..., :n], True) for n in (count, 2 * count))
    source = Drawn(settings, values[..., count:], failed[..., count:], size=len(design.frame))
    result = analyze_experiment(replace(design, follow_up=source), [])
    followed = result.followed
    first, twice, last = (
        settings.index(each)
        for each in (followed.settings[0], analyze_experiment(doubled, []).pick.parameters, result.pick.parameters)
    )
    means = truth.means[list(map(settings.index, followed.settings))]
    misses = False
    for _, rows in followed.rounds.groupby("round"):
        behind = means[rows["setting"]] - means[rows["setting"].iloc[0]]
        misses |= bool(((behind < rows["low"]) | (behind > rows["high"])).any())
    return {
        "design": first == truth.best,
        "doubled": twice == truth.best,
        "follow-up": last == truth.best,
        "runs used": followed.runs / source.size,
        "shown": followed.shown_best,
        "falsely": followed.shown_best and last != truth.best,
        "an interval misses": misses,
        "loss, doubled": truth.means[twice] - truth.means[truth.best],
        "loss, follow-up": truth.means[last] - truth.means[truth.best],
    }


def simulate(family: str, studies: int, first: int) -> pd.Series:
    return pd.DataFrame([one_study(family, seed) for seed in range(first, first + studies)]).mean()


def main(studies: int = 300, first: int = 0) -> None:
    table = pd.DataFrame(Parallel(-1)(delayed(simulate)(family, studies, first) for family in FAMILIES), list(FAMILIES))
    table.loc["All"] = table.mean()
    print(table.to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
