"""Shares that add up to 1, each within its bounds."""

from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np

from ..study.space import Factor

_ORDERS, _MOST_MEANS, _SWEEPS = 2000, 600, 12


class Blends:
    """A blend is a row of shares."""

    def __init__(self, parts: Sequence[Factor]) -> None:
        self.low, self.high = (np.array([getattr(part, end) for part in parts], float) for end in ("low", "high"))
        room = min((self.high - self.low).min(), 1 - self.low.sum(), self.high.sum() - 1)
        self._digits = max((part.spec.digits for part in parts if part.spec.digits), default=4 - int(np.log10(room)))

    def nearest(self, shares: np.ndarray) -> np.ndarray:
        """The Euclidean projection: all shares move by one amount, as far as their bounds let them."""
        below, above = (self.low - shares).min(axis=1, keepdims=True), (self.high - shares).max(axis=1, keepdims=True)
        for _ in range(50):
            shift = (below + above) / 2
            is_short = np.clip(shares + shift, self.low, self.high).sum(axis=1, keepdims=True) < 1
            below, above = np.where(is_short, shift, below), np.where(is_short, above, shift)
        return np.clip(shares + shift, self.low, self.high)

    def rounded(self, blends: np.ndarray) -> np.ndarray:
        """The part with the most room takes up what rounding leaves over."""
        blends = np.clip(blends.round(self._digits), self.low, self.high)
        roomiest = np.minimum(blends - self.low, self.high - blends).argmax(axis=1)
        blends[np.arange(len(blends)), roomiest] += 1 - blends.sum(axis=1)
        return np.clip(blends.round(12), self.low, self.high)

    def landmarks(self, rng: np.random.Generator) -> np.ndarray:
        """The vertices, the means of two and of three of them, and the centroid: where optimal designs lie."""
        orders, room = rng.random((_ORDERS, len(self.low))).argsort(axis=1), self.high - self.low
        # Filling the parts up one after another ends at a vertex, and some order ends at each.
        before = np.cumsum(room[orders], axis=1) - room[orders]
        filled = np.clip(1 - self.low.sum() - before, 0, room[orders])
        vertices = np.unique((self.low + np.take_along_axis(filled, orders.argsort(axis=1), 1)).round(12), axis=0)
        groups = (islice(combinations(rng.permutation(vertices), size), _MOST_MEANS) for size in (2, 3))
        means = [np.mean(each, axis=0) for own in groups for each in own]
        return np.unique(self.rounded(np.vstack([vertices, *means, vertices.mean(axis=0)])), axis=0)

    def drawn(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Uniformly, by Gibbs sampling: two parts at a time share out their sum anew."""
        blends = np.repeat(self.nearest((self.low + self.high)[None] / 2), count, axis=0)
        for _ in range(_SWEEPS * len(self.low)):
            i, j = rng.choice(len(self.low), 2, replace=False)
            both = blends[:, i] + blends[:, j]
            least, most = np.maximum(self.low[i], both - self.high[j]), np.minimum(self.high[i], both - self.low[j])
            blends[:, i] = least + (most - least) * rng.random(count)
            blends[:, j] = both - blends[:, i]
        return blends
