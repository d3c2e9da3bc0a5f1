"""Distance functions. Each takes two broadcastable arrays of points and returns their distances."""

from collections.abc import Callable

import numpy as np

Metric = Callable[[np.ndarray, np.ndarray], np.ndarray]

EARTH_RADIUS_KM = 6371.0088


def _squared(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a[..., 0] - b[..., 0]) ** 2 + (a[..., 1] - b[..., 1]) ** 2


def _euclidean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sqrt(_squared(a, b))


def _great_circle(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Kilometres between points given as latitude and longitude in degrees."""
    a, b = np.radians(a), np.radians(b)
    half = np.sin(np.abs(a - b) / 2) ** 2
    haversine = half[..., 0] + np.cos(a[..., 0]) * np.cos(b[..., 0]) * half[..., 1]
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def _tsplib_geo(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """TSPLIB's GEO: points in degrees.minutes, with that format's own pi and radius."""
    a, b = (3.141592 * (np.trunc(p) + 5 * (p - np.trunc(p)) / 3) / 180 for p in (a, b))
    across = np.cos(a[..., 1] - b[..., 1])
    cosine = (1 + across) * np.cos(a[..., 0] - b[..., 0]) - (1 - across) * np.cos(a[..., 0] + b[..., 0])
    return np.floor(6378.388 * np.arccos(np.clip(cosine / 2, -1, 1)) + 1)


METRICS: dict[str, Metric] = {
    "euclidean": _euclidean,
    "great-circle": _great_circle,
    "EUC_2D": lambda a, b: np.floor(_euclidean(a, b) + 0.5),
    "CEIL_2D": lambda a, b: np.ceil(_euclidean(a, b)),
    "MAN_2D": lambda a, b: np.floor(np.abs(a - b).sum(axis=-1) + 0.5),
    "MAX_2D": lambda a, b: np.floor(np.abs(a - b).max(axis=-1) + 0.5),
    "ATT": lambda a, b: np.ceil(np.sqrt(_squared(a, b) / 10)),
    "GEO": _tsplib_geo,
}
GEOGRAPHIC = frozenset({"great-circle", "GEO"})
