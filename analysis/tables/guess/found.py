"""What both commands need to know of the columns: which were set, which group the runs, and which are neither."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from userfiles.names import name_words

from ...model.layout import group
from ...model.recognize import planned_levels
from ...model.strata import constant_within
from ..load.values import unit_of
from ..names import Hint, hint, may_name_a_factor
from ..spec import Options
from .column import FEW_LEVELS, ROUGH, SMOOTH, Column
from .crossing import count
from .profiles import Profile
from .structure import divide

GROUPINGS: tuple[Hint, ...] = ("seed", "fold", "instance", "block", "machine")
_LEAST_NUMBERED = 5
"""A column that counts to less may well hold a factor's levels."""
_RECURS = 0.8
"""A seed or an instance with a value of its own for more than this share of the rows only labels its run."""


@dataclass(frozen=True)
class Found:
    columns: dict[str, Column]
    factors: list[str]
    """In the table's order."""
    open: list[str]
    """Columns that could be factors, or none."""
    groups: dict[str, Hint]
    """The seeds, folds, instances, blocks and machines."""
    unused: dict[str, str]
    """For each of the rest: "measurement", "label", "constant", or "not named" among the factors."""

    def having(self, *hints: Hint) -> list[str]:
        return [name for name, own in self.groups.items() if own in hints]

    def as_groups(self, names: list[str], kind: Hint) -> "Found":
        rest = ([name for name in own if name not in names] for own in (self.factors, self.open))
        return replace(self, factors=next(rest), open=next(rest), groups=self.groups | dict.fromkeys(names, kind))


def find_roles(
    frame: pd.DataFrame, responses: list[str], taken: list[str], flags: list[str], options: Options, profile: Profile
) -> Found:
    """The `taken` columns have other roles. The `flags` may be statuses."""
    given = replace(options, whole_plot=()).named
    names = [name for name in frame if name not in (*responses, *taken, options.best_known) or name in given]
    columns = _columns(frame, names, responses[0], flags, profile)
    known = list(dict.fromkeys([*(options.factors or ()), *options.having("factor")]))
    groups = _given_groups(options, known)

    free = [each for name, each in columns.items() if name not in (*known, *groups)]
    unused = _unused_at_sight(free, options, profile)
    groups |= {each.name: each.hint for each in free if each.hint in GROUPINGS and each.name not in unused}
    free = [each for each in free if each.name not in (*unused, *groups)]

    of_instances, kinds_of_instance = _labels_of_instances(free, _of_kind(columns, groups, "instance"), options)
    unused |= dict.fromkeys([*of_instances, *_labels_of_seeds(free, _of_kind(columns, groups, "seed"))], "label")

    if options.factors is not None and not options.comparing:
        kinds = {each.name: _not_named(each) for each in free}
    elif profile.prefix:
        kinds, unused = _by_prefix(free, profile), _without_parameters(unused, profile)
    else:
        kinds = _by_design(columns, free, unused, known, groups, frame[responses[0]])
    kinds = kinds | unused | dict.fromkeys([*known, *kinds_of_instance], "factor")
    return _sorted_by_kind(columns, _with_limited_as_measurements(kinds, options), known, groups, options)


def _of_kind(columns: dict[str, Column], groups: dict[str, Hint], kind: Hint) -> list[Column]:
    return [columns[name] for name, own in groups.items() if own == kind]


def _recurs(column: Column) -> bool:
    return column.levels < _RECURS * len(column.values)


def _unused_at_sight(free: list[Column], options: Options, profile: Profile) -> dict[str, str]:
    """Constants, ignored columns, those that only number the runs or settings, and the bookkeeping of a known tool."""
    constants = {each.name: "constant" for each in free if each.levels == 1}
    labels = {
        each.name: "label"
        for each in free
        if each.name in options.ignore
        or (each.hint in GROUPINGS and not _recurs(each))
        or (options.factors is None and not options.comparing and _numbers_the_settings(each, free))
    }
    bookkeeping = {
        each.name: _not_named(each)
        for each in free
        if profile.hint(each.name) in ("label", "outcome") and each.levels > 1
    }
    return constants | labels | bookkeeping


def _numbers_the_settings(column: Column, free: list[Column]) -> bool:
    """Whether it counts up, with a number for each combination of the likely factors.

    So does a swept factor beside its results. It takes two signs, each its name or a column that is unlike a result;
    and where all the others follow it smoothly, as the leaves of a tree follow its depth, its name must be one.
    """
    if not column.counts_up or column.levels < _LEAST_NUMBERED or column.hint in ("parameter", "instance"):
        return False
    likely, is_named = _factors_fixed_by(column, free), column.hint in ("label", "seed", "progress")
    if not is_named and all(each.levels == column.levels and each.roughness(column) < SMOOTH for each in likely):
        return False
    signs = is_named + sum(each.looks_chosen or each.roughness(column) > ROUGH for each in likely)
    return signs >= 2 and constant_within(column.codes, group(*(each.codes for each in likely)))


def _factors_fixed_by(column: Column, free: list[Column]) -> list[Column]:
    """The likely factors, if it fixes all that recur. Otherwise none."""
    others = [each for each in free if not (each is column or each.suspect or each.hint in GROUPINGS)]
    fixed = [each for each in others if constant_within(each.codes, column.codes)]
    fixes_all = all(each in fixed or each.scattered for each in others)
    return [each for each in fixed if fixes_all and not each.after_response]


class _InstanceLabels(NamedTuple):
    names: list[str]
    """The columns that the instance fixes."""
    kinds: list[str]
    """Those of them that sort the instances into a few kinds, which are tested though never picked."""


def _labels_of_instances(free: list[Column], instances: list[Column], options: Options) -> _InstanceLabels:
    if not instances:
        return _InstanceLabels([], [])
    instance = group(*(each.codes for each in instances))
    if count(instance) >= len(instance):
        return _InstanceLabels([], [])
    labels = [each for each in free if constant_within(each.codes, instance)]
    names = [each.name for each in labels]
    if options.factors is not None or options.comparing:
        return _InstanceLabels(names, [])
    most_kinds = min(FEW_LEVELS, count(instance) / 2)
    return _InstanceLabels(names, [each.name for each in labels if each.levels <= most_kinds and not each.suspect])


def _labels_of_seeds(free: list[Column], seeds: list[Column]) -> list[str]:
    """The columns that a seed fixes, if they are named like no factor or only rename the seed."""
    return [
        each.name
        for seed in filter(_recurs, seeds)
        for each in free
        if constant_within(each.codes, seed.codes) and (each.suspect or each.levels == seed.levels)
    ]


def _by_prefix(free: list[Column], profile: Profile) -> dict[str, str]:
    """In a tool's export, the factors are its parameters and its command."""
    return {
        each.name: "factor"
        if each.name.startswith(profile.prefix) or each.name == profile.command
        else _not_named(each)
        for each in free
    }


def _without_parameters(unused: dict[str, str], profile: Profile) -> dict[str, str]:
    return {name: role for name, role in unused.items() if role == "constant" or not name.startswith(profile.prefix)}


def _by_design(
    columns: dict[str, Column],
    free: list[Column],
    unused: dict[str, str],
    known: list[str],
    groups: dict[str, Hint],
    response: pd.Series,
) -> dict[str, str]:
    blocks = [columns[name] for name, own in groups.items() if own != "machine" and _recurs(columns[name])]
    candidates = [each for each in free if each.name not in unused]
    return {**divide(candidates, [columns[name] for name in known], blocks, response)}


def _with_limited_as_measurements(kinds: dict[str, str], options: Options) -> dict[str, str]:
    """A column in doubt is a measurement if `--limit` names it."""
    limited = [name.casefold() for name in options.having("limited")]
    return {
        name: "measurement" if kind == "open" and name.casefold() in limited else kind for name, kind in kinds.items()
    }


def _sorted_by_kind(
    columns: dict[str, Column], kinds: dict[str, str], known: list[str], groups: dict[str, Hint], options: Options
) -> Found:
    factors, doubted = ([name for name in columns if kinds.get(name) == kind] for kind in ("factor", "open"))
    unused = {name: kind for name, kind in kinds.items() if kind not in ("factor", "open")}
    all_were_given = options.factors and not options.comparing and not options.having("factor")
    return Found(columns, known if all_were_given else factors, doubted, groups, unused)


def _given_groups(options: Options, factors: list[str]) -> dict[str, Hint]:
    given: dict[Hint, list[str]] = {
        "instance": [*options.instance, *options.having("instance")],
        "seed": [*options.paired, *options.having("seed")],
        "block": [*options.blocks, *options.having("block")],
    }
    return {name: kind for kind, names in given.items() for name in names if name not in factors}


def _not_named(column: Column) -> str:
    if not column.suspect:
        return "not named"
    return "measurement" if column.numeric and column.hint != "label" else "label"


def _columns(
    frame: pd.DataFrame, names: list[str], response: str, flags: list[str], profile: Profile
) -> dict[str, Column]:
    outcomes = [name for name in names if name in flags or _is_like(frame, name, response)]
    columns = [
        Column(name, "outcome" if name in outcomes else _hint(frame, name, profile), frame[name]) for name in names
    ]
    columns = [each if _fits_its_name(each) else replace(each, hint="") for each in columns]
    columns = [replace(each, is_file=each.name == frame.attrs.get("file column")) for each in columns]
    after = set(frame.columns[frame.columns.get_loc(response) :])
    columns = [each if each.name in after or each.suspect else _as_planned(each) for each in columns]
    if any(each.name not in after and not each.suspect and each.hint not in GROUPINGS for each in columns):
        columns = [replace(each, after_response=True) if each.name in after else each for each in columns]
    return {each.name: each for each in columns}


def _as_planned(column: Column) -> Column:
    planned = planned_levels(column.values)
    return column if planned is None else replace(column, values=planned)


def _is_like(frame: pd.DataFrame, name: str, response: str) -> bool:
    """Whether it has the response's unit, or the end of its name, as `baseline_wer` has of `final_wer`."""
    own, other, unit = name_words(name), name_words(response), unit_of(frame[response])
    ends_alike = min(len(own), len(other)) > 1 and own[-1] == other[-1] and not own[-1].isdecimal()
    return (ends_alike and not hint(name)) or (bool(unit) and unit_of(frame[name]) == unit)


def _hint(frame: pd.DataFrame, name: str, profile: Profile) -> Hint:
    if known := profile.hint(name):
        return known
    if name == frame.attrs.get("file column") or pd.api.types.is_datetime64_any_dtype(frame[name]):
        return "label"
    if pd.api.types.is_timedelta64_dtype(frame[name]):
        return "outcome"
    if name == profile.command:
        return "algorithm"
    if not profile.prefix:
        return hint(name)
    own = hint(re.sub(rf"^(user_attrs_|{re.escape(profile.prefix)}(s\.)?)", "", name))
    if own in ("seed", "fold", "instance") or (profile.command and name.startswith(profile.prefix)):
        return own
    return "parameter" if name.startswith(profile.prefix) else "outcome"


def _fits_its_name(column: Column) -> bool:
    """A `split` of 0.8, a `block` of 64 and a `seed` of yes or no are factors."""
    if column.hint not in (*GROUPINGS, "progress"):
        return True
    if column.flag or (column.numeric and (column.distinct % 1).any() and column.hint != "instance"):
        return False
    counted = column.hint in ("fold", "block", "machine", "progress") and name_words(column.name)[0] not in (
        "day",
        "pid",
    )
    return not (counted and column.numeric) or column.counts_up


def may_be_a_factor(column: Column) -> bool:
    """Of a column that is named like a grouping: whether it has a few levels that are no numbered names."""
    if column.hint == "machine" and may_name_a_factor(column.name):
        return column.levels <= FEW_LEVELS
    numbered = (
        column.counts_up
        if column.numeric
        else column.distinct.astype(str).str.contains(r"\d|\.|^[A-Za-z]$|^[IVX]+$").all()
    )
    return may_name_a_factor(column.name) and column.levels <= FEW_LEVELS / 2 + 1 and not numbered
