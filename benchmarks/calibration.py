"""False alarms, coverage and power of the tests, over simulated studies.

python -m benchmarks.calibration [tests] [units] [intervals]

For `tests`, each study is a 2 × 2 × 2 × 3 factorial on 8 instances with 10 replications. `real` has an effect.
`idle`, `quiet` and the three-level `mixed` have none; the worst of their rates is reported.
"""

import sys
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from analysis import analyze
from analysis.verdict.confirmation import estimate

STUDIES = 1000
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


def _alarms(
    make: Callable[[np.random.Generator], pd.DataFrame], factors: list[str], studies: int, **roles: str
) -> float:
    """The highest rate of false alarms among the main effects, in studies where nothing has an effect."""
    rng = np.random.default_rng(2)
    tables = (analyze(make(rng), "y", factors=factors, **roles).anova.set_index("term") for _ in range(studies))
    return float(np.mean([table["p"].reindex(factors) < 0.05 for table in tables], axis=0).max())


def with_missing_runs(settings: int, missing: float, studies: int) -> float:
    """Ten shared seeds on one instance. In the larger designs, b leaves most of the random stream alone."""
    counts = {2: [2], 4: [2, 2], 24: [2, 2, 2, 3]}[settings]
    factors = list("abcd")[: len(counts)]
    runs = pd.DataFrame(product(*map(range, counts), range(10)), columns=[*factors, "seed"])
    stream = runs.groupby([name for name in runs if name != "b"]).ngroup()

    def make(rng: np.random.Generator) -> pd.DataFrame:
        values = 2 * rng.normal(size=10)[runs["seed"]] + rng.normal(size=len(runs))[stream]
        return runs.assign(
            y=np.where(rng.random(len(runs)) < missing, np.nan, values + 0.3 * rng.normal(size=len(runs)))
        )

    return _alarms(make, factors, studies, paired="seed")


def between_units(case: str, missing: float, studies: int) -> float:
    """Twelve units, in which a is constant: 5 at one level and 7 at the other."""
    runs = pd.DataFrame(product(range(12), range(3), range(3)), columns=["unit", "b", "repeat"])
    runs["a"] = (runs["unit"] < 5).astype(int)
    factors, roles = {
        "seeds not shared": (["a"], {"paired": "unit"}),
        "seeds shared within each algorithm": (["a", "b"], {"paired": "unit", "instance": "repeat"}),
        "a column that describes the instance": (["a", "b"], {"instance": "unit", "paired": "repeat"}),
        "a split plot": (["a", "b"], {"block": "unit"}),
    }[case]

    def make(rng: np.random.Generator) -> pd.DataFrame:
        values = 3 * rng.normal(size=12)[runs["unit"]] + rng.normal(size=len(runs))
        return runs.assign(y=np.where(rng.random(len(runs)) < missing, np.nan, values))

    return _alarms(make, factors, studies, **roles)


BETWEEN = (
    "seeds not shared",
    "seeds shared within each algorithm",
    "a column that describes the instance",
    "a split plot",
)
ERRORS: dict[str, tuple[Callable[[np.random.Generator, int], np.ndarray], float]] = {
    "normal": (lambda rng, count: rng.normal(50, 1, count), 50),
    "lognormal, 1": (lambda rng, count: rng.lognormal(0, 1, count), np.exp(0.5)),
    "lognormal, 1.5": (lambda rng, count: rng.lognormal(0, 1.5, count), np.exp(1.125)),
    "100 - lognormal, 1": (lambda rng, count: 100 - rng.lognormal(0, 1, count), 100 - np.exp(0.5)),
    "90% zeros": (lambda rng, count: (rng.random(count) < 0.1) * rng.exponential(5, count), 0.5),
}
FRESH_RUNS = ((5, 1), (10, 1), (30, 1), (100, 1), (10, 24))


def confirmation(errors: str, replications: int, instances: int, studies: int) -> tuple[float, float]:
    """How often an interval is given, and how often it either holds the true mean or is not given."""
    rng, (draw, truth) = np.random.default_rng(3), ERRORS[errors]
    replication, instance = np.indices((replications, instances)).reshape(2, -1)
    found = [estimate(draw(rng, len(instance)), replication, instance) for _ in range(studies)]
    wrong = [truth < each.low or truth > each.high for each in found]
    return np.mean([not np.isnan(each.low) for each in found]), 1 - np.mean(wrong)


def _show(title: str, function: Callable[..., object], rows: Sequence, columns: Sequence, form: Callable) -> None:
    def flat(*keys: object) -> list:
        return [part for key in keys for part in (key if isinstance(key, tuple) else [key])]

    cells = Parallel(-1)(delayed(function)(*flat(*keys), STUDIES) for keys in product(rows, columns))
    table = pd.DataFrame(np.reshape(list(map(form, cells)), (len(rows), -1)), rows, list(map(str, columns)))
    print(f"\n{title}\n{table.to_string()}", flush=True)


def main(parts: list[str]) -> None:
    per_cent = "{:.1%}".format
    if not parts or "tests" in parts:
        jobs = list(product(CASES, (False, True)))
        rates = Parallel(-1)(delayed(simulate)(case, 300 if plain else STUDIES, plain) for case, plain in jobs)
        index = pd.MultiIndex.from_tuples((case, "plain blocked ANOVA" if plain else "ours") for case, plain in jobs)
        print(pd.DataFrame(rates, index).to_string(float_format=per_cent), flush=True)
    if not parts or "units" in parts:
        _show(
            "False alarms, by settings and share of runs missing",
            with_missing_runs,
            (2, 4, 24),
            (0, 0.3, 0.5),
            per_cent,
        )
        _show("False alarms with a factor between units, by share missing", between_units, BETWEEN, (0, 0.3), per_cent)
    if not parts or "intervals" in parts:
        title = "Intervals that hold or are not given (share given), by replications and instances"
        _show(title, confirmation, list(ERRORS), FRESH_RUNS, lambda rates: f"{rates[1]:.1%} ({rates[0]:.0%})")


if __name__ == "__main__":
    main(sys.argv[1:])
