"""What a study's runs count as."""

import numpy as np
import pandas as pd

from .analysis_loader import analysis
from .errors import InputError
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


def transformed(values: np.ndarray, transform: analysis.Transform, name: str) -> np.ndarray:
    for value in values[transform.outside(values)][:1]:
        raise InputError(
            f"A run gave {name} = {value:g}, for which {transform.of(name)} does not exist. Remove or change "
            "`transform` under [analysis]; the runs are stored, and the same command then goes on."
        )
    return transform.forward(values)
