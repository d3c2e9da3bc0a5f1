"""Tables with a column for each algorithm, instance or replicate, stacked to a row for each run."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import name_words, split_names
from userfiles.numbers import parse_number

from ..guess.doubt import Doubt
from ..guess.layout import Keys, check_scales, find_keys, is_transposed, with_further_keys
from ..load.values import column_of, find_columns, has_column, is_text, retyped, source, typed
from ..names import ends_in_a_measure, hint, names_a_result, pattern_of
from ..spec import Goal, Options
from .measures import Measures, by_measure, repeated_runs, shared_measures

ROWS = "the rows"


class Stacked(NamedTuple):
    frame: pd.DataFrame
    options: Options
    roles: dict[str, str]
    """Of the columns that are gone."""


def stacked(frame: pd.DataFrame, options: Options, notes: list[str]) -> Stacked:
    """A table that has a row for each run already stays as it is."""
    response = options.goals[0].response if options.goals else ""
    if options.replicates:
        return _with_replicates(frame, find_columns(frame, options.replicates), options)
    if has_column(frame, column_of(frame, response)) and not options.transpose and not _are_columns(frame, options):
        return Stacked(frame, options, {})
    frame = _without_empty_columns(frame, notes)
    keys = find_keys(frame, options)
    values = [name for name in frame if name not in keys.all]
    if (runs := repeated_runs(values)) and not options.transpose and not _are_columns(frame, options):
        return _with_runs(frame, keys, runs, options)
    return _by_what_columns_hold(frame, keys, values, response, options, notes)


def _without_empty_columns(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if empty := [name for name in frame if frame[name].isna().all() or frame[name].eq("").all()]:
        notes.append(f"Left out, as they are empty: {listing(empty)}.")
        return frame.drop(columns=empty)
    return frame


def _by_what_columns_hold(
    frame: pd.DataFrame, keys: Keys, values: list[str], response: str, options: Options, notes: list[str]
) -> Stacked:
    """The columns of `values` are replicates, the measures of one run, instances or algorithms."""
    measures = {} if _are_columns(frame, options) else _by_measure(frame, keys, response, options)
    if not options.comparing and not options.transpose:
        _check_numbers_as_names(values, options)
    if repeats := _replicates(measures or {name: {response: name} for name in values}, keys, options):
        return _with_replicates(frame, repeats, replace(options, replicates=repeats))
    if not options.transpose and _is_long(frame, keys, values, measures, options):
        return Stacked(frame, options, {})
    measures = measures or _one_measure_each(frame, values, response or "result", options)
    options = replace(options, goals=options.goals or [Goal("result")])
    is_open = options.comparing and not options.algorithms
    if options.transpose or (is_open and is_transposed(frame, keys, measures, options, notes)):
        return _by_instance(frame, keys, measures, options)
    return _by_algorithm(frame, keys, measures, options, notes)


def _one_measure_each(frame: pd.DataFrame, values: list[str], response: str, options: Options) -> Measures:
    chosen = find_columns(frame, options.algorithms) if _are_columns(frame, options) else []
    _check_measures(frame, [] if chosen else values, options)
    return {name: {response: name} for name in chosen or values}


def _are_columns(frame: pd.DataFrame, options: Options) -> bool:
    names = split_names(options.algorithms, frame.columns)
    return (
        bool(names) and not options.transpose and not options.factors and all(has_column(frame, name) for name in names)
    )


def _by_measure(frame: pd.DataFrame, keys: Keys, response: str, options: Options) -> Measures:
    """Where all columns have the one measure, they are compared under their whole names."""
    names = [name for name in frame if name not in keys.instance]
    measures = by_measure(names, response, options) if response else {}
    only_one = all(len(each) == 1 for each in measures.values())
    used = {name for each in measures.values() for name in each.values()}
    return (
        {} if options.comparing and only_one and used >= set(frame) - set(keys.all) and not keys.algorithm else measures
    )


def _replicates(measures: Measures, keys: Keys, options: Options) -> list[str]:
    """Columns such as run1 and run2; or cost1 and cost2, where they cannot be algorithms."""
    numbered = [
        stem
        for stem in measures
        if hint(stem) in ("seed", "fold") or (stem.isdecimal() and (keys.algorithm or not options.comparing))
    ]
    pattern, count = next(iter(Counter(map(pattern_of, numbered)).most_common(1)), ("", 0))
    if count < 2 or options.transpose or (options.algorithms and not keys.algorithm):
        return []
    return [next(iter(measures[stem].values())) for stem in numbered if pattern_of(stem) == pattern]


def _check_numbers_as_names(values: list[str], options: Options) -> None:
    if len(values) > 1 and all(parse_number(name.partition(" (")[0]) is not None for name in values):
        answers = {
            "they are a factor's levels": replace(options, transpose=True).settling(["column"], "factor"),
            "they are instances or sizes": replace(options, transpose=True),
            "they number replicates": replace(options, replicates=values),
        }
        raise Doubt(f"The columns are named by numbers: {listing(values, 4)}.", answers, values, always=True)


def _is_long(frame: pd.DataFrame, keys: Keys, values: list[str], measures: Measures, options: Options) -> bool:
    if not options.comparing:
        several = len(measures) > 1 and all(len(each) > 1 for each in measures.values())
        return not measures or not (
            (several and not any(map(names_a_result, measures))) or "algorithm" in options.named
        )
    if keys.algorithm:  # the other columns are measures, or else instances
        has_instances = options.instance or any(
            hint(name) in ("instance", "size") for name in keys.all if name != frame.attrs.get("file column")
        )
        return bool(
            options.factors or has_instances or len(values) < 2 or (not measures and any(map(names_a_result, values)))
        )
    if measures or options.algorithms:
        return False
    return len(values) < 2 or (
        any(map(ends_in_a_measure, values)) and not shared_measures(values) and not _has_unique_names(frame, keys)
    )


def _has_unique_names(frame: pd.DataFrame, keys: Keys) -> bool:
    return all(frame[name].is_unique for name in keys.all if is_text(frame[name]))


def _check_measures(frame: pd.DataFrame, values: list[str], options: Options) -> None:
    """Columns of unlike measures must not pass for algorithms."""
    shared = shared_measures(values)
    if not values or any(all(word in name_words(name) for name in values) for word in shared):
        return
    if usable := [
        word
        for word in shared
        if any(len(each) > 1 for each in by_measure(values, word, options).values()) or ends_in_a_measure(word)
    ]:
        if options.goals:
            response = options.goals[0].response
            raise InputError(f"{source(frame)} has no columns of {response!r}. {suggestion(response, usable)}")
        answers = {f"you mean {word}": replace(options, goals=[Goal(word)]) for word in usable}
        raise Doubt(f"Each algorithm has several measures: {listing(usable)}.", answers, always=True)
    if measured := [name for name in values if ends_in_a_measure(name)]:
        raise InputError(
            f"{source(frame)} has a column for each measure ({listing(measured, 4)}), and no result of each algorithm "
            "on several instances. If its columns are algorithms after all, name them with --algorithms A,B."
        )


def _stack(frame: pd.DataFrame, measures: Measures, key: str, kept: list[str]) -> pd.DataFrame:
    """The `kept` columns, the name that each row's columns stood under, and a column for each measure."""
    names = [
        name for name in dict.fromkeys(each for own in measures.values() for each in own) if name not in (*kept, key)
    ]
    long = frame[kept].iloc[np.tile(np.arange(len(frame)), len(measures))]
    columns = {key: np.repeat(np.array(list(measures), object), len(frame))}
    for name in names:
        parts = [frame[own[name]] if name in own else pd.Series(np.nan, frame.index) for own in measures.values()]
        columns[name] = pd.concat(parts).to_numpy()
    long = long.assign(**columns)
    long.attrs["stacked"] = dict.fromkeys(names, key) if len(names) == 1 else {}
    return long


def _free_name(frame: pd.DataFrame, name: str, options: Options) -> str:
    taken = [*frame.columns, *(goal.response for goal in options.goals)]
    return next(each for each in (name, *(f"{name} {k}" for k in range(2, len(taken) + 3))) if each not in taken)


def _columns_of(measures: Measures) -> list[str]:
    return [name for own in measures.values() for name in own.values()]


def _with_replicates(frame: pd.DataFrame, columns: list[str], options: Options) -> Stacked:
    options = replace(options, goals=options.goals or [Goal("response")])
    response, kept = options.goals[0].response, [name for name in frame if name not in columns]
    if len(set(columns)) < max(len(columns), 2):
        raise InputError("--replicates needs two or more different columns, as in --replicates run1,run2,run3.")
    if response in kept:
        raise InputError(
            f"{source(frame)} has a column {response!r} besides the replicates. Give --response a new name for "
            "their values."
        )
    key = _free_name(frame[kept], "replicate", options)
    long = _stack(frame, {name: {response: name} for name in columns}, key, kept)
    return Stacked(long, options, dict.fromkeys(columns, "replicate"))


def _with_runs(frame: pd.DataFrame, keys: Keys, runs: dict[str, tuple[str, str]], options: Options) -> Stacked:
    """Each column is one run of one algorithm."""
    options = replace(options, goals=options.goals or [Goal("result")])
    key, kept = _free_name(frame, "algorithm", options), [name for name in frame if name not in runs]
    long = _stack(frame, {name: {options.goals[0].response: name} for name in runs}, key, kept)
    algorithms, numbers = (long[key].map({name: parts[i] for name, parts in runs.items()}) for i in range(2))
    long = long.assign(**{key: algorithms, _free_name(frame, "replicate", options): numbers})
    long.attrs["stacked"] = {}
    options = options.settling([key], "factor").settling(keys.instance if options.comparing else [], "instance")
    return Stacked(long, options, dict.fromkeys(runs, "replicate"))


def _by_instance(frame: pd.DataFrame, keys: Keys, measures: Measures, options: Options) -> Stacked:
    """The rows are the algorithms."""
    kept = [name for name in (*keys.labels, *keys.seeds, *keys.design) if name not in _columns_of(measures)]
    if not kept:
        raise InputError(f"{source(frame)} has no column that names its rows. Add one, or leave out --transpose.")
    frame = frame.rename(columns={"instance": "algorithm"} if kept == ["instance"] else {})
    kept = ["algorithm"] if kept == ["instance"] else kept
    key, options = (
        _free_name(frame[kept], "instance" if options.comparing else "column", options),
        replace(options, transpose=True),
    )
    if key not in (*split_names(options.named, kept), *options.settled):
        options = options.settling([key], "instance")
    options = options.settling(kept, "factor") if len(kept) == 1 else options
    roles = dict.fromkeys(_columns_of(measures), "instance") | (
        {"instance": "algorithm"} if "instance" not in frame else {}
    )
    long = _stack(frame, measures, key, kept)
    long = retyped(long.assign(**{name: typed(long[name]) for name in (key, "row name") if name in long}))
    return Stacked(long, options, dict.fromkeys(keys.described, "not used") | roles)


def _by_algorithm(frame: pd.DataFrame, keys: Keys, measures: Measures, options: Options, notes: list[str]) -> Stacked:
    used = _columns_of(measures)
    if not options.comparing:
        key = _free_name(frame, "algorithm", options)
        long = _stack(frame, measures, key, [name for name in frame if name not in used])
        return Stacked(long, options.settling([key], "factor"), dict.fromkeys(used, "algorithm"))
    if not options.algorithms:
        check_scales(frame, measures, options, notes)
    if not keys.seeds and keys.instance and not options.instance:
        keys = with_further_keys(frame, keys, used)
    if not keys.seeds and keys.instance and frame.duplicated(keys.instance).any():
        notes.append(f"Rows with the same {listing(keys.instance)} are averaged.")
    instance = keys.instance or ([] if keys.seeds else [ROWS])
    frame = frame.assign(
        **{ROWS: [f"{frame.index.name or 'row'} {each}" for each in frame.index]} if ROWS in instance else {}
    )
    kept = list(dict.fromkeys([*instance, *keys.seeds, *filter(frame.__contains__, [frame.attrs.get("file column")])]))
    key = _free_name(frame[kept], "algorithm", options)
    options = replace(options, algorithms=options.algorithms or list(measures), instance=keys.instance)
    options = options.settling([key], "factor").settling(instance, "instance")
    roles = {name: "algorithm" if name in used else "not used" for name in frame if name not in kept}
    return Stacked(_stack(frame, measures, key, kept), options, roles)
