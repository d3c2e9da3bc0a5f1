"""Tables of best known values."""

from collections.abc import Mapping
from pathlib import Path, PurePath

from .errors import InputError
from .table import read_table


def read_best_known(path: Path) -> dict[str, float]:
    """Read the columns `instance` and `best_known`."""
    table = read_table(path)
    column = table.require("instance", "name", "file")
    values = table.required_numbers(table.require("best_known", "best known", "best-known", "best", "optimum"))
    if table.code_page not in (None, "cp1252") and not "".join(table.columns[column]).isascii():
        raise InputError(f"{path} is in a legacy encoding, so its names could be misread. Save it as UTF-8.")
    known: dict[str, float] = {}
    for row, (name, value) in enumerate(zip(table.columns[column], values, strict=True)):
        if known.setdefault(name, value) != value:
            raise InputError(f"{table.place(row, column)}: {name!r} already has another value. Keep one.")
    return known


def look_up(known: Mapping[str, float], instance: str) -> float | None:
    """The value for an instance's path, its file name, or that name without its extension."""
    names = (instance, PurePath(instance).name, PurePath(instance).stem)
    return next((known[name] for name in names if name in known), None)
