"""What the cells of a table mean: a response's numbers, and a factor's levels."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from userfiles.errors import InputError
from userfiles.numbers import MISSING, decimal_mark, has_two_readings, parse_number
from userfiles.outcomes import outcome_of
from userfiles.quantities import SECONDS, split_quantity

from .table import Table

NO_VALUE = MISSING | {"*", "-", "--", "---", "–", "—", "?", "•", "#div/0!", "#value!", "#num!", "nat", "missing"}
"""What a response's cell may hold in place of a number."""
EXACT_INTEGERS = 2**53
"""A float holds every whole number below this exactly."""
_LARGEST = 1e150
"""A response stays below this, so that its square is finite."""
_CELLS_JUDGED = 2000
"""Whether a column holds text is judged by so many of its filled cells."""
_DERIVED = ("ARPE", "RPE")
_NUMBER = r"[$€£]?[-+−]?\.?\d[\d.,:eE+-]*\s*(?:%|[mµμun]?s|sec|min|h|[kKMG]i?B)?"
_INTERVAL = rf"[(\[]\s*{_NUMBER}\s*(?:,\s|;|–|\sto\s)\s*{_NUMBER}[)\]]"
_WITH_SPREAD = re.compile(rf"\s*({_NUMBER})\s*(?:(?:±|\+/-|\+-)\s*{_NUMBER}|\(±?\s*{_NUMBER}\)|{_INTERVAL}|\*+)\s*")
_DURATION = r"(?:\d+(?:d| days?,?|h|m|min) ?)+[\d.,:]+s?"


def column_of(frame: pd.DataFrame, response: str) -> str:
    return "error" if response in _DERIVED and response not in frame and "error" in frame else response


def codes_of(column: pd.Series) -> np.ndarray:
    """From 0, with a code for the empty cell too."""
    return pd.factorize(column, use_na_sentinel=False)[0]


def is_text(column: pd.Series) -> bool:
    """Whether most of its values are neither numbers nor words for how a run ended."""
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_timedelta64_dtype(column):
        return False
    counts = column.dropna().head(_CELLS_JUDGED).astype(str).str.strip().value_counts()
    counts = counts[[cell.casefold() not in NO_VALUE and not outcome_in_cell(cell) for cell in counts.index]]
    is_number = [
        bool(re.fullmatch(f"{_NUMBER}|{_DURATION}", cell) or _WITH_SPREAD.fullmatch(cell)) for cell in counts.index
    ]
    return bool(counts[is_number].sum() < counts.sum() / 2)


def unit_of(column: pd.Series) -> str:
    """That of its first cell, such as % or ms."""
    cells = () if pd.api.types.is_numeric_dtype(column) else column.dropna().head(1)
    return next((each.unit for cell in cells if (each := split_quantity(str(cell).rstrip("* ")))), "")


def blank_cells(column: pd.Series) -> np.ndarray:
    """Which cells hold no number."""
    if pd.api.types.is_numeric_dtype(column):
        return column.isna().to_numpy()
    codes, cells = pd.factorize(column)
    blank = [str(cell).strip().casefold() in NO_VALUE or bool(outcome_in_cell(cell)) for cell in cells]
    return np.array([*blank, True])[codes]


def numbers_in(table: Table, name: str) -> np.ndarray:
    """With NaN for whatever is no number. It serves to judge the table's structure, and raises nothing."""
    try:
        return numeric_column(table, name, np.ones(len(table.frame), bool))
    except InputError:
        return pd.to_numeric(table.frame[name], errors="coerce").to_numpy(float, na_value=np.nan)


def typed(texts: pd.Series) -> pd.Series:
    """As numbers, if all are numbers and none would be merged."""
    numbers = {text: None if "," in str(text) else parse_number(str(text)) for text in texts.unique()}
    faithful = None not in numbers.values() and len(set(numbers.values())) == len(numbers)
    return texts.map(numbers) if faithful else texts


def retyped(frame: pd.DataFrame) -> pd.DataFrame:
    """After rows were left out: numbers where only those rows had text, and whole numbers where only they had none."""
    changed = {}
    for name, column in frame.items():
        if column.dtype == object and all(type(cell) in (int, float) for cell in column.dropna().unique()):
            column = changed[name] = column.astype(float)
        if column.dtype == float and (column.abs() < EXACT_INTEGERS).all() and not (column % 1).any():
            changed[name] = column.astype(np.int64)
    return frame.assign(**changed)


def outcome_in_cell(cell: Any) -> str | None:
    """How a run ended, if its response's cell says that it gave no number: `TIMEOUT`, `crashed`, `>3600`."""
    if not isinstance(cell, str):
        return None
    if cell.startswith((">", "≥")) and split_quantity(cell.lstrip(">≥= ")):
        return "timeout"
    outcome = outcome_of(cell)
    return None if outcome == "ok" else outcome


def numeric_column(
    table: Table, name: str, failed: np.ndarray | None = None, notes: list[str] | None = None
) -> np.ndarray:
    """A response's values, with NaN where one is missing. The cell of a `failed` run may hold anything."""
    column = table.frame[name]
    failed = np.zeros(len(column), bool) if failed is None else failed
    if pd.api.types.is_timedelta64_dtype(column):
        column = column.dt.total_seconds()
    if pd.api.types.is_numeric_dtype(column):
        values, unreadable = column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), bool)
    else:
        values, unreadable = _from_text(table, name, failed, [] if notes is None else notes)
    unreadable |= np.abs(values) >= _LARGEST
    for row in np.flatnonzero(unreadable & ~failed).tolist():
        raise InputError(
            f"{table.place(row, name)}: {str(column.iloc[row])!r} is not a finite number below 1e150. Correct it, "
            "write `failed` or `timeout` there, or leave the cell empty to drop the row."
        )
    return np.where(unreadable, np.nan, values)


def unit_as_read(column: pd.Series, wanted: np.ndarray) -> str | None:
    """That of `numeric_column`'s values in the `wanted` rows: empty for bare numbers, and None if all are 0."""
    if pd.api.types.is_timedelta64_dtype(column):
        return "s"
    codes, distinct = pd.factorize(column)
    cells = _split_cells(distinct)
    cells.values[list(cells.numerals)] = list(map(parse_number, cells.numerals.values()))
    found = _units_in_use(cells, codes[wanted])
    return "s" if len(found) > 1 else next(iter(found), None)


class _Cells(NamedTuple):
    """A column's distinct cells, by their codes. The arrays have a last place for the empty cell."""

    values: np.ndarray
    unreadable: np.ndarray
    """Which cells hold neither a number nor a word for none."""
    numerals: dict[int, str]
    """The numbers that are still text, as their value depends on the decimal mark."""
    units: dict[int, str]
    has_spread: bool


def _from_text(table: Table, name: str, failed: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which cells hold neither a number nor a word for none."""
    codes, distinct = pd.factorize(table.frame[name])
    cells = _split_cells(distinct)
    if cells.has_spread:
        notes.append("Of a cell such as 1.2 ± 0.3, 1.2 (0.3), 1.2 [0.9, 1.5] or 1.2*, the first number is used.")
    _fill_in_numerals(cells, table, name, codes)

    found = _units_in_use(cells, codes if failed.all() else codes[~failed])
    if len(found) > 1 and set(found) <= set(SECONDS):
        cells.values[list(cells.units)] *= [SECONDS.get(unit, 1) for unit in cells.units.values()]
        notes.append(f"{name} mixes {' and '.join(sorted(found))}, and was converted to seconds.")
    elif len(found) > 1:
        one, other = sorted(found.values())[:2]
        raise InputError(
            f"{table.place(_first_row(codes, other), name)}: {str(distinct[other])!r} has another unit than "
            f"{str(distinct[one])!r}. Use one unit throughout the column."
        )
    return cells.values[codes], cells.unreadable[codes]


def _split_cells(distinct: pd.Index) -> _Cells:
    values, unreadable = np.full(len(distinct) + 1, np.nan), np.zeros(len(distinct) + 1, bool)
    numerals, units, has_spread = dict[int, str](), dict[int, str](), False
    for i, cell in enumerate(distinct):
        text = str(cell).strip()
        if spread := _WITH_SPREAD.fullmatch(text):
            text, has_spread = spread[1].strip(), True
        if isinstance(cell, int | float | np.number | np.bool_):
            values[i], units[i] = cell, ""
        elif text.casefold() in ("true", "false"):
            values[i], units[i] = text.casefold() == "true", ""
        elif parse_number(text) is not None:
            numerals[i], units[i] = text, ""
        elif (quantity := split_quantity(text)) and parse_number(quantity.number) is not None:
            numerals[i], units[i] = quantity
        else:
            unreadable[i] = text.casefold() not in NO_VALUE and outcome_in_cell(text) is None
    return _Cells(values, unreadable, numerals, units, has_spread)


def _fill_in_numerals(cells: _Cells, table: Table, name: str, codes: np.ndarray) -> None:
    """A number such as 1,234 is read by the decimal mark that its column proves, or else its file."""
    marks = set(filter(None, map(decimal_mark, cells.numerals.values()))) or set(table.source.marks)
    for i, text in cells.numerals.items():
        if has_two_readings(text) and "," in text and len(marks) != 1:
            raise InputError(
                f"{table.place(_first_row(codes, i), name)}: the mark in {text!r} could be decimal or could group "
                "thousands. Save the file with decimal points and no thousands separators."
            )
        grouped = has_two_readings(text) and len(marks) == 1 and not marks & set(text)
        cells.values[i] = parse_number(text.replace(",", "").replace(".", "") if grouped else text)


def _units_in_use(cells: _Cells, codes: np.ndarray) -> dict[str, int]:
    """For each unit among these cells, the code of one that has it. A bare 0 suits any unit."""
    used = set(np.unique(codes).tolist())
    return {unit: i for i, unit in cells.units.items() if i in used and (unit or cells.values[i] != 0)}


def _first_row(codes: np.ndarray, code: int) -> int:
    return int((codes == code).argmax())
