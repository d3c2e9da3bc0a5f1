"""What looks odd in a reading."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import listing

from ...formats import counted
from ...model.layout import label
from ..load.status import is_false
from ..load.values import blank_cells, is_text
from ..names import hint
from .reading import Reading
from .repeats import lines_of_a_pair, rows_back

_SURVIVOR_ALPHA = 0.1
"""Blank responses gather at one level if they do at this significance."""


def oddities(reading: Reading, responses: list[str]) -> Iterator[str]:
    table, spec, first = reading.table, reading.spec, responses[0]
    blank, worked = blank_cells(table.frame[first]), (reading.status == "ok").to_numpy()
    for name in (name for name, role in reading.roles.items() if role == "not named"):
        column, own = table.frame[name], reading.tool.hint(name) or hint(name)
        if own != "label" and (is_false(column, name) & worked & ~blank).any():
            yield f"{name!r} is false for some runs that have a value. They count as they are."
        if own == "measure" and is_text(column) and column.nunique() > 1:
            yield f"The rows differ in {name} ({listing(column.dropna().unique(), 4)}), and all count as one measure."
    back = rows_back(table, [*reading.factors, *reading.instance, *spec.paired, *spec.blocks]) if spec.paired else None
    if back is not None and back.any():
        kind = "the same or unlike" if rows_back(table, [*spec.design, first]).any() else "unlike"
        yield (
            f"Two files have {kind} results for {counted(int((back > 0).sum()), 'run')} with the same setting and "
            f"{spec.paired[0]}, as {lines_of_a_pair(table, back)}. Both count. If one replaces the other, remove it."
        )
    if spec.comparing:
        return
    if reading.tool.adaptive:
        yield (
            f"{reading.tool.name} can choose each run by the results so far. If it did, the runs are no designed "
            "experiment: the p-values and intervals are too optimistic, and only describe these runs."
        )
    stem = re.fullmatch(r"(.*\D)\d+", first)
    siblings = [name for name in table.names if stem and re.fullmatch(rf"{re.escape(stem[1])}\d+", name)]
    if len(siblings) > 1 and not set(siblings) <= set(responses) and not set(siblings) & set(spec.design):
        yield f"If {listing(siblings, 4)} are replicates, use them all: --replicates {','.join(siblings)}."
    yield from _survivors(table.frame, reading.factors, first, blank & worked)


def _survivors(frame: pd.DataFrame, factors: list[str], response: str, blank: np.ndarray) -> Iterator[str]:
    """A warning for a level at which the response is blank significantly more often (Fisher's exact test)."""
    for name in factors if blank.sum() > 1 else ():
        counts = pd.Series(blank).groupby(frame[name].to_numpy(), sort=False).agg(["size", "sum"])
        distinct = counts.drop_duplicates()
        p = stats.hypergeom.sf(distinct["sum"] - 1, len(blank), blank.sum(), distinct["size"])
        if len(p) and min(p) < _SURVIVOR_ALPHA / max(len(counts) - 1, 1):
            level, (runs, missing) = distinct.index[np.argmin(p)], distinct.iloc[np.argmin(p)]
            yield (
                f"{response} is blank in {missing:,} of the {runs:,} runs with {name} = {label(level)}, and in "
                f"{blank.sum() - missing:,} of the other {len(blank) - runs:,}. If those runs failed, that level "
                "is judged on its survivors alone and looks too good. Write `failed` or `timeout` in their cells."
            )
