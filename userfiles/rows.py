"""Splitting CSV, TSV and xlsx files into rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from .errors import InputError
from .text import MAX_BYTES, read_bytes, read_text

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

WORKBOOK = "xlsx"


def is_workbook(path: Path) -> bool:
    head = read_bytes(path, 4)
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old-style or encrypted Excel file. Save it as .xlsx or CSV.")
    return head == b"PK\x03\x04"


def read_rows(path: Path, sheet: str | None = None) -> tuple[Iterator[Row], str]:
    """The rows that hold anything, and the separator found (`WORKBOOK` for xlsx)."""
    if is_workbook(path):
        return _workbook_rows(path, sheet), WORKBOOK
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else _find_separator(path, text[:200_000])
    return _text_rows(path, text, separator), separator


def _text_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count("\n") > 1 and separator in cell for cell in cells):
                raise csv.Error("a quoted cell swallows the rows after it")
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Look for a quotation mark left open.") from None


def _find_separator(path: Path, sample: str) -> str:
    """The separator that splits most lines alike. Commas lose ties: they may be decimal marks."""

    def agreement(separator: str) -> float:
        try:
            widths = [len(cells) for _, cells in islice(_text_rows(path, sample, separator), 200)]
        except InputError:
            return 0.01 if separator == "," else 0.0
        counts = Counter(width for width in widths if width > 1)
        return max(counts.values(), default=0) / max(len(widths), 1)

    shares = {separator: agreement(separator) for separator in "\t;|,"}
    best = max(shares, key=shares.__getitem__)
    return " " if shares[best] < 0.3 and agreement(" ") > 0.6 else best if shares[best] else ","


def _workbook_rows(path: Path, sheet: str | None) -> Iterator[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_BYTES:,} bytes. Save the table as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(read_bytes(path)), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state a wrong size
        filled = [page.title for page in book.worksheets if any(map(any, page.iter_rows(values_only=True)))]
        if sheet is None and len(filled) <= 1:
            sheet = filled[0] if filled else book.sheetnames[0]
        if sheet not in book.sheetnames:
            raise InputError(
                f"{path} has the sheets {', '.join(map(repr, filled))}. "
                "Name one with --sheet, or save it as a file of its own."
            )
        for line, values in enumerate(book[sheet].iter_rows(values_only=True), start=1):
            cells = ["" if value is None else str(value).strip() for value in values]
            if any(cells):
                yield line, cells
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it as CSV.") from None
