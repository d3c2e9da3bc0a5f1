"""The rows of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import InputError
from .quantities import split_quantity
from .text import MAX_BYTES, read_bytes


def is_workbook(path: Path) -> bool:
    head = read_bytes(path, 4)
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old-style or encrypted Excel file. Save it as .xlsx or CSV.")
    return head == b"PK\x03\x04"


def workbook_rows(path: Path, sheet: str | None, percent: bool = False) -> Iterator[tuple[int, list[str]]]:
    """With `percent`, a cell that is shown as 85% or 2 ms is read so, and not as the bare number that it holds."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_BYTES:,} bytes. Save the table as CSV.")
            sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            merged = any(b"mergeCell " in archive.read(name) for name in sheets)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(read_bytes(path)), read_only=not merged, data_only=True)
        for page in book.worksheets:
            if merged:  # the quicker, read-only mode does not see merged cells
                _fill_down(page)
            else:
                page.reset_dimensions()  # some writers state a wrong size
        filled = [page.title for page in book.worksheets if any(map(any, page.iter_rows(values_only=True)))]
        if sheet is None and len(filled) <= 1:
            sheet = filled[0] if filled else book.sheetnames[0]
        if sheet not in book.sheetnames:
            raise InputError(
                f"{path} has the sheets {', '.join(map(repr, filled))}. "
                "Name one with --sheet, or save it as a file of its own."
            )
        for line, row in enumerate(book[sheet].iter_rows(values_only=not percent), start=1):
            values = map(_as_shown, row) if percent else row
            cells = ["" if value is None else str(value).strip() for value in values]
            if any(cells):
                yield line, cells
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it as CSV.") from None


def _as_shown(cell: Any) -> Any:
    """With the unit that its format adds. A % in quotation marks, or after a backslash, is only a label."""
    if type(cell.value) not in (int, float):
        return cell.value
    form, quoted = cell.number_format.partition(";")[0], r'"[^"]*"|\\.'
    if "%" in re.sub(quoted, "", form):
        return f"{cell.value * 100:.15g}%"
    unit = re.sub(r'["\\]', "", "".join(re.findall(quoted, form))).strip()
    return (
        f"{cell.value:.15g} {unit}".replace(" %", "%") if split_quantity(f"1 {unit}".strip()) and unit else cell.value
    )


def _fill_down(page: Any) -> None:
    """A merged cell holds for all its rows. One that only spans columns is a title, and stays one cell."""
    last_row = page.max_row
    for area in list(page.merged_cells.ranges):
        value = page.cell(area.min_row, area.min_col).value
        page.unmerge_cells(area.coord)
        for row in range(area.min_row + 1, min(area.max_row, last_row) + 1):
            page.cell(row, area.min_col).value = value
