"""How well a model fits, and which runs it cannot account for."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from .fit import Fit
from .layout import Layout, group, group_means
from .rows import predict, swept
from .strata import Sample

_OUTLIER_ALPHA = 0.01
"""For all residuals together."""
_MOST_OUTLIERS = 3
"""More than this are a long tail."""
_LEAST_DF, _MOST_ENTRIES = 4, 500_000


class Quality(NamedTuple):
    r_squared: float
    adjusted: float
    predicted: float
    """From leaving out each observation in turn (PRESS)."""


def leverages(layout: Layout, fit: Fit) -> np.ndarray:
    """Of `fit.observed`. Where paired runs are missing, they are approximate."""
    width, blocks = fit.model.width, fit.observed.blocks
    parts = (chunk[:, :width] for _, chunk in swept(layout, fit.model, fit.rows))
    own = np.concatenate([((part @ fit.inverse) * part).sum(axis=1) for part in parts])
    own = (own * fit.rows.weights / np.bincount(fit.row_of))[fit.row_of]
    return own + blocks.leverages() - 1 / len(own) if blocks else own


def quality(layout: Layout, fit: Fit, leverage: np.ndarray) -> Quality:
    values, residuals, roots = fit.tested.values - fit.offset, fit.residuals, np.sqrt(fit.tested_weights)
    if fit.error == "scatter":
        residuals = roots * (fit.cell_means - predict(layout, fit.model, fit.coefficients))
        leverage = np.square(np.linalg.qr(roots[:, None] * fit.model.matrix(layout.points()))[0]).sum(axis=1)
    total, df = float(np.square(roots * (values - np.mean(roots**2 * values))).sum()), len(values) - leverage.sum()
    if total <= fit.tiny * len(values) / len(layout.cell):
        return Quality(np.nan, np.nan, np.nan)
    share = float(residuals @ residuals) / total
    left_out = residuals / np.where(leverage < 1 - 1e-8, 1 - leverage, np.nan)
    adjusted = 1 - share * (len(values) - 1) / df if df > 0.5 else np.nan
    return Quality(1 - share, adjusted, 1 - float(left_out @ left_out) / total)


def outliers(sample: Sample, fit: Fit, leverage: np.ndarray) -> list[int]:
    """The sample's runs whose externally studentized residuals are significant, with Bonferroni's bound.

    Outliers hide each other, so the largest are set aside in turn, and all count up to the last that is significant
    (Rosner, 1983).
    """
    residuals, basis, far, count = fit.residuals, _basis(sample.layout, fit), list[int](), 0
    for _ in range(_MOST_OUTLIERS + 1):
        df = len(leverage) - leverage.sum() - 1
        if df < _LEAST_DF or residuals @ residuals <= fit.tiny:
            break
        squares = residuals**2 / np.where(leverage < 1 - 1e-8, 1 - leverage, np.inf)
        row, noise = int(squares.argmax()), max((residuals @ residuals - squares.max()) / df, fit.least_variance)
        far += np.flatnonzero(squares >= (1 - 1e-9) * squares[row]).tolist()  # in a pair of runs, either may be it
        if squares[row] > stats.t.isf(_OUTLIER_ALPHA / 2 / len(squares), df) ** 2 * noise:
            count = len(far)
        own = (np.arange(len(residuals)) == row) - basis @ basis[row]
        if not own.any():  # the model fits this run whatever its value
            break
        own /= np.linalg.norm(own)
        basis, residuals = np.column_stack([basis, own]), residuals - own * (own @ residuals)
        leverage = np.minimum(leverage + own**2, 1)
    runs = _runs_to_blame(sample, fit, far[:count]) if 0 < count <= 2 * (_MOST_OUTLIERS + 1) else []
    return runs if len(runs) <= _MOST_OUTLIERS else []


def _basis(layout: Layout, fit: Fit) -> np.ndarray:
    """Of the model and the blocks. Among very many runs, one has too little pull on the others to need it."""
    rows = fit.observed
    if len(rows.cell) * (fit.model.width + (rows.blocks.indicators.shape[1] if rows.blocks else 0)) > _MOST_ENTRIES:
        return np.empty((len(rows.cell), 0))
    matrix = fit.model.matrix(rows.points(layout))
    return linalg.orth(np.hstack([matrix, rows.blocks.indicators.toarray()]) if rows.blocks else matrix)


def _runs_to_blame(sample: Sample, fit: Fit, far: list[int]) -> list[int]:
    """A residual may be that of a mean of runs, or of a setting that is an exception. One run must account for it."""
    cell, instance = sample.layout.cell, sample.codes(sample.roles.instance)
    peers = cell if instance is None else group(cell, instance)
    if instance is not None and peers.max() + 1 == len(peers):
        peers = instance
    counts = np.bincount(peers)[peers]
    block = sample.codes(*sample.roles.names)
    within = sample.values if block is None else sample.values - group_means(block, sample.values)[block]
    # It must stand out from its peers as it is, and also within its block.
    deviations = np.array([each - group_means(peers, each)[peers] for each in (sample.values, within)])
    deviations *= counts / np.maximum(counts - 1, 1)
    of_run, found = np.arange(len(cell)) if fit.observed.of_run is None else fit.observed.of_run, []
    for row in far:
        runs, residual = np.flatnonzero(of_run == row), fit.residuals[row]
        shares = (deviations[:, runs] / residual).min(axis=0)
        run = int(runs[shares.argmax()])
        if counts[run] == 1 or shares.max() >= len(runs) / 2:
            found.append(run)
    return found
