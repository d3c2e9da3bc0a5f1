"""Empty cells in a factor's column: an inactive parameter, a level of its own, or a slip."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.numbers import parse_number

from ...formats import counted
from ...model.layout import group, label
from ...model.strata import constant_within
from .table import Table
from .values import codes_of, typed

EMPTY = "None"
"""The level that empty cells stand for, where they are one. The pick gives it as Python's None."""
_BLANKS = ("", "-", "*", "–", "—", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!")
_MANY_LEVELS = 12
_RUNS_PER_MISTAKE = 4
"""Empty cells, or a lone level, look like mistakes if the levels have at least so many times as many rows."""
_MOST_PAIRED = 20
"""So many factors are tried in pairs as the parents of an inactive one."""


def with_blanks(column: pd.Series) -> pd.Series:
    """With `-`, `*` or nothing as missing, unless those are the levels, as in a design of `-` and `+`."""
    if pd.api.types.is_numeric_dtype(column) or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    levels = set(column.dropna().unique())
    signs = {level for level in levels if isinstance(level, str) and level.strip() in _BLANKS}
    if not signs or levels & {"+", "/"}:
        return column
    column = column.astype(object).where(~column.isin(signs))
    numbers = typed(pd.Series(list(levels - signs), list(levels - signs), object))
    return column.map(numbers) if pd.api.types.is_numeric_dtype(numbers) else column


@dataclass(frozen=True)
class Settled:
    frame: pd.DataFrame
    """A factor is missing only where it is inactive."""
    dropped: np.ndarray
    with_empty_level: list[str]


def settle_empty_cells(frame: pd.DataFrame, factors: list[str], notes: list[str]) -> Settled:
    codes = {name: pd.factorize(frame[name])[0] + 1 for name in factors if frame[name].isna().any()}
    dropped, own_level = np.zeros(len(frame), bool), []
    if codes:
        codes = {name: pd.factorize(frame[name])[0] + 1 for name in factors}
    for name in [name for name in codes if not codes[name].all()]:
        empty, counts = codes[name] == 0, np.bincount(codes[name])
        if (
            len(counts) > 1
            and empty.sum() <= np.median(counts[1:]) / _RUNS_PER_MISTAKE
            and not _parents(empty, name, codes)
        ):
            dropped |= empty
            places = f"{frame.index.name or 'row'} {listing(frame.index[empty], 5)}"
            notes.append(f"Dropped {empty.sum():,} of {len(frame):,} rows with no value in {name} ({places}).")
        elif parents := _parents(empty, name, codes):
            notes.append(
                f"{name} is empty for some values of {' and '.join(parents)}, and is taken to be inactive there."
            )
        elif len(counts) > _MANY_LEVELS:
            notes.append(f"{name} is empty in {counted(int(empty.sum()), 'row')}, and is taken to be inactive there.")
        else:
            level = "(empty)" if frame[name].isin([EMPTY]).any() else EMPTY
            frame = frame.assign(**{name: frame[name].astype(object).where(~empty, level)})
            own_level += [name] if level == EMPTY else []
            notes.append(f"The empty cells of {name}, with any NA or -, are a level of their own, called {level}.")
    return Settled(frame, dropped, own_level)


def _parents(empty: np.ndarray, name: str, codes: dict[str, np.ndarray]) -> tuple[str, ...]:
    """One or two other factors whose levels decide which cells are empty."""
    others = [other for other in codes if other != name and codes[other].max() <= min(_MANY_LEVELS, len(empty) / 2)]
    for parents in (*combinations(others, 1), *combinations(others[:_MOST_PAIRED], 2)):
        levels = group(*(codes[other] for other in parents))
        if levels.max() < len(empty) / 2 and constant_within(empty, levels):
            return parents
    return ()


def stray_rows(codes: np.ndarray) -> np.ndarray:
    """The row of the one level that is in one row only, where the others recur."""
    counts = np.sort(np.bincount(codes))
    is_stray = len(counts) > 2 and counts[0] == 1 and counts[1] >= _RUNS_PER_MISTAKE
    return np.flatnonzero(np.bincount(codes)[codes] == 1) if is_stray else np.array([], int)


def check_levels(table: Table, names: list[str], notes: list[str]) -> None:
    frame = table.frame
    if frame.empty or not names:
        raise InputError(f"{table} has no complete rows or no factors. Check the columns named.")
    for name in names:
        levels = frame[name].dropna().unique().tolist()
        if len(levels) < 2 and (not levels or frame[name].notna().all()):
            raise InputError(
                f"{table}: the factor {name!r} has one level only, "
                f"{label(levels[0]) if levels else 'empty'}, so "
                "its effect cannot be measured. Leave it out of the factors."
            )
        for row in stray_rows(codes_of(frame[name])).tolist():
            notes.append(
                f"Only one run has {name} = {label(frame[name].iloc[row])} ({table.line(row)}), and it counts as a "
                "level of its own. If that is a slip, correct it."
            )
        notes += _on_doubtful_levels(name, levels, isinstance(frame[name].dtype, pd.CategoricalDtype))


def _on_doubtful_levels(name: str, levels: list[object], are_declared: bool) -> list[str]:
    texts = [level for level in levels if isinstance(level, str) and level != EMPTY]
    spellings = Counter(text.strip().casefold() for text in texts)
    if alike := [text for text in texts if spellings[text.strip().casefold()] > 1]:
        return [f"Some levels of {name} differ only in case or spaces, and count as different: {listing(alike)}."]
    numbers = {text: parse_number(text) for text in texts}
    counts = Counter(numbers.values())
    if twins := [text for text, number in numbers.items() if number is not None and counts[number] > 1]:
        return [f"Some levels of {name} are equal as numbers, and count as different: {listing(twins)}."]
    if 0 < len(texts) < len(set(levels) - {EMPTY}) and not are_declared:
        return [f"{name} has text among its numbers ({listing(texts)}), taken as further levels."]
    return []
