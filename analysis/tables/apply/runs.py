"""The second step's result: a row for each run, of one measure."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from userfiles.names import split_names

from ..guess.exports import with_a_row_for_each_repeat, without_bookkeeping
from ..guess.packed import split_columns, suggested_split
from ..guess.profiles import Profile
from ..guess.summaries import without_summary_rows
from ..load.table import Cells
from ..load.values import find_column, has_column
from ..spec import Options
from .rows import check_one_measure, kept_rows
from .wide import stacked


@dataclass(frozen=True)
class Runs:
    frame: pd.DataFrame
    profile: Profile
    notes: tuple[str, ...]
    options: Options
    """With those added that say how the table was reshaped."""
    original: pd.DataFrame
    """Before any column was left out or stacked."""
    former_roles: Mapping[str, str]
    """Of the columns that are gone."""


def as_runs(cells: Cells, options: Options) -> Runs:
    notes, profile = list(cells.notes), cells.profile
    frame, options = without_bookkeeping(cells.frame, profile, options, notes)
    options = replace(options, split=options.split or suggested_split(frame, profile, options))
    frame = original = split_columns(frame, options.split, notes)

    # An option may also name a column that stacking makes, so those wait.
    ignored = split_names(options.ignore, frame.columns)
    frame, conditions = kept_rows(frame, options.where, patient=True)
    frame, former = _without(frame, [name for name in ignored if has_column(frame, name)])
    frame = without_summary_rows(frame, options, notes)
    check_one_measure(frame, profile, options)
    frame, options, stacked_roles = stacked(frame, options, notes)
    frame = with_a_row_for_each_repeat(frame, profile, options)
    frame, _ = kept_rows(frame, conditions, patient=False)
    frame, _ = _without(frame, [name for name in ignored if not has_column(original, name)])
    return Runs(frame, profile, tuple(notes), options, original, former | stacked_roles)


def _without(frame: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The column that tells the files apart stays, for finding a run that stands in two of them."""
    columns = [find_column(frame, name) for name in names]
    gone = [name for name in columns if name != frame.attrs.get("file column")]
    return frame.drop(columns=gone), dict.fromkeys(columns, "ignored")
