"""The model of one response: what it expects of a setting's mean over the instances, and how sure it is.

The mean is the usual result, plus the chance of a disaster times its size.
"""

import copy

import numpy as np
from scipy import linalg, special, stats

from ...designs.cube import Cube
from . import gp
from .chance import SHOWN, Chance
from .disasters import mean_size, separate
from .posterior import Posterior
from .sample import Sample, group_means
from .warp import LARGEST_EXPONENT

Z_95 = 1.96
_WIDEST_LOG_ERROR = 2.0
_LEAST_RATIO = 1e-6
"""On a logarithmic scale, disasters take a mean no nearer to its bound than this share of the way."""


class Surrogate:
    """Fitted to the plain means of the rows. Predictions are on the warped scale, from an arbitrary zero."""

    def __init__(self, cube: Cube, sample: Sample, noisy: bool, warped: bool = True) -> None:
        worked = ~np.isnan(sample.value)
        self.cube, runs = cube, sample.where(worked)
        self.struck = np.zeros(len(worked), bool)
        """For each run, whether it is a disaster. A target without noise has none."""
        if noisy and warped:
            self.struck[worked], sample, self.process = separate(cube, runs)
        else:
            sample = runs.where(runs.latest_and_best())
            self.process = gp.fit(sample.data(cube, warped), noisy, warped)
        self.points, self._sample = sample.points, sample
        self.warp, self._kernel = self.process.warp, self.process.kernel

        # The mean to predict is over all instances and seeds, so the own effects of the costly ones count most.
        self._towards, kernel, (instances, blocks) = np.ones(len(self.points)), self._kernel, sample.shares(warped)
        by_instance, by_block = self._weights_by_cost(sample.instance), self._weights_by_cost(sample.block)
        self._towards += kernel.interaction * (instances @ by_instance) + kernel.seed_interaction * (blocks @ by_block)
        self._within = (
            1 + kernel.interaction * by_instance @ by_instance + kernel.seed_interaction * by_block @ by_block
        )
        self._zero = self._levels(sample.instance).mean()

        self._runs, self._struck, self.size = runs, self.struck[worked], 0.0
        """What a disaster adds to a run."""
        if self.struck.any():
            self.size = mean_size(runs, self._struck, self._moved(self._zero, self._usual(runs.points)))
        self._fit_the_chance(SHOWN)

    def _fit_the_chance(self, shown: float, rng: np.random.Generator | None = None) -> None:
        self.chance = Chance(self.cube, self._runs, self._struck, shown, rng)
        self._varies = bool(self.size and self.chance.factors)
        self.everywhere = 0.0 if self._varies else self.size * self.chance.overall
        """What disasters add to every setting's mean alike."""
        self.fitted = self.mean(self.points)

    def suspecting(self, bayes_factor: float, rng: np.random.Generator | None = None) -> "Surrogate":
        """With a chance of disaster that varies on so much evidence, and not only once that is shown."""
        if not self.size:
            return self
        other = copy.copy(self)
        other._fit_the_chance(bayes_factor, rng)
        return other

    def _weights_by_cost(self, groups: np.ndarray) -> np.ndarray:
        sizes = np.abs(self.warp.distance(self._levels(groups)))
        sizes = sizes if sizes.any() else sizes + 1  # beside a huge result, the usual ones round to nothing
        return sizes / sizes.sum()

    def _levels(self, groups: np.ndarray) -> np.ndarray:
        """Each group's mean where the model predicts zero: the smearing estimate (Duan 1983)."""
        sample = self._sample
        return group_means(groups, self._moved(sample.value, -self._usual(self.points)[sample.row]))

    def _moved(self, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
        side, threshold = self.warp
        if not side:
            return values + steps
        room = LARGEST_EXPONENT - np.log1p(np.abs(values - threshold))
        return threshold + (values - threshold) * np.exp(np.minimum(side * steps, room))

    def in_own_units(self, predictions: np.ndarray) -> np.ndarray:
        return self._moved(self._zero, predictions) + self.everywhere

    def on_its_scale(self, values: np.ndarray) -> np.ndarray:
        """Undo `in_own_units`. A value beyond all that the model can predict is infinite."""
        side, values = self.warp.side, values - self.everywhere
        if not side:
            return values - self._zero
        with np.errstate(divide="ignore"):
            return side * np.log(np.maximum(self.warp.distance(values), 0) / self._slope(np.zeros(1)))

    def _slope(self, predictions: np.ndarray) -> np.ndarray:
        """How far a mean moves in its own units for one unit on the warped scale."""
        return np.maximum(self.warp.distance(self._moved(self._zero, predictions)), np.finfo(float).tiny ** 0.5)

    def expected_lead(self, bounds: np.ndarray, means: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Predictions by bounds, in own units: by how much each is expected to lie below each, or else 0."""
        side, means, errors = self.warp.side, means[:, None], errors[:, None]
        errors = np.minimum(errors, _WIDEST_LOG_ERROR) if side else errors
        z = (self.on_its_scale(bounds) - means) / errors
        if not side:
            return errors * (z * special.ndtr(z) + stats.norm.pdf(z))
        mean = side * self._slope(means) * np.exp(errors**2 / 2)  # of a lognormal, from the threshold
        lead = (bounds - self.everywhere - self.warp.threshold) * special.ndtr(z) - mean * special.ndtr(
            z - side * errors
        )
        return np.maximum(lead, 0)

    def estimates(self, points: np.ndarray, instances: int) -> np.ndarray:
        """In own units, a row each: the mean over so many instances, and the ends of its 95% interval."""
        count = len(self.points)
        posterior = self.posterior(np.vstack([self.points, points]))
        means, errors = posterior.mean[count:], np.hypot(posterior.errors(count)[count:], self.level_error(instances))
        middle, low, high = self.in_own_units(means + Z_95 * np.outer([0, -1, 1], errors))
        chance = self.chance.at(points)
        disasters = Z_95 * self.size * np.sqrt(chance * (1 - chance) / len(self._struck))
        if self._varies:
            disasters = np.hypot(disasters, Z_95 * self.size * self.chance.errors(self.points.mean(axis=0), points))
        return np.array(
            [middle, middle - np.hypot(middle - low, disasters), middle + np.hypot(high - middle, disasters)]
        )

    def level_error(self, instances: int) -> float:
        """The standard error of the zero, as that of a mean over so many instances."""
        sample, kernel = self._sample, self._kernel
        unmet = 1 / (sample.instance.max() + 1) - 1 / instances
        seeds = kernel.seed_level / len(np.unique(sample.block)) + kernel.noise / len(sample.row)
        return float(np.sqrt(self.process.variance * (kernel.instance_level * unmet + seeds)))

    def _usual(self, points: np.ndarray) -> np.ndarray:
        process = self.process
        return self._kernel(self.cube.features(points), process.data.features) @ (self._towards * process.weights)

    def _with_disasters(self, usual: np.ndarray, points: np.ndarray) -> np.ndarray:
        if not self._varies:
            return usual
        added, side = self.size * self.chance.at(points) / self._slope(usual), self.warp.side
        return usual + (side * np.log(np.maximum(1 + side * added, _LEAST_RATIO)) if side else added)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return self._with_disasters(self._usual(points), points)

    def observed(self) -> np.ndarray:
        """Each row's own mean, less the fitted effects of its instances and seeds, and with the expected disasters."""
        process = self.process
        own = self.warp.forward(process.data.means) - process.levels @ process.weights
        return own + self.fitted - self._usual(self.points)

    def posterior(self, points: np.ndarray) -> Posterior:
        """Its errors are those of the usual result."""
        features, process = self.cube.features(points), self.process
        cross = self._kernel(features, process.data.features) * self._towards
        explained = linalg.solve_triangular(process.root, cross.T, lower=True, check_finite=False)
        mean, noise = self._with_disasters(cross @ process.weights, points), float(np.median(process.noise))
        return Posterior(self._kernel, features, mean, explained, self._within, process.variance, noise)

    def changes(self, origin: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean at these points less that at the `origin`, and its standard error."""
        posterior = self.posterior(np.vstack([origin, points]))
        change, error = (each[1:] for each in posterior.changes(0))
        if self._varies:
            slope = np.maximum(self._slope(posterior.mean[1:]), self._slope(posterior.mean[:1]))
            error = np.hypot(error, self.size * self.chance.errors(origin, points) / slope)
        return change, error

    def held_out_fit(self) -> float:
        """The share of the rows' variation that each row's prediction from the others explains (Q²).

        What instances and seeds would explain alone does not count.
        """
        process, warped = self.process, self.warp.forward(self.process.data.means)
        without_effects = linalg.inv(process.levels + np.diag(process.noise + 1))
        errors = process.weights / np.diag(process.precision())
        spread = without_effects @ (warped - warped.mean()) / np.diag(without_effects)
        return float(1 - (errors @ errors) / (spread @ spread)) if np.ptp(warped) > 0 else 0.0
