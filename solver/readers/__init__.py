"""Reading instance files, told apart by their content."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from userfiles.errors import InputError
from userfiles.numbers import parse_number
from userfiles.table import read_table
from userfiles.text import decode
from userfiles.workbook import is_workbook

from ..checks import MAX_NODES
from ..instance import Instance
from ..timing import Label
from .chao import read_chao
from .columns import role_of
from .draft import Draft, Line, Stated, numbered_lines, words
from .nodes import read_node_table
from .solomon import is_solomon, read_solomon
from .travel import read_travel
from .tsplib import KEYWORD, read_tsplib

_KEYWORD_LINES, _TITLE_LINES = 20, 10
"""A TSPLIB keyword, and the first values of a Chao file, are looked for in so many lines."""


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
    vehicles: int | None = None,
    speed: float | None = None,
    depart: float | str | None = None,
    done_by_close: bool = False,
    matrix: str | os.PathLike[str] | None = None,
) -> Instance:
    r"""Read an instance from a Tsiligirides/Chao, Solomon/Cordeau, OPLib/TSPLIB, CSV or xlsx file.

    Parameters
    ----------
    path : path
        The file. Its content decides the format; docs/instances.md describes each.
    budget : float, optional
        The greatest length or time of a tour, in place of the file's own.
    start, end : int or str, optional
        The first and the last node, in place of the file's own. Nodes are named as in the file: by its ids or names
        where it has them, else by row from 1. With `end="any"` a tour ends at its last visit.
    sheet : str, optional
        The sheet, if a workbook has several.
    columns : mapping of str to str, optional
        A table's column for each role, as in {"x": "easting", "score": "points"}.
    ignore : collection of str, optional
        Columns or keys to plan without.
    encoding : str, optional
        The encoding of a text file, such as "cp1251". Without it, a legacy code page is detected.
    vehicles : int, optional
        How many tours there may be, in place of the file's own number.
    speed : float, optional
        The distance covered in an hour, if times are minutes. Without it, distances are times.
    depart : float or str, optional
        When the tours begin, such as "09:00", in place of the start's opening time.
    done_by_close : bool, default False
        Whether a visit must end by its closing time, and not only start by then.
    matrix : path, optional
        A table of the distances or travel times from each node to each, in place of the file's own.

    Returns
    -------
    Instance
        The problem. Its `notes` say what was assumed or left out.

    Raises
    ------
    InputError
        If the file cannot be read, no budget is known, or the file states a constraint that is neither modelled nor
        named in `ignore`.

    Examples
    --------
    >>> import solver
    >>> from pathlib import Path
    >>> _ = Path("nodes.csv").write_text("name,x,y,score\nhome,0,0,0\nmill,3,4,5\nlake,6,0,8\n")
    >>> solver.read("nodes.csv", budget=16, start="home").labels
    ('home', 'mill', 'lake')
    """
    ignore = [ignore] if isinstance(ignore, str) else ignore
    draft = _read_draft(Path(path), sheet, columns or {}, ignore, encoding, matrix is not None)
    if matrix is not None:
        draft.matrix = read_travel(Path(matrix), draft.labels, encoding)
    return draft.finish(Stated(budget, start, end, vehicles, speed, depart, done_by_close))


def _read_draft(
    path: Path,
    sheet: str | None,
    columns: Mapping[str, str],
    ignore: Collection[str],
    encoding: str | None,
    has_matrix: bool,
) -> Draft:
    if not is_workbook(path):
        text = decode(path, encoding).content
        lines = numbered_lines(text)
        if not lines:
            raise InputError(f"{path} is empty. docs/instances.md lists the formats that can be read.")
        if any(KEYWORD.match(line) for _, line in lines[:_KEYWORD_LINES]):
            return read_tsplib(path, lines, ignore)
        for first in range(_TITLE_LINES):
            if is_solomon(lines[first : first + 3]):
                return read_solomon(path, lines[first:])
        values = _first_values(text, lines)
        # Beside a matrix, a table needs only names and scores, and its rows look like a Chao file's first line.
        headed = has_matrix and any(role_of(word) == "score" for _, line in lines[:values] for word in words(line))
        if values is not None and not columns and not headed:
            return read_chao(path, lines[values:])
    return read_node_table(read_table(path, sheet, MAX_NODES, encoding), columns, ignore, has_matrix)


def _first_values(text: str, lines: list[Line]) -> int | None:
    """Where the values of a Tsiligirides or Chao file start, under any title. None for a table with a header."""
    for index, (number, line) in enumerate(lines[:_TITLE_LINES]):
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
