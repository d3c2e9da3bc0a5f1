"""What the cells of a table mean: a response's numbers, and a factor's levels."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from userfiles.errors import InputError, suggestion
from userfiles.names import composed, split_names
from userfiles.numbers import MISSING, decimal_mark, has_two_readings, parse_number
from userfiles.outcomes import outcome_of
from userfiles.quantities import SECONDS, split_quantity

NO_VALUE = MISSING | {"*", "-", "--", "---", "–", "—", "?", "•", "#div/0!", "#value!", "#num!", "nat", "missing"}
"""What a response's cell may hold in place of a number."""
EXACT_INTEGERS = 2**53
"""A float holds every whole number below this exactly."""
_LARGEST = 1e150
"""A response stays below this, so that its square is finite."""
_ROWS_SEARCHED, _CELLS_JUDGED = 20_000, 2000
"""Whether a column holds text is judged by its first filled cells, as far as its first rows have so many."""
_DERIVED = ("ARPE", "RPE")
_NUMBER = r"[$€£]?[-+−]?\.?\d[\d.,:eE+-]*\s*(?:%|[mµμun]?s|sec|min|h|[kKMG]i?B)?"
_INTERVAL = rf"[(\[]\s*{_NUMBER}\s*(?:,\s|;|–|\sto\s)\s*{_NUMBER}[)\]]"
_WITH_SPREAD = re.compile(rf"\s*({_NUMBER})\s*(?:(?:±|\+/-|\+-)\s*{_NUMBER}|\(±?\s*{_NUMBER}\)|{_INTERVAL}|\*+)\s*")
_UNIT_ROWS = 20
"""A column's unit is looked for in so many rows."""
_STEP_ROUNDING = 1e-9
"""Steps are equal if they differ by this share of the range."""


def source(frame: pd.DataFrame) -> str:
    return frame.attrs.get("source", "The table")


def place(frame: pd.DataFrame, row: int, column: str, with_source: bool = True) -> str:
    """In a table that was stacked, the column is the one that the cell came from."""
    if (header := frame.attrs.get("stacked", {}).get(column)) in frame.columns:
        column = frame[header].iloc[row]
    cell = f"{frame.index.name or 'row'} {frame.index[row]}, column {column!r}"
    return f"{source(frame)}, {cell}" if with_source else cell


def find_column(frame: pd.DataFrame, name: str) -> str:
    """The column with this name, in any letter case. `mean` also finds `stats.mean`."""
    columns = [str(column) for column in frame.columns]
    found = [c for c in columns if c == name] or [c for c in columns if c.casefold() == name.strip().casefold()]
    found = found or [c for c in columns if c.endswith(f".{name}")]
    if len(found) > 1:
        raise InputError(f"{source(frame)} has {len(found)} columns named {name!r}. Rename all but one.")
    if not found:
        raise InputError(f"{source(frame)} has no column {name!r}. {suggestion(name, columns)}")
    return found[0]


def find_columns(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Each of the `names` may hold several, with commas between them."""
    return [find_column(frame, name) for name in split_names(names, frame.columns)]


def has_column(frame: pd.DataFrame, name: str) -> bool:
    folded = name.strip().casefold()
    return any(own.casefold() == folded or own.endswith(f".{name}") for own in frame.columns)


def column_of(frame: pd.DataFrame, response: str) -> str:
    return "error" if response in _DERIVED and response not in frame and "error" in frame else response


def codes_of(column: pd.Series) -> np.ndarray:
    """From 0, with a code for the empty cell too."""
    return pd.factorize(column, use_na_sentinel=False)[0]


def look_chosen(values: np.ndarray) -> bool:
    """Whether they go in equal steps, or each is a power of two or a round number such as 3, 25 or 0.15."""
    levels = np.unique(values)
    return bool(np.allclose(np.diff(levels, 2), 0, atol=_STEP_ROUNDING * np.ptp(levels))) or all(
        re.match(r"\d\.[05]0+e", f"{abs(level):.9e}") or np.log2(abs(level)) % 1 == 0 for level in levels
    )


def is_text(column: pd.Series) -> bool:
    """Whether most of its values are neither numbers nor words for how a run ended."""
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_timedelta64_dtype(column):
        return False
    cells = [str(cell).strip() for cell in column.head(_ROWS_SEARCHED).dropna().head(_CELLS_JUDGED)]
    cells = [cell for cell in cells if cell.casefold() not in NO_VALUE and not outcome_in_cell(cell)]
    return sum(bool(re.fullmatch(_NUMBER, cell) or _WITH_SPREAD.fullmatch(cell)) for cell in cells) < len(cells) / 2


def unit_of(column: pd.Series) -> str:
    """That of its first quantity, such as % or ms."""
    cells = () if pd.api.types.is_numeric_dtype(column) else column.head(_UNIT_ROWS).dropna()
    return next((each.unit for cell in cells if (each := split_quantity(str(cell).rstrip("* ")))), "")


def blank_cells(column: pd.Series) -> np.ndarray:
    """Which cells hold no number."""
    if pd.api.types.is_numeric_dtype(column):
        return column.isna().to_numpy()
    codes, cells = pd.factorize(column)
    blank = [str(cell).strip().casefold() in NO_VALUE or bool(outcome_in_cell(cell)) for cell in cells]
    return np.array([*blank, True])[codes]


def numbers_in(frame: pd.DataFrame, name: str) -> np.ndarray:
    """With NaN for whatever is no number. It serves to judge the table's structure, and raises nothing."""
    try:
        return numeric_column(frame, name, np.ones(len(frame), bool))
    except InputError:
        return pd.to_numeric(frame[name], errors="coerce").to_numpy(float, na_value=np.nan)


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


def hashable(column: pd.Series) -> pd.Series:
    """With lists, tuples and dicts as text."""
    if column.dtype != object or not any(
        issubclass(kind, Iterable) and kind is not str for kind in set(map(type, column))
    ):
        return column
    return column.map(lambda cell: str(cell) if isinstance(cell, Iterable) else cell)


def with_one_spelling(column: pd.Series) -> pd.Series:
    """Texts that differ only in how their accents are saved become the first of them."""
    first = dict[str, str]()
    accented = (cell for cell in column.unique().tolist() if isinstance(cell, str) and not cell.isascii())
    others = {cell: same for cell in accented if (same := first.setdefault(composed(cell), cell)) != cell}
    return column.astype(object).map(lambda cell: others.get(cell, cell)) if others else column


def outcome_in_cell(cell: Any) -> str | None:
    """How a run ended, if its response's cell says that it gave no number: `TIMEOUT`, `crashed`, `>3600`."""
    if not isinstance(cell, str):
        return None
    if cell.startswith((">", "≥")) and split_quantity(cell.lstrip(">≥= ")):
        return "timeout"
    outcome = outcome_of(cell)
    return None if outcome == "ok" else outcome


def numeric_column(
    frame: pd.DataFrame, name: str, failed: np.ndarray | None = None, notes: list[str] | None = None
) -> np.ndarray:
    """A response's values, with NaN where one is missing. The cell of a `failed` run may hold anything."""
    column = frame[name]
    failed = np.zeros(len(frame), bool) if failed is None else failed
    if pd.api.types.is_timedelta64_dtype(column):
        column = column.dt.total_seconds()
    if pd.api.types.is_numeric_dtype(column):
        values, unreadable = column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(frame), bool)
    else:
        values, unreadable = _from_text(frame, name, failed, [] if notes is None else notes)
    unreadable |= np.abs(values) >= _LARGEST
    for row in np.flatnonzero(unreadable & ~failed).tolist():
        raise InputError(
            f"{place(frame, row, name)}: {str(column.iloc[row])!r} is not a finite number below 1e150. Correct it, "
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


def _from_text(frame: pd.DataFrame, name: str, failed: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which cells hold neither a number nor a word for none."""
    codes, distinct = pd.factorize(frame[name])
    cells = _split_cells(distinct)
    if cells.has_spread:
        notes.append("Of a cell such as 1.2 ± 0.3, 1.2 (0.3), 1.2 [0.9, 1.5] or 1.2*, the first number is used.")
    _fill_in_numerals(cells, frame, name, codes)

    found = _units_in_use(cells, codes if failed.all() else codes[~failed])
    if len(found) > 1 and set(found) <= set(SECONDS):
        cells.values[list(cells.units)] *= [SECONDS.get(unit, 1) for unit in cells.units.values()]
        notes.append(f"{name} mixes {' and '.join(sorted(found))}, and was converted to seconds.")
    elif len(found) > 1:
        one, other = sorted(found.values())[:2]
        raise InputError(
            f"{place(frame, _first_row(codes, other), name)}: {str(distinct[other])!r} has another unit than "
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


def _fill_in_numerals(cells: _Cells, frame: pd.DataFrame, name: str, codes: np.ndarray) -> None:
    """A number such as 1,234 is read by the decimal mark that its column proves, or else its file."""
    marks = set(filter(None, map(decimal_mark, cells.numerals.values()))) or set(frame.attrs.get("marks", ()))
    for i, text in cells.numerals.items():
        if has_two_readings(text) and "," in text and len(marks) != 1:
            raise InputError(
                f"{place(frame, _first_row(codes, i), name)}: the mark in {text!r} could be decimal or could group "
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
