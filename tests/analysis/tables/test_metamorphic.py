"""A table that is changed in ways that mean nothing gives the same verdict, or a question that offers it."""

import os

import numpy as np
import pandas as pd
import pytest

from ..simulated import grid
from .commands import readings, verdict

STUDIES = int(os.environ.get("DOE_STUDIES", 14))
FIRST = int(os.environ.get("DOE_FIRST_STUDY", 0))
NAMES = """distribution_index use_hash search_dir step round order split function map sample repeat input data user tag
    model_name cache_path log_level best_of min max value weight rank gap memory cpu precision loss metric objective
    score error time_limit max_evals n size nodes dim block_size block machine worker epoch label name id config pattern
    mode state timeout valid cache_status unit variant capacity std average threads k pop alpha"""
LEVELS = [
    [10, 20, 50, 100],
    [0.1, 0.5, 0.9, 0.95],
    ["fast", "slow", "greedy", "none at all"],
    ["yes", "no"],
    [2, 4, 8, 16],
]
EXTRAS = {
    "id": lambda frame, rng: np.arange(len(frame)),
    "exp": lambda frame, rng: np.arange(len(frame)) + 1,
    "uuid": lambda frame, rng: [f"x{each:x}" for each in rng.integers(2**40, size=len(frame))],
    "note": lambda frame, rng: rng.choice(["", "", "rerun", "slow node"], len(frame)),
    "seconds": lambda frame, rng: rng.uniform(1, 2, len(frame)).round(3),
    "t": lambda frame, rng: rng.uniform(1, 2, len(frame)).round(3),
}


def shuffled(frame, rng):
    return frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])] if rng.random() < 0.7 else frame


def with_extras(frame, rng, names=tuple(EXTRAS)):
    return frame.assign(
        **{name: EXTRAS[name](frame, rng) for name in names if rng.random() < 0.3 and name not in frame}
    )


def saved(frame, rng, folder, by):
    """As one file, or as several: by a column's values, or cut anywhere."""
    way = rng.choice(["one", "one", "cut", "by"])
    parts = {"one": [frame], "cut": [frame[: len(frame) // 3 or 1], frame[len(frame) // 3 or 1 :]]}.get(way)
    parts = parts or [part for _, part in frame.groupby(by, dropna=False)]
    for number, part in enumerate(parts):
        part.to_csv(folder / f"part{number}.csv", index=False)
    return [folder / f"part{number}.csv" for number in range(len(parts))]


def check(expected, *words):
    results, asked = readings(*words)
    assert expected in [verdict(each) for each in results], [each.provenance["Command"] for each in results]
    return asked


LONE_FACTORS_NAMED_LIKE_NONE, NOTES_BEFORE_THE_NAMES = [5012, 5047, 5078], [5050]


@pytest.mark.parametrize("seed", [*range(FIRST, FIRST + STUDIES), *LONE_FACTORS_NAMED_LIKE_NONE])
def test_a_factorial(seed, tmp_path):
    rng = np.random.default_rng(seed)
    factors = {name: LEVELS[rng.integers(len(LEVELS))][: rng.integers(2, 5)] for name in "abd"[: rng.integers(1, 4)]}
    groupings = [{"seed": range(4)}, {"seed": range(2), "instance": ["p1", "p2", "p3"]}, {"unsaid": range(3)}][
        rng.integers(3)
    ]
    frame = grid(**factors, **groupings)
    effects = [
        frame[name].map(dict(zip(own, 2.0 * rng.permutation(len(own)), strict=True))) for name, own in factors.items()
    ]
    frame = frame.assign(cost=(20 + sum(effects) + rng.normal(0, 0.3, len(frame))).round(3)).drop(
        columns="unsaid", errors="ignore"
    )
    frame = frame.drop(rng.choice(len(frame), rng.choice([0, 0, len(frame) // 12]), replace=False))
    frame.to_csv(tmp_path / "clean.csv", index=False)
    (clean, *_), asked = readings("analyze", tmp_path / "clean.csv", "--response", "cost")
    assert not asked and list(clean.pick.parameters) == list(factors)

    names = dict(zip(factors, rng.choice(NAMES.split(), len(factors), replace=False).tolist(), strict=True))
    changed = with_extras(frame.rename(columns=names), rng)
    if rng.random() < 0.3:
        changed = pd.concat(
            [changed.astype(object), pd.DataFrame([{names["a"]: "Mean", "cost": frame["cost"].mean()}])]
        )
    paths = saved(shuffled(changed, rng), rng, tmp_path, names["a"])
    check({names[name]: each for name, each in verdict(clean).items()}, "analyze", *paths, "--response", "cost")


@pytest.mark.parametrize("seed", [*range(FIRST, FIRST + STUDIES), *NOTES_BEFORE_THE_NAMES])
def test_a_comparison(seed, tmp_path):
    rng = np.random.default_rng(seed)
    algorithms = ["PSO", "GA", "SA", "Tabu", "Best Fit", "ILS"][: rng.integers(2, 7)]
    named = ["iris", "wine", "glass", "sonar", "yeast", "heart", "vote", "soybean"]
    instances = [[f"net{i}" for i in range(12)], named][rng.integers(2)]
    instances = instances[: rng.integers(5, 13)]
    means = pd.DataFrame(
        rng.uniform(50, 500, (len(instances), 1)) * (1 + 0.05 * np.arange(len(algorithms))), instances, algorithms
    )
    table = (means * rng.normal(1, 0.02, means.shape)).round(2)
    expected = {name: round(rank, 9) for name, rank in table.rank(axis=1).mean().items()}, len(table)
    summaries = {
        "Average": table.mean(),
        "Total": table.sum(),
        "Std. dev.": table.std(),
        "Média": table.mean(),
        "Avg. rank": table.rank(axis=1).mean(),
    }
    for name in rng.choice(list(summaries), rng.choice([0, 0, 1, 2]), replace=False):
        table.loc[name] = summaries[name].round(2)
    rows, columns = (
        rng.choice(["instance", "dataset", "name", "case"]),
        rng.choice(["algorithm", "method", "lang", "setup"]),
    )
    table = table.rename_axis(index=rows, columns=columns)

    shape = rng.choice(["long", "metrics", "wide", "measures", "transposed"])
    frame = table.stack().rename("cost").reset_index()
    if shape == "long":
        frame = with_extras(frame, rng)
    elif shape == "metrics":
        frame = frame.assign(seconds=rng.uniform(1, 9, len(frame))).melt(
            [rows, columns], var_name=rng.choice(["metric", "kind"])
        )
    elif shape == "measures":
        frame = (
            table.add_suffix("_cost").join((table * rng.uniform(size=table.shape)).add_suffix("_time")).reset_index()
        )
    else:
        frame = with_extras((table if shape == "wide" else table.T).reset_index(), rng, ["id", "note"])
    paths = saved(shuffled(frame, rng), rng, tmp_path, frame.columns[0])
    check(expected, "compare", *paths, "--response", "value" if shape == "metrics" else "cost")
