"""A user's results table as a DataFrame, and which of its columns are factors."""

import os
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from userfiles import table as files
from userfiles.errors import InputError, suggestion
from userfiles.numbers import MISSING

_BOOKKEEPING = re.compile(
    r"(rep|repl|replicate|replication|repeat|run|trial|seed|(run|std)?[ _]?order|index)([ _]?(id|no|number))?"
    r"|id|instance|status|seconds",
    re.IGNORECASE,
)
# "none" and "null" name real levels too often to stand for a missing one.
_NO_LEVEL = MISSING - {"none", "null", "."}


def read_table(path: str | os.PathLike[str], *, sheet: str | None = None) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx table. The index holds each row's line in the file."""
    table = files.read_table(Path(path), sheet)
    index = pd.Index(table.lines, name="line")
    frame = pd.DataFrame({name: _column(table, name) for name in table.columns}, index=index)
    frame.attrs["source"] = str(path)
    return frame


def _column(table: files.Table, name: str) -> np.ndarray:
    cells, numbers = table.columns[name], table.numbers(name)
    has_none = any(cell.casefold() in MISSING - _NO_LEVEL for cell in set(cells))
    if None not in numbers and not has_none:
        values = np.array(numbers, dtype=float)
        return values.astype(np.int64) if (np.abs(values) < 2**53).all() and not (values % 1).any() else values
    mostly_numbers = numbers.count(None) < len(numbers) / 2 or has_none
    mixed = [
        None if cell.casefold() in _NO_LEVEL else number if mostly_numbers and _is_number(number) else cell
        for cell, number in zip(cells, numbers, strict=True)
    ]
    return np.array(mixed, dtype=object)


def _is_number(value: float | None) -> bool:
    return value is not None and value == value


def source(frame: pd.DataFrame) -> str:
    return frame.attrs.get("source", "The table")


def find_column(frame: pd.DataFrame, name: str) -> str:
    """The column with this name, in any letter case."""
    columns = [str(column) for column in frame.columns]
    found = [c for c in columns if c == name] or [c for c in columns if c.casefold() == name.strip().casefold()]
    if len(found) > 1:
        raise InputError(f"{source(frame)} has {len(found)} columns named {name!r}. Rename all but one.")
    if not found:
        raise InputError(f"{source(frame)} has no column {name!r}. {suggestion(name, columns)}")
    return found[0]


def numeric_column(frame: pd.DataFrame, name: str, failed: np.ndarray | None = None) -> np.ndarray:
    """A response's values, with NaN where one is missing. The cell of a `failed` run may hold anything."""
    column = frame[name]
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    unusable = ~(np.abs(values) < 1e150)
    for row in np.flatnonzero(unusable & column.notna().to_numpy() & (True if failed is None else ~failed)):
        cell = column.iloc[row]
        if str(cell).strip().casefold() not in MISSING:
            raise InputError(
                f"{source(frame)}, {frame.index.name or 'row'} {frame.index[row]}, column {name!r}: "
                f"{str(cell)!r} is not a finite number. Correct it, or leave the cell empty to drop the row."
            )
    return np.where(unusable, np.nan, values)


def _looks_measured(column: pd.Series) -> bool:
    """A design uses its levels repeatedly, and about equally often."""
    counts = column.value_counts()
    uneven = pd.api.types.is_numeric_dtype(column) and counts.max() > 4 * counts.min()
    return len(counts) > 6 and (len(counts) > len(column) / 2 or uneven)


def guess_factors(frame: pd.DataFrame, taken: Collection[str], notes: list[str]) -> list[str]:
    """Every column with no other role, except those that cannot be factors."""
    distinct = {name: frame[name].nunique() for name in frame.columns if name not in taken}
    kept = {name: count for name, count in distinct.items() if not _BOOKKEEPING.fullmatch(name)}
    measured = {name for name in kept if _looks_measured(frame[name])}
    if not any(count > 1 for name, count in kept.items() if name not in measured):
        measured = set()  # a space-filling design: every factor differs in every row
    factors = [name for name, count in kept.items() if count > 1 and name not in measured]
    reasons = {
        name: "bookkeeping"
        if name not in kept
        else "looks like a measurement"
        if name in measured
        else "one level only"
        for name in distinct
        if name not in factors
    }
    if reasons:
        listed = ", ".join(f"{name} ({reason})" for name, reason in reasons.items())
        notes.append(f"Not taken as factors: {listed}. Name the factors (--factors) to choose otherwise.")
    shared = [
        name for name in reasons if name.casefold() in ("seed", "instance") and 1 < distinct[name] <= len(frame) / 2
    ]
    if shared:
        notes.append(
            f"Runs share values of {' and '.join(shared)}, which the tests ignore. "
            "Pass shared seeds as --paired and instances as --instance to get the right error terms."
        )
    if not factors:
        raise InputError(f"{source(frame)} has no column that could be a factor. {' '.join(notes)}")
    return factors
