"""A file of distances or travel times between an instance's nodes, with a row for each node that is left."""

from collections.abc import Iterator, Sequence
from itertools import chain, dropwhile
from pathlib import Path
from typing import NoReturn

import numpy as np

from userfiles.errors import InputError, excerpt, listing
from userfiles.names import folded
from userfiles.numbers import parse_number
from userfiles.rows import Row, read_rows
from userfiles.table import Table

from ..timing import Label
from .times import duration


def read_travel(path: Path, labels: Sequence[Label], encoding: str | None) -> np.ndarray:
    """With the nodes' names above and to the left, in any order; or bare numbers, in the order of the nodes."""
    rows, separator, _ = read_rows(path, None, encoding)
    across, down, body = _layout(dropwhile(lambda row: _is_title(row[1]), rows), _Nodes(path, labels))
    columns = {str(labels[node]): [cells[place] for _, cells in body] for place, node in enumerate(across)}
    table = Table(path, columns, [line for line, _ in body], separator)
    matrix = np.zeros((len(labels), len(labels)))
    for target, (name, cells) in zip(across, columns.items(), strict=True):
        cells[down.index(target)] = "0"
        numbers = zip(cells, table.numbers(name), strict=True)
        values = np.array([duration(cell) if number is None else number for cell, number in numbers], float)
        for row in np.flatnonzero(~(values >= 0)).tolist():
            raise InputError(
                f"{path}, line {table.lines[row]}: the way from {labels[down[row]]} to {name} is "
                f"{excerpt(cells[row])}. Give a number, 0 or more, or inf if there is no way."
            )
        matrix[down, target] = values
    return matrix


def _layout(rows: Iterator[Row], nodes: "_Nodes") -> tuple[list[int], list[int], list[Row]]:
    """The node of each column and of each row, and the rows without their names."""
    (line, head), count = next(rows, (1, [""])), nodes.count
    while len(head) > 1 and not head[-1]:
        head.pop()
    has_words = any(cell and parse_number(cell) is None and duration(cell) is None for cell in head[1:])
    is_named = has_words or (len(head) == count + 1 and set(map(folded, head[1:])) == nodes.by_name.keys())
    has_corner = len(head) > count or not nodes.has(head[0])
    across = [nodes.find(line, name) for name in head[has_corner:]] if is_named else list(range(count))
    nodes.check_all_once(across, "column")
    down, body = list[int](), list[Row]()
    for number, cells in rows if is_named else chain([(line, head)], rows):
        entries, is_last = cells[is_named:], len(down) == count - 1  # that row's last entry may be left out
        if len(down) == count or any(entries[count:]) or len(entries) < count - is_last:
            nodes.refuse_shape(f"row {len(down) + 1}, on line {number}, has {sum(map(bool, entries))} entries")
        down.append(nodes.find(number, cells[0]) if is_named else len(down))
        body.append((number, [*entries, ""]))
    nodes.check_all_once(down, "row")
    return across, down, body


class _Nodes:
    def __init__(self, path: Path, labels: Sequence[Label]) -> None:
        self._path, self._labels = path, labels
        self.by_name = {folded(str(label)): node for node, label in enumerate(labels)}
        self._exactly = {str(label): node for node, label in enumerate(labels)}
        self.count = len(labels)
        self._remedy = f"Give one row and one column for each of the {len(labels)} nodes."

    def has(self, name: str) -> bool:
        return folded(name) in self.by_name

    def find(self, line: int, name: str) -> int:
        node = self._exactly.get(name, self.by_name.get(folded(name)))
        if node is None:
            raise InputError(f"{self._path}, line {line}: {excerpt(name)} is not a node. {self._remedy}")
        return node

    def check_all_once(self, nodes: list[int], what: str) -> None:
        counts = np.bincount(np.array(nodes, int), minlength=len(self._labels))
        for wrong, fault in ((counts == 0, f"no {what}"), (counts > 1, f"several {what}s")):
            if wrong.any():
                names = listing(self._labels[node] for node in np.flatnonzero(wrong).tolist())
                self.refuse_shape(f"{fault} for {names}")

    def refuse_shape(self, fault: str) -> NoReturn:
        raise InputError(f"{self._path}: the matrix has the wrong shape: {fault}. {self._remedy}")


def _is_title(cells: list[str]) -> bool:
    return not any(cells[1:]) and parse_number(cells[0]) is None
