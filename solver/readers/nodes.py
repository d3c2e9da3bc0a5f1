"""Tables of nodes: CSV, TSV or xlsx with `x, y, score` or `lat, lon, score`."""

from pathlib import Path

import numpy as np

from userfiles.errors import InputError
from userfiles.table import Table, read_table

from ..instance import MAX_NODES, Label
from .draft import Draft


def read_node_table(path: Path, sheet: str | None) -> Draft:
    table = read_table(path, sheet, max_rows=MAX_NODES)
    latitude = table.find("lat", "latitude")
    if latitude and table.find("x") and table.find("y"):
        raise InputError(f"{path} has both x, y and {latitude} columns. Remove the pair that should not count.")
    if latitude:
        axes = (latitude, table.require("lon", "longitude", "lng", "long"))
    else:
        axes = (table.require("x"), table.require("y"))
    score = table.require("score", "prize", "profit", "reward")
    scores = np.array(table.required_numbers(score))
    if scores.min() < 0:
        raise InputError(f"{table.place(int(scores.argmin()), score)}: {scores.min():g}. Give 0 or more.")
    return Draft(
        path=path,
        scores=scores,
        coordinates=np.column_stack([table.required_numbers(axis) for axis in axes]),
        metric="great-circle" if latitude else "euclidean",
        labels=_labels(table),
        budget=None,
        no_budget=f"{path} is a table of nodes, which gives no budget. Pass one with --budget.",
    )


def _labels(table: Table) -> tuple[Label, ...]:
    column = table.find("id", "name", "node", "label")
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
    if all(name.isdecimal() and len(name) < 19 and name == str(int(name)) for name in rows):
        return tuple(map(int, rows))
    return tuple(rows)
