"""Which of the columns that group runs are the seed, the instance and the block."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from userfiles.errors import InputError, listing

from ...model.layout import group
from ...model.strata import Roles, constant_within
from ..load.values import codes_of
from ..names import hint
from ..spec import Options
from .column import Column
from .found import Found


@dataclass(frozen=True)
class Groupings:
    """Several columns of a kind together make the seed, or the instance."""

    instance: list[str]
    seeds: list[str]
    blocks: list[str]

    @property
    def names(self) -> list[str]:
        return [*self.instance, *self.seeds, *self.blocks]


class WholePlots(NamedTuple):
    columns: list[str]
    """Those that only serve to name a plot. The one that names it alone is the last."""


def find_groupings(found: Found, options: Options, notes: list[str]) -> Groupings:
    instance = list(dict.fromkeys([*options.instance, *options.having("instance")]))
    seeds, blocks = [*options.paired, *options.having("seed")], list(options.blocks)
    if options.comparing:
        return Groupings(
            _enough(found, found.having("instance"), coarsest=False, given=instance), found.having("seed", "fold"), []
        )
    if options.unpaired or options.whole_plot:
        return Groupings(instance, seeds, blocks)
    if blocks and not seeds:  # the user asked for the classical analysis
        notes += _ignored_by_the_block(found, blocks[0], instance)
        return Groupings(instance, seeds, blocks)

    # Our own seeds differ from instance to instance. The replication that they belong to is the unit.
    seeds = seeds or _enough(found, found.having("seed") or found.having("fold"), coarsest=True)
    if not options.instance and not blocks:
        instance = _enough(found, _instances_beside(found, seeds), coarsest=False, given=instance)
    if not seeds and not instance:
        blocks = _enough(found, found.having("block") or found.having("machine")[:1], coarsest=False)
    return Groupings(instance, seeds, blocks)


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


def _enough(found: Found, names: list[str], coarsest: bool, given: list[str] | None = None) -> list[str]:
    """Of nested columns, one is enough. Crossed ones all stay."""
    kept = list(given or ())
    for column in sorted((found.columns[name] for name in names), key=lambda each: each.levels, reverse=not coarsest):
        others = [found.columns[name].codes for name in kept]
        if not any(
            constant_within(column.codes, each) or (coarsest and constant_within(each, column.codes)) for each in others
        ):
            kept.append(column.name)
    return [name for name in found.columns if name in kept] if not given else kept


def as_roles(frame: pd.DataFrame, groupings: Groupings, plots: WholePlots) -> tuple[pd.DataFrame, Roles]:
    frame, instance = _joined(frame, groupings.instance)
    frame, paired = _joined(frame, plots.columns[-1:] or groupings.seeds)
    block, more = next(iter(groupings.blocks), None), groupings.blocks[1:]
    if paired and block and not (instance or more or plots.columns):
        return frame, Roles(paired=paired, instance=block)
    return frame, Roles(block, paired, instance, tuple(more), bool(plots.columns))


def _joined(frame: pd.DataFrame, names: list[str], joint: str = "") -> tuple[pd.DataFrame, str | None]:
    if len(names) < 2 and not joint:
        return frame, next(iter(names), None)
    joint, codes = joint or " × ".join(names), pd.Series(group(*(codes_of(frame[name]) for name in names)), frame.index)
    return frame.assign(**{joint: codes.where(frame[names].notna().all(axis=1).to_numpy()).to_numpy()}), joint


def with_whole_plots(frame: pd.DataFrame, options: Options) -> tuple[pd.DataFrame, Options, WholePlots]:
    """Of the columns that name a plot, some are named as blocks or factors. The rest are factors or numbers."""
    columns = list(options.whole_plot)
    if columns and options.paired:
        raise InputError("The runs of a whole plot are paired by it. Remove --paired or --whole-plot.")
    free = [name for name in columns if name not in replace(options, whole_plot=()).named]
    if len(columns) <= 1 and free == columns:
        return frame, options, WholePlots(columns)
    numbering = [name for name in free if options.factors is not None or hint(name) in ("seed", "block", "label")]
    if not numbering and free == columns:  # no block tells the plots of one setting apart
        numbering = [name for name in free if Column(name, "", frame[name]).counts_up and frame[name].min() == 1]
        if len(numbering) != 1:
            raise InputError(
                f"It is not clear which of {listing(columns)} are factors, and which only number the whole plots. "
                "Name the factors with --factors."
            )
    joint = " × ".join(columns) if len(columns) > 1 else f"{columns[0]} (whole plot)"
    options = options.settling([name for name in free if name not in numbering], "factor")
    return _joined(frame, columns, joint)[0], options, WholePlots([*numbering, joint])
