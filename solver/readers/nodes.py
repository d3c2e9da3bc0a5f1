"""Tables of nodes: CSV, TSV or xlsx with `x, y, score` or `lat, lon, score`."""

from collections.abc import Collection, Mapping

import numpy as np

from userfiles.errors import InputError
from userfiles.names import name_words
from userfiles.table import Table

from ..timing import Label
from .columns import find_columns
from .draft import Draft
from .visits import add_visits

_ENDS = {"start": {"depot", "start", "home", "origin"}, "end": {"end", "finish", "destination"}}
_MOST_DIGITS = 18
"""Longer ids may not fit 64 bits, and stay as text."""


def read_node_table(table: Table, given: Mapping[str, str], ignore: Collection[str], has_matrix: bool) -> Draft:
    path, columns = table.path, find_columns(table, given, ignore, has_matrix)
    latitude, score = columns.get("lat"), columns["score"]
    axes = [columns[role] for role in ("lat", "lon", "x", "y") if role in columns]
    scores = np.array(table.required_numbers(score))
    if scores.min() < 0:
        raise InputError(f"{table.place(int(scores.argmin()), score)}: {scores.min():g}. Give 0 or more.")
    draft = Draft(
        path=path,
        scores=scores,
        coordinates=np.column_stack([table.required_numbers(axis) for axis in axes]) if axes else None,
        metric="great-circle" if latitude else "euclidean",
        labels=_labels(table, columns.get("name")),
        budget=None,
        notes=table.notes,
        hints=_hints(table, columns),
        no_budget=f"{path} is a table of nodes, which gives no budget. Pass one with --budget.",
    )
    add_visits(draft, table, columns)
    return draft


def _hints(table: Table, columns: dict[str, str]) -> dict[str, str]:
    """What to say if the file seems to mark a start or an end of its own, and the user gives none."""
    hints = {}
    for name, cells in table.columns.items():
        for role, words in _ENDS.items():
            flags = bool(words.intersection(name_words(name))) and name not in columns.values()
            marked = [
                row
                for row, cell in enumerate(cells)
                if cell.casefold() in (("1", "true", "yes", "x") if flags else words)
            ]
            if marked and 0 not in marked:
                hints[role] = (
                    f"{table.place(marked[0], name)} seems to mark the {role}, but the first row is taken. Pass "
                    f"--{role} to change that."
                )
    return hints


def _labels(table: Table, column: str | None) -> tuple[Label, ...]:
    if column is None:
        return tuple(range(1, len(table.lines) + 1))
    rows: dict[str, int] = {}
    for row, name in enumerate(table.columns[column]):
        if not name:
            raise InputError(f"{table.place(row, column)} is empty. Name every node, or remove the column.")
        if rows.setdefault(name, row) != row:
            raise InputError(
                f"{table.place(row, column)}: {name!r} is a duplicate of line {table.lines[rows[name]]}. "
                "Give each node its own name."
            )
    if all(name.isdecimal() and len(name) <= _MOST_DIGITS and name == str(int(name)) for name in rows):
        return tuple(map(int, rows))
    return tuple(rows)
