"""The first step's result: a table whose columns have names, and whose empty cells are missing."""

from dataclasses import dataclass

import pandas as pd

from userfiles.errors import InputError

from ..guess.profiles import Profile, recognise
from ..spec import Options
from .levels import looks_merged
from .values import find_column, hashable, is_text, source, with_one_spelling


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame
    profile: Profile
    notes: tuple[str, ...]


def read_cells(frame: pd.DataFrame, options: Options) -> Cells:
    notes = list(frame.attrs.get("notes", ()))
    frame = _with_plain_names(frame)
    if frame.empty:
        raise InputError(f"{source(frame)} has no rows. Add some.")
    frame = _with_row_names(frame, "instance" if options.comparing else "row name")
    frame = frame.drop(columns=[name for name in frame if name.startswith("Unnamed: ")])
    frame = frame.assign(**{name: hashable(frame[name]) for name in frame if frame[name].dtype == object})
    frame = frame.assign(**{name: with_one_spelling(frame[name]) for name in frame if frame[name].dtype.kind == "O"})
    for name in frame.columns:  # merged cells stand in the first columns
        if not looks_merged(frame[name]):
            break
        frame = frame.assign(**{name: frame[name].ffill()})
        notes.append(f"Each value of {name} is followed by empty cells, and is taken to hold for those rows too.")
    profile = recognise(frame[[name for name in frame if name not in options.ignore]])
    if profile.refusal and options.factors is None:
        raise InputError(f"{source(frame)} {profile.refusal}.")
    return Cells(frame, profile, tuple(notes))


def _with_plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Each column gets one text as its name. Namesakes are refused."""
    if isinstance(frame.columns, pd.MultiIndex):
        names = [[str(part) for part in parts if not str(part).startswith("Unnamed: ")] for parts in frame.columns]
        frame = frame.set_axis([" ".join(parts).strip() for parts in names], axis=1)
    frame = frame.rename(columns=str)
    for name in frame.columns[frame.columns.duplicated()]:
        find_column(frame, name)  # raises
    return frame


def _with_row_names(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Rows may be named by the index, or by a first column without a name."""
    if frame.index.name not in ("line", "row") and not pd.api.types.is_numeric_dtype(frame.index):
        names = [name if own is None else str(own) for own in frame.index.names]
        usable = len(set(names)) == len(names) and not set(names) & set(frame.columns)
        return frame.rename_axis(names).reset_index() if usable else frame
    if name in frame:
        return frame
    row_names = frame.attrs.get("row names", "").split("\0")
    if len(row_names) == len(frame) > 1 and frame.index.is_monotonic_increasing:
        return frame.assign(**{name: row_names})[[name, *frame.columns]]
    first = frame.columns[0]
    return frame.rename(columns={first: name}) if first.startswith("Unnamed: ") and is_text(frame[first]) else frame
