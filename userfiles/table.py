"""A table's columns, and the numbers in them."""

import math
import re
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from .errors import InputError, excerpt, suggestion
from .header import find_header, has_row_names, in_two_rows, is_row_of_units
from .numbers import MISSING, decimal_mark, has_two_readings, parse_number
from .rows import JSON, Row, read_rows
from .spreadsheet import unguard

MAX_ROWS = 10_000_000

_HEAD = 50
"""The header is looked for in so many rows."""
_CHUNK = 128
"""Rows are turned into columns so many at a time: few enough not to wake the garbage collector."""
_MARK_SAMPLE = 5000
"""So many cells of a column are searched for its decimal mark."""
_MOST_CACHED = 50_000
"""So many different texts are shared between equal cells."""
_TOTAL_TOLERANCE = 0.005
"""A rounded total or mean may be off by this share."""
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text, and the line of the file that each row came from."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    separator: str
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it."""
    code_page: str | None = None
    row_names: list[str] = field(default_factory=list)
    """The cells of a first column that has no name."""
    namesakes: list[str] = field(default_factory=list)
    """Columns that the file gives one name. All but the first have a number after it."""
    units: dict[str, str] = field(default_factory=dict)
    """By column, from a row of units."""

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
    def column_marks(self) -> dict[str, set[str]]:
        """The decimal marks that each column proves."""
        return {
            name: set(filter(None, map(decimal_mark, set(cells[:_MARK_SAMPLE]))))
            for name, cells in self.columns.items()
        }

    @cached_property
    def marks(self) -> set[str]:
        return set[str]().union(*self.column_marks.values())

    def _number(self, cell: str, column: str) -> float | None:
        if cell.casefold() in MISSING:
            return float("nan")
        if not has_two_readings(cell):
            return parse_number(cell)
        # In a file that proves the point, another column's commas are a list's, as in 64,64.
        own_commas = "," in (self.column_marks[column] if "." in self.marks and self.separator != ";" else self.marks)
        if "." in cell and not own_commas:
            return parse_number(cell)
        if "," in cell and "." not in self.marks and ("," in self.marks or self.separator == ";"):
            return parse_number(cell)
        if "," in cell and self.marks == {"."}:
            return parse_number(cell.replace(",", ""))
        raise InputError(
            f"{self.place(self.columns[column].index(cell), column)}: the mark in {cell!r} could be decimal "
            "or could group thousands. Save the file with decimal points and no thousands separators."
        )


def read_table(
    path: Path,
    sheet: str | None = None,
    max_rows: int = MAX_ROWS,
    encoding: str | None = None,
    as_it_is: bool = False,
    percent: bool = False,
) -> Table:
    """Read a table, passing over titles, comments, empty rows, a row of units and an unnamed index column.

    Columns with one name and a last row of totals are refused, unless the caller takes the table `as_it_is`.
    `percent` reads a workbook's percentages as they are shown.
    """
    rows, separator, code_page = read_rows(path, sheet, encoding, percent)
    notes = []
    if code_page:
        notes.append(f"{path} is not UTF-8, and was read as {code_page}. If names look wrong, give --encoding.")
    header, body = _read_header(path, list(islice(rows, _HEAD)), separator)
    namesakes = {name: count for name, count in Counter(filter(None, header.names)).items() if count > 1}
    for name, count in () if as_it_is else namesakes.items():
        raise InputError(f"{path}, line {header.line}: {count} columns are named {name!r}. Rename one.")
    names = _numbered_apart(header.names, namesakes)
    units = {}
    if separator != JSON and is_row_of_units([row for row in body if row[1] != header.cells]):
        notes.append(f"{path}, line {body[0][0]} was taken for a row of units, and passed over.")
        units, body = {name: cell.strip("()[]-") for name, cell in zip(names, body[0][1], strict=False)}, body[1:]

    values = _value_rows(path, chain(body, rows), header.cells, len(names), separator)
    columns, lines = _as_columns(path, values, len(names), max_rows)
    if not lines:
        raise InputError(f"{path} has no rows under its header on line {header.line}. Add some.")
    if (end := _start_of_the_footer(columns)) < len(lines):
        notes.append(f"{path}, from line {lines[end]} on, was taken for a note below the table, and passed over.")
        columns, lines = [cells[:end] for cells in columns], lines[:end]
    named = _named_columns(names, columns)
    alike = [name for name in named if name in namesakes or name.rpartition(" (")[0] in namesakes]
    table = Table(
        path, named, lines, separator, notes, code_page, [] if names[0] in named else columns[0], alike, units
    )
    if not as_it_is:
        _refuse_summary_row(table)
    return table


class _Header(NamedTuple):
    line: int
    cells: list[str]
    """As the file has them."""
    names: list[str]
    """One for each column. That of a column of row names is empty."""


def _read_header(path: Path, head: list[Row], separator: str) -> tuple[_Header, list[Row]]:
    """The header among a file's first rows, and those of them that lie below it."""
    if len(head) < 2:
        raise InputError(f"{path} holds no table. It needs a row of column names and rows of values.")
    start = 0 if separator == JSON else find_header(path, head)
    (line, cells), body = head[start], head[start + 1 :]
    names = cells
    if separator != JSON and (joined := in_two_rows(head, start)):
        names, body = joined
    names = [" ".join(unguard(name).split()) if "\n" in name else unguard(name) for name in names]
    if separator != JSON and has_row_names(names, body, separator):
        names.insert(0, "")
    return _Header(line, cells, names), body


def _numbered_apart(names: list[str], namesakes: Container[str]) -> list[str]:
    return [
        f"{name} ({names[:i].count(name) + 1})" if name in namesakes and name in names[:i] else name
        for i, name in enumerate(names)
    ]


def _as_columns(path: Path, rows: Iterator[Row], width: int, max_rows: int) -> tuple[list[list[str]], list[int]]:
    """The cells by column, and each row's line."""
    columns: list[list[str]] = [[] for _ in range(width)]
    lines: list[int] = []
    texts = _Texts()
    while chunk := list(islice(rows, _CHUNK)):
        if len(lines) + len(chunk) > max_rows:
            raise InputError(f"{path} has more than {max_rows:,} rows, which is the limit. Use fewer.")
        lines += [line for line, _ in chunk]
        for column, cells in zip(columns, zip(*[cells for _, cells in chunk], strict=False), strict=False):
            column += map(texts.__getitem__, cells)
    return columns, lines


def _start_of_the_footer(columns: list[list[str]]) -> int:
    """Text alone on the last lines, below a first column of numbers, which it would turn into words."""
    first, *others = columns
    end = len(first)
    while end and others and parse_number(first[end - 1]) is None and not any(cells[end - 1] for cells in others):
        end -= 1
    is_numeric = end and all(parse_number(cell) is not None for cell in first[: min(end, _HEAD)])
    return end if is_numeric else len(first)


def _named_columns(names: list[str], columns: list[list[str]]) -> dict[str, list[str]]:
    return {
        name: cells for name, cells in zip(names, columns, strict=True) if name and not name.startswith("Unnamed: ")
    }


class _Texts(dict[str, str]):
    """Each cell's text. Equal cells share one string, as far as a cache of modest size can see."""

    def __missing__(self, cell: str) -> str:
        text = unguard(cell) if cell[:1] == "'" else cell  # a call for each cell would take seconds in all
        if len(self) < _MOST_CACHED:
            self[cell] = text
        return text


def _value_rows(path: Path, rows: Iterator[Row], header: list[str], width: int, separator: str) -> Iterator[Row]:
    for line, cells in rows:
        if cells == header:
            continue  # files joined end to end repeat their header
        if cells[0][:1] == "#" and (not any(cells[1:]) or _is_comment(cells, header, separator)):
            continue
        if len(cells) != width:
            if any(cells[width:]):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells under {width} column names. "
                    f"Put quotation marks round cells that hold {separator!r}, or name the extra column."
                )
            cells += [""] * (width - len(cells))
        yield line, cells


def _is_comment(cells: list[str], header: list[str], separator: str) -> bool:
    return (separator == " " and cells[0] == "#") or [cells[0].lstrip("# "), *cells[1:]] == header


def _refuse_summary_row(table: Table) -> None:
    """A last row labelled as a total or a mean, and holding one, would pass for data."""
    labels = [
        cells[-1] for cells in table.columns.values() if _SUMMARY.fullmatch(cells[-1]) and cells.count(cells[-1]) == 1
    ]
    for name in table.columns if labels and len(table.lines) > 2 else ():
        *above, last = (value or 0.0 for value in table.numbers(name))
        if last and any(math.isclose(last * count, sum(above), rel_tol=_TOTAL_TOLERANCE) for count in (1, len(above))):
            raise InputError(
                f"{table.path}, line {table.lines[-1]}: {labels[0]!r} sums up the rows above. Delete that row."
            )
