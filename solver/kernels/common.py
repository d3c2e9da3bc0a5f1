"""What the kernels of `dpso-ls` and `dpso-team` share: sets of small numbers, keys, and a random count."""

from typing import Protocol

import numpy as np

from .compile import inline
from .rng import uniform

NODE_BITS = 16
"""A key is a rank with the node in so many low bits, so that one vectorised maximum finds the best node."""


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
def node_of(key: int) -> int:
    return index(key & ((1 << NODE_BITS) - 1))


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
