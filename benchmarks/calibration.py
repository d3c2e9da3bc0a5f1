"""False alarms, coverage and power of the tests, over simulated studies.

python -m benchmarks.calibration

Each study is a 2 × 2 × 2 × 3 factorial on 8 instances with 10 replications. `real` has an effect.
`idle`, `quiet` and the three-level `mixed` have none; the worst of their rates is reported.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from analysis import analyze

FACTORS = ["real", "idle", "quiet", "mixed"]
RUNS = pd.DataFrame(product(*map(range, (2, 2, 2, 3, 8, 10))), columns=[*FACTORS, "instance", "replication"])
REAL, SCALES = RUNS["real"].to_numpy(), np.geomspace(1, 1000, 8)[RUNS["instance"]]


def normal(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    return 0.2 * REAL + rng.normal(size=len(RUNS)), 0.2


def mostly_zero(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    missed = rng.random(len(RUNS)) < 0.03 + 0.06 * REAL
    return missed * rng.exponential(2, len(RUNS)), 0.12


def scales(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    return SCALES * (10 + 0.4 * REAL + rng.normal(size=len(RUNS))), 0.4 * SCALES.mean()


def shared_seeds(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """`real` and `idle` change the whole random stream, `quiet` one run in 20, and `mixed` at one level."""
    stream = (
        RUNS.assign(mixed=RUNS["mixed"] == 2).groupby(["real", "idle", "mixed", "instance", "replication"]).ngroup()
    )
    rare = rng.random(len(RUNS)) < 0.05 * RUNS["quiet"]
    return 0.35 * REAL + np.where(rare, rng.normal(size=len(RUNS)), rng.normal(size=len(RUNS))[stream]), 0.35


def missing_runs(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    values, effect = shared_seeds(rng)
    return np.where(rng.random(len(RUNS)) < 0.3, np.nan, values + 10 * RUNS["instance"]), effect


CASES: dict[str, Callable[[np.random.Generator], tuple[np.ndarray, float]]] = {
    "normal noise": normal,
    "mostly-zero errors": mostly_zero,
    "scales differ 1,000-fold": scales,
    "shared seeds": shared_seeds,
    "shared seeds, 30% of runs missing": missing_runs,
}


def simulate(case: str, studies: int, baseline: bool = False) -> dict[str, float]:
    """With `baseline`, a plain ANOVA with instances as blocks stands in for ours."""
    rng, alarms, covered, found = np.random.default_rng(1), [], [], []
    roles = {"block": "instance"} if baseline else {"paired": "replication", "instance": "instance"}
    for _ in range(studies):
        values, effect = CASES[case](rng)
        table = analyze(RUNS.assign(y=values), "y", factors=FACTORS, **roles).anova.set_index("term")
        truth = np.array([effect, 0, 0])
        alarms.append(table["p"][FACTORS[1:]] < 0.05)
        covered.append((table["ci_low"][FACTORS[:3]] <= truth) & (truth <= table["ci_high"][FACTORS[:3]]))
        found.append(table["p"]["real"] < 0.05)
    return {"false alarms": np.mean(alarms, 0).max(), "coverage": np.mean(covered, 0).min(), "power": np.mean(found)}


def main() -> None:
    jobs = list(product(CASES, (False, True)))
    rates = Parallel(-1)(delayed(simulate)(case, 300 if plain else 1000, plain) for case, plain in jobs)
    index = pd.MultiIndex.from_tuples((case, "plain blocked ANOVA" if plain else "ours") for case, plain in jobs)
    print(pd.DataFrame(rates, index).to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main()
