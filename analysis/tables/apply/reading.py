"""Runs whose columns have their roles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...model.strata import Roles
from ..load.table import Table
from ..spec import Spec
from ..tool import Tool


@dataclass(frozen=True, kw_only=True)
class Reading:
    table: Table
    """A row for each run that has ended. It has a further column wherever several together make a grouping."""
    spec: Spec
    """With each name as the table spells it."""
    goals: dict[str, bool]
    """For each response, whether to maximise it."""
    factors: list[str]
    """When comparing, the columns that say which algorithm ran."""
    instance: list[str]
    groupings: Roles
    status: pd.Series
    roles: dict[str, str]
    """Of every column of the `table`."""
    former_roles: dict[str, str]
    """Of the columns that were stacked or ignored."""
    shown: pd.DataFrame
    """The table in the shape that the user knows."""
    tool: Tool
    notes: Sequence[str]
    traces: Sequence[np.ndarray] = ()
    """For each row, if the table had its run's steps: their effort and value."""
    test_share: float | None = None
    """If the runs are on resamples of a data set: the share of it on which each seems to be tested."""

    @property
    def shown_roles(self) -> dict[str, str]:
        return {**self.roles, **self.former_roles}
