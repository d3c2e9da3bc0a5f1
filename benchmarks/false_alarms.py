"""How often `compare` and `analyze` find a difference between equally good algorithms.

python -m benchmarks.false_alarms        needs scikit-learn
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import analysis

Rng = np.random.Generator
TABLES, DATA_SETS = 600, 200


def cross_validation(rng: Rng) -> pd.DataFrame:
    """One learner on either half of the features. The halves tell as much, so neither is better on new data."""
    from sklearn.model_selection import RepeatedKFold
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.tree import DecisionTreeClassifier

    labels = rng.integers(2, size=120)
    features = rng.normal(size=(120, 8)) + 0.5 * labels[:, None]
    learner = [GaussianNB(), KNeighborsClassifier(), DecisionTreeClassifier(random_state=0)][rng.integers(3)]
    splits = RepeatedKFold(n_splits=10, n_repeats=10, random_state=int(rng.integers(2**31))).split(features)
    rows = [
        (name, k // 10 + 1, k % 10 + 1, 1 - learner.fit(own[train], labels[train]).score(own[test], labels[test]))
        for k, (train, test) in enumerate(splits)
        for name, own in (("first", features[:, :4]), ("second", features[:, 4:]))
    ]
    return pd.DataFrame(rows, columns=["model", "repeat", "fold", "loss"])


def _wide(values: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(values, columns=list("ABCDEF")[: values.shape[1]])
    return table.assign(instance=[f"p{k}" for k in range(len(values))])


def tied(rng: Rng) -> pd.DataFrame:
    return _wide(1.0 + (rng.random((rng.integers(3, 25), rng.integers(2, 6))) < rng.uniform(0.1, 0.5)))


def blanks(rng: Rng) -> pd.DataFrame:
    values = rng.lognormal(size=(15, 1)) * rng.lognormal(0, 0.3, (15, 4))
    return _wide(np.where(rng.random(values.shape) < 0.2, np.nan, values))


def unpaired(rng: Rng) -> pd.DataFrame:
    names = np.repeat(list("ABC"), rng.integers(4, 25, 3))
    return pd.DataFrame({"algorithm": names, "loss": rng.lognormal(1, 0.5, len(names)).round(rng.integers(2))})


def alarms(draw: Callable[[Rng], pd.DataFrame], seed: int) -> dict[str, bool]:
    table = draw(np.random.default_rng(seed))
    options = (
        {"response": "loss"} if "loss" in table else {"algorithms": list(table.columns[:-1]), "instance": "instance"}
    )
    with warnings.catch_warnings(action="ignore"):
        found = analysis.compare(table, **options, blank="pairwise" if draw is blanks else None)
        result = {"any pair": (found.comparisons["better"] != "").any(), "all together": found.friedman.p < 0.05}
        if draw is cross_validation:
            result["analyze"] = analysis.analyze(table, "loss").anova["p"].iloc[0] < 0.05
            plain = analysis.compare(table, response="loss", paired=["repeat", "fold"])
            result["uncorrected"] = (plain.comparisons["better"] != "").any()
    return result


if __name__ == "__main__":
    for draw in (tied, blanks, unpaired, cross_validation):
        count = DATA_SETS if draw is cross_validation else TABLES
        rates = pd.DataFrame(Parallel(-1)(delayed(alarms)(draw, seed) for seed in range(count))).mean()
        print(
            f"{draw.__name__}, {count} tables:",
            ", ".join(f"{name} {rate:.1%}" for name, rate in rates.items()),
            flush=True,
        )
