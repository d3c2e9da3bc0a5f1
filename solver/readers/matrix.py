"""TSPLIB's explicit matrix layouts."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from userfiles.errors import InputError, suggestion

from .draft import Line, number

# The columns that each row lists. One triangle by columns is the other one by rows.
_LAYOUTS: dict[str, Callable[[int, int], range]] = {
    "FULL_MATRIX": lambda row, count: range(count),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda row, count: range(row + 1, count)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda row, count: range(row)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), lambda row, count: range(row, count)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), lambda row, count: range(row + 1)),
}


def read_matrix(path: Path, layout: Line, heading: int, rows: list[Line], count: int) -> np.ndarray:
    name = layout[1].upper()
    if name not in _LAYOUTS:
        raise InputError(f"{path}, line {layout[0]}: unknown EDGE_WEIGHT_FORMAT {name}. {suggestion(name, _LAYOUTS)}")
    spans = [_LAYOUTS[name](row, count) for row in range(count)]
    values = np.concatenate([np.empty(0), *(_numbers(path, line, text) for line, text in rows)])
    expected = sum(map(len, spans))
    if len(values) != expected:
        raise InputError(
            f"{path}, lines {heading} to {rows[-1][0] if rows else heading}: {len(values):,} distances, but "
            f"{name} with DIMENSION {count} needs {expected:,}. "
            "Correct DIMENSION, or restore the rows if the file is cut short."
        )
    if name == "FULL_MATRIX":
        return values.reshape(count, count)
    matrix, used = np.zeros((count, count)), 0
    for row, span in enumerate(spans):
        columns = slice(span.start, span.stop)
        matrix[row, columns] = matrix[columns, row] = values[used : used + len(span)]
        used += len(span)
    return matrix


def _numbers(path: Path, line: int, text: str) -> np.ndarray:
    try:
        values = np.array(text.split(), dtype=float)
        if 0 <= values.min() <= values.max() < np.inf:
            return values
    except ValueError:
        pass  # the slow way below reads decimal commas, and names a bad value
    return np.array([number(path, line, word, "a distance", least=0) for word in text.split()])
