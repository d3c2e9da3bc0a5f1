"""Several rows for one run: in two files, or one for each of its steps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from userfiles.errors import InputError

from ...model.layout import first_rows, group
from ..load.table import Table
from ..load.values import codes_of, numbers_in, numeric_column
from ..spec import Spec

LEAST_STEPS = 3
"""A run has at least so many steps on average."""


def joint_codes(table: Table, names: Sequence[str]) -> np.ndarray:
    """Equal for rows that agree in all these columns."""
    return group(np.zeros(len(table.frame), int), *(codes_of(table.frame[name]) for name in names))


def rows_back(table: Table, names: Sequence[str]) -> np.ndarray:
    """For each row, how far above it another file has one that agrees in these columns. Otherwise 0."""
    if table.file_column is None:
        return np.zeros(len(table.frame), int)
    same, files = joint_codes(table, names), codes_of(table.frame[table.file_column])
    first = first_rows(same)[same]
    return np.where(files != files[first], np.arange(len(same)) - first, 0)


def in_an_earlier_file(table: Table, design: list[str], responses: list[str], spec: Spec) -> np.ndarray:
    """As `rows_back`, for the same run with the same result. With no seed to tell, every cell must agree."""
    others = [] if spec.paired else [name for name in table.names if name != table.file_column]
    return rows_back(table, [*design, *responses, *others])


def lines_of_a_pair(table: Table, back: np.ndarray) -> str:
    row = int((back > 0).argmax())
    return f"in {table.line(row - back[row])} and {table.line(row)}"


def steps_in_order(table: Table, design: list[str], efforts: np.ndarray, numbered: bool) -> list[np.ndarray]:
    """Each run's rows. Unless the runs are `numbered` or the rows shuffled, one begins where the effort falls."""
    run = joint_codes(table, design)
    falls = pd.Series(efforts).groupby(run).diff() < 0
    if not numbered and falls.mean() <= 1 / LEAST_STEPS:
        run = group(run, falls.groupby(run).cumsum().to_numpy())
    order = np.lexsort((efforts, run))
    return sorted(np.split(order, np.flatnonzero(np.diff(run[order])) + 1), key=lambda own: own[-1])


def runs_from_steps(table: Table, design: list[str], response: str, spec: Spec) -> tuple[np.ndarray, list[np.ndarray]]:
    """The row of each run's last step, and its trace."""
    effort, *numbers = spec.trace
    efforts, values = numeric_column(table, effort), numbers_in(table, response)
    for row in np.flatnonzero(~(efforts >= 0))[:1].tolist():
        raise InputError(f"{table.place(row, effort)} is empty or below 0. Give each step's evaluations or time.")
    rows = steps_in_order(table, [*design, *numbers], efforts, bool(numbers or spec.paired))
    steps = np.column_stack([efforts, values])
    return np.array([own[-1] for own in rows]), [steps[own[~np.isnan(values[own])]] for own in rows]
