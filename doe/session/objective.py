"""What a study's runs count as."""

import numpy as np
import pandas as pd

from userfiles.limits import Limit

from ..analysis_loader import analysis
from ..errors import InputError
from ..store.frames import Stored


def penalties(stored: Stored, runs: pd.DataFrame) -> analysis.Penalties:
    study = stored.study
    failure: dict[str, float | pd.Series] = dict(study.analysis.failure or {})
    first = next(iter(study.responses))
    if study.has_best_known and first in failure:
        failure["error"] = stored.errors(pd.Series(failure[first], runs.index), runs["instance"].cat.codes.to_numpy())
    penalty = analysis.PENALTY if study.analysis.penalty is None else study.analysis.penalty
    timeout = max((spec.timeout for spec in study.targets if spec.timeout), default=None)
    minimised = [name for name, goal in study.responses.items() if goal == "minimize"]
    timed = ("seconds", *(analysis.times_within(runs, minimised, timeout) if timeout else ()))
    return analysis.Penalties(timed=timed, timeout=timeout, penalty=penalty, failure=failure)


def scores(stored: Stored, runs: pd.DataFrame, column: str) -> pd.Series:
    """Each run's value, with NaN for a failure that has none."""
    return pd.Series(penalties(stored, runs).scores(column, runs[column].to_numpy(), runs["status"]), runs.index)


def distances(stored: Stored, runs: pd.DataFrame, column: str) -> pd.Series:
    """Like `scores`, but from the response's target value if it has one."""
    values, target = scores(stored, runs, column), (stored.study.target_values or {}).get(column)
    return values if target is None else (values - target).abs()


def limited_scores(stored: Stored, runs: pd.DataFrame, limit: Limit) -> pd.Series:
    values = penalties(stored, runs).for_limit(limit, runs[limit.response].to_numpy(), runs["status"])
    return pd.Series(values, runs.index)


def transformed(values: np.ndarray, transform: analysis.Transform, name: str) -> np.ndarray:
    for value in values[transform.outside(values)][:1]:
        raise InputError(
            f"A run gave {name} = {value:g}, for which {transform.of(name)} does not exist. Remove or change "
            "`transform` under [analysis]; the runs are stored, and the same command then goes on."
        )
    return transform.forward(values)
