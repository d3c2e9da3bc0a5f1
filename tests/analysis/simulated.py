"""Simulated results."""

from itertools import product

import numpy as np
import pandas as pd


def grid(**levels):
    return pd.DataFrame(product(*levels.values()), columns=list(levels))


def noise(frame, seed=0, size=1.0):
    return np.random.default_rng(seed).normal(0, size, len(frame))


def terms(result):
    return result.deciding.table.set_index("term")
