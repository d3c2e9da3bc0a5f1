"""A table for a paper."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class PrintedTable:
    table: pd.DataFrame
    caption: str = ""
    bold: pd.DataFrame | None = None
    """Of the table's shape, and true for the cells to set in bold."""
    labels: int = 1
    """How many columns name the rows. They are repeated in each part of a table that is split."""
    foot: int = 0
    """How many rows sum up the others."""
    together: int = 1
    """So many neighbouring columns stay in one part of a table that is split."""


def cell_texts(table: pd.DataFrame) -> list[list[str]]:
    """The header and the rows."""
    return [
        ["" if pd.isna(cell) else f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in (table.columns, *table.itertuples(index=False))
    ]
