"""The means that a model is fitted to, in memory that does not grow with their number."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .additive import Blocks
from .aliases import Problem
from .layout import Factor, Layout
from .terms import Model


class Covariates(NamedTuple):
    factors: tuple[Factor, ...]
    coordinates: np.ndarray
    """A column for each."""


@dataclass(frozen=True)
class Rows:
    cell: np.ndarray
    values: np.ndarray
    """The means, as a column. Where seeds are shared, further columns are a square root of their covariance."""
    weights: np.ndarray
    blocks: Blocks | None = None
    covariates: Covariates | None = None
    room: float = np.inf
    """The degrees of freedom that the model and the error share."""
    within: float = 0.0
    """The sum of squares of the runs round these means."""
    pure: float = 0.0
    pure_df: float = 0.0
    """The part of any model's residual that is noise among replicates, and its degrees of freedom."""
    unit_df: float = 0.0
    """Where seeds are shared, those of one contrast's own error."""
    tiny: float = 0.0
    """A sum of squares below this is rounding noise."""


def chunks(count: int) -> Iterator[slice]:
    """Slices that keep the model matrix short."""
    return (slice(first, first + 8192) for first in range(0, count, 8192))


def predict(layout: Layout, model: Model, coefficients: np.ndarray) -> np.ndarray:
    """The model's value in every cell."""
    parts = chunks(len(layout.cells))
    return np.concatenate([model.matrix(layout.points(part)) @ coefficients for part in parts])


def swept(layout: Layout, model: Model, rows: Rows) -> Iterator[tuple[slice, np.ndarray]]:
    """The model matrix beside the values, in parts, as if all rows were in the average block."""

    def both(part: slice) -> np.ndarray:
        points = layout.points(rows.cell[part])
        points = np.hstack([points, rows.covariates.coordinates[part]]) if rows.covariates else points
        return np.hstack([model.matrix(points), rows.values[part]])

    if blocks := rows.blocks:
        sums = np.zeros((blocks.indicators.shape[1], model.width + rows.values.shape[1]))
        for part in chunks(len(rows.cell)):
            sums += blocks.indicators[part].T @ (both(part) * rows.weights[part, None])
        levels = blocks.levels(sums, rows.weights)
        overall = sums.sum(axis=0) / len(blocks.codes) / rows.weights.sum()
    for part in chunks(len(rows.cell)):
        yield part, both(part) - blocks.indicators[part] @ levels + overall if blocks else both(part)


def condense(layout: Layout, model: Model, rows: Rows) -> Problem:
    """A short problem with the same solution: blocks swept out, and tall ones reduced by QR."""
    stacked = np.empty((0, model.width + rows.values.shape[1]))
    for part, chunk in swept(layout, model, rows):
        stacked = np.vstack([stacked, chunk * np.sqrt(rows.weights[part, None])])
        if len(stacked) > 4 * stacked.shape[1]:
            stacked = np.asarray(np.linalg.qr(stacked, mode="r"))
    return Problem(
        model, stacked[:, : model.width], stacked[:, model.width :], rows.blocks.name if rows.blocks else None
    )


def unexplained(problem: Problem) -> np.ndarray:
    """The residual sum of squares of each column of values."""
    return ((problem.values - problem.matrix @ np.linalg.lstsq(problem.matrix, problem.values)[0]) ** 2).sum(axis=0)
