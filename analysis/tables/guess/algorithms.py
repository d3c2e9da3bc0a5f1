"""For `compare`: which of the columns that were set name the algorithm, and which the instance."""

from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing

from ...model.layout import group, label
from ...model.strata import constant_within
from ..load.values import source
from ..names import names_effort
from ..spec import Options
from .column import Column
from .crossing import count
from .doubt import Doubt
from .found import Found
from .profiles import Profile

_SHARED = 0.7
"""A column's values are shared if, on average, this share of the algorithms met each."""
_MOST_CANDIDATES = 4
"""A question offers at most so many columns, or values of one."""


def as_comparison(
    frame: pd.DataFrame, found: Found, response: str, options: Options, profile: Profile, notes: list[str]
) -> Found:
    algorithm = list(dict.fromkeys([*(options.factors or ()), *options.having("factor")]))
    if not algorithm:
        raise _which_algorithm(frame, found, options)
    if options.instance:
        found = _with_only_the_given_instances(found, options)
    others = [
        name
        for name in (*found.factors, *found.open, *found.having("block"))
        if name not in (*algorithm, *found.having("instance"))
    ]
    found = _with_conditions_as_instances(found, others, algorithm, options)
    if not found.having("instance", "seed", "fold"):
        raise InputError(
            f"Name the column that the algorithms share with --instance. {source(frame)} has: {listing(frame.columns)}."
        )
    unused = dict.fromkeys([*others, *found.having("block", "machine")], "label") | found.unused
    groups = {name: found.groups[name] for name in found.having("instance", "seed", "fold")}
    return replace(found, factors=algorithm, open=[], groups=groups, unused=unused)


def _with_only_the_given_instances(found: Found, options: Options) -> Found:
    given = (*options.instance, *options.settled)
    groups = {name: kind for name, kind in found.groups.items() if kind != "instance" or name in given}
    return replace(found, groups=groups, factors=[*found.factors, *found.having("instance")])


def _with_conditions_as_instances(found: Found, others: list[str], algorithm: list[str], options: Options) -> Found:
    """Each of the `others` that tells runs apart is part of the instance, or else raises a question."""
    codes = group(*(found.columns[name].codes for name in algorithm))
    has_named_instance = any(name not in options.settled for name in found.having("instance"))
    for column in [found.columns[name] for name in others]:
        if _only_labels_runs(column, found, codes, has_named_instance):
            continue
        is_set, shared = column.name not in found.open, _is_shared(column, codes)
        is_condition = column.hint == "size" or (
            not has_named_instance and column.hint not in ("parameter", "algorithm") and (is_set or not found.groups)
        )
        if not (shared and is_condition) or options.instance:
            raise _what_else(column, options, shared, is_set)
        found = found.as_groups([column.name], "instance")
    return found


def _only_labels_runs(column: Column, found: Found, algorithm: np.ndarray, has_named_instance: bool) -> bool:
    run = group(algorithm, *(found.columns[name].codes for name in found.having("instance", "seed", "fold")))
    if constant_within(column.codes, run):
        return True
    return column.is_file and (has_named_instance or (bool(found.having("seed")) and not _is_shared(column, run)))


def _is_shared(column: Column, algorithm: np.ndarray) -> bool:
    return count(group(column.codes, algorithm)) >= _SHARED * column.levels * count(algorithm)


def _candidates(found: Found, options: Options) -> list[Column]:
    """Those named like an algorithm; or else the columns of words, of numbers, or named like an instance."""
    factors, doubted, instances = (
        [found.columns[name] for name in names] for names in (found.factors, found.open, found.having("instance"))
    )
    design = [*factors, *doubted]
    was_set = [each for each in design if each.name in found.factors]
    guessed_instances = [each for each in instances if each.name not in (*options.instance, *options.settled)]
    return (
        [each for each in found.columns.values() if _is_named_like_an_algorithm(each, options)]
        or [each for each in was_set if _holds_words_or_codes(each, bool(instances))]
        or [each for each in was_set if each.hint != "size"]
        or [each for each in (*design, *guessed_instances) if not each.numeric]
    )


def _is_named_like_an_algorithm(column: Column, options: Options) -> bool:
    return (
        column.hint == "algorithm"
        and 1 < column.levels < len(column.values)
        and not column.scattered
        and column.name not in options.named
        and (not column.numeric or column.counts_up)
    )


def _holds_words_or_codes(column: Column, has_instances: bool) -> bool:
    """Numbers may be codes for algorithms. They compete with words unless the instance is known."""
    return not column.flag and (
        not column.numeric or (column.counts_up and not has_instances and column.hint != "size")
    )


def _without_families(candidates: list[Column]) -> list[Column]:
    """Of a name and its family, the name. Of two columns that tell the same, the first."""
    return [
        one
        for i, one in enumerate(candidates)
        if not any(
            constant_within(one.codes, other.codes) and (other.levels, -k) > (one.levels, -i)
            for k, other in enumerate(candidates)
        )
    ]


def _which_algorithm(frame: pd.DataFrame, found: Found, options: Options) -> InputError:
    candidates = _without_families(_candidates(found, options))
    if not candidates:
        return InputError(
            f"{source(frame)}: name the column that says which algorithm ran with --algorithm, or a column for each "
            f"with --algorithms A,B. It has: {listing(frame.columns)}."
        )
    names = [each.name for each in candidates[:_MOST_CANDIDATES]]
    answers = {f"{name} is the algorithm": options.settling([name], "factor") for name in names}
    return Doubt(f"Any of {listing(names)} could say which algorithm ran.", answers, names, always=True)


def _what_else(column: Column, options: Options, shared: bool, is_set: bool) -> Doubt:
    """Runs of one algorithm on one instance are averaged, which is wrong if they differ in a parameter."""
    name, answers = column.name, {}
    if not is_set:
        answers[f"the runs gave {name}"] = options.ignoring([name])
    if shared:
        answers[f"{name} is part of the instance"] = options.settling([name], "instance")
    if is_set:
        answers[f"{name} is part of the algorithm"] = options.settling([name], "factor")
    if is_set and shared and column.levels <= _MOST_CANDIDATES:
        answers |= {
            f"you mean {name} = {label(each)}": options.keeping(f"{name}={label(each)}") for each in column.distinct
        }
    if is_set and column.numeric and names_effort(name) and not options.trace and name not in options.settled:
        answers[f"{name} is a run's progress"] = replace(options, trace=name)
    if is_set and shared:
        answers[f"{name} only numbers repeats"] = options.ignoring([name])
    return Doubt(f"One algorithm's runs on one instance differ in {name!r}.", answers, [name], always=is_set)
