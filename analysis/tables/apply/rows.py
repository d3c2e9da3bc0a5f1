"""`--split` and `--where`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import folded
from userfiles.numbers import parse_number

from ...formats import counted
from ...model.layout import label
from ..load.table import Table
from ..load.values import retyped, typed

FIELD = re.compile(r"\{([^{}]*)\}")


def split_columns(table: Table, splits: Sequence[str]) -> Table:
    """Each of the `splits` is a column and a template, whose fields take the column's place."""
    for text in splits:
        frame, (name, _, template) = table.frame, text.partition("=")
        literals, fields = FIELD.split(template)[::2], [field.strip() for field in FIELD.findall(template)]
        named = list(filter(None, fields))
        if not named or len(set(named)) < len(named) or not all(literals[1:-1]):
            raise InputError(
                f"--split is {text!r}. Give a column and a template with different fields, and text between them, as "
                'in --split "name=BM_Sort/{algorithm}/{instance}".'
            )
        name = table.find(name)
        if taken := [field for field in named if field in frame and field != name]:
            raise InputError(f"{table} has a column {taken[0]!r} already. Give that field of --split another name.")
        codes, texts = pd.factorize(frame[name], use_na_sentinel=False)
        parts = [_parts(label(each), literals) for each in texts]
        others = [label(each) for each, found in zip(texts, parts, strict=True) if found is None]
        if len(others) == len(texts):
            raise InputError(f"{table}: no {name} is like {template!r}. Fit the template to {others[0]!r}.")
        new = pd.DataFrame([found or [""] * len(fields) for found in parts], columns=fields, dtype=object)[named]
        new = new.iloc[codes].set_axis(frame.index)
        fits, place = (new != "").all(axis=1).to_numpy(), table.names.index(name)
        if others:
            rows = counted(int((~fits).sum()), "row")
            table = table.noting(f"Left out {rows} whose {name} is not like {template}: {listing(others, 3)}.")
        order = [*frame.columns[:place], *named, *frame.columns[place + 1 :]]
        table = table.holding(retyped(frame[fits].assign(**{field: typed(new[field][fits]) for field in named})[order]))
    return table


def _parts(text: str, literals: list[str]) -> list[str] | None:
    """What stands between the literals. Each field but the last ends at the next literal."""
    if not (text.startswith(literals[0]) and text.endswith(literals[-1])):
        return None
    rest, parts = text[len(literals[0]) : len(text) - len(literals[-1])], []
    for literal in literals[1:-1]:
        part, _, rest = rest.partition(literal)
        parts.append(part)
    return [*parts, rest] if all(parts) and rest else None


def condition(table: Table, text: str) -> tuple[str, bool, str]:
    """The column, whether it is to equal the value, and the value. Either may hold an equals sign."""
    splits = [
        (text[: each.start()].strip(), each[0] == "=", text[each.end() :].strip()) for each in re.finditer("!?=", text)
    ]
    if not splits or not splits[0][0] or text[: text.index("=")].endswith(("<", ">")):
        raise InputError(f'--where is {text!r}. Give a column and a value, as in --where "metric=error" or "n!=10".')
    return next((each for each in splits if table.has(each[0])), splits[0])


def on_its_columns(table: Table, conditions: Sequence[str]) -> list[str]:
    """The others may be on a column that splitting or stacking will make."""
    return [text for text in conditions if table.has(condition(table, text)[0])]


def matching(table: Table, conditions: Sequence[str]) -> np.ndarray:
    """Several values for one column keep the rows of each."""
    wanted, kept = dict[str, np.ndarray](), np.ones(len(table.frame), bool)
    for name, equal, value in (condition(table, text) for text in conditions):
        rows = _rows_with(table, column := table.find(name), value)
        if equal:
            wanted[column] = wanted.get(column, False) | rows
        else:
            kept &= ~rows
    kept = np.all([kept, *wanted.values()], axis=0)
    if not kept.any():
        raise InputError(f"{table} has no row with {' and '.join(conditions)}. Remove one --where.")
    return kept


def kept_rows(table: Table, kept: np.ndarray) -> Table:
    return table if kept.all() else table.holding(retyped(table.frame[kept]))


def _rows_with(table: Table, name: str, value: str) -> np.ndarray:
    codes, levels = pd.factorize(table.frame[name])
    texts, number = [*(label(level).strip() for level in levels.tolist()), ""], parse_number(value)
    found = [text == value for text in texts]
    if not any(found):
        found = [
            folded(text) == folded(value) or (number is not None and parse_number(text) == number) for text in texts
        ]
    if not (rows := np.array(found)[codes]).any():
        raise InputError(f"{table}: no row has {value!r} in the column {name!r}. {suggestion(value, texts[:-1][:500])}")
    return rows
