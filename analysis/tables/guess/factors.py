"""For `analyze`: which of the columns that were set are the factors, and what else each could be."""

from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing

from ...model.layout import group, label
from ...model.mixture import constant_sum
from ...model.strata import constant_within
from ..load.table import Table
from ..load.values import numbers_in
from ..names import hint, may_name_a_factor, name_vote
from .column import FEW_LEVELS, Column
from .crossing import count
from .draft import Draft
from .groupings import with_groupings
from .roles import Found

_WIDE_RANGE = 4
"""The sizes of problems differ at least so many times."""


def as_experiment(table: Table, found: Found, response: str, draft: Draft) -> None:
    values, is_open = pd.Series(numbers_in(table, response)), draft.spec.factors is None
    if is_open:
        found.factors = found.factors or _likeliest(table, found)
        _complete_a_mixture(found)
        for name in [name for name in found.factors if name not in draft.known]:
            found.groups.pop(name, None)
            if len(found.factors) > 1 and _is_a_size(found.columns[name], found, values):
                found.factors.remove(name)
                found.groups[name] = "instance"
    draft.spec = with_groupings(found, replace(draft.spec, factors=found.factors), draft.notes)
    if is_open:
        _offer_fewer_factors(found, values, draft)
        _offer_more_factors(table, found, draft)


def _likeliest(table: Table, found: Found) -> list[str]:
    """If nothing looks like a factor: the columns with the most votes, or of several words the first."""
    names = [*found.unused, *filter(may_name_a_factor, found.groups)]
    left = [found.columns[name] for name in names if found.columns[name].levels > 1]
    left = [each for each in left if each.hint != "outcome" or each.name in found.doubtful]
    if not left:
        roles = listing(f"{name} ({found.unused.get(name, each.hint)})" for name, each in found.columns.items())
        raise InputError(f"{table} has no column that looks like a factor: {roles}. Name the factors with --factors.")

    def likelihood(column: Column) -> tuple[int, ...]:
        return (
            not column.scattered,
            not column.counts_up,
            column.hint != "outcome",
            column.place_vote,
            not column.numeric,
            column.votes,
        )

    best = [each for each in left if likelihood(each) == max(map(likelihood, left))]
    return [each.name for each in (best if best[0].is_drawn else best[:1])]


def _complete_a_mixture(found: Found) -> None:
    """The last share follows from the others, and so looks like a result."""
    numbers = [each for each in found.columns.values() if each.numeric and each.name not in found.groups]
    if sum(each.name in found.factors for each in numbers) < 2:
        return
    shares = [
        numbers[k].name
        for k in constant_sum(np.column_stack([each.values.to_numpy(float, na_value=np.nan) for each in numbers]))
    ]
    if len(left := [name for name in shares if name not in found.factors]) == 1:
        found.factors = [name for name in found.columns if name in (*found.factors, *left)]
        found.unused.pop(left[0], None)


def _is_a_size(column: Column, found: Found, values: pd.Series) -> bool:
    """If its name says so, and in every setting the response goes with at least its square root, up or down."""
    if column.hint != "size" or not column.numeric or column.scattered or column.levels < 3:
        return False
    least, most = column.distinct.min(), column.distinct.max()
    setting = found.codes([name for name in found.factors if name != column.name])
    table = values.groupby([setting, column.values.to_numpy()]).mean().unstack()
    means = table.dropna().mean()
    with np.errstate(all="ignore"):
        powers = np.log(table.iloc[:, -1] / table.iloc[:, 0]).dropna().abs() / np.log(most / least)
    is_monotonic = means.is_monotonic_increasing or means.is_monotonic_decreasing
    return bool(most >= _WIDE_RANGE * least > 0 and is_monotonic and powers.min() >= 1 / 2)


def _offer_fewer_factors(found: Found, values: pd.Series, draft: Draft) -> None:
    """Any factor that the other factors' settings share could be the problem or the seed. Any other, a result."""
    spec, stated = draft.spec, draft.stated
    guessed = [found.columns[name] for name in found.factors if name not in draft.known and len(found.factors) > 1]
    spreads = {each.name: values.groupby(each.codes).transform("mean").var() for each in guessed}
    for column in sorted(guessed, key=lambda each: (each.hint != "size", each.numeric, -spreads[each.name])):
        name, rest = column.name, [other for other in found.factors if other != column.name]
        own = draft.tool.parameter(name) or name
        sounds_set = name_vote(own, hint(own)) > 0 and hint(own) != "size"
        cell = found.codes([*rest, *spec.instance, *spec.blocks])
        if count(found.codes(rest)) == count(found.codes(found.factors)) or column.scattered:
            if column.votes < 2 and name == found.factors[-1] and not draft.tool.parameters:
                draft.offer(
                    f"the runs gave {name}",
                    replace(stated, factors=rest, instance=spec.instance),
                    column.scattered and not any(found.columns[other].is_drawn for other in rest),
                    [name],
                )
            continue
        is_largest = spreads[name] == max(spreads.values())
        numbers_repeats = not spec.paired and count(group(cell, column.codes)) == len(cell) and not is_largest
        if column.hint == "progress":
            draft.offer(f"{name} is a run's progress", stated.keeping(f"{name}={label(column.distinct.max())}"))
        elif numbers_repeats and column.whole and column.levels > 2 and (column.counts_up or not column.looks_chosen):
            draft.offer(f"{name} numbers the repeats", replace(stated, paired=[name]), not sounds_set, [name])
        else:
            could_name = (column.whole and column.distinct.min() > 0) or not (column.numeric or column.flag)
            likely = could_name and not sounds_set and (is_largest or hint(own) == "size")
            draft.offer(f"{name} names the problem", replace(stated, instance=[*spec.instance, name]), likely, [name])


def _offer_more_factors(table: Table, found: Found, draft: Draft) -> None:
    spec, file = draft.spec, table.file_column

    def offer(condition: str, names: list[str], likely: bool) -> None:
        """A factor that one of the `names` fixes gives way to it."""
        kept = [
            name
            for name in found.factors
            if not _gives_way(found.columns[name], [found.columns[each] for each in names])
        ]
        factors = [name for name in found.columns if name in (*kept, *names)]
        instance = [name for name in spec.instance if name not in names]
        draft.offer(condition, replace(draft.stated, factors=factors, instance=instance), likely)

    for name in (name for name in found.groups if name not in draft.stated.named):
        column = found.columns[name]
        if column.hint == "size" or (may_name_a_factor(name) and not column.counts_up and column.levels <= FEW_LEVELS):
            offer(f"you choose {name}", [name], likely=False)
    if file in found.columns and file not in (*spec.design, *spec.ignore) and found.is_crossed(file):
        offer("each file is a level of a factor", [file], likely=False)
        if not spec.instance:
            draft.offer("each file is an instance", replace(draft.stated, instance=[file]))
    doubtful = [name for name in found.doubtful if name not in found.factors]
    for name in sorted(doubtful, key=lambda name: -found.columns[name].votes):
        column = found.columns[name]
        offer(
            f"you set {name}",
            [name],
            likely=column.votes > 1 or not (column.numeric or column.flag or column.looks_generated),
        )
    if len(doubtful) > 1:
        offer(f"you set {listing(doubtful)}", doubtful, likely=False)


def _gives_way(factor: Column, others: list[Column]) -> bool:
    numbers_the_rows = factor.counts_up and factor.levels == len(factor.codes)
    return numbers_the_rows or any(not each.numeric and constant_within(factor.codes, each.codes) for each in others)
