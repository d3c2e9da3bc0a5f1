"""Runs' seeds. Stored studies rely on this function: it must never change."""

import hashlib
from collections.abc import Sequence

import numpy as np

FRESH = 2**30
"""Confirmation runs number their replications from here, so they share no seed with the study."""
FOLLOW_UP = 2**29
"""And those of a follow-up from here."""

_MASK = 2**31 - 1


def run_seeds(seed: int, names: Sequence[str], instance: np.ndarray, replication: np.ndarray) -> np.ndarray:
    """31-bit seeds for runs on `names[instance]`.

    Every step maps 31 bits to 31 bits one to one, so an instance never meets a seed twice.
    """
    digests = (hashlib.sha256(f"{seed}/{name}".encode(errors="surrogateescape")).digest() for name in names)
    starts = np.array([int.from_bytes(digest[:4]) for digest in digests], dtype=np.int64)
    mixed = (starts[instance] + replication) & _MASK
    for multiplier in (0x45D9F3B, 0x2C1B3C6D):
        mixed = ((mixed ^ (mixed >> 15)) * multiplier) & _MASK
    return mixed ^ (mixed >> 16)
