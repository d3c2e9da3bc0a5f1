"""A user's own table of settings."""

from userfiles.errors import InputError, listing, suggestion
from userfiles.table import Table, read_table

from ..study.definition import Study
from ..study.keys import MAX_SETTINGS
from ..study.schema import Level
from ..study.settings_table import column_levels
from ..study.space import Factor
from .matrix import Design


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
    for row, (cell, value) in enumerate(zip(table.columns[column], column_levels(table, column), strict=True)):
        if levels:
            match = levels.get(cell, levels.get(value))
        elif isinstance(value, str) or not factor.low <= value <= factor.high or (factor.integer and value % 1):
            match = None
        else:
            match = int(value) if factor.integer else float(value)
        if match is None:
            kind = "whole numbers from " if factor.integer else ""
            allowed = listing(levels) or f"{kind}{factor.low} to {factor.high}"
            raise InputError(f"{table.place(row, column)}: {cell!r} is not among the factor's values. Use {allowed}.")
        found.append(match)
    return found
