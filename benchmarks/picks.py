"""How often the pick is the true best setting, beside the setting with the best observed mean.

python -m benchmarks.picks [FIRST_SEED]

Each family draws a new truth for every study. A run's noise has a standard deviation of 1 in most.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from analysis.experiment import analyze_experiment
from analysis.model.strata import Roles
from analysis.verdict.runs import Experiment

STUDIES = 300
Rng = np.random.Generator


@dataclass
class Truth:
    settings: pd.DataFrame
    """A factor is missing where it is inactive."""
    means: np.ndarray
    replications: int = 5
    instances: int = 1
    noise: Callable[[Rng, tuple[int, ...]], np.ndarray] = lambda rng, shape: rng.normal(size=shape)
    failed: Callable[[Rng, tuple[int, ...]], np.ndarray] = lambda rng, shape: np.zeros(shape, bool)
    unreliable: np.ndarray | None = None
    paired: bool = True

    @property
    def rows(self) -> list[dict]:
        return [
            {name: level for name, level in row.items() if pd.notna(level)} for row in self.settings.to_dict("records")
        ]

    @property
    def risky(self) -> np.ndarray:
        return np.zeros(len(self.means), bool) if self.unreliable is None else self.unreliable

    @property
    def best(self) -> int:
        return int(np.where(self.risky, np.inf, self.means).argmin())


def grid(*counts: int) -> pd.DataFrame:
    return pd.DataFrame(product(*map(range, counts)), columns=list("abcdefg")[: len(counts)])


def signs(settings: pd.DataFrame) -> np.ndarray:
    return 2.0 * settings.to_numpy() - 1


def additive(rng: Rng, settings: pd.DataFrame, size: float) -> np.ndarray:
    return sum(rng.normal(0, size, settings[name].max() + 1)[settings[name]] for name in settings)


def two_levels(rng: Rng) -> Truth:
    return Truth(settings := grid(2, 2, 2, 2, 2), additive(rng, settings, 0.5))


def three_levels(rng: Rng) -> Truth:
    return Truth(settings := grid(3, 3, 3), additive(rng, settings, 0.7))


def three_factor(rng: Rng) -> Truth:
    """The interaction outweighs the main effects, whose best levels together are a poor setting."""
    x = signs(settings := grid(2, 2, 2, 2))
    return Truth(settings, x @ rng.uniform(0.2, 0.6, 4) - rng.uniform(0.6, 1.2) * x[:, :3].prod(axis=1))


def weak_three_factor(rng: Rng) -> Truth:
    x = signs(settings := grid(2, 2, 2, 2))
    return Truth(settings, x @ rng.uniform(0.1, 0.4, 4) - rng.uniform(0.2, 0.5) * x[:, :3].prod(axis=1))


def joint_reversal(rng: Rng) -> Truth:
    """No one interaction reverses the effect of a, but three together do."""
    x = signs(settings := grid(2, 2, 2, 2))
    others = x[:, 1:].sum(axis=1)
    return Truth(settings, 0.5 * x[:, 0] + others + rng.uniform(0.2, 0.45) * x[:, 0] * others)


def many_pairs(rng: Rng) -> Truth:
    x = signs(settings := grid(2, 2, 2, 2, 2))
    pairs = sum(rng.normal(0, 0.2) * x[:, i] * x[:, j] for i, j in combinations(range(5), 2))
    return Truth(settings, additive(rng, settings, 0.4) + pairs)


def no_structure(rng: Rng) -> Truth:
    return Truth(grid(3, 3, 2), rng.normal(0, 0.8, 18))


def one_good_setting(rng: Rng) -> Truth:
    return Truth(grid(2, 2, 2, 2, 2), -rng.uniform(1, 2.5) * (np.arange(32) == rng.integers(32)))


def one_good_setting_on_a_slope(rng: Rng) -> Truth:
    truth = one_good_setting(rng)
    return Truth(truth.settings, 1.3 * truth.means + additive(rng, truth.settings, 0.25))


def conditional(rng: Rng) -> Truth:
    """One algorithm has no parameters. The other is worse on average, and better when tuned."""
    tuned = grid(2, 2, 2).set_axis(list("bcd"), axis=1)
    settings = pd.concat([pd.DataFrame({"a": [0]}), tuned.assign(a=1)], ignore_index=True)
    return Truth(settings, np.append(rng.uniform(0.3, 1.5), tuned.to_numpy() @ rng.uniform(0.5, 2, 3)))


def random_crashes(rng: Rng) -> Truth:
    settings = grid(2, 2, 2)
    return Truth(settings, additive(rng, settings, 0.4), 10, 5, failed=lambda rng, shape: rng.random(shape) < 0.02)


def _fails_on_a_fifth(rng: Rng, settings: pd.DataFrame, risky: np.ndarray) -> Truth:
    def failed(rng: Rng, shape: tuple[int, ...]) -> np.ndarray:
        return np.broadcast_to(risky[:, None, None] & (np.arange(shape[1]) % 5 == 0)[:, None], shape)

    return Truth(settings, additive(rng, settings, 0.4) - 3 * risky, 3, 10, failed=failed, unreliable=risky)


def risky_level(rng: Rng) -> Truth:
    return _fails_on_a_fifth(rng, settings := grid(2, 2, 2), settings["a"].to_numpy() == 1)


def risky_setting(rng: Rng) -> Truth:
    return _fails_on_a_fifth(rng, grid(2, 2, 2), np.arange(8) == rng.integers(8))


def skewed(rng: Rng) -> Truth:
    """Run times: effects multiply, and the noise is lognormal."""
    means = np.exp(additive(rng, settings := grid(3, 2, 2), 0.5))
    return Truth(
        settings, means, 10, noise=lambda rng, shape: means[:, None, None] * (rng.lognormal(-0.32, 0.8, shape) - 1)
    )


def unpaired(rng: Rng) -> Truth:
    truth = weak_three_factor(rng)
    return Truth(truth.settings, truth.means, paired=False)


def unreplicated(rng: Rng) -> Truth:
    truth = three_factor(rng)
    return Truth(truth.settings, 3 * truth.means, 1, paired=False)


def nearly_equal(rng: Rng) -> Truth:
    return Truth(grid(3, 4), rng.normal(0, 0.01, 12))


FAMILIES = {
    "Main effects, two levels": two_levels,
    "Three levels, not monotone": three_levels,
    "A three-factor interaction": three_factor,
    "The same, weak": weak_three_factor,
    "The same, weak, with seeds not shared": unpaired,
    "The same, with one run of each setting": unreplicated,
    "Interactions that together reverse a main effect": joint_reversal,
    "Many two-factor interactions": many_pairs,
    "No structure": no_structure,
    "One good setting": one_good_setting,
    "One good setting among main effects": one_good_setting_on_a_slope,
    "Conditional factors": conditional,
    "Lognormal run times": skewed,
    "All settings nearly equal": nearly_equal,
    "2% of all runs crash at random": random_crashes,
    "A level fails on a fifth of the instances": risky_level,
    "A setting fails on a fifth of the instances": risky_setting,
}


def draw(rng: Rng, truth: Truth, replications: int) -> tuple[np.ndarray, np.ndarray]:
    """The values, and whether each run failed, as settings by instances by replications."""
    shape = (len(truth.settings), truth.instances, replications)
    luck = rng.normal(size=shape[1:]) if truth.paired else 0
    values = truth.means[:, None, None] + luck + truth.noise(rng, shape) + 5 * np.arange(shape[1])[:, None]
    return values, truth.failed(rng, shape)


def experiment_of(truth: Truth, values: np.ndarray, failed: np.ndarray, paired: bool) -> Experiment:
    setting, instance, replication = np.indices(values.shape).reshape(3, -1)
    runs = truth.settings.iloc[setting].reset_index(drop=True)
    return Experiment(
        frame=runs.assign(instance=instance, replication=replication, y=values.ravel()),
        status=pd.Series(np.where(failed.ravel(), "failed", "ok")),
        factors=list(runs),
        goals={"y": False},
        roles=Roles(paired="replication", instance="instance") if paired else Roles(),
    )


def one_study(family: str, seed: int) -> dict[str, bool]:
    rng = np.random.default_rng([seed, *family.encode()])
    truth = FAMILIES[family](rng)
    values, failed = draw(rng, truth, truth.replications)
    pick = analyze_experiment(experiment_of(truth, values, failed, truth.paired), []).pick

    settings, best = truth.rows, truth.best
    # The rival gets each instance's level taken out, so that a lost run does not mislead it.
    setting, instance, _ = np.indices(values.shape).reshape(3, -1)
    observed = pd.Series(values.ravel() - 5 * instance).where(~failed.ravel()).groupby(setting).mean().idxmin()
    ties = [row.dropna().to_dict() for _, row in pick.ties.drop(columns="y").iterrows()]
    return {
        "pick": pick.parameters == settings[best],
        "best mean": observed == best,
        "pick or tie": settings[best] in [pick.parameters, *ties],
        "unreliable pick": truth.risky[settings.index(pick.parameters)],
    }


def simulate(family: str, studies: int = STUDIES, first: int = 0) -> pd.Series:
    return pd.DataFrame([one_study(family, seed) for seed in range(first, first + studies)]).mean()


def main(first: int = 0) -> None:
    rates = Parallel(-1)(delayed(simulate)(family, STUDIES, first) for family in FAMILIES)
    print(pd.DataFrame(rates, list(FAMILIES)).to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
