"""Solomon's and Cordeau's instances, in Cordeau's layout with scores in place of demands."""

from pathlib import Path

import numpy as np

from userfiles.errors import InputError, excerpt
from userfiles.numbers import parse_number

from ..checks import check_size
from .draft import Draft, Line, number, whole_number, words

_CELLS = 9
"""`id x y service score frequency count opens closes`. Before the window stand `count` further cells."""


def is_solomon(lines: list[Line]) -> bool:
    """Whether the lines begin with four numbers, then one or two, and then a node."""
    rows = [words(text) for _, text in lines[:3]]
    numeric = all(parse_number(cell) is not None for cells in rows[:2] for cell in cells)
    return numeric and len(rows) == 3 and len(rows[0]) == 4 and len(rows[1]) <= 2 and len(rows[2]) > 4


def read_solomon(path: Path, lines: list[Line]) -> Draft:
    """The header's third number counts the stops. The first node is the depot, whose closing time ends every tour."""
    (line, header), rows = lines[0], lines[2:]
    stops = whole_number(path, line, words(header)[2], "the number of stops")
    check_size(stops + 1, f"{path}, line {line}")
    if len(rows) != stops + 1:
        raise InputError(
            f"{path}, line {line}: the header counts {stops} stops, but {len(rows) - 1} follow the depot. "
            "Correct the header, or restore the missing rows."
        )
    ids: dict[int, int] = {}
    nodes = np.array([_node(path, line, text, ids) for line, text in rows])
    return Draft(
        path=path,
        coordinates=nodes[:, :2],
        service=nodes[:, 2],
        scores=nodes[:, 3],
        windows=nodes[:, 4:],
        labels=tuple(ids),
        budget=None,
        hints={"vehicles": f"{path} leaves the number of vehicles to you, and one is taken. --vehicles changes that."},
    )


def _node(path: Path, line: int, text: str, ids: dict[int, int]) -> list[float]:
    cells = words(text)
    if len(cells) < _CELLS or len(cells) != _CELLS + whole_number(path, line, cells[6], "the seventh cell"):
        raise InputError(
            f"{path}, line {line}: expected id, x, y, service, score, frequency, a count, so many further cells, and "
            f"the window; found {excerpt(text)}. Complete the row; the file may be cut short."
        )
    node = whole_number(path, line, cells[0], "the id")
    if ids.setdefault(node, line) != line:
        raise InputError(f"{path}, line {line}: id {node} is a duplicate of line {ids[node]}. Give each node its own.")
    names = ("the service time", "the score", "the opening time", "the closing time")
    return [
        *(number(path, line, cell, name) for cell, name in zip(cells[1:3], "xy", strict=True)),
        *(number(path, line, cell, name, 0) for cell, name in zip([*cells[3:5], *cells[-2:]], names, strict=True)),
    ]
