"""Tables of best known values."""

from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import TypeVar

from .errors import InputError
from .table import read_table

Value = TypeVar("Value")


def read_best_known(path: Path, where: Mapping[str, float] | None = None) -> dict[str, float]:
    """Read the columns `instance` and `best_known`. Of those columns in `where` that it has, a row must match all."""
    table = read_table(path)
    column = table.require("instance", "name", "file")
    values = table.required_numbers(table.require("best_known", "best known", "best-known", "best", "optimum"))
    if table.code_page not in (None, "cp1252") and not "".join(table.columns[column]).isascii():
        raise InputError(f"{path} is in a legacy encoding, so its names could be misread. Save it as UTF-8.")
    wanted = [
        (table.required_numbers(found), value) for name, value in (where or {}).items() if (found := table.find(name))
    ]
    known: dict[str, float] = {}
    for row, (name, value) in enumerate(zip(table.columns[column], values, strict=True)):
        if all(cells[row] == own for cells, own in wanted) and known.setdefault(name, value) != value:
            raise InputError(f"{table.place(row, column)}: {name!r} already has another value. Keep one.")
    return known


def read_groups(path: Path, column: str | None) -> dict[str, str]:
    """By instance, its cell in that column; or else in one named like `group`, if there is one."""
    table = read_table(path)
    found = table.require(column) if column else table.find("group", "set", "class", "family")
    names = table.columns[table.require("instance", "name", "file")]
    return dict(zip(names, table.columns[found], strict=True)) if found else {}


def look_up(known: Mapping[str, Value], instance: str) -> Value | None:
    """The value for an instance's path, its file name, or that name without its extension."""
    names = (instance, PurePath(instance).name, PurePath(instance).stem)
    return next((known[name] for name in names if name in known), None)
