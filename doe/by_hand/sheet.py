"""A table of results that a user gives to `tell`, and which of its columns are the study's."""

import difflib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from userfiles.errors import listing
from userfiles.names import folded, name_words

from ..analysis_loader import analysis
from ..errors import InputError
from ..session.request import PathLike
from .stored import StoredByHand

if TYPE_CHECKING:
    from analysis.interface import Table

_ALIKE = 0.8
"""Names that have this share of their letters in common look alike."""


@dataclass(frozen=True)
class Sheet:
    table: "Table"
    columns: dict[str, str]
    """By the study's name for each: the id, the parameters and the responses that it has."""
    from_a_file: bool
    units: dict[str, str] = field(default_factory=dict)
    """By column, from a row of units."""
    notes: list[str] = field(default_factory=list)

    @property
    def frame(self) -> pd.DataFrame:
        return self.table.frame

    def cell(self, row: int, name: str) -> Any:
        """None if the cell is empty, or the table has no such column."""
        cell = self.frame[self.columns[name]].iloc[row] if name in self.columns else None
        cell = cell.item() if isinstance(cell, np.generic) else cell
        return None if cell is None or cell is pd.NA or cell != cell or cell == "" else cell

    def place(self, row: int, name: str) -> str:
        return self.table.place(row, self.columns.get(name, name))


def read_sheet(stored: StoredByHand, results: pd.DataFrame | PathLike, **reading: str | None) -> Sheet:
    """`reading` has the options of `analysis.read_table`."""
    study = stored.study
    if isinstance(results, pd.DataFrame):
        table, units = analysis.Table.of(results.rename(columns=str)), dict[str, str]()
    else:
        with_levels = [name for name, spec in study.factors.items() if spec.levels]
        # Results that have no recorded unit took a workbook's 85% for 0.85, so further ones must too.
        table, units = analysis.read_sheet(Path(results), with_levels, not stored.has_unknown_units, **reading)
    frame = table.frame
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(f"Two columns are named {name!r}. Remove or rename one.")
    names = [*study.factors, *study.responses]
    columns = _columns(
        list(frame), [stored.id_column, *names, *study.fixed, *[study.block_column] * stored.plan.is_blocked]
    )
    unused = [
        column
        for column in frame
        if column not in columns.values() and column.casefold() != "status" and frame[column].notna().any()
    ]
    for column in unused:
        for name in (name for name in names if _looks_like(column, name, is_there=name in columns)):
            raise InputError(
                f"{table}: the column {column!r} looks like {name!r}, and would not "
                f"be used. Nothing was stored. Let one column be named {name!r}, and remove or rename any other."
            )
    notes = [f"Not used, as the study has no such factor or response: {listing(unused)}."] if unused else []
    return Sheet(table, columns, not isinstance(results, pd.DataFrame), units, notes)


def _columns(headers: list[str], names: list[str]) -> dict[str, str]:
    """A header may be in another letter case, unless it is another of the names."""
    found = {name: name for name in names if name in headers}
    spare = {folded(header.strip()): header for header in reversed(headers) if header not in found}
    return found | {name: spare.pop(folded(name)) for name in names if name not in found and folded(name) in spare}


def _looks_like(column: str, name: str, is_there: bool) -> bool:
    """With a unit or a remark in brackets; or, if the name has no column, with further words or a slip."""
    bare = re.sub(r"\s*[(\[].*|\.\d+$", "", column)
    own, wanted = name_words(bare), name_words(name)
    if folded(bare) == folded(name) or (own == wanted and bool(own)):
        return True
    is_a_slip = difflib.SequenceMatcher(None, folded(bare), folded(name)).ratio() >= _ALIKE
    return not is_there and (is_a_slip or (bool(wanted) and set(wanted) <= set(name_words(column))))
