"""Factors that are packed in one name, such as BM_Sort/radix/64."""

import math
import re
from collections.abc import Sequence

import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.numbers import parse_number

from ...formats import counted
from ...model.layout import label
from ..load.values import find_column, has_column, is_text, retyped, source, typed
from ..names import hint, names_a_result
from ..spec import Options
from .profiles import Profile

_FIELD = re.compile(r"\{([^{}]*)\}")
_SEPARATORS = "/_- :"
_MOST_FIELDS = 12
_MOST_NAMES, _LONGEST = 100_000, 1000
"""A split is looked for in so many names, if all have fewer characters than this."""
_LEAST_FILLED = 0.8
"""Parts of a name are crossed if this share of their combinations occurs."""


def split_columns(frame: pd.DataFrame, splits: Sequence[str], notes: list[str]) -> pd.DataFrame:
    """Each of the `splits` is a column and a template, whose fields take the column's place."""
    for text in splits:
        name, _, template = text.partition("=")
        literals, fields = _FIELD.split(template)[::2], [field.strip() for field in _FIELD.findall(template)]
        named = list(filter(None, fields))
        if not named or len(set(named)) < len(named) or not all(literals[1:-1]) or len(fields) > _MOST_FIELDS:
            raise InputError(
                f"--split is {text!r}. Give a column and a template with up to {_MOST_FIELDS} different fields, and "
                'text between them, as in --split "name=BM_Sort/{algorithm}/{instance}".'
            )
        name = find_column(frame, name)
        if taken := [field for field in named if field in frame and field != name]:
            raise InputError(
                f"{source(frame)} has a column {taken[0]!r} already. Give that field of --split another name."
            )
        codes, texts = pd.factorize(frame[name], use_na_sentinel=False)
        parts = [_parts(label(each), literals) for each in texts]
        others = [label(each) for each, found in zip(texts, parts, strict=True) if found is None]
        if len(others) == len(texts):
            raise InputError(f"{source(frame)}: no {name} is like {template!r}. Fit the template to {others[0]!r}.")
        table = pd.DataFrame([found or [""] * len(fields) for found in parts], columns=fields, dtype=object)[named]
        table = table.iloc[codes].set_axis(frame.index)
        fits, place = (table != "").all(axis=1).to_numpy(), list(frame).index(name)
        if others:
            notes.append(
                f"Left out {counted(int((~fits).sum()), 'row')} whose {name} is not like {template}: "
                f"{listing(others, 3)}."
            )
        order = [*frame.columns[:place], *named, *frame.columns[place + 1 :]]
        frame = retyped(frame[fits].assign(**{field: typed(table[field][fits]) for field in named})[order])
    return frame


def _parts(text: str, literals: list[str]) -> list[str] | None:
    """What stands between the literals. Each field but the last ends at the next literal."""
    if not (text.startswith(literals[0]) and text.endswith(literals[-1])):
        return None
    rest, parts = text[len(literals[0]) : len(text) - len(literals[-1])], []
    for literal in literals[1:-1]:
        part, _, rest = rest.partition(literal)
        parts.append(part)
    return [*parts, rest] if all(parts) and rest else None


def suggested_split(frame: pd.DataFrame, profile: Profile, options: Options) -> list[str]:
    """Where one column of names is all the design that there is, and its parts are crossed."""
    names = [profile.packed] if profile.packed else _only_design_column(frame, options)
    if not names or options.named or options.algorithms or names[0] in options.ignore:
        return []
    texts = [label(each) for each in frame[names[0]].dropna().unique()[:_MOST_NAMES]]
    if max(map(len, texts)) >= _LONGEST or _FIELD.search(texts[0]):
        return []
    for separator in _SEPARATORS:
        if parts := _crossed_parts(texts, separator, is_known_as_packed=bool(profile.packed)):
            return [f"{names[0]}={separator.join(_fields(parts, frame))}"]
    return []


def _crossed_parts(texts: list[str], separator: str, is_known_as_packed: bool) -> list[list[str]]:
    """The values of each part, if the separator cuts all names alike and the parts are crossed."""
    rows = [text.split(separator) for text in texts]
    if len({len(row) for row in rows}) > 1 or not all(map(all, rows)):
        return []
    parts = [sorted(set(part)) for part in zip(*rows, strict=True)]
    sizes = [len(part) for part in parts if len(part) > 1]
    least_varying = 1 if is_known_as_packed and len(parts) > 1 else 2
    return parts if len(sizes) >= least_varying and len(texts) >= _LEAST_FILLED * math.prod(sizes) else []


def _only_design_column(frame: pd.DataFrame, options: Options) -> list[str]:
    if not options.comparing or not options.goals or not has_column(frame, options.goals[0].response):
        return []
    levels = {name: frame[name].nunique() for name in frame if not names_a_result(name) and hint(name) != "seed"}
    design = [name for name, count in levels.items() if count > 1 and (is_text(frame[name]) or count <= len(frame) / 2)]
    return design if len(design) == 1 and is_text(frame[design[0]]) and hint(design[0]) != "algorithm" else []


def _fields(parts: list[list[str]], frame: pd.DataFrame) -> list[str]:
    """A number is a size. Words name the algorithm, if only one part has words."""
    numeric = [all(parse_number(text) is not None for text in part) for part in parts]
    worded = sum(len(part) > 1 and not is_number for part, is_number in zip(parts, numeric, strict=True))
    taken, fields = set(frame.columns), []
    for part, is_number in zip(parts, numeric, strict=True):
        stem = "size" if is_number else "algorithm" if worded == 1 else "part"
        name = next(each for each in (stem, *(f"{stem}{k}" for k in range(2, len(taken) + 3))) if each not in taken)
        taken |= {name} if len(part) > 1 else set()
        fields.append(f"{{{name}}}" if len(part) > 1 else part[0])
    return fields
