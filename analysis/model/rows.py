"""Least squares on aggregated runs, in memory that does not grow with the number of rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from statsmodels.regression.linear_model import OLS

from userfiles.errors import InputError

from .additive import Blocks
from .layout import Layout
from .terms import MAX_COLUMNS, Model, candidates, estimable

_MAX_WORK = 2e11
"""Rows times columns squared: some tens of seconds."""
_FEWEST_FOR_LENTH = 4


@dataclass(frozen=True)
class Rows:
    """Means to fit: one row each, one column of `values` for each fit."""

    cell: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    blocks: Blocks | None = None


@dataclass(frozen=True)
class Regression:
    model: Model
    coefficients: np.ndarray
    """A column for each column of `Rows.values`."""
    inverse: np.ndarray
    """The inverse of X'WX."""


def chunks(count: int) -> Iterator[slice]:
    """Slices that keep the model matrix short."""
    return (slice(first, first + 8192) for first in range(0, count, 8192))


def regress(layout: Layout, rows: Rows, order: int, room: float = np.inf) -> Regression:
    """Fit the largest model up to `order` that the design can carry.

    Its terms must be told apart. If the error is to come from the residual, they must also leave some of the `room`,
    which is the runs less the blocks' degrees of freedom, unless Lenth's method can do without.
    """
    models = list(candidates(layout.factors, order))
    why = ""
    for model in models:
        if model.width > MAX_COLUMNS or len(rows.cell) * model.width**2 > _MAX_WORK:
            why = "would make the model too large"
            continue
        matrix, values = _condense(layout, model, rows)
        model, matrix, partial = estimable(model, matrix, rows.blocks.name if rows.blocks else None)
        if partial and model.width >= len(layout.cells) and len(model.columns) > len(models[-1].columns):
            why = "are partly aliased in this design"
            continue
        if model.width >= room and not suits_lenth(model) and any(len(set(term)) > 1 for term in model.terms):
            why = ""  # the verdict says that they are the error
            continue
        if why:
            highest = max((len(set(term)) for term in model.terms), default=1)
            which = "Interactions" if highest == 1 else f"Interactions of more than {highest} factors"
            model = replace(model, notes=(f"{which} {why}, and are left out.", *model.notes))
        fit = OLS(values, matrix).fit()
        return Regression(model, fit.params.reshape(model.width, -1), fit.normalized_cov_params)
    widest = max(layout.factors, key=lambda factor: len(factor.levels))
    raise InputError(
        f"The model is too large: {models[-1].width:,} columns (the limit is {MAX_COLUMNS:,}) for "
        f"{len(rows.cell):,} rows. {widest.name!r} has {len(widest.levels):,} levels; if it is not a "
        "factor, name the factors without it."
    )


def suits_lenth(model: Model) -> bool:
    """Whether each term is a single contrast, and they are enough for most to be nil."""
    return model.width - 1 == len(model.terms) >= _FEWEST_FOR_LENTH


def unexplained(layout: Layout, model: Model, rows: Rows) -> float:
    """The residual sum of squares of this very model, with the rows' blocks."""
    matrix, values = _condense(layout, model, rows)
    return float(((values - matrix @ np.linalg.lstsq(matrix, values)[0]) ** 2).sum())


def predict(layout: Layout, model: Model, coefficients: np.ndarray) -> np.ndarray:
    """The model's value in every cell."""
    parts = chunks(len(layout.cells))
    return np.concatenate([model.matrix(layout.points(part)) @ coefficients for part in parts])


def _condense(layout: Layout, model: Model, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """A short problem with the same solution: blocks swept out, and tall ones reduced by QR."""

    def both(part: slice) -> np.ndarray:
        return np.hstack([model.matrix(layout.points(rows.cell[part])), rows.values[part]])

    width = model.width + rows.values.shape[1]
    if blocks := rows.blocks:
        sums = np.zeros((blocks.indicators.shape[1], width))
        for part in chunks(len(rows.cell)):
            sums += blocks.indicators[part].T @ (both(part) * rows.weights[part, None])
        levels = blocks.levels(sums, rows.weights)
        overall = sums.sum(axis=0) / len(blocks.codes) / rows.weights.sum()

    stacked = np.empty((0, width))
    for part in chunks(len(rows.cell)):
        chunk = both(part) - blocks.indicators[part] @ levels + overall if blocks else both(part)
        stacked = np.vstack([stacked, chunk * np.sqrt(rows.weights[part, None])])
        if len(stacked) > 4 * width:
            stacked = np.asarray(np.linalg.qr(stacked, mode="r"))
    return stacked[:, : model.width], stacked[:, model.width :]
