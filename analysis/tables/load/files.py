"""A user's files of results as one DataFrame."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from userfiles import table as files
from userfiles.errors import InputError, listing
from userfiles.numbers import MISSING, parse_number
from userfiles.text import MAX_BYTES, read_bytes

from ..spec import command_words
from .table import Source, Table
from .values import EXACT_INTEGERS

PathLike = str | os.PathLike[str]

# "none" and "null" name real levels too often to stand for a missing one.
_NO_LEVEL = MISSING - {"none", "null", "."}
_MOST_LEVELS = 50
"""A column with more values than this holds no labels that only look like numbers."""


def read_table(
    path: PathLike | Sequence[PathLike], *, sheet: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, JSON or Parquet table, or several as one.

    Parameters
    ----------
    path : path, or sequence of paths
        The file or files. Several files get a further column, `file`.
    sheet : str, optional
        The sheet, if a workbook has several.
    encoding : str, optional
        The encoding of a text file, such as "cp1251". Without it, a legacy code page is detected.

    Returns
    -------
    pandas.DataFrame
        The table. Its index holds each row's line in the file, which error messages quote.

    Raises
    ------
    InputError
        If a file is missing, too large, or holds no table that can be read.

    Examples
    --------
    >>> import analysis
    >>> runs = analysis.read_table("examples/results.csv")
    >>> list(runs.columns)
    ['inertia', 'cognitive', 'social', 'instance', 'replication', 'log_error']
    """
    given = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    paths = list({each.resolve(): each for each in given}.values())
    if not paths:
        raise InputError("Name a table to read.")
    table = _read(paths, sheet, encoding)
    name = str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
    words = [f"./{each}" if str(each).startswith("-") else str(each) for each in paths]
    words += command_words(sheet=sheet, encoding=encoding)
    return Table(table.frame, replace(table.source, name=name, words=words)).for_the_user()


def _read(paths: list[Path], sheet: str | None, encoding: str | None) -> Table:
    if not any(read_bytes(each, 4) == b"PAR1" for each in paths):
        return _from_text([files.read_table(each, sheet, encoding=encoding, as_it_is=True) for each in paths])
    if len(paths) == 1:
        return Table(_read_parquet(paths[0]))
    parts = [_read([each], sheet, encoding).frame for each in paths]
    return _with_files(Table(pd.concat(parts)), paths, list(map(len, parts)))


def read_sheet(
    path: Path, verbatim: Collection[str], percent: bool, sheet: str | None = None, encoding: str | None = None
) -> tuple[Table, dict[str, str]]:
    """A table, and what a row of units says of its columns. Those that are `verbatim` keep their text.

    `percent` reads a workbook's percentages as they are shown.
    """
    if read_bytes(path, 4) == b"PAR1":
        return Table.of(read_table(path)), {}
    table = files.read_table(path, sheet, encoding=encoding, as_it_is=True, percent=percent)
    return _from_text([table], {found for name in verbatim if (found := table.find(name))}), table.units


def _from_text(tables: list[files.Table], verbatim: Collection[str] = ()) -> Table:
    first, notes = tables[0], [note for table in tables for note in table.notes]
    names = list(first.columns) if len(tables) == 1 else _joint_names(tables, notes)
    lines = np.concatenate([table.lines for table in tables])
    columns = {name: first.columns[name] if name in verbatim else _column(tables, name) for name in names}
    are_named = len(tables) == 1 and not all(name.isdecimal() for name in first.row_names)
    source = Source(
        name=str(first.path),
        notes=notes,
        namesakes=[name for table in tables for name in table.namesakes],
        marks=_decimal_marks(tables),
        row_names="\0".join(first.row_names) if are_named else "",
    )
    table = Table(pd.DataFrame(columns, index=pd.Index(lines, name="line")), source)
    paths, counts = [each.path for each in tables], [len(each.lines) for each in tables]
    return _with_files(table, paths, counts) if len(tables) > 1 else table


def _joint_names(tables: list[files.Table], notes: list[str]) -> list[str]:
    """The columns of all tables, each spelled as in the first that has it."""
    spellings = {name.casefold(): name for table in reversed(tables) for name in table.columns}
    names = [*tables[0].columns, *(name for name in spellings.values() if not tables[0].find(name))]
    for table in tables:
        if lacking := [name for name in names if not table.find(name)]:
            notes.append(f"{table.path} has no column {listing(lacking)}, so those cells count as empty.")
    return names


def _decimal_marks(tables: list[files.Table]) -> list[str]:
    """Those that the cells prove, or else the comma that goes with semicolons."""
    marks = set[str]().union(*(table.marks for table in tables))
    return sorted(marks or ([","] if tables[0].separator == ";" else []))


def _with_files(table: Table, paths: list[Path], counts: list[int]) -> Table:
    """Add each row's file, as a column and to its line."""
    frame, stems = table.frame, [path.name.partition(".")[0] for path in paths]
    labels = stems if len(set(stems)) == len(stems) else list(map(str, paths))
    column = next(name for name in ("file", "source file", "source file (added)") if name not in frame)
    places = zip(frame.index, np.repeat(list(map(str, paths)), counts).tolist(), strict=True)
    frame = frame.assign(**{column: np.repeat(np.array(labels, object), counts)})
    frame.index = pd.Index([f"{line} of {path}" for line, path in places], name="line")
    return Table(frame, replace(table.source, file_column=column))


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f'{path} is a Parquet file, which needs pyarrow. Install the extra: pip install ".[parquet]".'
        ) from None
    try:
        file = parquet.ParquetFile(path)
        size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
        if file.metadata.num_rows > files.MAX_ROWS or size > MAX_BYTES:
            raise InputError(
                f"{path} unpacks to over {files.MAX_ROWS:,} rows or {MAX_BYTES:,} bytes, which are the limits. "
                "Use fewer rows."
            )
        frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a readable Parquet file ({error}). Write it again.") from None
    frame = frame.reset_index(drop=not any(frame.index.names))
    frame.attrs = {}
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))


def _column(tables: list[files.Table], name: str) -> np.ndarray:
    """Numbers where the cells are numbers, and text where reading them as numbers would change a level."""
    parts = [(table, table.find(name)) for table in tables]
    cells = np.concatenate(
        [np.array(table.columns[own] if own else [""] * len(table.lines), object) for table, own in parts]
    )
    codes, distinct = pd.factorize(cells)
    texts = distinct.tolist()
    if len(texts) <= _MOST_LEVELS and _are_labels(texts, name, tables, recur=len(texts) <= len(cells) / 2):
        return np.array([None if text.casefold() in _NO_LEVEL else text for text in texts], object)[codes]

    if len(texts) > 1 and all(re.fullmatch(r"[A-Z]{2}", text) for text in texts):
        return cells  # NA among EU and US is a level

    values = _plain_numbers(texts, tables)
    if values is None and _are_words(texts):  # each is then read only once
        return _mixed(texts, [None] * len(texts), keep_numbers=False)[codes]
    if values is None:
        numbers = _numbers_by_row(tables, name)
        has_none = any(text.casefold() in MISSING - _NO_LEVEL for text in texts)
        if None in numbers or has_none:
            return _mixed(cells.tolist(), numbers, numbers.count(None) < len(numbers) / 2 or has_none)
        values, codes = np.array(numbers, float), np.arange(len(cells))
    return cells if _are_long_ids(values, texts) else _whole_if_possible(values)[codes]


def _numbers_by_row(tables: list[files.Table], name: str) -> list[float | None]:
    """NaN for a missing value, None for text."""
    numbers: list[float | None] = []
    for table in tables:
        own = table.find(name)
        numbers += table.numbers(own) if own else [np.nan] * len(table.lines)
    return numbers


def _are_words(texts: list[str]) -> bool:
    return all(parse_number(text) is None for text in texts) and not _NO_LEVEL.issuperset(map(str.casefold, texts))


def _are_long_ids(values: np.ndarray, texts: list[str]) -> bool:
    """Whether they are 64-bit seeds or ids, which a float would merge."""
    return bool((np.abs(values) >= EXACT_INTEGERS).any()) and all(text.isdecimal() for text in texts)


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    are_whole = (np.abs(values) < EXACT_INTEGERS).all() and not (values % 1).any()
    return values.astype(np.int64) if are_whole else values


def _plain_numbers(texts: list[str], tables: list[files.Table]) -> np.ndarray | None:
    """The quick way, for numbers as programs write them."""
    if any("," in table.marks for table in tables):
        return None
    if not re.fullmatch(r"[0-9.eE+-]*", "".join(texts)):
        return None
    try:
        return np.array([float(text) if text else np.nan for text in texts])
    except ValueError:
        return None


def _mixed(cells: list[str], numbers: list[float | None], keep_numbers: bool) -> np.ndarray:
    mixed = [
        None
        if cell.casefold() in _NO_LEVEL
        else number
        if keep_numbers and number is not None and number == number
        else cell
        for cell, number in zip(cells, numbers, strict=True)
    ]
    return np.array(mixed, dtype=object)


def _are_labels(texts: list[str], name: str, tables: list[files.Table], recur: bool) -> bool:
    """Whether a few cells only look like numbers: layer sizes `128,128`, versions `3.10`, codes `007`."""
    texts = [text for text in texts if text.casefold() not in MISSING]
    if all(re.fullmatch(r"[1-9]\d*(,\d+)*", text) for text in texts) and any("," in text for text in texts):
        return recur and _commas_separate_items(name, tables)
    return _leading_zeros_matter([text for text in texts if text.isdecimal()]) or _are_versions(texts, name, recur)


def _commas_separate_items(name: str, tables: list[files.Table]) -> bool:
    """Whether the other columns and the separator speak against a decimal comma in this one."""
    others = [marks for table in tables for column, marks in table.column_marks.items() if column != table.find(name)]
    return not any("," in marks for marks in others) and (
        any(others) or all(table.separator != ";" for table in tables)
    )


def _leading_zeros_matter(texts: list[str]) -> bool:
    has_zeros = any(text.startswith("0") and len(text) > 1 for text in texts)
    return has_zeros and len({text.lstrip("0") for text in texts}) < len(texts)


def _are_versions(texts: list[str], name: str, recur: bool) -> bool:
    """Whether a last zero matters, as in 3.10 beside 3.1; or, among levels that recur, beside 3.9 or a word."""
    padded = [text for text in texts if re.fullmatch(r"\d+\.[1-9]0", text)]
    if any(text[:-1] in texts for text in padded) or (padded and re.search(r"(?i)version|release", name)):
        return True
    beside = (rf"{text[:-3]}\.[1-9]|[^\W\d].*" for text in padded if text[0] != "0")
    return recur and any(re.fullmatch(pattern, other) for pattern in beside for other in texts)
