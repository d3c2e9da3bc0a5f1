"""Which of the columns that group runs are the seed, the instance and the block."""

from dataclasses import replace

import numpy as np

from userfiles.errors import InputError, listing

from ...model.layout import group
from ...model.strata import constant_within, is_paired_by
from ..load.table import Table
from ..names import hint
from ..spec import Spec
from .column import Column
from .crossing import count
from .roles import Found


def with_groupings(found: Found, spec: Spec, notes: list[str]) -> Spec:
    """Several columns of a kind together make the seed, or the instance."""
    setting = found.codes(found.factors)
    groups = {
        name: own
        for name, own in found.groups.items()
        if name in spec.design or _groups_runs(found.columns[name], setting)
    }
    found = replace(found, groups=groups)
    instance = list(spec.instance) or [name for name in groups if found.columns[name].hint == "size"]
    if spec.unpaired or spec.whole_plot:
        return replace(spec, instance=instance)
    if spec.blocks and not spec.paired:  # the user asked for the classical analysis
        notes += _ignored_by_the_block(found, spec.blocks[0], instance)
        return replace(spec, instance=instance)

    # Our own seeds differ from instance to instance. The replication that they belong to is the unit.
    seeds = list(spec.paired) or enough(found, found.having("seed") or found.having("fold"), coarsest=True)
    if not spec.instance and not spec.blocks:
        instance = enough(found, _instances_beside(found, seeds), coarsest=False)
    blocks = spec.blocks
    if not seeds and not instance:
        blocks = enough(found, found.having("block") or found.having("machine")[:1], coarsest=False)
    return with_folds(found, found.factors, spec, replace(spec, instance=instance, paired=seeds, blocks=blocks))


def with_folds(found: Found, factors: list[str], stated: Spec, guessed: Spec) -> Spec:
    """A column named like `fold` that has no stated role numbers resamples, together with the repeats beside it."""
    folds = [name for name in enough(found, found.having("fold"), coarsest=False) if name not in stated.named]
    if stated.paired or not folds:
        return guessed
    repeats = [name for name in enough(found, found.having("seed"), coarsest=True) if name not in stated.named]
    cell, setting = found.codes([*folds, *guessed.instance, *factors]), found.codes(factors)
    # A column that the fold fixes, or that numbers the rows, is no repeat.
    repeats = [
        name
        for name in repeats
        if not constant_within(found.columns[name].codes, cell) and is_paired_by(setting, found.columns[name].codes)
    ]
    instance = [name for name in guessed.instance if name not in folds]
    return replace(guessed, instance=instance, paired=[*repeats, *folds], resampled=True)


def _groups_runs(column: Column, setting: np.ndarray) -> bool:
    """Whether settings share its values, or repeat on them so that ignoring it would overstate the evidence."""
    repeats = count(group(setting, column.codes)) <= len(setting) / 2
    return is_paired_by(setting, column.codes) or (repeats and column.hint != "machine")


def _ignored_by_the_block(found: Found, block: str, instance: list[str]) -> list[str]:
    """A note, if settings share seeds or instances that the block does not account for."""
    codes = found.columns[block].codes
    others = [name for name in found.having("seed", "fold", "instance") if name not in instance]
    shared = [name for name in others if not constant_within(found.columns[name].codes, codes)]
    if not shared:
        return []
    return [
        f"Settings share values of {listing(shared)}, which --block ignores. For the right error terms, give "
        "shared seeds as --paired and instances as --instance."
    ]


def _instances_beside(found: Found, seeds: list[str]) -> list[str]:
    """Beside a seed, folds and blocks are what it runs on. A column that only renames a seed is no instance."""
    names = found.having("instance", *(("fold", "block") if found.having("seed") else ()))
    return [name for name in names if not any(_are_alike(found.columns[name], found.columns[seed]) for seed in seeds)]


def _are_alike(one: Column, other: Column) -> bool:
    return one.levels == other.levels and constant_within(one.codes, other.codes)


def enough(found: Found, names: list[str], coarsest: bool) -> list[str]:
    """Of nested columns, one is enough. Crossed ones all stay."""
    kept = list[str]()
    for column in sorted((found.columns[name] for name in names), key=lambda each: each.levels, reverse=not coarsest):
        others = [found.columns[name].codes for name in kept]
        if not any(
            constant_within(column.codes, each) or (coarsest and constant_within(each, column.codes)) for each in others
        ):
            kept.append(column.name)
    return [name for name in found.columns if name in kept]


def whole_plot_factors(table: Table, spec: Spec) -> list[str]:
    """Of the columns that name a plot and have no other role, all are factors but those that number it."""
    columns = list(spec.whole_plot)
    free = [name for name in columns if name not in spec.design]
    if spec.factors is not None or (len(columns) <= 1 and free == columns):
        return []
    numbering = [name for name in free if hint(name) in ("seed", "block", "label")]
    if not numbering and free == columns:  # no block tells the plots of one setting apart
        numbering = [
            name for name in free if Column(name, table.frame[name]).counts_up and table.frame[name].min() == 1
        ]
        if len(numbering) != 1:
            raise InputError(
                f"It is not clear which of {listing(columns)} are factors, and which only number the whole plots. "
                "Name the factors with --factors."
            )
    return [name for name in free if name not in numbering]
