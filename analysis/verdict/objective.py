"""What each run counts as. `run`, `tune` and `analyze` all judge a setting by the mean of these values."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from userfiles.errors import InputError

PENALTY = 10.0

_TIME = re.compile(r"(?i)(^|[\W_]|run|wall|cpu|solve)(time|seconds|secs?|duration|elapsed)([\W_]|$)")


@dataclass(frozen=True, kw_only=True)
class Penalties:
    """What runs that failed or timed out count as."""

    timed: tuple[str, ...] = ("seconds",)
    """The responses that are run times."""
    timeout: float | None = None
    """The time limit. Without one, a run's own time stands for it."""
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


def run_times(responses: list[str]) -> tuple[str, ...]:
    """The responses that a time limit applies to: those named like a time, or else the first."""
    return tuple(name for name in responses if _TIME.search(name)) or tuple(responses[:1])
