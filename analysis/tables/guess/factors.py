"""For `analyze`: which of the columns that were set are the factors to choose among."""

import shlex
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import InputError, listing

from ...model.blocks import shared_runs
from ...model.layout import group, label
from ...model.significance import ALPHA
from ..load.values import numbers_in, source
from ..names import hint
from ..spec import Options
from .column import Column
from .crossing import count
from .doubt import Doubt
from .found import Found, may_be_a_factor
from .profiles import Profile

_SINGLY = 3
"""Open columns are tried all together, and up to so many also one by one."""
_GROWTH, _WIDE_RANGE = 0.5, 4
"""The response grows with a size at least as this power of it, over sizes that differ so many times."""
_MOST_NUMBERED_LEVELS, _MOST_OF_IT = 4, 2 / 3
"""A factor may have so many levels such as A1 and A2; an instance explains over this share of the variance."""
_LEAST_SHARED = 0.25
"""A column groups the runs if at least this share of them has a value that other settings have too."""


def as_experiment(
    frame: pd.DataFrame, found: Found, response: str, options: Options, profile: Profile, notes: list[str]
) -> Found:
    if options.factors is None:
        _check_groupings(found, options)
        found = _with_a_factor(frame, found, response)
        found = _without_sizes(frame, found, response, options, profile, notes)
        _check_possible_instances(frame, found, response, options, notes)
        _check_counters(found, options)
        _check_unnamed_repeats(frame, found, response, options)
        _check_open_columns(frame, found, response, options)
    setting = group(*(found.columns[name].codes for name in found.factors))
    given = [*options.named, *options.settled]
    groups = {
        name: kind for name, kind in found.groups.items() if name in given or _groups_runs(found.columns[name], setting)
    }
    return replace(found, groups=groups, unused=dict.fromkeys(found.groups, "label") | found.unused)


def _with_a_factor(frame: pd.DataFrame, found: Found, response: str) -> Found:
    """If nothing looks like a factor: of what stands before the response, what repeats, or else what names the rows."""
    if found.factors:
        return found
    left = [found.columns[name] for name in (*found.open, *found.unused) if found.columns[name].levels > 1]
    left = [each for each in left if each.hint != "outcome" or each.name in found.open]
    if not left:
        roles = listing(f"{name} ({found.unused.get(name, each.hint)})" for name, each in found.columns.items())
        raise InputError(
            f"{source(frame)} has no column that looks like a factor: {roles}. Name the factors with --factors."
        )

    def unlikelihood(column: Column) -> tuple[bool, ...]:
        is_late = not _stands_before(frame, column.name, response)
        names_rows = column.levels > len(frame) / 2
        return column.numbers_the_rows, column.hint == "outcome", is_late, names_rows, column.suspect, column.numeric

    name = min(left, key=unlikelihood).name
    return replace(found, factors=[name], open=[other for other in found.open if other != name])


def _stands_before(frame: pd.DataFrame, name: str, other: str) -> bool:
    return frame.columns.get_loc(name) < frame.columns.get_loc(other)


def _without_sizes(
    frame: pd.DataFrame, found: Found, response: str, options: Options, profile: Profile, notes: list[str]
) -> Found:
    """Nobody picks a problem's size. It is one if the response grows with it everywhere, and its name says so too."""
    for column in [found.columns[name] for name in found.factors if name not in options.settled]:
        others = [found.columns[name].codes for name in found.factors if name != column.name]
        if not others or not _may_be_a_size(column, profile):
            continue
        trend = _trend(numbers_in(frame, response), column, group(*others))
        if _is_surely_a_size(column, trend):
            notes.append(f"{column.name} is taken for the problem's size. If you choose it, name it in --factors.")
            found = found.as_groups([column.name], "instance")
        elif _acts_like_a_size(column, trend, options):
            answers = {
                f"you choose {column.name}": options.settling([column.name], "factor"),
                f"{column.name} is the problem's size": options.settling([column.name], "instance"),
            }
            raise Doubt(f"{column.name!r} may be a parameter to choose, or the problem's size.", answers, [column.name])
    return found


class _Trend(NamedTuple):
    """How the response changes with a column of positive numbers."""

    is_monotonic: bool
    """On average over the settings."""
    grows: bool
    """In every setting, and at least as the power `_GROWTH`. With a column named like a size, it may fall as fast."""


def _span(column: Column) -> float:
    return column.distinct.max() / column.distinct.min()


def _may_be_a_size(column: Column, profile: Profile) -> bool:
    is_tuned = column.hint == "parameter" or (profile.prefix and not profile.command)
    if is_tuned or not column.numeric or column.scattered or not column.distinct.min() > 0:
        return False
    return column.hint == "size" or not (_span(column) < 2 * _WIDE_RANGE or column.levels < 3)


def _trend(response: np.ndarray, column: Column, setting: np.ndarray) -> _Trend:
    table = pd.Series(response).groupby([setting, column.values.to_numpy()]).mean().unstack()
    means = table.dropna().mean()
    is_monotonic = len(means.dropna()) > 1 and (means.is_monotonic_increasing or means.is_monotonic_decreasing)
    with np.errstate(all="ignore"):
        powers = np.log(table.iloc[:, -1] / table.iloc[:, 0]).dropna() / np.log(_span(column))
    grows = is_monotonic and len(powers) > 0 and (powers.abs() if column.hint == "size" else powers).min() >= _GROWTH
    return _Trend(is_monotonic, grows)


def _is_surely_a_size(column: Column, trend: _Trend) -> bool:
    return column.hint == "size" and trend.grows and _span(column) >= _WIDE_RANGE and column.levels > 2


def _acts_like_a_size(column: Column, trend: _Trend, options: Options) -> bool:
    if column.hint == "size":
        return trend.grows or (trend.is_monotonic and column.levels > 2)
    return trend.grows and not options.goals[0].maximize and not options.maximize


def _check_possible_instances(
    frame: pd.DataFrame, found: Found, response: str, options: Options, notes: list[str]
) -> None:
    """Instances as a rule make most of the difference. So may a factor, so it takes a further sign to ask."""
    guessed = (found.columns[name] for name in found.factors if name not in options.settled)
    of_words = [column for column in guessed if not (column.numeric or column.flag)]
    if len(found.factors) < 2 or not of_words:
        return
    values = pd.Series(numbers_in(frame, response))
    for column in of_words:
        name = column.name
        if not values.groupby(column.codes).transform("mean").var() > _MOST_OF_IT * values.var():
            continue
        if _may_name_instances(column):
            answers = {
                f"{name} names the instances": options.settling([name], "instance"),
                f"you choose {name}": options.settling([name], "factor"),
            }
            raise Doubt(
                f"It is not clear whether you set {name} to choose it, or it names the instances.", answers, [name]
            )
        if not column.hint and not found.having("instance"):
            notes.append(
                f"{name} makes most of the difference, as instances do. If it is not yours to choose, "
                f"pass --instance {shlex.quote(name)}."
            )


def _may_name_instances(column: Column) -> bool:
    if column.hint in ("algorithm", "parameter"):  # a tool's `Benchmark` may be the code, or the work that it does
        return hint(column.name) == "instance"
    ending = r"\.[A-Za-z]{2,5}" + r"|\d" * (column.levels > _MOST_NUMBERED_LEVELS)
    return column.levels > 2 and bool(column.distinct.astype(str).str.fullmatch(rf".*[^\W\d].*(?:{ending})").all())


def _check_counters(found: Found, options: Options) -> None:
    """A crossed column that counts 1, 2, 3 may number the repeats or the steps of a run."""
    for column in (found.columns[name] for name in found.factors if name not in options.settled):
        name, is_progress = column.name, column.hint == "progress" and column.levels > 2
        if not column.counts_up or not (is_progress or (column.hint == "label" and len(found.factors) > 1)):
            continue
        answers = {f"{name} only numbers the rows": options.ignoring([name])}
        if is_progress:
            answers = {f"{name} is a run's progress": options.keeping(f"{name}={label(column.distinct.max())}")}
        answers[f"{name} numbers repeats that the settings share"] = options.settling([name], "seed")
        answers[f"{name} is a factor"] = options.settling([name], "factor")
        raise Doubt(f"{name!r} counts up within each setting.", answers, [name], always=is_progress)


def _check_unnamed_repeats(frame: pd.DataFrame, found: Found, response: str, options: Options) -> None:
    """Whatever its name, a column may number repeats if it alone counts up, has no effect, and no run repeats."""
    counters = [found.columns[name] for name in found.factors if found.columns[name].counts_up]
    if found.having("seed", "fold") or len(counters) != 1 or len(found.factors) < 2:
        return
    (column,), name = counters, counters[0].name
    if name in options.settled or column.levels < 3 or column.hint in ("parameter", "algorithm"):
        return
    cell = group(*(found.columns[other].codes for other in (*found.factors, *found.groups) if other != name))
    is_crossed = count(group(cell, column.codes)) == len(cell) == count(cell) * column.levels
    if is_crossed and not _has_an_effect(numbers_in(frame, response), column, cell):
        answers = {
            f"{name} is a factor": options.settling([name], "factor"),
            f"{name} only numbers repeats": options.ignoring([name]),
        }
        note = f"{name} may only number repeats, which changes no advice. If it does, leave it out of --factors."
        raise Doubt(f"{name!r} counts up within each setting, and has no effect.", answers, [name], note=note)


def _has_an_effect(response: np.ndarray, column: Column, cell: np.ndarray) -> bool:
    """By the F test of a two-way table with one value in each cell. It is taken to have one if that cannot be told."""
    values = pd.Series(response)
    within = values - values.groupby(cell).transform("mean")
    explained = (within.groupby(column.codes).transform("mean") ** 2).sum()
    df, error_df = column.levels - 1, values.count() - count(cell) - column.levels + 1
    error = (within**2).sum() - explained
    return error_df < 1 or error <= 0 or stats.f.sf(explained / df / (error / error_df), df, error_df) < ALPHA


def _check_open_columns(frame: pd.DataFrame, found: Found, response: str, options: Options) -> None:
    file = frame.attrs.get("file column")
    doubted = [
        *found.open,
        *([file] if file in found.factors and file not in options.settled and len(found.factors) > 1 else []),
    ]
    if doubted:
        names, answers = doubted, {f"the runs gave {listing(doubted)}": options.ignoring(doubted)}
        for own in [doubted, *([name] for name in doubted if 1 < len(doubted) <= _SINGLY)]:
            rest = [name for name in doubted if name not in own]
            settled = options.settling([*_factors_beside(own, found, rest), *own], "factor")
            answers[f"you set {listing(own)}" + " alone" * bool(rest)] = settled.ignoring(rest)
        if is_parameter := all(
            _seems_set(found.columns[name], found, _stands_before(frame, name, response)) for name in doubted
        ):
            answers = dict(sorted(answers.items(), key=lambda each: not each[0].startswith("you set")))
        if doubted == [file] and not found.having("instance"):
            answers["each file is an instance"] = options.settling(doubted, "instance")
        reason = f"It is not clear whether you set {listing(names)} or the runs gave it."
        note = f"{listing(names)} may be a factor, but that changes no advice, so it is left out."
        raise Doubt(reason, answers, names, note="" if is_parameter else note)


def _factors_beside(names: list[str], found: Found, ignored: list[str]) -> list[str]:
    """Those that stay factors if these are. A column that only stood in for a factor is judged anew."""
    factors = [found.columns[name] for name in found.factors if name not in ignored]
    if any(found.columns[name].scattered for name in names):  # beside it, every other would seem needless
        return [each.name for each in factors]
    return [each.name for each in factors if not (each.scattered or each.suspect or each.numbers_the_rows)]


def _seems_set(column: Column, found: Found, is_early: bool) -> bool:
    """If it scatters as a random search's parameters do; or stands before the response, and completes the design."""
    if column.after_response or column.hint in ("outcome", "label"):
        return False
    factors = [found.columns[name] for name in found.factors]
    if column.scattered and any(each.is_drawn for each in factors):
        return True
    if not is_early or column.hint == "unsure":
        return is_early
    tells_all_rows_apart = count(group(column.codes, *(each.codes for each in factors))) == len(column.codes)
    return tells_all_rows_apart and not (found.groups or column.flag or column.is_drawn)


def _check_groupings(found: Found, options: Options) -> None:
    for name, kind in found.groups.items():
        if name not in (*options.named, *options.settled) and may_be_a_factor(found.columns[name]):
            role = {"instance": "instance", "seed": "seed", "fold": "seed"}.get(kind, "block")
            answers = {
                f"{name} names the {role}s": options.settling([name], "kept"),
                f"you choose {name}": options.settling([name], "factor"),
            }
            raise Doubt(
                f"It is not clear whether you set {name} to choose it, or it names the {role}s.", answers, [name]
            )


def _groups_runs(column: Column, setting: np.ndarray) -> bool:
    """Whether settings share its values, or repeat on them so that ignoring it would overstate the evidence."""
    repeats = count(group(setting, column.codes)) <= len(setting) / 2
    return bool(shared_runs(setting, column.codes).mean() >= _LEAST_SHARED or (repeats and column.hint != "machine"))
