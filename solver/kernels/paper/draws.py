"""The random stream of `..rng`, drawn ahead: one long loop mixes several numbers at a time."""

from typing import NamedTuple

import numpy as np

from ..compile import inline
from ..rng import STEP, mixed


class Draws(NamedTuple):
    values: np.ndarray  # the top 53 bits of each draw
    used: np.ndarray  # how many of them are spent
    state: np.ndarray  # the generator's, after the last of them


def new_draws(state: np.ndarray, most: int) -> Draws:
    """`most` is the most that one move can draw. `top_up` keeps that many in stock."""
    count = max(1024, 2 * most)
    return Draws(np.empty(count, np.uint64), np.array([count], np.uint64), state.copy())


@inline
def top_up(draws: Draws, most: int) -> None:
    values, used = draws.values, np.int64(draws.used[0])
    left = len(values) - used
    if left >= most:
        return
    for i in range(left):
        values[i] = values[np.uint64(used + i)]
    state = draws.state[0]
    for i in range(left, len(values)):
        state += STEP
        values[np.uint64(i)] = mixed(state) >> np.uint64(11)
    draws.used[0], draws.state[0] = 0, state


@inline
def below(draws: Draws, count: int) -> np.uint32:
    """A whole number in [0, count)."""
    value = draws.values[draws.used[0]]
    draws.used[0] += np.uint64(1)
    return np.uint32(((value >> np.uint64(21)) * np.uint64(count)) >> np.uint64(32))
