"""The exchange algorithm: each run in turn gives way to the candidate that improves the design most.

Over a whole list of candidates it is the modified Fedorov algorithm (Cook and Nachtsheim, 1980), and over a run's own
neighbours the coordinate exchange (Meyer and Nachtsheim, 1995). pydoe's search has polynomial models only, and no
blocks, fixed runs or categories.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

RIDGE = 1e-7
"""It makes the information matrix of any start invertible."""
_LEAST_GAIN = 1e-5

Candidates = Callable[[np.ndarray], np.ndarray]
"""For some of a design's points, those that may take their places."""


@dataclass(frozen=True)
class Exchange:
    rows: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """The model matrix of some points in their blocks."""
    blocks: np.ndarray
    """Each run's."""
    known: np.ndarray
    """The information that there is without these runs: of fixed ones, and of any prior."""
    moments: np.ndarray | None = None
    """For the I criterion: the mean over the region of a row's outer product."""
    taken: Sequence[bytes] | None = None
    """If no point may be repeated: the fixed ones."""

    def _information(self, points: np.ndarray) -> np.ndarray:
        matrix = self.rows(points, self.blocks)
        return matrix.T @ matrix + self.known + RIDGE * np.eye(len(self.known))

    def loss(self, points: np.ndarray) -> float:
        """The logarithm of the coefficients' generalised variance, or of the mean variance of a prediction."""
        information = self._information(points)
        if self.moments is None:
            return round(-float(np.linalg.slogdet(information)[1]) / len(information), 8)
        return round(float(np.log(np.trace(np.linalg.solve(information, self.moments)))), 8)

    def improved(
        self, points: np.ndarray, batches: Sequence[np.ndarray], candidates: Candidates, passes: int = 200
    ) -> np.ndarray:
        """Until no exchange gains. The runs of a batch are in one block, and share their candidates."""
        points, used = points.copy(), Counter([*(self.taken or ()), *map(key, points)])
        for _ in range(passes):
            inverse, before = np.linalg.inv(self._information(points)), points.copy()
            for runs in batches:
                self._exchange(points, runs, candidates(points[runs]), inverse, used)
            if np.array_equal(points, before, equal_nan=True):
                break
        return points

    def _exchange(
        self, points: np.ndarray, runs: np.ndarray, offered: np.ndarray, inverse: np.ndarray, used: Counter[bytes]
    ) -> None:
        both = self.rows(np.vstack([offered, points[runs]]), np.full(len(offered) + len(runs), self.blocks[runs[0]]))
        new, spread = both[: len(offered)], both[: len(offered)] @ inverse
        variances, weighted = np.einsum("ij,ij->i", spread, new), self._weighted(spread)
        for run, old in zip(runs.tolist(), both[len(offered) :], strict=True) if len(offered) else ():
            own = inverse @ old
            shared, left = new @ own, 1 - old @ own
            ratios = (1 + variances) * left + shared**2  # of the determinants
            gains = ratios - 1
            if self.moments is not None:
                pull = self.moments @ own
                saved = left * weighted + 2 * shared * (spread @ pull) - (1 + variances) * (own @ pull)
                gains = np.where(ratios > RIDGE, saved / np.maximum(ratios, RIDGE), 0) / (self.moments * inverse).sum()
            best = next((k for k in _best_first(gains) if self.taken is None or not used[key(offered[k])]), None)
            if best is None:
                continue
            used[key(points[run])] -= 1
            used[key(offered[best])] += 1
            points[run], pair = offered[best], np.array([new[best], old])
            # Woodbury's identity, for the row that comes and the row that goes.
            directions = pair @ inverse
            change = np.linalg.solve(directions @ pair.T + np.diag([1, -1]), directions)
            inverse -= directions.T @ change
            spread -= (spread @ pair.T) @ change
            variances, weighted = np.einsum("ij,ij->i", spread, new), self._weighted(spread)

    def _weighted(self, spread: np.ndarray) -> np.ndarray:
        return spread[:, 0] if self.moments is None else np.einsum("ij,ij->i", spread @ self.moments, spread)


def key(point: np.ndarray) -> bytes:
    return (point.round(9) + 0.0).tobytes()


def _best_first(gains: np.ndarray) -> Iterable[int]:
    """Rounded, so that ties go the same way on any machine."""
    gains = gains.round(8)
    while gains[best := int(gains.argmax())] > _LEAST_GAIN:
        yield best
        gains[best] = 0
