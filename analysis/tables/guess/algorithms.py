"""For `compare`: which of the columns that were set name the algorithm, and which the instance."""

from dataclasses import replace

import numpy as np

from userfiles.errors import InputError, listing

from ...model.layout import group
from ...model.strata import constant_within
from ..apply.repeats import LEAST_STEPS, steps_in_order
from ..load.table import Table
from ..load.values import numbers_in
from ..names import names_effort, names_shared_randomness
from .column import Column
from .crossing import count
from .draft import Doubt, Draft
from .groupings import enough, with_folds
from .roles import Found

_SHARED = 0.7
"""A column's values are shared if, on average, this share of the algorithms met each."""
_LEAST_CHANGES = 20
"""A response that never turns back is a sign of traces if it changes so often."""


def as_comparison(table: Table, found: Found, response: str, draft: Draft) -> None:
    if (file := table.file_column) in found.unused and file not in draft.spec.ignore and found.columns[file].levels > 1:
        (found.factors if found.is_crossed(file) or not found.factors else found.doubtful).append(file)
    spec, key = draft.spec, [name for name in found.factors if draft.known.get(name) == "parameter"]
    algorithm = list(spec.factors or key or _which_algorithm(table, found, draft))
    seeds = list(spec.paired or enough(found, found.having("seed", "fold"), coarsest=False))
    instance = list(spec.instance) or [
        name for name in enough(found, found.having("instance"), False) if name not in algorithm
    ]
    candidates = [*found.factors, *found.having("instance", "block"), *found.doubtful]
    others = [name for name in dict.fromkeys(candidates) if name not in (*algorithm, *instance)]
    if not (spec.trace or draft.tool.name):
        design = [*algorithm, *instance, *(name for name in others if name not in found.doubtful)]
        spec = replace(spec, trace=_effort(table, found, design, seeds, response, draft))
    for column in (found.columns[name] for name in others if name not in spec.trace):
        if not constant_within(column.codes, found.codes([*algorithm, *instance, *seeds])):
            _place(column, table, found, algorithm, instance, draft)
    for name in [*instance] if not (spec.factors or key or spec.instance) else ():
        is_plain = found.columns[name].hint != "instance" or any(found.columns[each].numeric for each in algorithm)
        if is_plain and (found.columns[name].counts_up or not found.columns[name].numeric):
            draft.offer(f"{name} is the algorithm", replace(draft.stated, factors=[name]))
    # A column such as `run` only counts, and may count sorted results.
    paired = seeds if spec.paired or not instance or any(map(names_shared_randomness, seeds)) else []
    trace = list(dict.fromkeys([*spec.trace, *(seeds if spec.trace and not paired else ())]))
    is_wide = bool(spec.algorithms) and algorithm == key and not spec.transpose
    guessed = replace(spec, factors=None if is_wide else algorithm, instance=instance, paired=paired, trace=trace)
    draft.spec = with_folds(found, algorithm, spec, guessed)


def _place(column: Column, table: Table, found: Found, algorithm: list[str], instance: list[str], draft: Draft) -> None:
    """A column in which an algorithm's runs on an instance differ is added to one of the two, or else left out."""
    name, stated, codes = column.name, draft.stated, found.codes(algorithm)
    is_shared = count(group(column.codes, codes)) >= _SHARED * column.levels * count(codes)
    is_set = name not in found.doubtful or not (instance or found.groups) or name == table.file_column
    if name == table.file_column and (instance or not is_shared):
        return
    as_instance = replace(stated, factors=[*algorithm], instance=[*instance, name])
    as_algorithm = replace(stated, factors=[*algorithm, name], instance=[*instance])
    if is_set and column.numeric and names_effort(name) and not draft.spec.trace:
        answers = {f"{name} is a run's progress": replace(stated, trace=[name])}
        answers |= {f"{name} numbers repeats": stated.ignoring([name]), f"{name} is part of the instance": as_instance}
        if column.hint == "progress" and instance and draft.may_ask and name not in stated.named:
            raise Doubt(f"An algorithm's runs on one instance differ in {name!r}.", answers, [name], always=True)
        draft.offer(*next(iter(answers.items())))
    is_tuned = (not is_shared and column.hint != "size") or (
        column.hint in ("parameter", "algorithm") and bool(instance or found.groups)
    )
    if is_set and is_tuned and stated.factors is None and name not in found.doubtful:
        algorithm.append(name)
    elif is_set and (is_shared or column.hint == "size") and not stated.instance:
        instance.append(name)
    elif is_set:
        draft.notes.append(f"An algorithm's runs on one instance differ in {name}, and are averaged all the same.")
    if is_shared and name not in instance and not stated.instance:
        draft.offer(f"{name} is part of the instance", as_instance, is_set)
    if name not in algorithm and stated.factors is None and is_set and column.hint != "size" and as_algorithm.instance:
        draft.offer(f"{name} is part of the algorithm", as_algorithm)


def _which_algorithm(table: Table, found: Found, draft: Draft) -> list[str]:
    candidates = _without_families(_candidates(found, draft))
    if not candidates:
        raise InputError(
            f"{table}: name the column that says which algorithm ran with --algorithm, or a column for each with "
            f"--algorithms A,B. It has: {listing(table.names)}."
        )
    names = [each.name for each in candidates]
    if len(names) > 1:
        answers = {f"{name} is the algorithm": replace(draft.stated, factors=[name]) for name in names}
        raise Doubt(f"Any of {listing(names)} could say which algorithm ran.", answers, names, always=True)
    return names


def _candidates(found: Found, draft: Draft) -> list[Column]:
    """Those named like an algorithm; or else the columns of words or codes, of numbers, or named like an instance."""
    was_set, doubtful, instances = (
        [found.columns[name] for name in names if name not in draft.spec.named]
        for names in (found.factors, found.doubtful, found.having("instance"))
    )
    named = [each for each in found.columns.values() if each.hint == "algorithm" and each.name not in draft.spec.named]
    are_codes = not found.having("instance")
    return (
        [each for each in named if each.levels > 1 and not each.scattered and (each.counts_up or not each.numeric)]
        or [
            each
            for each in was_set
            if not (each.flag or each.numeric) or (are_codes and each.counts_up and each.hint != "size")
        ]
        or [each for each in was_set if each.hint != "size"]
        or [each for each in (*was_set, *doubtful, *instances) if not each.numeric]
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


def _effort(table: Table, found: Found, design: list[str], seeds: list[str], response: str, draft: Draft) -> list[str]:
    """The rows are steps if a column is named like effort, and the response only ever improves with it."""
    goal, values = draft.spec.goals[0], numbers_in(table, response)
    for name, column in found.columns.items():
        if not (column.numeric and names_effort(name)) or name in draft.spec.named:
            continue
        efforts, keys = numbers_in(table, name), [each for each in (*design, *seeds) if not names_effort(each)]
        if len(values) < LEAST_STEPS * count(found.codes(keys)):
            continue
        runs = steps_in_order(table, keys, efforts, bool(seeds))
        gains = np.concatenate([np.diff(values[rows]) for rows in runs]) * (1 if goal.maximize else -1)
        rises = np.concatenate([np.diff(efforts[rows]) > 0 for rows in runs])
        if np.count_nonzero(gains) < _LEAST_CHANGES or rises.mean() <= 1 / 2:
            continue
        if (gains >= 0).all():
            return [name]
        if (gains <= 0).all() and not (goal.maximize or names_effort(response) or goal in draft.stated.goals):
            higher = replace(draft.stated, trace=[name], goals=[goal._replace(maximize=True)])
            draft.offer(f"{name} is a run's progress, and higher is better", higher)
    return []
