"""How well a model fits, and which runs it cannot account for."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .fit import Fit
from .layout import Layout, group, group_means
from .rows import predict, swept
from .strata import Sample

_OUTLIER_ALPHA = 0.01
"""For all residuals together."""
_MOST_OUTLIERS = 3
"""More than this are a long tail."""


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
    """The sample's runs whose externally studentized residuals are significant, with Bonferroni's bound."""
    residuals, df = fit.residuals, len(leverage) - leverage.sum() - 1
    if df < 3 or residuals @ residuals <= fit.tiny:
        return []
    squares = residuals**2 / np.where(leverage < 1 - 1e-8, 1 - leverage, np.inf)
    rest = (residuals @ residuals - squares) / df
    noise = np.maximum(rest, fit.least_variance)
    far = np.flatnonzero(squares > stats.t.isf(_OUTLIER_ALPHA / 2 / len(squares), df) ** 2 * noise)
    if not 0 < len(far) <= 2 * _MOST_OUTLIERS:
        return []
    runs = _runs_to_blame(sample, fit, far)
    return runs if len(runs) <= _MOST_OUTLIERS else []


def _runs_to_blame(sample: Sample, fit: Fit, far: np.ndarray) -> list[int]:
    """A residual may be that of a mean of runs, or of a setting that is an exception. One run must account for it."""
    cell, instance = sample.layout.cell, sample.codes(sample.roles.instance)
    peers = cell if instance is None else group(cell, instance)
    if instance is not None and peers.max() + 1 == len(peers):
        peers = instance
    counts = np.bincount(peers)[peers]
    deviations = (sample.values - group_means(peers, sample.values)[peers]) * counts / np.maximum(counts - 1, 1)
    of_run, found = np.arange(len(cell)) if fit.observed.of_run is None else fit.observed.of_run, []
    for row in far.tolist():
        runs, residual = np.flatnonzero(of_run == row), fit.residuals[row]
        run = int(runs[(deviations[runs] * residual).argmax()])
        if counts[run] == 1 or deviations[run] / residual >= len(runs) / 2:
            found.append(run)
    return found
