"""Additive blocks: each adds its own level to its runs. A Latin square has two kinds, its rows and its columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from userfiles.errors import InputError, listing

from .layout import group, group_means

MOST_CROSSED = 3000
"""Blocks in all, if there are several kinds."""


@dataclass(frozen=True)
class Blocks:
    codes: dict[str, np.ndarray]
    """For each kind, by its column's name: each row's block, numbered from 0."""

    def __post_init__(self) -> None:
        count = sum(int(each.max()) + 1 for each in self.codes.values())
        if len(self.codes) > 1 and count > MOST_CROSSED:
            raise InputError(
                f"{listing(self.codes)} make {count:,} blocks, and the limit for several kinds is {MOST_CROSSED:,}. "
                "Keep the kind that matters most."
            )

    @property
    def name(self) -> str:
        return " and ".join(self.codes)

    @cached_property
    def joint(self) -> np.ndarray:
        """The same number for rows that share all their blocks."""
        return group(*self.codes.values())

    def at(self, rows: np.ndarray) -> "Blocks":
        return Blocks({name: codes[rows] for name, codes in self.codes.items()})

    def without(self, name: str) -> "Blocks | None":
        rest = {other: codes for other, codes in self.codes.items() if other != name}
        return Blocks(rest) if rest else None

    @cached_property
    def indicators(self) -> sparse.csr_array:
        """Rows by blocks."""
        return sparse.hstack([indicators(codes) for codes in self.codes.values()], format="csr")

    @cached_property
    def df(self) -> int:
        if len(self.codes) == 1:
            return self.indicators.shape[1] - 1
        return int(np.linalg.matrix_rank((self.indicators.T @ self.indicators).toarray(), hermitian=True)) - 1

    def levels(self, sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each block's least-squares level, from its weighted sums, with a column for each of theirs."""
        normal = self.indicators.T @ (self.indicators * weights[:, None])
        if len(self.codes) == 1:
            return sums / normal.diagonal()[:, None]
        return linalg.pinvh(normal.toarray(), rtol=1e-10) @ sums

    def fitted(self, values: np.ndarray) -> np.ndarray:
        """What the blocks alone explain of these values."""
        return self.indicators @ self.levels(self.indicators.T @ values[:, None], np.ones(len(values)))[:, 0]

    def leverages(self) -> np.ndarray:
        if len(self.codes) == 1:
            return 1 / np.bincount(self.joint)[self.joint]
        inverse = linalg.pinvh((self.indicators.T @ self.indicators).toarray(), rtol=1e-10)
        own = self.indicators.indices.reshape(-1, len(self.codes))
        return inverse[own[:, :, None], own[:, None, :]].sum(axis=(1, 2))

    def taken_out(self, cell: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, int]:
        """The values less the blocks' levels as the runs of each cell show them, and the degrees of freedom spent."""
        met = self.indicators.T @ indicators(cell)
        normal = (self.indicators.T @ self.indicators - (met / np.bincount(cell)) @ met.T).toarray()
        inverse, rank = linalg.pinvh(normal, atol=1e-8, return_rank=True)
        levels = inverse @ (self.indicators.T @ (values - group_means(cell, values)[cell]))
        return values - self.indicators @ levels, rank


def indicators(codes: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
