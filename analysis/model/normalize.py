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


def normalized_like(
    fresh: pd.Series, fresh_instances: pd.Series, values: pd.Series, instances: pd.Series, method: str, maximize: bool
) -> pd.Series:
    """Put further runs on the scale that `normalized` gives to `values`."""
    sign, scaled = -1 if maximize else 1, pd.Series(np.nan, fresh.index)
    known = {name: np.sort(each.dropna()) for name, each in (sign * values).groupby(instances, observed=True)}
    for name, losses in (sign * fresh).dropna().groupby(fresh_instances, observed=True):
        others = known.get(name, np.empty(0))
        if len(others) and method == "rank":
            scaled[losses.index] = (
                (others.searchsorted(losses) + others.searchsorted(losses, "right")) / 2 / len(others)
            )
        elif len(others):
            scaled[losses.index] = 100 * (losses - others[0]) / abs(others[0])
    return scaled
