"""What the kernels of `dpso-ls` and `dpso-team` share: sets of small numbers, and a random count."""

from typing import Protocol

import numpy as np

from .compile import inline
from .rng import uniform


class Scratch(Protocol):
    """A kernel's working data. Each set is a row of `lists` and of `listed`, and an entry of `counts`."""

    @property
    def lists(self) -> np.ndarray: ...
    @property
    def listed(self) -> np.ndarray: ...
    @property
    def counts(self) -> np.ndarray: ...
    @property
    def rng(self) -> np.ndarray: ...


@inline
def index(value: int) -> int:
    """Mark a value as not negative, which spares numba's test for indexing from the end."""
    return np.uint32(value)  # type: ignore[return-value]


@inline
def push(work: Scratch, which: int, node: int) -> None:
    node = index(node)
    work.lists[which, index(work.counts[which])] = node
    work.counts[which] += 1 - work.listed[which, node]
    work.listed[which, node] = 1


@inline
def pop(work: Scratch, which: int) -> int:
    work.counts[which] -= 1
    node = work.lists[which, index(work.counts[which])]
    work.listed[which, node] = 0
    return node


@inline
def skewed(work: Scratch, most: float) -> int:
    """A whole number from 1 to `most`, uniform in its logarithm."""
    return int((most + 1) ** uniform(work.rng))
