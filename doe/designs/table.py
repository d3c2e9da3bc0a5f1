"""A user's own table of settings."""

import re
from pathlib import Path

from userfiles.errors import InputError, listing, suggestion
from userfiles.table import Table, read_table

from ..study.definition import Study
from ..study.schema import Level
from ..study.space import Factor
from .matrix import MAX_SETTINGS, Design


def _values(table: Table, column: str) -> list[Level]:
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
    return {column: list(dict.fromkeys(_values(table, column))) for column in table.columns}


def read_design(study: Study) -> Design:
    if study.design.file is None:
        raise study.error(("design", "kind"), 'a table design needs its file. Add file = "settings.csv".')
    table = read_table(study.folder / study.design.file.replace("\\", "/"), max_rows=MAX_SETTINGS)
    used = {factor.name: table.require(factor.name) for factor in study.space.factors}
    for column in table.columns.keys() - used.values():
        raise InputError(f"{table.path}: the column {column!r} is not a factor. {suggestion(column, used)}")
    columns = [_checked(table, used[factor.name], factor) for factor in study.space.factors]
    return Design.from_settings(list(used), (dict(zip(used, row, strict=True)) for row in zip(*columns, strict=True)))


def _checked(table: Table, column: str, factor: Factor) -> list[Level]:
    """The column's values, as the factor's own levels or in its range."""
    levels = {level: level for level in factor.levels or []}
    found = []
    for row, (cell, value) in enumerate(zip(table.columns[column], _values(table, column), strict=True)):
        if levels:
            match = levels.get(cell, levels.get(value))
        elif isinstance(value, str) or not factor.low <= value <= factor.high or (factor.integer and value % 1):
            match = None
        else:
            match = int(value) if factor.integer else float(value)
        if match is None:
            allowed = listing(levels) or f"{'whole numbers from ' * factor.integer}{factor.low} to {factor.high}"
            raise InputError(f"{table.place(row, column)}: {cell!r} is not among the factor's values. Use {allowed}.")
        found.append(match)
    return found
