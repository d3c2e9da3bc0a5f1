"""SplitMix64, with its state passed in: the same stream on every machine and numba version."""

import numpy as np

from .compile import inline

STEP = np.uint64(0x9E3779B97F4A7C15)


def new_state(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@inline
def mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def bits(state: np.ndarray) -> np.uint64:
    state[0] += STEP
    return mixed(state[0])


@inline
def threshold(chance: float) -> np.uint64:
    """The top 53 bits of a draw are below this exactly when `uniform` would be below `chance`."""
    return np.uint64(np.ceil(chance * 2.0**53))


@inline
def uniform(state: np.ndarray) -> float:
    """A number in [0, 1)."""
    return np.int64(bits(state) >> np.uint64(11)) * 2.0**-53


@inline
def below(state: np.ndarray, count: int) -> int:
    """A whole number in [0, count)."""
    return np.int64(((bits(state) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]
