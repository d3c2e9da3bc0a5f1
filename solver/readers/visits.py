"""The columns of a table that say how long a visit takes, when it may start, and whether it must be made."""

import math
from collections.abc import Mapping

import numpy as np

from userfiles.errors import InputError, excerpt
from userfiles.numbers import MISSING, parse_number
from userfiles.table import Table

from ..timing import time_text
from .draft import Draft
from .times import duration, half_of_the_day, minutes_per_unit, split_range, time_of_day

_BLANK = (MISSING - {"."}) | {"-", "–", "—"}
_YES, _NO = {"1", "1.0", "true", "yes", "y", "x", "✓", "✔"}, _BLANK | {"0", "0.0", "false", "no", "n"}
_MEANINGS = {
    "service": "the time spent at a stop",
    "open": "the first time at which a visit may start",
    "close": "the last",
    "hours": "the times between which a visit may start",
    "required": "the stops that must be made",
}


def add_visits(draft: Draft, table: Table, columns: Mapping[str, str]) -> None:
    """Complete the draft with those of `columns` that are about visits, and note how they were read."""
    used = {role: columns[role] for role in _MEANINGS if role in columns}
    if "service" in used:
        draft.service, draft.in_minutes = _service(table, used["service"])
    if used.keys() & {"open", "close", "hours"}:
        draft.windows, draft.clock = _windows(table, columns)
    if "required" in used:
        draft.required = _required(table, used["required"])
    draft.timed_by = [column for role, column in used.items() if role != "required"]
    meanings = _MEANINGS | ({} if "open" in used else {"close": "the last time at which a visit may start"})
    if used:
        reading = "; ".join(f"{column!r} as {meanings[role]}" for role, column in used.items())
        draft.notes.append(f"{table.path}: read {reading}. --columns and --ignore change that.")
    if "service" in used and used.keys() & {"close", "hours"}:
        draft.hints["done_by_close"] = "A visit may go on past its closing time. To forbid that, pass --done-by-close."


def _service(table: Table, column: str) -> tuple[np.ndarray, bool]:
    """The durations, and whether the table says their unit."""
    unit = minutes_per_unit(f"{column} {table.units.get(column, '')}")
    times, spelled = [], False
    for row, (cell, number) in enumerate(zip(table.columns[column], table.numbers(column), strict=True)):
        time = 0.0 if cell.casefold() in _BLANK else duration(cell) if number is None else number * (unit or 1)
        if time is None or not 0 <= time < math.inf:
            raise InputError(
                f"{table.place(row, column)}: {excerpt(cell)} is not a duration. Give a number, 0 or more, or write "
                f"45 min or 1:30. To plan without the column, pass --ignore {column!r}."
            )
        times.append(time)
        spelled |= number is None and time > 0
    return np.array(times), spelled or unit is not None


def _windows(table: Table, used: Mapping[str, str]) -> tuple[np.ndarray, bool]:
    """The windows, and whether they are times of day. An empty cell sets no limit."""
    if "hours" in used and used.keys() & {"open", "close"}:
        raise InputError(f"{table.path} gives windows twice. Keep one form, as with --ignore {used['hours']!r}.")
    windows = np.tile([0, math.inf], (len(table.lines), 1))
    halves = np.full(windows.shape, "")
    examples: dict[bool, tuple[str, str]] = {}
    for side, role in enumerate(("open", "close")):
        if (column := used.get("hours", used.get(role))) is None:
            continue
        for row, (cell, number) in enumerate(
            _range_ends(table, column, side)
            if "hours" in used
            else zip(table.columns[column], table.numbers(column), strict=True)
        ):
            if cell.casefold() in _BLANK:
                continue
            place, time = table.place(row, column), time_of_day(cell) if number is None else number
            if time is None or not time >= 0 or (number and cell[0] == "0" and cell[1:2].isdigit()):
                raise InputError(
                    f"{place}: {excerpt(cell)} is not a time. Write it as 09:30 or as a plain number, or leave it "
                    f"empty for no limit. To plan without the column, pass --ignore {column!r}."
                )
            windows[row, side], halves[row, side] = time, half_of_the_day(cell)
            if 0 < time < math.inf:
                examples.setdefault(number is None, (place, cell))
    if len(examples) == 2:
        raise InputError(
            f"{examples[False][0]}: {examples[False][1]} is a plain number among times such as {examples[True][1]}. "
            "Write all in that way."
        )
    clock, close = True in examples, used.get("hours", used.get("close", ""))
    # In 1:00-3:00 pm, the pm may be meant for both.
    doubtful = (halves == ("", "p")).all(axis=1) & (windows[:, 0] >= 60) & (windows[:, 0] + 720 <= windows[:, 1])
    for row in np.flatnonzero(doubtful).tolist():
        raise InputError(
            f"{table.place(row, close)}: the window could open at {time_text(windows[row, 0], True)} or at "
            f"{time_text(windows[row, 0] + 720, True)}. Write both times by the 24-hour clock."
        )
    for row in np.flatnonzero(windows[:, 1] < windows[:, 0]).tolist():
        opens, closes = (time_text(time, clock) for time in windows[row])
        name = f" of {table.columns[used['name']][row]}" if "name" in used else ""
        raise InputError(
            f"{table.place(row, close)}: the window{name} closes at {closes}, before it "
            f"opens at {opens}. Correct one of them{'; midnight is 24:00, and an hour later 25:00' if clock else ''}."
        )
    return windows, clock


def _range_ends(table: Table, column: str, side: int) -> list[tuple[str, float | None]]:
    ends = []
    for row, cell in enumerate(table.columns[column]):
        both = ("", "") if cell.casefold() in _BLANK else split_range(cell)
        if both is None or split_range(both[1]):
            raise InputError(
                f"{table.place(row, column)}: {excerpt(cell)} is not one span of time. Write it as 09:00-17:00, or "
                f"leave it empty for no limit. If the column holds durations, pass --columns 'service={column}'."
            )
        ends.append((both[side], parse_number(both[side])))
    return ends


def _required(table: Table, column: str) -> tuple[int, ...]:
    cells = [cell.casefold() for cell in table.columns[column]]
    for row, cell in enumerate(cells):
        if cell not in _YES and cell not in _NO:
            raise InputError(
                f"{table.place(row, column)}: {excerpt(table.columns[column][row])} is neither yes nor no. Write one "
                f"of those, or 1 or 0. To plan without the column, pass --ignore {column!r}."
            )
    return tuple(row for row, cell in enumerate(cells) if cell in _YES)
