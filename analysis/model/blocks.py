"""Blocks: runs that share an instance and a seed, and so share their luck."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .layout import first_rows, group, group_means

_MOST_SOLVED = 1000
"""With more cells than this, blocks are large, and a cell's own runs alone give its error."""


def linked_sets(cell: np.ndarray, block: np.ndarray) -> np.ndarray:
    """For each cell, the number of its set. Cells that share a block, or a chain of blocks, are in one set."""
    count, partner = cell.max() + 1, cell[first_rows(block)][block]
    links = sparse.coo_array((np.ones(len(cell), bool), (cell, partner)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def shared_runs(cell: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Which runs are in a block together with another cell."""
    return np.bincount(block, cell != cell[first_rows(block)][block])[block] > 0


def without_blocks(cell: np.ndarray, block: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Take out each block's level, so that a setting is not judged by which of its runs are missing.

    Sets of cells that share no block keep their own mean levels.
    """
    shifts, tolerance = np.zeros(block.max() + 1), 1e-14 * np.ptp(values)
    for _ in range(min(5000, 100 + 10**8 // len(values))):
        previous = shifts
        shifts = group_means(block, values - group_means(cell, values - shifts[block])[cell])
        if np.abs(shifts - previous).max() <= tolerance:
            break
    sets = linked_sets(cell, block)[cell[first_rows(block)]]
    return values - (shifts - group_means(sets, shifts)[sets])[block]


@dataclass(frozen=True)
class BlockMeans:
    """A row for each cell in each block. A unit, the source of error, is a block or several."""

    cell: np.ndarray
    block: np.ndarray
    unit: np.ndarray
    values: np.ndarray

    def part(self, rows: np.ndarray) -> "BlockMeans":
        """These rows, numbered anew."""
        return BlockMeans(group(self.cell[rows]), group(self.block[rows]), group(self.unit[rows]), self.values[rows])


def block_means(cell: np.ndarray, block: np.ndarray, unit: np.ndarray, values: np.ndarray) -> BlockMeans:
    pairs = group(cell, block)
    first = first_rows(pairs)
    return BlockMeans(cell[first], block[first], unit[first], group_means(pairs, values))


@dataclass(frozen=True)
class UnitTable:
    means: np.ndarray
    """Each cell's mean."""
    adjusted: np.ndarray
    """Each row's value, less its block's level."""
    deviations: np.ndarray
    """Cells by units: how far a unit puts a cell from its mean, without the unit's own level."""
    levels: np.ndarray
    """Each unit's level."""
    df: float
    replicated: np.ndarray
    """Which cells have met two units or more."""


def unit_table(rows: BlockMeans) -> UnitTable:
    """The table of linked cells by units, with no gaps.

    With every run present, a deviation is a plain residual. Otherwise it is the unit's influence on the cell's
    mean, scaled so that the spread over units still gives the variance of any contrast: the sandwich estimate,
    with each residual corrected for its leverage. For two cells that is the paired t test on the complete pairs.
    """
    adjusted = without_blocks(rows.cell, rows.block, rows.values)
    means = group_means(rows.cell, adjusted)
    levels = group_means(rows.unit, rows.values - adjusted)
    cells, units = len(means), len(levels)

    def table(values: np.ndarray) -> np.ndarray:
        return np.bincount(rows.cell * units + rows.unit, values, cells * units).reshape(cells, units)

    if cells == 1:
        return UnitTable(
            means, adjusted, np.zeros((1, units)), levels - levels.mean(), units - 1, np.array([units > 1])
        )
    sizes = np.bincount(rows.block)[rows.block]
    information = table(1 - 1 / sizes)
    totals = information.sum(axis=1, keepdims=True)
    leverage = information / totals
    pulls = table(adjusted - means[rows.cell]) / np.sqrt(np.where(leverage < 1 - 1e-9, 1 - leverage, np.inf))
    if len(rows.cell) == cells * (rows.block.max() + 1) or cells > _MOST_SOLVED:
        influence = pulls / totals * (1 - 1 / cells)
    else:
        met = sparse.csr_array((1 / np.sqrt(sizes), (rows.cell, rows.block)))
        normal = np.diag(np.bincount(rows.cell)) - (met @ met.T).toarray()
        influence = np.linalg.solve(normal + 1 / cells, pulls)
    deviations = np.sqrt(units * (units - 1)) * (influence - influence.mean(axis=1, keepdims=True))

    # Satterthwaite's degrees of freedom for a single cell. Those for all cells together are too many for a contrast
    # whose noise comes from a few of them.
    df = round(float(np.mean(1 / (leverage**2).sum(axis=1))) - 1, 6)
    replicated = (information > 0).sum(axis=1) > 1
    return UnitTable(means, adjusted, deviations, levels - levels.mean(), df, replicated)
