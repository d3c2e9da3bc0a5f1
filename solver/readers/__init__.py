"""Reading instance files, told apart by their content."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from userfiles.errors import InputError
from userfiles.numbers import parse_number
from userfiles.table import read_table
from userfiles.text import decode
from userfiles.workbook import is_workbook

from ..instance import MAX_NODES, Instance, Label
from .chao import read_chao
from .columns import role_of
from .draft import Line, numbered_lines, words
from .nodes import read_node_table
from .tsplib import KEYWORD, read_tsplib


def read(
    path: str | os.PathLike[str],
    *,
    budget: float | None = None,
    start: Label | None = None,
    end: Label | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Collection[str] = (),
    encoding: str | None = None,
) -> Instance:
    """Read a Tsiligirides/Chao, OPLib/TSPLIB, CSV or xlsx file.

    `budget`, `start` and `end` replace the file's own. Nodes are named as in the file: by its ids
    or names where it has them, else by row from 1.

    `columns` names a table's columns, as in {"x": "easting", "score": "points"}. `ignore` lists columns or
    keys to plan without. A file that states a constraint which is not modelled is otherwise refused.
    """
    path, columns = Path(path), columns or {}
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if not is_workbook(path):
        text = decode(path, encoding).content
        lines = numbered_lines(text)
        if not lines:
            raise InputError(f"{path} is empty. docs/instances.md lists the formats that can be read.")
        if any(KEYWORD.match(line) for _, line in lines[:20]):
            return read_tsplib(path, lines, ignore).finish(budget, start, end)
        first = _first_values(text, lines)
        if first is not None and not columns:
            return read_chao(path, lines[first:]).finish(budget, start, end)
    return read_node_table(read_table(path, sheet, MAX_NODES, encoding), columns, ignore).finish(budget, start, end)


def _first_values(text: str, lines: list[Line]) -> int | None:
    """Where the values of a Tsiligirides or Chao file start, under any title. None for a table with a header."""
    for index, (number, line) in enumerate(lines[:10]):
        cells = words(line)
        if not cells or any(parse_number(cell) is None for cell in cells[len(cells) == 2 :]):
            continue
        if len(cells) <= 2:  # a budget or a count, not a node
            return index
        above = [each.strip().lstrip("#") for each in text.split("\n", number)[: number - 1]]
        titles = [each for each in above if each.strip(",;\t ")]
        return None if titles and _could_be_header(titles[-1], len(cells)) else index
    return None


def _could_be_header(line: str, width: int) -> bool:
    counts = {len(words(line)), *(len(line.split(separator)) for separator in ",;\t|")}
    return width > 3 or width in counts or any(role_of(word) in ("x", "lat") for word in words(line))
