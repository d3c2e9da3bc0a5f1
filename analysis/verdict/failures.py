"""Runs that failed or timed out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..models.layout import label


def failures_by_level(frame: pd.DataFrame, factors: Sequence[str], failed: np.ndarray) -> pd.DataFrame:
    """Runs and failures at each level. A factor with many numeric levels is cut into quarters."""
    rows = []
    for name in factors if failed.any() else ():
        column = frame[name]
        if column.nunique() > 12 and not any(isinstance(level, str) for level in column.unique()):
            quarters = pd.qcut(column.astype(float), 4, duplicates="drop", precision=12)
            column = quarters.cat.rename_categories(lambda span: f"{span.left:.5g} to {span.right:.5g}")
        counts = pd.Series(failed, frame.index).groupby(column, observed=True).agg(["size", "sum"])
        rows += [(name, label(level), runs, bad, bad / runs) for level, (runs, bad) in counts.iterrows()]
    return pd.DataFrame(rows, columns=["factor", "level", "runs", "failed", "share"])
