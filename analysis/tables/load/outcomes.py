"""The results in a table whose columns are known by name, as that of `doe tell`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from userfiles.errors import InputError

from .status import Spellings, read_status
from .table import Table
from .values import numeric_column, unit_as_read


class Outcomes(NamedTuple):
    status: list[str]
    """For each row: ok, failed, timeout, or unfinished if it has no result yet."""
    values: dict[str, np.ndarray]
    """By response."""
    units: dict[str, str | None]
    """Of those values: empty for bare numbers, and None if no cell shows which."""


def read_outcomes(table: Table, responses: Sequence[str]) -> Outcomes:
    frame, columns = table.frame, [table.find(name) for name in responses]
    marked = [name for name in frame if name.casefold() == "status"]
    status = np.full(len(frame), "ok", object)
    for name in columns:
        own = read_status(table, marked, name, Spellings(has_options=False)).to_numpy(object)
        status = np.where(status == "ok", own, status)
    values = np.column_stack([numeric_column(table, name, status != "ok") for name in columns])
    status[(status == "ok") & np.isnan(values).all(axis=1)] = "unfinished"
    for row, column in np.argwhere(np.isnan(values) & (status == "ok")[:, None])[:1].tolist():
        raise InputError(
            f"{table.place(row, columns[column])} is empty, though the run has other results. Fill it in, or write "
            "`failed` there."
        )
    units = {name: unit_as_read(frame[column], status == "ok") for name, column in zip(responses, columns, strict=True)}
    return Outcomes(status.tolist(), dict(zip(responses, values.T, strict=True)), units)
