"""Any DataFrame as a table whose columns have plain names, and whose cells can be compared."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from userfiles.errors import InputError
from userfiles.names import composed

from .table import Table
from .values import is_text


def tidy(frame: pd.DataFrame, row_names: str) -> Table:
    """`row_names` is the name for a column of the rows' names, if they have no heading."""
    table = Table.of(frame)
    table = table.holding(_with_plain_names(table.frame))
    for name in table.frame.columns[table.frame.columns.duplicated()]:
        table.find(name)  # raises
    if table.frame.empty:
        raise InputError(f"{table} has no rows. Add some.")
    table = table.holding(_with_row_names(table, row_names))
    table = table.without([name for name in table.names if name.startswith("Unnamed: ")])
    texts = [name for name, kind in table.frame.dtypes.items() if kind.kind == "O"]
    table = table.changing(texts, lambda column: _with_one_spelling(_hashable(column)))
    for name in table.names:  # merged cells stand in the first columns
        if not _looks_merged(table.frame[name]):
            break
        table = table.changing([name], pd.Series.ffill)
        table = table.noting(
            f"Each value of {name} is followed by empty cells, and is taken to hold for those rows too."
        )
    return table


def _with_plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.columns, pd.MultiIndex):
        names = [[str(part) for part in parts if not str(part).startswith("Unnamed: ")] for parts in frame.columns]
        frame = frame.set_axis([" ".join(parts).strip() for parts in names], axis=1)
    return frame.rename(columns=str)


def _with_row_names(table: Table, name: str) -> pd.DataFrame:
    """Rows may be named by the index, or by a first column without a name."""
    frame = table.frame
    if frame.index.name not in ("line", "row") and not pd.api.types.is_numeric_dtype(frame.index):
        names = [name if own is None else str(own) for own in frame.index.names]
        usable = len(set(names)) == len(names) and not set(names) & set(frame.columns)
        return frame.rename_axis(names).reset_index() if usable else frame
    if name in frame:
        return frame
    row_names = table.source.row_names.split("\0")
    if len(row_names) == len(frame) > 1 and frame.index.is_monotonic_increasing:
        return frame.assign(**{name: row_names})[[name, *frame.columns]]
    first = frame.columns[0]
    return frame.rename(columns={first: name}) if first.startswith("Unnamed: ") and is_text(frame[first]) else frame


def _hashable(column: pd.Series) -> pd.Series:
    """With lists, tuples and dicts as text."""
    kinds = set(map(type, column)) if column.dtype == object else ()
    if not any(issubclass(kind, Iterable) and kind is not str for kind in kinds):
        return column
    return column.map(lambda cell: str(cell) if isinstance(cell, Iterable) else cell)


def _with_one_spelling(column: pd.Series) -> pd.Series:
    """Texts that differ only in how their accents are saved become the first of them."""
    first = dict[str, str]()
    accented = (cell for cell in column.unique().tolist() if isinstance(cell, str) and not cell.isascii())
    others = {cell: same for cell in accented if (same := first.setdefault(composed(cell), cell)) != cell}
    return column.astype(object).map(lambda cell: others.get(cell, cell)) if others else column


def _looks_merged(column: pd.Series) -> bool:
    """Whether each value is followed by the same number of empty cells, as when merged cells are saved as CSV."""
    filled = np.flatnonzero(column.notna())
    gaps = np.diff(filled, append=len(column))
    return len(filled) > 1 and filled[0] == 0 and gaps.min() == gaps.max() > 1 and column.nunique() > 1
