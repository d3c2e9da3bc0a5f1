"""The model of one response: what it expects of a setting's mean over the instances, and how sure it is."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse, stats

from ...designs.cube import Cube
from . import gp
from .posterior import Posterior
from .warp import LARGEST_EXPONENT

MOST_ROWS = 300
"""Beyond so many means, the model has the latest and the best. That bounds the cost of planning."""
_BEYOND_CHANCE = 1.5
"""An error is an outlier beyond so many times the largest that normal errors would show."""
_NEWTON_STEPS, _NEWTON_TOLERANCE = 8, 0.02
_RESIDUAL_RANGE = (-3, 30)
"""Newton's steps stay short and finite if their weights are taken within this range."""
_LARGEST_RESIDUAL = 60
"""On the log scale. With more, the steps' sums would overflow."""


class ExcessSpread(NamedTuple):
    """The standard deviation that outliers add to normal errors, in the response's units."""

    of_a_run: float
    of_a_mean: float


class Sample(NamedTuple):
    """Runs, grouped in rows. All but `points` have an item for each run."""

    points: np.ndarray
    """Each row's setting."""
    row: np.ndarray
    instance: np.ndarray
    block: np.ndarray
    """Equal for runs on the same instance and seed."""
    value: np.ndarray

    def where(self, kept: np.ndarray) -> "Sample":
        """These runs, with their rows, instances and blocks numbered afresh."""
        rows, row = np.unique(self.row[kept], return_inverse=True)
        instance, block = (np.unique(each[kept], return_inverse=True)[1] for each in (self.instance, self.block))
        return Sample(self.points[rows], row, instance, block, self.value[kept])


def _means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def _latest_and_best(sample: Sample) -> Sample:
    if len(sample.points) <= MOST_ROWS:
        return sample
    ranks = _means(sample.row, pd.Series(sample.value).groupby(sample.instance).rank(pct=True).to_numpy())
    ranks[-MOST_ROWS // 3 :] = ranks[: MOST_ROWS // 3] = 0
    return sample.where(np.isin(sample.row, ranks.argsort(kind="stable")[:MOST_ROWS]))


class Surrogate:
    """Fitted to the plain means of the rows. Predictions are on the warped scale, from an arbitrary zero."""

    def __init__(self, cube: Cube, sample: Sample, noisy: bool, warped: bool = True) -> None:
        self.cube, sample = cube, _latest_and_best(sample.where(~np.isnan(sample.value)))
        self.points, self._sample = sample.points, sample
        # A run's share in its row's mean goes by its instance's size, where sizes mean anything.
        one_sign = warped and (sample.value.min() > 0 or sample.value.max() < 0)
        sizes = _means(sample.instance, sample.value)[sample.instance] if one_sign else np.ones(len(sample.row))
        shares = sizes / np.bincount(sample.row, sizes)[sample.row]
        instances, blocks = (sparse.csr_array((shares, (sample.row, each))) for each in (sample.instance, sample.block))
        overlaps = [(each @ each.T).toarray() for each in (instances, blocks)]
        data = gp.Data(cube.features(self.points), cube.owner, _means(sample.row, sample.value), *overlaps)
        self.process = gp.fit(data, noisy, warped)
        self.warp, self._kernel = self.process.warp, self.process.kernel
        self._weights, self._variance = _for_the_mean(self.process)

        # The mean to predict is over all instances and seeds, so the own effects of the costly ones count most.
        self._towards, kernel = np.ones(len(self.points)), self._kernel
        by_instance, by_block = self._weights_by_cost(sample.instance), self._weights_by_cost(sample.block)
        self._towards += kernel.interaction * (instances @ by_instance) + kernel.seed_interaction * (blocks @ by_block)
        self._within = (
            1 + kernel.interaction * by_instance @ by_instance + kernel.seed_interaction * by_block @ by_block
        )
        usual = by_instance[sample.instance] / np.bincount(sample.instance)[sample.instance]
        self._from_costly_seeds = kernel.seed_interaction * (blocks @ (by_block - np.bincount(sample.block, usual)))
        self.fitted = self.mean(self.points)
        self._zero = self._levels(sample.instance).mean()

    def _weights_by_cost(self, groups: np.ndarray) -> np.ndarray:
        sizes = np.abs(self.warp.distance(self._levels(groups)))
        sizes = sizes if sizes.any() else sizes + 1  # beside a huge result, the usual ones round to nothing
        return sizes / sizes.sum()

    def _levels(self, groups: np.ndarray) -> np.ndarray:
        """Each group's mean where the model predicts zero: the smearing estimate (Duan 1983)."""
        sample = self._sample
        return _means(groups, self._moved(sample.value, -self.mean(self.points)[sample.row]))

    def _moved(self, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
        side, threshold = self.warp
        if not side:
            return values + steps
        room = LARGEST_EXPONENT - np.log1p(np.abs(values - threshold))
        return threshold + (values - threshold) * np.exp(np.minimum(side * steps, room))

    def in_own_units(self, predictions: np.ndarray) -> np.ndarray:
        return self._moved(self._zero, predictions)

    def level_error(self, instances: int) -> float:
        """The standard error of the zero, as that of a mean over so many instances."""
        sample, kernel = self._sample, self._kernel
        unmet = 1 / (sample.instance.max() + 1) - 1 / instances
        seeds = kernel.seed_level / len(np.unique(sample.block)) + kernel.noise / len(sample.row)
        return float(np.sqrt(self._variance * (kernel.instance_level * unmet + seeds)))

    def tails(self, origin: np.ndarray, points: np.ndarray) -> np.ndarray:
        """How much rare bad runs, which a few more runs may miss, add to the spread of a difference from the `origin`.

        One part is that of `excess_spread`. The other is what a few costly seeds add to the mean.
        """
        cross = self._kernel(self.cube.features(np.vstack([origin, points])), self.process.data.features)
        shifts = cross @ (self._from_costly_seeds * self._weights)
        start = self.in_own_units(self.mean(origin[None]))
        return np.hypot(self.excess_spread.of_a_run, self._moved(start, np.abs(shifts[1:] - shifts[0])) - start)

    @cached_property
    def excess_spread(self) -> ExcessSpread:
        """How far a run's spread exceeds that of normal errors on the warped scale, and how far a mean's does.

        It is in the response's units, and from the half of the rows that look best when each is left out of the fit.
        So it holds even if the fit takes each outlier for a narrow peak.
        """
        process = self.process
        errors = process.weights / np.diag(process.precision())
        expected = self.warp.forward(process.data.means) - errors
        good = self.observed() - errors <= np.median(self.observed() - errors)
        usual = stats.median_abs_deviation(errors[good], scale="normal") * stats.norm.ppf(1 - 0.5 / good.sum())
        excess = np.maximum(process.data.means - self.warp.back(expected + _BEYOND_CHANCE * usual), 0)[good]
        runs = 1 / np.diag(process.data.blocks)[good]
        of_a_run = float(np.sqrt(np.mean(excess**2 * runs)))
        return ExcessSpread(of_a_run, of_a_run / float(np.sqrt(runs.sum())))

    def mean(self, points: np.ndarray) -> np.ndarray:
        return self._kernel(self.cube.features(points), self.process.data.features) @ (self._towards * self._weights)

    def observed(self) -> np.ndarray:
        """Each row's own mean, less the fitted effects of its instances and seeds."""
        return self.warp.forward(self.process.data.means) - self.process.levels @ self.process.weights

    def posterior(self, points: np.ndarray) -> Posterior:
        features, process = self.cube.features(points), self.process
        cross = self._kernel(features, process.data.features) * self._towards
        explained = linalg.solve_triangular(process.root, cross.T, lower=True, check_finite=False)
        noise = float(np.median(process.noise))
        return Posterior(self._kernel, features, cross @ self._weights, explained, self._within, self._variance, noise)

    def changes(self, origin: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean at these points less that at the `origin`, and its standard error."""
        change, error = self.posterior(np.vstack([origin, points])).changes(0)
        return change[1:], error[1:]

    def held_out_fit(self) -> float:
        """The share of the rows' variation that each row's prediction from the others explains (Q²).

        What instances and seeds would explain alone does not count.
        """
        process, warped = self.process, self.warp.forward(self.process.data.means)
        without_effects = linalg.inv(process.levels + np.diag(process.noise + 1))
        errors = process.weights / np.diag(process.precision())
        spread = without_effects @ (warped - warped.mean()) / np.diag(without_effects)
        return float(1 - (errors @ errors) / (spread @ spread)) if np.ptp(warped) > 0 else 0.0


def _for_the_mean(process: gp.Process) -> tuple[np.ndarray, float]:
    """The weights and the variance with the warp as a link: quasi-likelihood (Wedderburn 1974), by Newton's method.

    A fit to logarithms follows the typical run. This follows the mean, in which rare bad runs count in full.
    """
    side, noise, weights = process.warp.side, process.noise, process.weights
    if not side:
        return weights, process.variance
    warped, prior, residuals = process.covariance @ weights, process.covariance - np.diag(noise), noise * weights
    for _ in range(_NEWTON_STEPS):
        ratios = np.exp(np.clip(side * residuals, *_RESIDUAL_RANGE))
        working = warped - residuals + side * np.expm1(np.minimum(side * residuals, _LARGEST_RESIDUAL)) / ratios
        factor = linalg.cho_factor(prior + np.diag(noise / ratios), lower=True, check_finite=False)
        weights = linalg.cho_solve(factor, working, check_finite=False)
        residuals, before = warped - working + noise / ratios * weights, residuals
        if np.abs(residuals - before).max() < _NEWTON_TOLERANCE:
            break
    dispersion = (noise * weights**2).sum() / ((noise * process.weights**2).sum() or 1)
    return weights, process.variance * max(dispersion, 1)
