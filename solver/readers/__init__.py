"""Reading instance files, told apart by their content."""

import os
import re
from pathlib import Path

from userfiles.errors import InputError
from userfiles.numbers import parse_number
from userfiles.rows import is_workbook
from userfiles.text import read_text

from ..instance import Instance, Label
from .chao import read_chao
from .draft import Draft, numbered_lines, words
from .nodes import read_node_table
from .tsplib import KEYWORD, read_tsplib


def read(
    path: str | os.PathLike[str],
    *,
    budget: float | None = None,
    start: Label | None = None,
    end: Label | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read a Tsiligirides/Chao, OPLib/TSPLIB, CSV or xlsx file.

    `budget`, `start` and `end` replace the file's own. Nodes are named as in the file: by its ids
    or names where it has them, else by row from 1.
    """
    return _read_draft(Path(path), sheet).finish(budget, start, end)


def _read_draft(path: Path, sheet: str | None) -> Draft:
    if is_workbook(path):
        return read_node_table(path, sheet)
    text = read_text(path)
    lines = numbered_lines(text)
    if not lines:
        raise InputError(f"{path} is empty. docs/instances.md lists the formats that can be read.")
    if any(KEYWORD.match(line) for _, line in lines[:20]):
        return read_tsplib(path, lines)
    if not re.search(r"(?im)^(.*[\s,;\"|])?(x|lat|latitude)\"?([\s,;|]|$)", text[:20_000]):
        for index, (_, line) in enumerate(lines[:10]):
            cells = words(line)
            if cells and all(parse_number(cell) is not None for cell in cells[len(cells) == 2 :]):
                return read_chao(path, lines[index:])
    return read_node_table(path, sheet)
