"""What a study's failed runs count as."""

import pandas as pd

from .analysis_loader import analysis
from .store.frames import Stored


def penalties(stored: Stored, runs: pd.DataFrame) -> analysis.Penalties:
    study = stored.study
    failure: dict[str, float | pd.Series] = dict(study.analysis.failure or {})
    first = next(iter(study.responses))
    if study.has_best_known and first in failure:
        failure["error"] = stored.errors(pd.Series(failure[first], runs.index), runs["instance"].cat.codes.to_numpy())
    penalty = analysis.PENALTY if study.analysis.penalty is None else study.analysis.penalty
    return analysis.Penalties(timeout=study.target.timeout, penalty=penalty, failure=failure)


def scores(stored: Stored, runs: pd.DataFrame, column: str) -> pd.Series:
    """Each run's value, with NaN for a failure that has none."""
    return pd.Series(penalties(stored, runs).scores(column, runs[column].to_numpy(), runs["status"]), runs.index)
