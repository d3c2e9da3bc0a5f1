"""Putting runs from different instances on one scale for the model."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .stages import Finished


@dataclass(frozen=True)
class Scaled:
    stages: list[np.ndarray]
    """Settings by blocks: asinh of the distance from the block's good runs, in `unit`s.

    That is linear among good settings and logarithmic among bad ones, whose size would otherwise
    swamp the small differences that decide. Blocks in which every run failed are left out.
    """
    unit: float
    logarithmic: bool
    spiky: bool
    """Whether shared seeds cancel nearly all noise. The unit is then tiny, which suits the search but not a curve."""
    widest: float
    """The largest difference within a block, before the asinh."""
    weights: list[np.ndarray]
    """For each stage's blocks: what their differences were multiplied by."""
    sizes: list[np.ndarray]
    """For each stage's blocks: how much a step on this scale adds to the mean there, with 1 as the average."""
    kept: list[np.ndarray]
    """For each stage: which of its blocks these are."""


def rescale(history: list[Finished], smooth: bool = False) -> Scaled:
    columns = [~np.isnan(each.losses).all(axis=0) for each in history]
    kept = [each.losses[:, used] for each, used in zip(history, columns, strict=True)]
    blocks = [column for losses in kept for column in losses.T]
    logarithmic = False
    if min(np.nanmin(block) for block in blocks) >= 0:
        # A cost whose spread follows its size, such as a run time, is steadier in logarithms.
        logs = [np.log(block + (0.05 * np.nanmean(block) or 1)) for block in blocks]
        logarithmic = _unevenness(logs) < _unevenness(blocks)
        blocks = logs if logarithmic else blocks

    # What is left of the instances' differences in scale is taken out where it exceeds threefold.
    excess = _excess_spread(blocks)
    weights = np.exp(-np.sign(excess) * np.maximum(np.abs(excess) - np.log(3), 0))
    if smooth:  # without noise, the blocks' spreads differ by what the search tried, not by their instances
        weights[:] = 1
    levels = np.array([_quantile(block, 0.25) for block in blocks])
    blocks = [weight * (block - level) for block, weight, level in zip(blocks, weights, levels, strict=True)]
    instances = np.concatenate(
        [np.array(each.stage.blocks)[used, 0] for each, used in zip(history, columns, strict=True)]
    )
    steps = levels * logarithmic - np.log(weights)
    sizes = np.exp(np.bincount(instances, steps - steps.max())[instances] / np.bincount(instances)[instances])
    recent = np.concatenate(blocks[len(blocks) // 2 :])
    unit = 4 * (np.nanmedian(np.abs(recent)) or np.nanmean(np.abs(np.concatenate(blocks))) or 1.0)
    opening = np.nanmedian(np.abs(blocks[0]))
    spiky = bool(unit < 0.05 * opening)
    if smooth:
        unit = 4 * opening
    widest = max(np.nanmax(block) - np.nanmin(block) for block in blocks)

    warped = [np.arcsinh(block / unit) for block in blocks]
    failure = np.nanquantile(np.concatenate(warped), 0.9)
    warped = [np.where(np.isnan(block), max(failure, np.nanmax(block)) + 0.3, block) for block in warped]
    ends = np.cumsum([losses.shape[1] for losses in kept])
    stages = [
        np.reshape(warped[end - losses.shape[1] : end], losses.T.shape).T
        for losses, end in zip(kept, ends, strict=True)
    ]
    weights_by_stage, sizes_by_stage = (np.split(each, ends[:-1]) for each in (weights, sizes / sizes.mean()))
    return Scaled(stages, float(unit), logarithmic, spiky, float(widest), weights_by_stage, sizes_by_stage, columns)


def _quantile(block: np.ndarray, share: float) -> float:
    ordered = np.sort(block[~np.isnan(block)])
    return ordered[round(share * (len(ordered) - 1))]


def _excess_spread(blocks: list[np.ndarray]) -> np.ndarray:
    """The logarithm of each block's spread over that of the blocks run at about the same time."""
    spreads = np.array([_quantile(block, 0.75) - _quantile(block, 0.1) for block in blocks])
    excess, logs = np.zeros(len(blocks)), np.log(spreads[spreads > 0])
    if len(logs):
        excess[spreads > 0] = logs - ndimage.median_filter(logs, max(5, len(logs) // 4) | 1, mode="reflect")
    return excess


def _unevenness(blocks: list[np.ndarray]) -> float:
    return float(np.abs(_excess_spread(blocks)).mean())
