"""Each algorithm's runs on each instance, and their tests against the control's."""

import itertools
import math
from functools import cached_property
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ..formats import short_names
from ..model.anova import holm
from ..model.layout import group
from ..model.ranks import a12, exact_differences, wilcoxon
from ..model.samples import rank_sum
from ..model.significance import ALPHA
from ..tables.apply.algorithm_runs import AlgorithmRuns
from .pairs import of_runs

BETTER, ALIKE, WORSE = "+", "≈", "−"
SIGNED_RANK, RANK_SUM, CORRECTED = "signed-rank", "rank-sum", "corrected t"
ONLY_INSTANCE = "all runs"
"""Where seeds stand in for instances."""

Cell = tuple[str, str]
"""An instance and an algorithm."""


class Samples:
    """The runs that a comparison kept. Those that failed with no value have an infinite loss."""

    def __init__(self, runs: AlgorithmRuns, kept: pd.Index, algorithms: list[str]) -> None:
        self.runs, self.algorithms, self.sign = runs, algorithms, -1 if runs.maximize else 1
        self.losses = np.where(np.isnan(runs.values) & (runs.status != "ok"), np.inf, self.sign * runs.values)
        self._rows = np.flatnonzero(~np.isnan(self.losses) & pd.Index(runs.instance).isin(kept))
        self.instances: list[str] = list(kept) if runs.unit == "instance" else [ONLY_INSTANCE]
        self._instance = runs.instance if runs.unit == "instance" else np.full(len(runs.values), ONLY_INSTANCE, object)

    @cached_property
    def _cells(self) -> dict[Cell, np.ndarray]:
        keys = pd.DataFrame({"instance": self._instance[self._rows], "algorithm": self.runs.algorithm[self._rows]})
        return {cell: self._rows[own] for cell, own in keys.groupby(list(keys), sort=False).indices.items()}

    def rows(self, instance: str, algorithm: str) -> np.ndarray:
        return self._cells.get((instance, algorithm), self._rows[:0])

    def values(self, instance: str, algorithm: str) -> np.ndarray:
        values = self.runs.values[self.rows(instance, algorithm)]
        return values[~np.isnan(values)]

    @cached_property
    def are_repeated(self) -> bool:
        return self.most_runs > 1

    @cached_property
    def most_runs(self) -> int:
        codes = (pd.factorize(each[self._rows])[0] for each in (self._instance, self.runs.algorithm))
        return int(np.bincount(group(*codes)).max())

    @cached_property
    def traced(self) -> list[str]:
        """The algorithms that have traces."""
        found = {self.runs.algorithm[row] for row in np.intersect1d(self._rows, list(self.runs.traces)).astype(int)}
        return [name for name in self.algorithms if name in found]

    def paired(self, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """These rows in the order of their seeds, if both have the same seeds once each."""
        seed = self.runs.seed
        if seed is None or not len(one) == len(other) == len(set(seed[one].tolist())):
            return None
        one, other = (rows[np.argsort(seed[rows])] for rows in (one, other))
        return (one, other) if (seed[one] == seed[other]).all() else None

    def shared(self, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of these rows, a pair for each seed that both have."""
        assert self.runs.seed is not None
        _, own, theirs = np.intersect1d(self.runs.seed[one], self.runs.seed[other], return_indices=True)
        return one[own], other[theirs]

    def table(self) -> pd.DataFrame:
        """The runs, as `by_instance` takes them."""
        runs, rows = self.runs, self._rows
        assert runs.best_known is not None
        columns = {"instance": self._instance, "best_known": runs.best_known, "algorithm": runs.algorithm}
        columns["group"] = folders(self._instance) if runs.group is None else runs.group
        columns["seconds"] = np.full(len(runs.values), np.nan) if runs.seconds is None else runs.seconds
        return pd.DataFrame({name: each[rows] for name, each in (columns | {"value": runs.values}).items()})


def folders(instances: np.ndarray) -> np.ndarray:
    """Each instance's, without what all have in common."""
    codes, names = pd.factorize(instances)
    return np.array(short_names([str(PurePosixPath(name).parent) for name in names], of_files=False), object)[codes]


def per_instance_table(samples: Samples, control: str, was_chosen: bool) -> pd.DataFrame:
    """Holm's adjustment is over the whole table. If the results chose the control, it allows for every pair."""
    cells = [(instance, name) for instance in samples.instances for name in samples.algorithms]
    table = pd.DataFrame(
        [_described(samples, *cell) for cell in cells], columns=["n", "mean", "sd", "median", "best", "failed"]
    )
    tests = _tests(samples, control)
    found = pd.DataFrame(
        [tests.get(cell, (np.nan, np.nan, 0, "")) for cell in cells], columns=["p_unadjusted", "a12", "side", "test"]
    )
    unseen = np.ones(family_size(samples, was_chosen) - len(tests))
    p = holm(np.concatenate([found["p_unadjusted"], unseen]))[: len(cells)]
    marks = np.select([np.isnan(p), p >= ALPHA, found["side"] < 0], ["", ALIKE, BETTER], WORSE)
    names = pd.DataFrame(cells, columns=["instance", "algorithm"])[["algorithm", "instance"]]
    last = [table.pop("failed"), found[["p_unadjusted", "test"]]]
    return pd.concat([names, table.assign(p=p, a12=found["a12"], mark=marks), *last], axis=1)


def family_size(samples: Samples, was_chosen: bool) -> int:
    """The number of tests that the adjustment allows for."""
    count = len(samples.algorithms)
    return len(samples.instances) * (count * (count - 1) // 2 if was_chosen else count - 1)


def too_few_runs(samples: Samples, was_chosen: bool) -> list[str]:
    """A warning if no instance could show a difference, whatever the results."""
    tests, runs = family_size(samples, was_chosen), samples.most_runs

    def least_p(count: int) -> float:
        return 2 / math.comb(2 * count, count) if samples.runs.seed is None else 2.0 ** (1 - count)

    needed = next(count for count in itertools.count(2) if least_p(count) * tests < ALPHA)
    if runs >= needed or not samples.are_repeated or samples.runs.unit != "instance" or samples.runs.test_share:
        return []
    return [
        f"With at most {runs} runs on each, single instances can hardly show a significant difference, once the "
        f"{tests:,} tests are allowed for. That takes {needed} runs or more. Tests across instances are not affected."
    ]


def _described(samples: Samples, instance: str, algorithm: str) -> tuple[float, ...]:
    values, rows = samples.values(instance, algorithm), samples.rows(instance, algorithm)
    failed = int((samples.runs.status[rows] != "ok").sum())
    if not len(values):
        return 0, np.nan, np.nan, np.nan, np.nan, failed
    sd = np.nan if len(values) < 2 else values.std(ddof=1) if np.ptp(values) else 0.0
    best = values.max() if samples.runs.maximize else values.min()
    return len(values), float(f"{values.mean():.14g}"), sd, float(np.median(values)), best, failed


def _tests(samples: Samples, control: str) -> dict[Cell, tuple[float, float, int, str]]:
    """p, A12, the side on which the losses lie against the control's, and the test's name."""
    found: dict[Cell, tuple[float, float, int, str]] = {}
    losses, runs = samples.losses, samples.runs
    for instance in samples.instances:
        theirs = samples.rows(instance, control)
        for name in samples.algorithms:
            if name == control or not len(theirs) or not len(own := samples.rows(instance, name)):
                continue
            effect, pairs = a12(losses[own], losses[theirs]), samples.paired(own, theirs)
            if not {name, control}.isdisjoint(runs.constants):
                pairs = own, theirs
            if runs.test_share is not None:
                pairs = pairs or samples.shared(own, theirs)
                test = of_runs(losses[pairs[0]], losses[pairs[1]], samples.sign, runs.test_share)
                found[instance, name] = (test.p_unadjusted, effect, test.side, CORRECTED)
            elif pairs:
                side, p = wilcoxon(_paired_differences(*np.broadcast_arrays(losses[pairs[0]], losses[pairs[1]])))
                found[instance, name] = (p, effect, side, SIGNED_RANK)
            else:
                p = rank_sum(losses[own], losses[theirs])
                found[instance, name] = (p, effect, int(np.sign(0.5 - effect)), RANK_SUM)
    return found


def _paired_differences(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Two failures tie, and one is a larger difference than any other."""
    failing = np.isinf(one).astype(int) - np.isinf(other)
    finite = exact_differences(*(np.where(np.isinf(one) | np.isinf(other), 0, each) for each in (one, other)))
    return np.where(failing != 0, np.copysign(np.inf, failing), finite)
