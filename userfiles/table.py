"""Finding the header and the columns in a table's rows."""

import math
import re
import sys
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from .errors import InputError, excerpt, suggestion
from .numbers import MISSING, decimal_mark, has_two_readings, parse_number
from .rows import Row, read_rows
from .spreadsheet import unguard

MAX_ROWS = 10_000_000

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text, and the line of the file that each row came from."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    separator: str

    def find(self, *names: str) -> str | None:
        """The column with the first of these names that is there, in any letter case."""
        folded = {column.casefold(): column for column in self.columns}
        for name in names:
            if name in self.columns:
                return name
            if name.casefold() in folded:
                return folded[name.casefold()]
        return None

    def require(self, *names: str) -> str:
        found = self.find(*names)
        if found is None:
            raise InputError(f"{self.path} has no column {names[0]!r}. {suggestion(names[0], self.columns)}")
        return found

    def place(self, row: int, column: str) -> str:
        return f"{self.path}, line {self.lines[row]}, column {column!r}"

    def numbers(self, column: str) -> list[float | None]:
        """The column's numbers: NaN for a missing value, None for text."""
        cells = self.columns[column]
        values = {cell: self._number(cell, column) for cell in dict.fromkeys(cells)}
        return [values[cell] for cell in cells]

    def required_numbers(self, column: str) -> list[float]:
        """The column's numbers, which must all be there and be finite."""
        found = []
        for row, value in enumerate(self.numbers(column)):
            if value is None or not abs(value) < float("inf"):
                cell = excerpt(self.columns[column][row])
                raise InputError(f"{self.place(row, column)}: {cell} is not a number. Enter one.")
            found.append(value)
        return found

    @cached_property
    def _marks(self) -> set[str]:
        cells = chain.from_iterable(set(column[:5000]) for column in self.columns.values())
        return {mark for mark in map(decimal_mark, cells) if mark}

    def _number(self, cell: str, column: str) -> float | None:
        if cell.casefold() in MISSING:
            return float("nan")
        if not has_two_readings(cell):
            return parse_number(cell)
        if "." in cell and "," not in self._marks:
            return parse_number(cell)
        if "," in cell and "." not in self._marks and ("," in self._marks or self.separator == ";"):
            return parse_number(cell)
        if "," in cell and self._marks == {"."}:
            return parse_number(cell.replace(",", ""))
        raise InputError(
            f"{self.place(self.columns[column].index(cell), column)}: the mark in {cell!r} could be decimal "
            "or could group thousands. Save the file with decimal points and no thousands separators."
        )


def read_table(path: Path, sheet: str | None = None, max_rows: int = MAX_ROWS) -> Table:
    """Read a CSV, TSV or xlsx table, passing over titles, empty rows and an unnamed index column."""
    rows, separator = read_rows(path, sheet)
    head = list(islice(rows, 50))
    if len(head) < 2:
        raise InputError(f"{path} holds no table. It needs a row of column names and rows of values.")
    start = _find_header(path, head)
    header_line, header = head[start]
    names = [unguard(name) for name in header]
    if _has_row_names(names, head[start + 1 :]):
        names.insert(0, "")
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(f"{path}, line {header_line}: {count} columns are named {name!r}. Rename one.")

    columns: list[list[str]] = [[] for _ in names]
    lines: list[int] = []
    for line, cells in chain(head[start + 1 :], rows):
        if cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue  # files joined end to end repeat their header
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {len(names)} column names. "
                f"Put quotation marks round cells that hold {separator!r}, or name the extra column."
            )
        if len(lines) == max_rows:
            raise InputError(f"{path} has more than {max_rows:,} rows, which is the limit. Use fewer.")
        cells += [""] * (len(names) - len(cells))
        for column, cell in zip(columns, cells, strict=False):
            column.append(sys.intern(unguard(cell)))
        lines.append(line)
    if not lines:
        raise InputError(f"{path} has no rows under its header on line {header_line}. Add some.")
    named = {
        name: column for name, column in zip(names, columns, strict=True) if name and not name.startswith("Unnamed: ")
    }
    table = Table(path, named, lines, separator)
    _refuse_summary_row(table)
    return table


def _refuse_summary_row(table: Table) -> None:
    """A last row labelled as a total or a mean, and holding one, would pass for data."""
    labels = [
        cells[-1] for cells in table.columns.values() if _SUMMARY.fullmatch(cells[-1]) and cells.count(cells[-1]) == 1
    ]
    for name in table.columns if labels and len(table.lines) > 2 else ():
        *above, last = (value or 0.0 for value in table.numbers(name))
        if last and any(math.isclose(last * count, sum(above), rel_tol=0.005) for count in (1, len(above))):
            raise InputError(
                f"{table.path}, line {table.lines[-1]}: {labels[0]!r} sums up the rows above. Delete that row."
            )


def _find_header(path: Path, head: list[Row]) -> int:
    """The first of the fullest rows above the numbers. A title has fewer cells than the header."""
    filled = [sum(map(bool, cells[1:])) for _, cells in head]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    for index, (line, cells) in enumerate(head):
        numeric = [parse_number(cell) is not None for cell in cells if cell]
        if filled[index] >= usual and any(numeric):
            if index == 0 and all(numeric):
                raise InputError(f"{path}, line {line}: numbers stand where column names should. Add them.")
            return max(range(max(index, 1)), key=filled.__getitem__)
    return max(range(len(head) - 1), key=filled.__getitem__)


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table numbers the rows in a first column that has no cell in the header."""
    return bool(body) and all(
        len(cells) == len(names) + 1 and cells[-1] and cells[0] == str(number)
        for number, (_, cells) in enumerate(body, start=1)
    )
