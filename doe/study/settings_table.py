"""The levels in a user's own table of settings."""

import re
from pathlib import Path

from userfiles.errors import InputError
from userfiles.table import Table, read_table

from .keys import MAX_SETTINGS
from .schema import Level


def column_levels(table: Table, column: str) -> list[Level]:
    values: list[Level] = []
    for row, (cell, number) in enumerate(zip(table.columns[column], table.numbers(column), strict=True)):
        if not cell:
            raise InputError(f"{table.place(row, column)} is empty. Give every factor a value in every row.")
        if number is None or number != number:
            values.append({"true": True, "false": False}.get(cell.lower(), cell))
        else:
            values.append(int(cell) if re.fullmatch(r"[+-]?\d{1,30}", cell) else number)
    return values


def factors_in(path: Path) -> dict[str, list[Level]]:
    """The factors and levels of a study that leaves them to its table."""
    table = read_table(path, max_rows=MAX_SETTINGS)
    return {column: list(dict.fromkeys(column_levels(table, column))) for column in table.columns}
