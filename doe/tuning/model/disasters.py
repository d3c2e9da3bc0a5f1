"""Telling the runs that blew up from the usual ones.

A run is suspect if it lies far above the others on its instance. It is a disaster if it is large, and neither its
setting's other runs nor its neighbours share that. Otherwise the process decides: by relevance pursuit (Ament et al.
2024), it keeps the rows that it can explain.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats
from scipy.spatial import distance

from ...designs.cube import Cube
from . import gp
from .sample import Sample, group_means

FAR = 3.5
"""Robust standard deviations, as in the modified z score of Iglewicz and Hoaglin (1993)."""
LARGE, NEIGHBOURS = 0.4, 5
"""A disaster by itself is some two thirds worse than usual, and unlike so many of its neighbours."""
SIZES = np.log(100)
"""Before it is seen, a disaster's size may be anywhere within a factor of a hundred."""


class Separated(NamedTuple):
    struck: np.ndarray
    """For each run, whether it is a disaster."""
    usual: Sample
    """The rows that the process has, without their disasters."""
    process: gp.Process


class _Option(NamedTuple):
    left_out: np.ndarray
    """The rows that are taken for disasters."""
    log_evidence: float


def separate(cube: Cube, sample: Sample) -> Separated:
    height, logs = _heights(sample)
    struck = (logs > LARGE) & (height > FAR * np.maximum(_lower_medians(sample.row, height), 1))
    if struck.any():
        struck &= height > FAR * _of_the_neighbours(cube, sample, height)
    suspect = (height > FAR) & ~struck
    usual, rows = _without(sample, struck)
    process = gp.fit(usual.data(cube, True), noisy=True, warped=True)
    counts = np.bincount(sample.row, suspect)[rows]
    if not counts.any() or counts.all():
        return Separated(struck, usual, process)

    def with_prior(option: _Option) -> float:
        """A uniform one, on the chance of a disaster."""
        disasters = struck.sum() + counts[option.left_out].sum()
        return option.log_evidence + float(special.betaln(1 + disasters, 1 + len(struck) - disasters))

    excess = group_means(usual.row, usual.value - _lower_medians(usual.instance, usual.value))
    options = [_Option(np.zeros(len(rows), bool), process.log_evidence)]
    for start in _starts(np.bincount(sample.row, suspect * height)[rows] / np.maximum(counts, 1)):
        options += _pursuit(process.data, start, excess)
    if (left_out := max(options, key=with_prior).left_out).any():
        struck |= suspect & ~np.isin(sample.row, rows[~left_out])  # rows that it has no room for are not cleared
        usual = _without(sample, struck)[0]
        process = gp.fit(usual.data(cube, True), noisy=True, warped=True)
    return Separated(struck, usual, process)


def _lower_medians(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return pd.Series(values).groupby(groups).quantile(0.5, interpolation="lower").to_numpy()[groups]


def _heights(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """How far each run lies above its instance's median: in robust standard deviations, and on the scale itself.

    The scale is like a logarithm, but takes zero and both signs. Instances may differ by a factor or by a constant, so
    a run must stand out both in its instance's own unit and in a common one.
    """
    sizes = pd.Series(np.abs(sample.value)).replace(0, np.nan)
    heights = []
    for groups in (np.zeros(len(sizes)), sample.instance):
        units = sizes.groupby(groups).transform("quantile", 0.5, interpolation="lower").fillna(1).to_numpy()
        scaled = np.arcsinh(sample.value / units)
        above = scaled - _lower_medians(sample.instance, scaled)
        # Runs at the median say nothing of the spread.
        heights.append(above * stats.norm.ppf(0.75) / np.median(np.abs(above[above != 0])) if above.any() else above)
    return np.minimum(*heights), above


def _of_the_neighbours(cube: Cube, sample: Sample, height: np.ndarray) -> np.ndarray:
    """The median height of the nearest other settings on each run's instance. An instance may dislike a region."""
    cells = pd.Series(height).groupby([sample.instance, sample.row])
    own, features = cells.quantile(0.5, interpolation="lower"), cube.features(sample.points)
    heights, rows, found = own.to_numpy(), own.index.get_level_values(1).to_numpy(), np.zeros(len(own))
    for members in own.groupby(level=0).indices.values():
        if len(members) > 1:
            distances = distance.squareform(distance.pdist(features[rows[members]])) + np.diag(
                np.full(len(members), np.inf)
            )
            nearest = distances.argsort(axis=1, kind="stable")[:, : min(NEIGHBOURS, len(members) - 1)]
            found[members] = np.quantile(heights[members][nearest], 0.5, axis=1, method="lower")
    return found[cells.ngroup()]


def _without(sample: Sample, struck: np.ndarray) -> tuple[Sample, np.ndarray]:
    """The usual runs that the process has room for, and the numbers that their rows have in `sample`."""
    values = sample.filled(struck)
    kept = ~np.isnan(values)
    filled = sample._replace(value=values)
    kept[kept] = filled.where(kept).latest_and_best()
    return filled.where(kept), np.unique(sample.row[kept])


def _starts(heights: np.ndarray) -> list[np.ndarray]:
    """All suspect rows; and those above the widest gap, as a converged search makes poor settings suspect too."""
    steps = np.r_[FAR, np.sort(heights[heights > 0])]
    widest = int(np.diff(np.log(steps)).argmax())
    return [heights > 0, heights > steps[widest]][: 1 + bool(widest)]


def _pursuit(data: gp.Data, suspects: np.ndarray, excess: np.ndarray) -> Iterator[_Option]:
    """Fit a process without the `suspects`, and let it take them back one by one, the best explained first."""
    clean = gp.fit(data.where(~suspects), noisy=True, warped=True)
    values, (mean, covariance) = data.means[suspects], clean.predict(data, ~suspects)
    on_scale = clean.warp.distance(values) > 0
    values = np.where(on_scale, values, clean.data.means[0])
    errors, stretch = clean.warp.forward(values) - mean, np.log(clean.warp.distance(values))
    as_disaster = -np.log(np.where(excess > 0, excess, np.inf)[suspects] * SIZES)
    left, evidence = np.ones(len(values), bool), clean.log_evidence
    while True:
        left_out = suspects.copy()
        left_out[suspects] = left
        yield _Option(left_out, evidence + as_disaster[left].sum())
        if not (left & on_scale).any():
            return
        variances = np.maximum(np.diag(covariance), np.finfo(float).tiny ** 0.5)
        as_usual = -(errors**2 / variances + np.log(2 * np.pi * variances)) / 2 - stretch
        i = int(np.where(left & on_scale, as_usual - as_disaster, -np.inf).argmax())
        left[i], evidence, pull = False, evidence + as_usual[i], covariance[i] / variances[i]
        errors, covariance = errors - pull * errors[i], covariance - np.outer(pull, covariance[i])


def mean_size(sample: Sample, struck: np.ndarray, expected: np.ndarray) -> float:
    """What a disaster adds to a run. `expected` has each row's usual mean over the instances."""
    usual = sample.where(~struck)
    above = group_means(usual.instance, usual.value - expected[sample.row[~struck]])
    levels = pd.Series(above, np.unique(sample.instance[~struck])).reindex(sample.instance, fill_value=0).to_numpy()
    return max(float((sample.value - expected[sample.row] - levels)[struck].mean()), 0.0)
