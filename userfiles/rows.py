"""Splitting CSV, TSV, JSON and xlsx files into rows of text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .jsonlines import json_rows
from .numbers import parse_number
from .text import decode
from .workbook import is_workbook, workbook_rows

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

WORKBOOK, JSON = "xlsx", "json"
_SAMPLE, _SAMPLE_ROWS = 200_000, 200
"""So many characters, and so many rows of them, show a file's separator."""
_LAST_RESORT = 0.01
"""The agreement of commas that give an error: enough to be chosen, and the error shown, if nothing else splits."""
_POOR_AGREEMENT, _GOOD_AGREEMENT = 0.3, 0.6
"""Spaces separate the cells if nothing else splits the first share of lines alike, and they split over the second."""


class Rows(NamedTuple):
    rows: Iterator[Row]
    """Those that hold anything."""
    separator: str
    """Or `WORKBOOK`, or `JSON`."""
    code_page: str | None
    """The one that was assumed, if the file is not Unicode."""


def read_rows(path: Path, sheet: str | None = None, encoding: str | None = None, percent: bool = False) -> Rows:
    if is_workbook(path):
        return Rows(workbook_rows(path, sheet, percent), WORKBOOK, None)
    text, assumed = decode(path, encoding)
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        return Rows(json_rows(path, text), JSON, assumed)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    sample = re.sub(r"(?m)^# .*\n", "", text[:_SAMPLE])
    separator = declared[1] if declared else _find_separator(path, sample)
    return Rows(_text_rows(path, _with_commented_header(path, text, separator), separator), separator, assumed)


def _with_commented_header(path: Path, text: str, separator: str) -> str:
    """Blank the comments that open a file. If values follow at once, as from numpy.savetxt, the last is the header."""
    opening = re.match(r"(?:[ \t]*(?:#.*)?\n)+", text)
    if not opening:
        return text
    lines, rest = opening[0].split("\n")[:-1], text[opening.end() :]
    first = next(_text_rows(path, rest[:_SAMPLE], separator), (0, [""]))[1]
    if separator == " ":
        first = [cell for cell in first if cell]
    kept = ["" for _ in lines]
    for index in reversed(range(len(lines)) if any(parse_number(cell) is not None for cell in first) else ()):
        line = lines[index].strip()
        bare = line.lstrip("#").strip()
        # "#,a,b" and "#runs,a,b" name their first column; "# a,b" does not.
        own = separator != " " and not line.startswith("# ")
        for header in ([line] if own else []) + [bare, separator.join(bare.split())]:
            if bare and len(next(_text_rows(path, header, separator), (0, []))[1]) == len(first):
                kept[index] = header
                return "\n".join([*kept, rest])
    return "\n".join([*kept, rest])


def _text_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, width = 1, 2
    try:
        for cells in reader:
            width = max(width, len(cells))
            if reader.line_num > line and any(_holds_rows(cell, separator, width) for cell in cells):
                raise csv.Error("a quoted cell swallows the rows after it")
            cells = list(map(str.strip, cells))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Look for a quotation mark left open.") from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether most of a cell's further lines are as wide as the table."""
    lines = [line for line in cell.split("\n")[1:] if line]
    return cell.count("\n") > 1 and sum(line.count(separator) >= width - 1 for line in lines) > len(lines) / 2


def _find_separator(path: Path, sample: str) -> str:
    """The separator that splits most lines alike. Commas lose ties: they may be decimal marks."""

    def agreement(separator: str) -> float:
        try:
            widths = [len(cells) for _, cells in islice(_text_rows(path, sample, separator), _SAMPLE_ROWS)]
        except InputError:
            return _LAST_RESORT if separator == "," else 0.0
        counts = Counter(width for width in widths if width > 1)
        return max(counts.values(), default=0) / max(len(widths), 1)

    shares = {separator: agreement(separator) for separator in "\t;|,"}
    best = max(shares, key=shares.__getitem__)
    if shares[best] < _POOR_AGREEMENT and agreement(" ") > _GOOD_AGREEMENT:
        return " "
    return best if shares[best] else ","
