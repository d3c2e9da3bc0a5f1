"""The text format of Tsiligirides and Chao: a header, then `x y score` for each node."""

from pathlib import Path

import numpy as np

from userfiles.errors import InputError, excerpt

from ..checks import check_size
from .draft import Draft, Line, number, whole_number, words

_KEYS = ("n", "m", "tmax")


def read_chao(path: Path, lines: list[Line]) -> Draft:
    """Under `Tmax 1` the second node is the end. Under `n`, `m` and `tmax` lines the last one is."""
    keyed: dict[str, Line] = {}
    for line, text in lines[: len(_KEYS)]:
        cells = words(text.replace("=", " ").replace(":", " "))
        if len(cells) == 2 and cells[0].lower() in _KEYS:
            keyed[cells[0].lower()] = (line, cells[1])

    first_line, first = lines[0][0], words(lines[0][1])
    budget, vehicles = None, 1
    if keyed:
        rows = lines[len(keyed) :]
        _check_count(path, keyed, rows)
        if "m" in keyed:
            vehicles = whole_number(path, *keyed["m"], "m", least=1)
        if "tmax" in keyed:
            budget = number(path, *keyed["tmax"], "tmax", least=0)
    elif len(first) <= 2:
        rows = lines[1:]
        budget = number(path, first_line, first[0], "the budget", least=0)
        if len(first) == 2:
            vehicles = whole_number(path, first_line, first[1], "the number of paths", least=1)
    else:
        rows = lines

    check_size(len(rows), str(path))
    if len(rows) < 2:
        raise InputError(f"{path}, line {lines[-1][0]}: the file ends before a start and an end. Add them.")
    nodes = np.array([_node(path, line, text) for line, text in rows])
    return Draft(
        path=path,
        scores=nodes[:, 2],
        coordinates=nodes[:, :2],
        labels=tuple(range(1, len(rows) + 1)),
        budget=budget,
        vehicles=vehicles,
        no_budget=f"{path}, line {first_line}: the header gives no budget. Add Tmax, or pass --budget.",
        end=len(rows) - 1 if keyed else 1,
    )


def _check_count(path: Path, keyed: dict[str, Line], rows: list[Line]) -> None:
    if "n" in keyed:
        count, place = whole_number(path, *keyed["n"], "n"), f"{path}, line {keyed['n'][0]}"
        check_size(count, place)
        if count != len(rows):
            raise InputError(
                f"{place}: n is {count}, but {len(rows)} nodes follow. Correct n, or restore the missing rows."
            )


def _node(path: Path, line: int, text: str) -> tuple[float, float, float]:
    cells = words(text)
    if len(cells) != 3:
        raise InputError(
            f"{path}, line {line}: expected x, y and score, found {excerpt(text)}. "
            "Complete the row; the file may be cut short."
        )
    x, y, score = cells
    return number(path, line, x, "x"), number(path, line, y, "y"), number(path, line, score, "the score", 0)
