"""Putting instances on one scale."""

import numpy as np
import pandas as pd

from userfiles.errors import InputError, suggestion

METHODS = ("none", "gap", "rank")


def normalized(
    values: np.ndarray, instances: pd.Series, method: str, maximize: bool, best: np.ndarray | None
) -> np.ndarray:
    """Per cent short of each instance's best value, or rank within it from 0 to 1. Lower is better."""
    if method not in METHODS:
        raise InputError(f"Unknown normalisation {method!r}. {suggestion(method, METHODS)}")
    sign = -1 if maximize else 1
    by_instance = pd.Series(sign * values).groupby(pd.factorize(instances)[0])
    if method == "rank":
        return ((by_instance.rank() - 0.5) / by_instance.transform("count")).to_numpy()
    if best is None:
        best = sign * by_instance.transform("min").to_numpy()
    unusable = np.flatnonzero(~(np.abs(best) > 0) & ~np.isnan(values))
    if len(unusable):
        raise InputError(
            f"The best value of instance {str(instances.iloc[unusable[0]])!r} is {best[unusable[0]]:g}, so a gap "
            "in per cent is undefined. Normalise by rank instead."
        )
    return 100 * sign * (values - best) / np.abs(best)
