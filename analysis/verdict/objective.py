"""What each run counts as. `run`, `tune` and `analyze` all judge a setting by the mean of these values."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from userfiles.errors import InputError
from userfiles.limits import Limit

PENALTY = 10.0

_TIME = re.compile(r"(?i)(^|[\W_]|run|wall|cpu|solve)(time|seconds|secs?|duration|elapsed)([\W_]|$)")


@dataclass(frozen=True, kw_only=True)
class Penalties:
    """What runs that failed or timed out count as."""

    timed: tuple[str, ...] = ("seconds",)
    """The responses that are run times."""
    timeout: float | None = None
    """The time limit. Without one, a run's own `seconds` stand for it."""
    penalty: float = PENALTY
    failure: Mapping[str, float | pd.Series] = field(default_factory=dict)
    """A value for each response, or one for each row."""

    def __post_init__(self) -> None:
        if self.timeout is not None and not 0 < self.timeout < math.inf:
            raise InputError(f"The timeout is {self.timeout!r}. Give a number of seconds above 0.")
        if not 1 <= self.penalty < math.inf:
            raise InputError(f"The penalty is {self.penalty!r}. Give 1 or more: a time-out counts as that many limits.")
        for name, value in self.failure.items():
            if not isinstance(value, pd.Series) and not abs(value) < 1e150:
                raise InputError(f"The failure value of {name!r} is {value!r}. Give a finite number.")

    def scores(self, name: str, values: np.ndarray, status: pd.Series) -> np.ndarray:
        """The response's values, with NaN for a failure that has no value of its own."""
        timed_out, failed = (status == "timeout").to_numpy(), (status == "failed").to_numpy()
        value = self.failure.get(name, np.nan)
        if isinstance(value, pd.Series):
            value = value.loc[status.index].to_numpy()
        scores = np.where(timed_out | failed, value, values)
        if name in self.timed:
            penalised = self.penalty * (values if self.timeout is None else self.timeout)
            scores = np.where(timed_out & ~np.isnan(penalised), penalised, scores)
        return scores

    def for_limit(self, limit: Limit, values: np.ndarray, status: pd.Series) -> np.ndarray:
        """Like `scores`. A bound on a time is never met by leaving time-outs out, even if it has another unit."""
        scores = self.scores(limit.response, values, status)
        if self.timeout is None or not bounds_a_time(limit):
            return scores
        unscored = np.isnan(scores) & (status == "timeout").to_numpy()
        return np.where(unscored, self.penalty * max(self.timeout, limit.bound), scores)


def bounds_a_time(limit: Limit) -> bool:
    return limit.sign > 0 and bool(_TIME.search(limit.response))


def times_within(frame: pd.DataFrame, names: Iterable[str], timeout: float) -> list[str]:
    """The columns that a time limit is on, by their names and since most of their values keep to it."""
    named = (name for name in names if _TIME.search(str(name)))
    return [name for name in named if pd.to_numeric(frame[name], errors="coerce").median() <= timeout]


def run_times(frame: pd.DataFrame, goals: Mapping[str, bool], timeout: float | None) -> tuple[str, ...]:
    """The responses of a user's table that a time limit is on. `goals` says which are maximised, and so are no times.

    They are those named like a time; or else the first, unless another column has the run time.
    """
    minimised = [name for name, maximize in goals.items() if not maximize]
    if timeout is None:
        return tuple(name for name in minimised if name == "seconds")
    named = tuple(name for name in minimised if _TIME.search(name))
    if named or times_within(frame, frame.columns, timeout):
        return named
    return tuple(name for name in list(goals)[:1] if name in minimised)


def with_time_limit(status: pd.Series, times: Iterable[np.ndarray], timeout: float) -> pd.Series:
    """A run in a user's table that took as long as the limit has timed out, whatever else is said of it."""
    for values in times:
        status = status.mask((values >= timeout) & (status == "ok"), "timeout")
    if (status != "ok").all():
        raise InputError(f"No run finished within {timeout:g}. Give --timeout in the table's own unit.")
    return status


def time_limit_notes(goals: Mapping[str, bool], penalties: Penalties, status: pd.Series) -> list[str]:
    """What a user's table leaves open about its time-outs."""
    if penalties.timeout is None:
        unscored = [name for name, maximize in goals.items() if not maximize and _TIME.search(name)]
        if (status == "timeout").any() and set(unscored) - {*penalties.timed, *penalties.failure}:
            return [f"The runs that timed out are not in the mean of {unscored[0]}. To count them, give --timeout."]
    elif not penalties.timed:
        return ["No response is a run time that is minimised, so --timeout gives no run a value."]
    elif not _TIME.search(penalties.timed[0]):
        return [f"{penalties.timed[0]} is taken for the run time. If it is none, leave out --timeout."]
    return []
