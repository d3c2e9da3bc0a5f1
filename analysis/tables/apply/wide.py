"""Tables with a column for each algorithm, instance or replicate, stacked to a row for each run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from userfiles.errors import InputError
from userfiles.names import split_names

from ..load.table import Table
from ..load.values import is_text, retyped, typed
from ..names import hint
from ..spec import Spec
from .measures import Measures, by_measure, repeated_runs


class Stacked(NamedTuple):
    table: Table
    key: str = ""
    """The new column, which has the old columns' names."""
    roles: dict[str, str] = {}  # noqa: RUF012 (never changed)
    """Of the columns that are gone."""


def response_name(spec: Spec) -> str:
    return spec.goals[0].response if spec.goals else "response" if spec.replicates else "result"


def algorithm_columns(table: Table, spec: Spec) -> list[str]:
    """Those that `--algorithms` names, if it names columns."""
    names = split_names(spec.algorithms, table.names)
    return table.find_all(names) if not (spec.transpose or spec.factors) and all(map(table.has, names)) else []


def stacked(table: Table, spec: Spec, results: list[str] | None = None) -> Stacked:
    """Unless they are given, the `results` are in the columns that have no role."""
    if spec.replicates:
        return _by_replicate(table, table.find_all(spec.replicates), spec)
    if spec.transpose and _has_bare_row_names(table, spec):
        table = table.holding(table.frame.rename(columns={"instance": "algorithm"}))
    if results is None:
        names_no_column = "algorithm" in split_names(spec.design, table.names) and not table.has("algorithm")
        if not (spec.transpose or (spec.algorithms and not spec.factors) or (names_no_column and not spec.comparing)):
            return Stacked(table)
        taken = [*table.present(spec.named), table.file_column]
        results = [name for name in table.names if name not in taken]
    chosen, response = algorithm_columns(table, spec), response_name(spec)
    if not (chosen or results):
        raise InputError(f"{table} has no column of results besides those that the options name. Name fewer.")
    runs = {} if chosen or spec.transpose else repeated_runs(results)
    measures = {} if chosen or runs else by_measure(results, response)
    measures = measures or {name: {response: name} for name in chosen or results}
    kept = [name for name in table.names if name not in (*results, *chosen)]
    role = "instance" if spec.transpose else "algorithm"
    key = _free_name([*kept, response], "column" if spec.transpose and not spec.comparing else role)
    long = _stack(table, measures, key, kept)
    if runs:
        algorithms, numbers = (long.frame[key].map({name: parts[i] for name, parts in runs.items()}) for i in range(2))
        repeat = _free_name(kept, _kind_of_repeat([parts[1] for parts in runs.values()], spec))
        frame = long.frame.assign(**{key: algorithms, repeat: numbers})
        return Stacked(Table(frame, table.source), key, dict.fromkeys(runs, "replicate"))
    if spec.transpose:
        names = long.present([key, "row name"])
        long = long.holding(retyped(long.frame.assign(**{name: typed(long.frame[name]) for name in names})))
    used = {name: role for own in measures.values() for name in own.values()}
    return Stacked(long, key, dict.fromkeys(results, "not used") | used)


def _has_bare_row_names(table: Table, spec: Spec) -> bool:
    """Rows with no heading are named `instance`, which they are not in a transposed table."""
    texts = [name for name in table.names if name != table.file_column and is_text(table.frame[name])]
    return texts == ["instance"] and not table.has("algorithm") and list(spec.factors or ()) in ([], ["algorithm"])


def _by_replicate(table: Table, columns: list[str], spec: Spec) -> Stacked:
    kept, response = [name for name in table.names if name not in columns], response_name(spec)
    if len(set(columns)) < max(len(columns), 2):
        raise InputError("--replicates needs two or more different columns, as in --replicates run1,run2,run3.")
    if response in kept:
        raise InputError(
            f"{table} has a column {response!r} besides the replicates. Give --response a new name for their values."
        )
    key = _free_name([*kept, response], _kind_of_repeat(columns, spec))
    long = _stack(table, {name: {response: name} for name in columns}, key, kept)
    return Stacked(long, key, dict.fromkeys(columns, "replicate"))


def _kind_of_repeat(names: list[str], spec: Spec) -> str:
    """The new column's name. Options may always call it `replicate`."""
    is_named = "replicate" in split_names([*spec.named, *spec.ignore], ()) or any(
        "replicate" in each for each in spec.where
    )
    return "fold" if not is_named and all(hint(name) == "fold" for name in names) else "replicate"


def _stack(table: Table, measures: Measures, key: str, kept: list[str]) -> Table:
    """The `kept` columns, the name that each row's columns stood under, and a column for each measure."""
    frame, names = table.frame, list(dict.fromkeys(each for own in measures.values() for each in own))
    columns = {key: np.repeat(np.array(list(measures), object), len(frame))}
    for name in (name for name in names if name == names[0] or name not in (*kept, key)):
        parts = [frame[own[name]] if name in own else pd.Series(np.nan, frame.index) for own in measures.values()]
        columns[name] = pd.concat(parts).to_numpy()
    long = frame[kept].iloc[np.tile(np.arange(len(frame)), len(measures))].assign(**columns)
    return Table(long, replace(table.source, stacked={names[0]: key} if len(names) == 1 else {}))


def _free_name(taken: list[str], name: str) -> str:
    return next(each for each in (name, *(f"{name} {k}" for k in range(2, len(taken) + 3))) if each not in taken)
