"""The volume that a set of losses dominates, up to a reference point. Lower is better in every column."""

from collections.abc import Callable, Sequence

import numpy as np

MARGIN = 0.2
"""The reference point lies this share of the front's extent beyond its worst values."""
_BOXES_AT_ONCE = 2000


def is_efficient(losses: np.ndarray) -> np.ndarray:
    """Whether no other row is as good in every column. Of equal rows, the first counts."""
    efficient, left = np.zeros(len(losses), bool), np.lexsort(losses.T[::-1])
    while len(left):
        efficient[left[0]] = True
        left = left[(losses[left] < losses[left[0]]).any(axis=1)]
    return efficient


def reference_point(losses: np.ndarray) -> np.ndarray:
    front = losses[is_efficient(losses)]
    extent = np.ptp(front, axis=0)
    extent = np.where(extent > 0, extent, np.ptp(losses, axis=0))
    return front.max(axis=0) + MARGIN * np.where(extent > 0, extent, 1)


class Undominated:
    """What no point has dominated so far, below the reference point, as disjoint boxes."""

    def __init__(self, reference: np.ndarray, front: np.ndarray) -> None:
        self._low, self._high = np.full((1, len(reference)), -np.inf), reference[None].astype(float)
        for point in front[front[:, 0].argsort(kind="stable")]:
            self.add(point)

    def add(self, point: np.ndarray) -> None:
        hit = (self._high > point).all(axis=1)
        lows, highs, low, high = [self._low[~hit]], [self._high[~hit]], self._low[hit], self._high[hit]
        for k, value in enumerate(point):
            below = low[:, k] < value
            lows.append(low[below])
            highs.append(high[below])
            highs[-1][:, k], low[below, k] = value, value
        self._low, self._high = np.vstack(lows), np.vstack(highs)

    def expected_gains(self, leads: Sequence[Callable[[np.ndarray], np.ndarray]]) -> np.ndarray:
        """The volume that each of some independent predictions is expected to add (Emmerich et al. 2006).

        For each column, `leads` gives predictions by bounds: by how much each is expected to lie below each.
        """
        tables, places = [], []
        for k, lead in enumerate(leads):
            bounds, place = np.unique(np.r_[-np.inf, self._low[:, k], self._high[:, k]], return_inverse=True)
            tables.append(np.pad(lead(bounds[1:]).T, [(1, 0), (0, 0)]))
            places.append(place[1:].reshape(2, -1))
        total = np.zeros(tables[0].shape[1])
        for start in range(0, len(self._low), _BOXES_AT_ONCE):
            some, volumes = slice(start, start + _BOXES_AT_ONCE), np.ones(1)
            for table, (low, high) in zip(tables, places, strict=True):
                volumes = volumes * np.maximum(table[high[some]] - table[low[some]], 0)
            total += volumes.sum(axis=0)
        return total

    def gains(self, losses: np.ndarray) -> np.ndarray:
        """The volume that each row would add."""

        def lead_of(column: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
            return lambda bounds: np.maximum(bounds - column[:, None], 0)

        return self.expected_gains(list(map(lead_of, losses.T)))


def best_subset(losses: np.ndarray, count: int) -> list[int]:
    """Up to so many rows, each the one that adds the most volume to those before it."""
    rows, reference = np.flatnonzero(is_efficient(losses)), reference_point(losses)
    scaled = (losses[rows] - losses[rows].min(axis=0)) / (reference - losses[rows].min(axis=0))
    free, chosen = Undominated(np.ones(losses.shape[1]), scaled[:0]), list[int]()
    while len(chosen) < count and (gains := free.gains(scaled)).max() > 0:
        free.add(scaled[gains.argmax()])
        chosen.append(int(rows[gains.argmax()]))
    return chosen or rows[:1].tolist()
