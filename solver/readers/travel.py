"""A file of distances or travel times between an instance's nodes, with a row for each node that is left."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, dropwhile
from pathlib import Path

import numpy as np

from userfiles.errors import InputError, excerpt, listing
from userfiles.names import folded
from userfiles.numbers import has_two_readings, parse_number
from userfiles.rows import Row, read_rows

from ..timing import Label
from .times import duration

_NO_WAY = 1e12
"""Stands for `inf`, and is beyond any budget."""


def read_travel(path: Path, labels: Sequence[Label], encoding: str | None) -> np.ndarray:
    """With the nodes' names above and to the left, in any order; or bare numbers, in the order of the nodes."""
    count, (every_row, separator, _) = len(labels), read_rows(path, None, encoding)
    rows: Iterator[Row] = dropwhile(lambda row: _is_title(row[1]), every_row)
    line, head = next(rows, (1, []))
    while head and not head[-1]:
        head.pop()
    names, nodes = [folded(cell) for cell in head[-count:]], _Nodes(path, labels)
    is_named = any(cell and _entry(cell, ";") is None for cell in head[1:]) or (
        len(head) == count + 1 and set(names) == nodes.by_name.keys()
    )
    across = (
        [nodes.find(line, name) for name in head[len(head) > count or not head[0] :]]
        if is_named
        else list(range(count))
    )
    nodes.check_all_once(across, "column")
    body = rows if is_named else chain([(line, head)], rows)
    matrix, down = np.zeros((count, count)), list[int]()
    for line, cells in body:
        entries = cells[is_named:]
        # Only the last node's own entry may be empty at the end of a row.
        if (
            len(down) == count
            or any(entries[count:])
            or len(entries) < count - 1
            or (len(entries) < count and len(down) < count - 1)
        ):
            found = f"row {len(down) + 1} has {sum(map(bool, entries))} entries"
            raise InputError(f"{path}, line {line}: the matrix has the wrong shape: {found}. {nodes.remedy}")
        source = nodes.find(line, cells[0]) if is_named else len(down)
        down.append(source)
        for target, cell in zip(across, [*entries, ""], strict=False):
            value = 0.0 if source == target else _entry(cell, separator)
            if value is None or not value >= 0:
                raise InputError(
                    f"{path}, line {line}: the way from {labels[source]} to {labels[target]} is {excerpt(cell)}. Give "
                    "a number, 0 or more, with no thousands separator; or inf if there is no way."
                )
            matrix[source, target] = _NO_WAY if value == math.inf else value
    nodes.check_all_once(down, "row")
    return matrix


class _Nodes:
    def __init__(self, path: Path, labels: Sequence[Label]) -> None:
        self._path, self._labels = path, labels
        self.by_name = {folded(str(label)): node for node, label in enumerate(labels)}
        self._exactly = {str(label): node for node, label in enumerate(labels)}
        self.remedy = f"Give one row and one column for each of the {len(labels)} nodes."

    def find(self, line: int, name: str) -> int:
        node = self._exactly.get(name, self.by_name.get(folded(name)))
        if node is None:
            raise InputError(f"{self._path}, line {line}: {excerpt(name)} is not a node. {self.remedy}")
        return node

    def check_all_once(self, nodes: list[int], what: str) -> None:
        counts = np.bincount(np.array(nodes, int), minlength=len(self._labels))
        for wrong, fault in ((counts == 0, f"no {what}"), (counts > 1, f"several {what}s")):
            if wrong.any():
                names = listing(self._labels[node] for node in np.flatnonzero(wrong).tolist())
                raise InputError(f"{self._path}: the matrix has the wrong shape: {fault} for {names}. {self.remedy}")


def _is_title(cells: list[str]) -> bool:
    return not any(cells[1:]) and parse_number(cells[0]) is None


def _entry(cell: str, separator: str) -> float | None:
    if "," in cell and separator != ";" and has_two_readings(cell):
        return None
    number = parse_number(cell)
    return duration(cell) if number is None else number
