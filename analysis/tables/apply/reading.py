"""The third step's result: runs whose columns have their roles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...model.strata import Roles
from ..guess.profiles import Profile
from ..spec import Options


@dataclass(frozen=True, kw_only=True)
class Reading:
    frame: pd.DataFrame
    """A row for each run that has ended. It has a further column wherever several together make a grouping."""
    goals: dict[str, bool]
    """For each response, whether to maximise it."""
    factors: list[str]
    """When comparing, the columns that say which algorithm ran."""
    instance: list[str]
    seeds: list[str]
    groupings: Roles
    status: pd.Series
    roles: dict[str, str]
    """Of every column of the `frame`."""
    options: Options
    """Those that give this reading with nothing left to doubt."""
    profile: Profile
    notes: Sequence[str]
    shown: pd.DataFrame
    """The table in the shape that the user knows."""
    former_roles: Mapping[str, str]
    traces: Sequence[np.ndarray] = ()
    """For each row, if the table had its run's steps: their effort and value."""

    @property
    def shown_roles(self) -> dict[str, str]:
        return {**self.roles, **self.former_roles}
