"""How often `analyze` finds the factors of a generated table, given only the response.

python -m benchmarks.roles [FIRST_SEED]

The tables are small studies as people log them by hand. Some have a column that numbers the settings, seeds, or further
results on either side of the response, under names that may say nothing.
"""

import shlex
import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

from analysis import InputError, analyze

Rng = np.random.Generator
NUMERIC = ["lr", "dropout", "alpha", "beta", "pop_size", "mutation", "cooling", "depth", "c1", "tenure", "rho", "eps"]
CATEGORICAL = ["optimizer", "kernel", "strategy", "crossover", "mode", "activation", "init"]
COUNTERS = ["id", "trial", "run", "config", "exp", "no", "idx", "iter", "cfg", "Versuch", "experiment"]
RESULTS = ["time", "val_acc", "dauer", "q7", "n_evals"]
WORDS = ["adam", "sgd", "rms", "lion"]
LEVELS = [[1, 2, 3, 4, 5], [10, 20, 50, 100, 200], [0.1, 0.3, 0.5, 0.7, 0.9], [0.001, 0.01, 0.1, 1, 10]]


def _names(rng: Rng, most: int) -> list[str]:
    return rng.choice(NUMERIC, rng.integers(2, most + 1), replace=False).tolist()


def _levels(rng: Rng, least: int, most: int) -> list[float]:
    return LEVELS[rng.integers(len(LEVELS))][: rng.integers(least, most + 1)]


def random_search(rng: Rng) -> pd.DataFrame:
    count = rng.choice([8, 15, 30, 60])

    def drawn() -> np.ndarray:
        shares, levels = rng.random(count), rng.choice(_levels(rng, 4, 4), count)
        return [shares.round(4), (200 * shares).astype(int) + 1, 10 ** (3 * shares - 4), levels][rng.integers(4)]

    frame = pd.DataFrame({name: drawn() for name in _names(rng, 4)})
    return frame.assign(**{rng.choice(CATEGORICAL): rng.choice(WORDS[:3], count)}) if rng.random() < 0.5 else frame


def sweep(rng: Rng) -> pd.DataFrame:
    values = [np.arange(1, rng.integers(6, 21)), np.linspace(0, 1, 11).round(1), 2 ** np.arange(8)]
    return pd.DataFrame({rng.choice(NUMERIC): values[rng.integers(3)]})


def one_at_a_time(rng: Rng) -> pd.DataFrame:
    levels = {name: _levels(rng, 3, 5) for name in _names(rng, 4)}
    baseline = {name: own[1] for name, own in levels.items()}
    return pd.DataFrame([baseline | {name: level} for name, own in levels.items() for level in own])


def nested(rng: Rng) -> pd.DataFrame:
    rows = [(word, level) for word in WORDS[: rng.integers(2, 5)] for level in _levels(rng, 3, 5)]
    return pd.DataFrame(rows, columns=[rng.choice(CATEGORICAL), rng.choice(NUMERIC)])


def grid(rng: Rng) -> pd.DataFrame:
    levels: dict[str, list] = {name: _levels(rng, 2, 4) for name in _names(rng, 3)}
    if rng.random() < 0.4:
        levels[rng.choice(CATEGORICAL)] = WORDS[:2]
    return pd.DataFrame(product(*levels.values()), columns=list(levels))


def part_of_a_grid(rng: Rng) -> pd.DataFrame:
    whole = grid(rng)
    return whole.sample(max(4, 2 * len(whole) // 3), random_state=rng).sort_index()


def a_few_settings(rng: Rng) -> pd.DataFrame:
    whole = grid(rng)
    return whole.sample(min(len(whole), rng.integers(6, 12)), random_state=rng)


DESIGNS = [grid, part_of_a_grid, random_search, sweep, one_at_a_time, nested, a_few_settings]


def logged(settings: pd.DataFrame, rng: Rng) -> pd.DataFrame:
    """With a response named cost."""
    first, frame = settings.columns[0], settings.copy()
    frame["cost"] = 1 + sum((own.rank(pct=True) - rng.random()) ** 2 * rng.uniform(1, 3) for _, own in settings.items())
    if rng.random() < 0.8:
        frame.insert(0, rng.choice(COUNTERS), np.arange(len(frame)) + rng.integers(2))
    if rng.random() < 0.5:
        frame = frame.merge(pd.DataFrame({rng.choice(["seed", "rep"]): range(rng.choice([3, 5]))}), how="cross")
    cost = (frame.pop("cost") + rng.normal(0, 0.03, len(frame))).round(4)

    def result() -> pd.Series:
        follows = [5 * frame[first].rank(pct=True), 3 * cost, 0 * cost][rng.integers(3)]
        return (follows + rng.random(len(frame))).round(3)

    before, *after = rng.choice(RESULTS, 3, replace=False).tolist()
    frame = frame.assign(**{before: result()}) if rng.random() < 0.25 else frame
    return frame.assign(cost=cost, **{name: result() for name in after[: rng.integers(3)]})


def outcome(seed: int) -> tuple[str, str]:
    rng, design = np.random.default_rng(seed), DESIGNS[seed % len(DESIGNS)]
    settings = design(rng).drop_duplicates().reset_index(drop=True).rename(columns=str)
    settings = settings.loc[:, settings.nunique() > 1]
    try:
        found = analyze(logged(settings, rng), "cost")
    except InputError:
        return design.__name__, "a question"
    if {name for name, role in found.roles.items() if role == "factor"} == {*settings}:
        return design.__name__, "right"
    others = (shlex.split(each.command or "") for each in found.other_readings)
    is_shown = any({*words[words.index("--factors") + 1].split(",")} == {*settings} for words in others)
    return design.__name__, "shown" if is_shown else "wrong"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    start, tables = int(sys.argv[1]) if sys.argv[1:] else 0, 100 * len(DESIGNS)
    rows = pd.DataFrame(map(outcome, range(start, start + tables)), columns=["design", "outcome"])
    print(pd.crosstab(rows["design"], rows["outcome"], margins=True))
