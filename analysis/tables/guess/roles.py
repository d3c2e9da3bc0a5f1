"""What both commands need to know of the columns: which were set, which group the runs, and which are neither."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from userfiles.names import name_words

from ...model.layout import group
from ...model.recognize import planned_levels
from ...model.strata import constant_within
from ..load.table import Table
from ..load.values import numbers_in, unit_of
from ..names import GROUPINGS, Hint, hint, name_vote
from .column import FEW_LEVELS, Column
from .crossing import count
from .design import divide, only_numbers
from .draft import Draft

_RECURS = 0.8
"""A seed or an instance with a value of its own for more than this share of the rows only labels its run."""


@dataclass
class Found:
    columns: dict[str, Column]
    factors: list[str]
    """In the table's order."""
    doubtful: list[str]
    """Unused columns that could be factors."""
    groups: dict[str, Hint]
    """The seeds, folds, instances, blocks and machines."""
    unused: dict[str, str]
    """For each of the rest: "measurement", "label", "constant", or "not named" among the factors."""

    def having(self, *hints: Hint) -> list[str]:
        return [name for name, own in self.groups.items() if own in hints]

    def codes(self, names: list[str]) -> np.ndarray:
        rows = len(next(iter(self.columns.values())).codes)
        return group(np.zeros(rows, int), *(self.columns[name].codes for name in names))

    def is_crossed(self, name: str) -> bool:
        """Whether each of its values meets every setting, on every instance and seed."""
        design = [*self.factors, *self.groups]
        return count(self.codes([*design, name])) == count(self.codes(design)) * self.columns[name].levels


def find_roles(table: Table, responses: list[str], statuses: list[str], draft: Draft) -> Found:
    spec = draft.spec
    known = list(
        dict.fromkeys([*(spec.factors or ()), *(name for name in table.names if draft.known.get(name) == "parameter")])
    )
    groups: dict[str, Hint] = dict.fromkeys(spec.instance, "instance")
    groups |= dict.fromkeys(spec.paired, "seed")
    groups |= dict.fromkeys(spec.blocks, "block")
    taken = {*responses, *statuses, *spec.named} - {*known, *groups}
    columns = _columns(table, [name for name in table.names if name not in taken], responses[0], draft)

    free = [each for name, each in columns.items() if name not in (*known, *groups)]
    unused = {each.name: "constant" for each in free if each.levels == 1}
    unused |= {each.name: "label" for each in free if each.name == table.file_column and each.levels > 1}
    free = [each for each in free if each.name not in unused]
    counters = [each for each in free if each.hint == "seed" and not spec.factors and only_numbers(each, free)]
    groups |= {
        each.name: each.hint for each in free if each.hint in GROUPINGS and _recurs(each) and each not in counters
    }
    unused |= {each.name: _as_unused(each) for each in free if _is_bookkeeping(each, draft) and each.name not in groups}
    free = [each for each in free if each.name not in (*unused, *groups)]

    labels, kinds_of_instance = _labels_of_groups(free, columns, groups)
    unused |= dict.fromkeys(labels, "label")
    free = [each for each in free if each.name not in labels]
    kinds: dict[str, str]
    if spec.factors is not None and not spec.comparing:
        return Found(columns, list(spec.factors), [], groups, unused | {each.name: _as_unused(each) for each in free})
    if draft.tool.parameters:
        kinds = {each.name: "factor" for each in free}
    else:
        blocks = [columns[name] for name, own in groups.items() if own != "machine" and _recurs(columns[name])]
        response = pd.Series(numbers_in(table, responses[0]), table.frame.index)
        kinds = {**divide(free, [columns[name] for name in known], blocks, response)}
    kinds |= dict.fromkeys([*known, *([] if spec.comparing else kinds_of_instance)], "factor")
    factors, doubtful = ([name for name in columns if kinds.get(name) == kind] for kind in ("factor", "doubtful"))
    unused |= kinds | {name: "measurement" if columns[name].numeric else "label" for name in doubtful}
    return Found(columns, factors, doubtful, groups, {name: own for name, own in unused.items() if name not in factors})


def _recurs(column: Column) -> bool:
    return column.levels < _RECURS * len(column.values)


def _is_bookkeeping(column: Column, draft: Draft) -> bool:
    tool = draft.tool
    if tool.parameters:
        return not (tool.parameter(column.name) or column.name == tool.code) or column.hint in GROUPINGS
    return column.hint in GROUPINGS or tool.hint(column.name) in ("label", "outcome")


def _as_unused(column: Column) -> str:
    if column.name_vote >= 0 and column.hint not in GROUPINGS:
        return "not named"
    return "measurement" if column.numeric and column.hint == "outcome" else "label"


def _labels_of_groups(
    free: list[Column], columns: dict[str, Column], groups: dict[str, Hint]
) -> tuple[list[str], list[str]]:
    """The columns that the instance or a seed fixes; and those of them that sort the instances into a few kinds."""
    seeds = [columns[name] for name, own in groups.items() if own == "seed" and _recurs(columns[name])]
    labels = [
        each.name
        for seed in seeds
        for each in free
        if (each.name_vote < 0 or each.levels == seed.levels) and constant_within(each.codes, seed.codes)
    ]
    codes = [columns[name].codes for name, own in groups.items() if own == "instance"]
    if not codes or count(instance := group(*codes)) == len(instance):
        return labels, []
    fixed = [each for each in free if constant_within(each.codes, instance)]
    kinds = [each for each in fixed if each.levels <= min(FEW_LEVELS, count(instance) / 2) and each.name_vote >= 0]
    return [*labels, *(each.name for each in fixed)], [each.name for each in kinds]


def _columns(table: Table, names: list[str], response: str, draft: Draft) -> dict[str, Column]:
    frame, left = table.frame, set(table.names[: table.names.index(response)])
    columns = [Column(name, frame[name], _hint(table, name, response, draft)) for name in names]
    columns = [each if _fits_its_name(each) else replace(each, hint="") for each in columns]
    columns = [replace(each, name_vote=name_vote(each.name, each.hint)) for each in columns]
    has_order = any(each.name in left and each.name_vote >= 0 and each.hint not in GROUPINGS for each in columns)
    found = {}
    for each in columns:
        planned = planned_levels(each.values) if each.name in left and each.name_vote >= 0 else None
        place = 1 if each.name in left else -has_order
        found[each.name] = replace(each, values=each.values if planned is None else planned, place_vote=place)
    return found


def _hint(table: Table, name: str, response: str, draft: Draft) -> Hint:
    column, tool = table.frame[name], draft.tool
    if given := draft.known.get(name) or tool.hint(name):
        return given
    if parameter := tool.parameter(name):
        own = hint(parameter)
        return own if own in ("seed", "fold", "instance") or (tool.code and own == "size") else "parameter"
    if name == tool.code:
        return "algorithm"
    if name == table.file_column or pd.api.types.is_datetime64_any_dtype(column):
        return "label"
    if pd.api.types.is_timedelta64_dtype(column) or _is_like(table.frame, name, response):
        return "outcome"
    own = hint(name.removeprefix("user_attrs_"))
    return own if not tool.parameters or own in ("seed", "fold", "instance") else "outcome"


def _is_like(frame: pd.DataFrame, name: str, response: str) -> bool:
    """Whether it has the response's unit, or the end of its name, as `baseline_wer` has of `final_wer`."""
    own, other = (name_words(each.partition("(")[0]) for each in (name, response))
    unit = unit_of(frame[response])
    ends_alike = min(len(own), len(other)) > 1 and own[-1] == other[-1] and not own[-1].isdecimal()
    return (ends_alike and not hint(name)) or (bool(unit) and unit_of(frame[name]) == unit)


def _fits_its_name(column: Column) -> bool:
    """A `split` of 0.8, a `block` of 64 and a `seed` of yes or no are factors."""
    if column.hint not in (*GROUPINGS, "progress"):
        return True
    if column.flag or (column.numeric and not column.whole and column.hint != "instance"):
        return False
    is_counted = column.hint not in ("seed", "instance") and name_words(column.name)[0] not in ("day", "pid")
    return not (is_counted and column.numeric) or column.counts_up
