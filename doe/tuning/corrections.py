"""From the typical run to the mean.

The process is fitted on a scale that compresses bad runs and evens out instances, because it learns fastest there.
Two sparse regressions on its residuals put back what that leaves out: rare disasters, and large instances.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .scale import Scaled

_UNUSUAL = 2.5
"""A run is in the tail if it lies this many standard deviations above the model."""
_MOST_FACTORS = 4
_TAIL_PRIOR = 3.0
"""The prior standard deviation of a factor's effect on the logarithm of the tail, from its centre to an end."""


@dataclass(frozen=True)
class Term:
    """A regression on a few columns of `_basis`."""

    columns: np.ndarray
    centre: np.ndarray
    slopes: np.ndarray
    level: float = 0.0

    def __call__(self, basis: np.ndarray) -> np.ndarray:
        return self.level + (basis[:, self.columns] - self.centre) @ self.slopes


class Runs(NamedTuple):
    """Each field has an item for each stage: settings by blocks, or a number for each block."""

    values: list[np.ndarray]
    residuals: list[np.ndarray]
    weights: list[np.ndarray]
    sizes: list[np.ndarray]
    """What each block counts for in the mean,"""
    precisions: list[np.ndarray]
    """and what it counted for in the process."""
    lost: list[np.ndarray]
    """What else a run adds to the mean, as a multiple of its own value. NaN if it has no value."""


class Corrections:
    def __init__(
        self, scaled: Scaled, runs: Runs, features: np.ndarray, owner: np.ndarray, typical: np.ndarray
    ) -> None:
        """`features` has a row for each setting of each stage, and `typical` is the process's mean there."""
        self._scaled, self._owner = scaled, np.tile(owner, 2)
        centred = [each - np.median(each, axis=0) * (len(each) >= 3) for each in runs.residuals]
        standard = [
            (each * np.sqrt(precision)).ravel() for each, precision in zip(centred, runs.precisions, strict=True)
        ]
        deviation = max(1.48 * np.median(np.abs(np.concatenate(standard))), 0.05)

        basis = _basis(features)
        parts = np.split(basis, np.cumsum([len(each) for each in centred])[:-1])
        tails, leanings = [], []
        for i, residuals in enumerate(centred):
            cut = _UNUSUAL * deviation / np.sqrt(runs.precisions[i])
            excess = self._excess(runs.values[i], runs.values[i] - residuals, cut, runs.weights[i], runs.lost[i])
            tails.append(np.where(np.isnan(runs.lost[i]), 0, excess) * runs.sizes[i])
            clipped = np.clip(residuals, -2 * cut, 2 * cut)
            leanings.append((clipped - clipped.mean(axis=0)) @ (runs.sizes[i] - runs.precisions[i]))
        counts = np.concatenate([np.full(len(each), each.shape[1]) for each in centred])
        within = np.vstack([part - part.mean(axis=0) for part in parts])
        self._tail = self._fit_tail(basis, counts, tails)
        self._leaning = self._fit_leaning(within, counts, np.concatenate(leanings))
        self._best_typical = self._leaned(features, typical).min()
        self._best_mean = self._uncompressed(features, typical).min()

    def __call__(self, features: np.ndarray, typical: np.ndarray) -> np.ndarray:
        """The mean at these points, from the process's. Both are on the compressed scale."""
        if self._tail is None:
            return self._leaned(features, typical)
        return np.arcsinh(self._uncompressed(features, typical) - self._best_mean)

    def _leaned(self, features: np.ndarray, typical: np.ndarray) -> np.ndarray:
        return typical + self._leaning(_basis(features)) if self._leaning else typical

    def _uncompressed(self, features: np.ndarray, typical: np.ndarray) -> np.ndarray:
        """The tail adds to a setting's true distance from the best, and not to its compressed one."""
        distance = np.sinh(np.minimum(self._leaned(features, typical) - self._best_typical, 30))
        if self._tail is None:
            return distance
        tail = np.logaddexp(0, self._tail(_basis(features)))
        return distance + (tail / self._scaled.unit if self._scaled.logarithmic else tail)

    def _excess(
        self, values: np.ndarray, usual: np.ndarray, cut: np.ndarray, weights: np.ndarray, lost: np.ndarray
    ) -> np.ndarray:
        """What the compression hides of each run: as a multiple of the usual value, or else in steps of the scale."""
        beyond = np.maximum(values - usual - cut, 0)
        if not self._scaled.logarithmic:
            hidden = (np.sinh(values) - np.sinh(usual + cut)) / np.cosh(usual) - beyond
            return np.where(beyond > 0, np.maximum(hidden, 0), 0)
        own, least = (
            np.exp(np.minimum(self._scaled.unit * (np.sinh(each) - np.sinh(usual)) / weights, 25))
            for each in (values, usual + cut)
        )
        return np.maximum(own - least - self._scaled.unit * beyond, 0) + own * lost

    def _fit_tail(self, basis: np.ndarray, runs: np.ndarray, tails: list[np.ndarray]) -> Term | None:
        """A quasi-Poisson regression, so that the tail fades where none was seen."""
        each_run = np.concatenate([tail.ravel() for tail in tails])
        if (each_run > 0).sum() < 3:
            return None
        # Where the tail lies is judged by how often it shows, with no one run counting for more than the third largest.
        most = np.sort(each_run)[-3]
        typical_size = (np.minimum(each_run, most) ** 2).sum() / np.minimum(each_run, most).sum()
        counts = np.concatenate([np.minimum(tail, most).sum(axis=1) for tail in tails]) / typical_size
        expected, chosen, term = runs * counts.sum() / runs.sum(), list[int](), None
        while len(chosen) < _MOST_FACTORS:
            factor = self._most_telling(basis, counts - expected, expected, _TAIL_PRIOR, chosen)
            if factor is None:
                break
            chosen.append(factor)
            columns = np.flatnonzero(np.isin(self._owner, chosen))
            term = _poisson(basis, columns, counts, runs)
            expected = runs * np.exp(term(basis))
        if term is None:
            return None
        return Term(term.columns, term.centre, term.slopes, term.level + np.log(each_run.sum() / expected.sum()))

    def _fit_leaning(self, within: np.ndarray, runs: np.ndarray, sums: np.ndarray) -> Term | None:
        """How the effects on large instances differ from those on all."""
        if not np.abs(sums).max() > 1e-9:
            return None
        rest, chosen, term = sums, list[int](), None
        while len(chosen) < _MOST_FACTORS:
            variance = (rest**2).sum() / runs.sum() + 1e-12
            factor = self._most_telling(within, rest / variance, runs / variance, 0.5, chosen, robust=True)
            if factor is None:
                break
            chosen.append(factor)
            columns = np.flatnonzero(np.isin(self._owner, chosen))
            design = within[:, columns]
            slopes = np.linalg.solve(design.T * runs @ design + variance / 0.25 * np.eye(len(columns)), design.T @ sums)
            term, rest = Term(columns, np.zeros(len(columns)), slopes), sums - runs * (design @ slopes)
        return term

    def _most_telling(
        self,
        basis: np.ndarray,
        residuals: np.ndarray,
        information: np.ndarray,
        prior: float,
        chosen: list[int],
        robust: bool = False,
    ) -> int | None:
        """The factor with the largest Bayes factor by a score test, if it then matters more likely than not."""
        centred = basis - information @ basis / information.sum()
        variance = information @ centred**2
        if robust:
            variance = np.maximum(variance, residuals**2 @ centred**2)
        ratio = prior**2 * variance
        evidence = ((residuals @ centred) ** 2 * prior**2 / (1 + ratio) - np.log1p(ratio)) / 2
        evidence[np.isin(self._owner, chosen)] = -np.inf
        best = int(evidence.argmax())
        return int(self._owner[best]) if evidence[best] > np.log(len(evidence) / 4) else None


def _basis(features: np.ndarray) -> np.ndarray:
    return np.hstack([2 * features, 2 * features**2])


def _poisson(basis: np.ndarray, columns: np.ndarray, counts: np.ndarray, runs: np.ndarray) -> Term:
    """Newton's method, with a normal prior on the slopes."""
    centre = basis[:, columns].mean(axis=0)
    design = np.column_stack([np.ones(len(runs)), basis[:, columns] - centre])
    precision = np.diag([1e-6, *[_TAIL_PRIOR**-2] * len(columns)])
    found = np.array([np.log(counts.sum() / runs.sum()), *[0.0] * len(columns)])
    for _ in range(30):
        expected = runs * np.exp(design @ found)
        step = np.linalg.solve(
            design.T * expected @ design + precision, design.T @ (counts - expected) - precision @ found
        )
        found += step / max(1, np.abs(step).max())
    return Term(columns, centre, found[1:], float(found[0]))
