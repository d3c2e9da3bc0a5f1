"""The fitted model of a tuning so far, and the settings that it suggests."""

from itertools import islice

import numpy as np
from scipy import linalg

from ..study.schema import Setting
from . import gp
from .cube import Cube
from .scale import rescale
from .stages import Finished

_BOLDNESS = 2.0
"""Thompson samples are spread this much wider than the posterior. At 1, the search settled in the first basin."""
_CAUTION = 0.7


class Surrogate:
    def __init__(
        self, cube: Cube, history: list[Finished], logs: list[float], steps: int, smooth: bool = False
    ) -> None:
        """Fit the hyperparameters in up to `steps` steps from `logs`, or keep them if `steps` is 0."""
        self.cube, self.scaled = cube, rescale(history, smooth)
        rows = [
            (cube.point(setting), runs.mean(), len(runs), number)
            for number, ((stage, _), values) in enumerate(zip(history, self.scaled.stages, strict=True))
            for setting, runs in zip(stage.settings, values, strict=True)
            if len(runs)
        ]
        self.points, values, runs, stage = map(np.array, zip(*rows, strict=True))
        self.spread = float(values.std()) or 1.0
        data = gp.Data(cube.features(self.points), cube.owner, values / self.spread, runs / np.median(runs), stage)
        start = np.array(logs) if logs else None
        self.process = gp.fit(data, start, steps or 60) if steps or start is None else gp.Process(data, start)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return self.process.mean(self.cube.features(points))

    def cautious(self, points: np.ndarray) -> np.ndarray:
        """The mean plus part of its standard error, so that a final choice favours what is well known."""
        recent = self.process.data.features[-40:]
        mean, covariance = self.process.posterior(np.vstack([recent, self.cube.features(points)]))
        shared = covariance[: len(recent)].mean(axis=0)
        variance = np.diag(covariance) - 2 * shared + shared[: len(recent)].mean()
        return (mean + _CAUTION * np.sqrt(np.maximum(variance, 0)))[len(recent) :]

    def leaders(self, count: int) -> np.ndarray:
        """The best points run so far, each well apart from the better ones."""
        features = self.process.data.features
        weighted = features * (self.process.relevance() / self.process.relevance().max())[self.cube.owner]
        means, chosen = self.process.mean(features), list[int]()
        while len(chosen) < count and np.isfinite(means).any():
            chosen.append(int(means.argmin()))
            means[np.linalg.norm(weighted - weighted[chosen[-1]], axis=1) < 0.3] = np.inf
        return self.points[chosen]

    def climb(self, point: np.ndarray, rng: np.random.Generator, final: bool = False) -> np.ndarray:
        """Descend the model's mean from `point`, by ever smaller random steps."""
        for reach in np.geomspace(0.3, 0.02, 8):
            options = self._moved(np.tile(point, (60, 1)), np.full(60, reach), rng)
            options = np.vstack([point, options[self.cube.allowed(options)]])
            point = options[(self.cautious if final else self.mean)(options).argmin()]
        return point

    def _moved(self, points: np.ndarray, reach: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Random neighbours: some differ in one factor, some in all."""
        count, width = points.shape
        changed = rng.random(points.shape) < width ** -rng.random((count, 1))
        changed[np.arange(count), rng.integers(width, size=count)] = True
        stepped = np.clip(points + reach[:, None] * rng.standard_normal(points.shape), 0, 1)
        jumps = rng.random(points.shape) < np.where(self.cube.stepwise, 0.25, 0.03)
        return np.where(
            changed, np.where(jumps, rng.random(points.shape), np.where(self.cube.ordered, stepped, points)), points
        )

    def suggest(self, count: int, rng: np.random.Generator) -> list[Setting]:
        """The model's best setting, then Thompson samples: each is best under one plausible response."""
        leaders = self.leaders(4)
        leaders[0] = self.climb(leaders[0], rng)
        starts = leaders[np.where(rng.random(450) < 0.6, 0, rng.integers(len(leaders), size=450))]
        nearby = self._moved(starts, np.exp(rng.uniform(np.log(0.05), np.log(0.4), len(starts))), rng)
        options = np.vstack([nearby, rng.random((50, len(self.cube)))])
        options = np.vstack([leaders, options[self.cube.allowed(options)]])

        mean, covariance = self.process.posterior(self.cube.features(options))
        root = linalg.cholesky(covariance + 1e-7 * np.eye(len(mean)), lower=True, check_finite=False)
        draws = mean + _BOLDNESS * (root @ rng.standard_normal((len(mean), count - 1))).T
        chosen = [self.cube.setting(options[0])]
        for draw in draws:
            fresh = (
                setting for setting in map(self.cube.setting, options[draw.argsort()[:100]]) if setting not in chosen
            )
            chosen += islice(fresh, 1)
        return chosen
