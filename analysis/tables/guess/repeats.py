"""The same run in two files."""

import numpy as np
import pandas as pd

from ...formats import counted
from ...model.layout import first_rows, group
from ..load.values import codes_of
from ..spec import Options
from .crossing import count
from .found import Found


def without_repeats(
    frame: pd.DataFrame, found: Found, responses: list[str], options: Options, notes: list[str]
) -> np.ndarray:
    """Which rows to keep. Without a seed, equal rows are one run only if they make up half of a file."""
    file = frame.attrs.get("file column")
    if file not in frame or file in (*options.named, *options.settled):
        return np.ones(len(frame), bool)
    files, seeds = (
        codes_of(frame[file]),
        [name for name, each in found.columns.items() if each.hint in ("seed", "fold")],
    )
    design = [name for name in (*found.factors, *found.open, *found.groups, *seeds) if name != file]
    if found.factors in ([], [file]) and options.comparing:  # the files are the algorithms
        return np.ones(len(frame), bool)
    run = group(np.zeros(len(frame), int), *(codes_of(frame[name]) for name in design))
    result = group(run, *(codes_of(frame[name]) for name in responses))
    again = files != files[first_rows(result)][result]
    if not seeds:
        again &= (np.bincount(files, again) >= np.bincount(files) / 2)[files]
    if again.any():
        notes.append(
            f"Counted once: {counted(int(again.sum()), 'run')} that two files have alike, "
            f"as {_pair(frame, again, result)}."
        )
    is_crossed = (
        count(group(run, files)) == count(run) * count(files) and not again.any()
    )  # they are part of the design
    unlike = ~again & (files != files[first_rows(run)][run]) & bool(seeds) & (not is_crossed or count(files) == 2)
    if unlike.any():
        notes.append(
            f"Two files have unlike results for {counted(int(unlike.sum()), 'run')} with the same setting and "
            f"{seeds[0]}, as {_pair(frame, unlike, run)}. Both count. If one replaces the other, remove its rows."
        )
    return ~again


def _pair(frame: pd.DataFrame, rows: np.ndarray, groups: np.ndarray) -> str:
    row = int(rows.argmax())
    return f"in line {frame.index[first_rows(groups)[groups[row]]]} and line {frame.index[row]}"
