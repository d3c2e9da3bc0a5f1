"""Factors that are packed in one name, such as BM_Sort/radix/64."""

import math
import re

from userfiles.numbers import parse_number

from ...model.layout import label
from ..load.table import Table
from ..load.values import is_text
from ..names import hint, names_a_result
from ..spec import Spec
from .draft import Draft

_SEPARATORS = "/_- :"
_LEAST_FILLED = 0.8
"""Parts of a name are crossed if this share of their combinations occurs."""


def suggested_split(table: Table, draft: Draft) -> list[str]:
    """Where one column of names is all the design that there is, and its parts are crossed."""
    spec, packed = draft.spec, draft.tool.packed
    if spec.design or spec.algorithms or draft.tool.parameters:
        return []
    names = [packed] if packed else _only_design_column(table, spec)
    texts = [label(each) for name in names if name not in spec.ignore for each in table.frame[name].dropna().unique()]
    for separator in _SEPARATORS if texts and not re.search("[{}]", texts[0]) else ():
        if parts := _crossed_parts(texts, separator, is_known_as_packed=bool(packed)):
            return [f"{names[0]}={separator.join(_fields(parts, table.names))}"]
    return []


def _crossed_parts(texts: list[str], separator: str, is_known_as_packed: bool) -> list[list[str]]:
    """The values of each part, if the separator cuts all names alike and the parts are crossed."""
    rows = [text.split(separator) for text in texts]
    if len({len(row) for row in rows}) > 1 or not all(map(all, rows)):
        return []
    parts = [sorted(set(part)) for part in zip(*rows, strict=True)]
    sizes = [len(part) for part in parts if len(part) > 1]
    least_varying = 1 if is_known_as_packed and len(parts) > 1 else 2
    return parts if len(sizes) >= least_varying and len(texts) / math.prod(sizes) >= _LEAST_FILLED else []


def _only_design_column(table: Table, spec: Spec) -> list[str]:
    if not spec.comparing or not spec.goals or not table.has(spec.goals[0].response):
        return []
    frame = table.frame
    levels = {name: frame[name].nunique() for name in frame if not names_a_result(name) and hint(name) != "seed"}
    design = [name for name, count in levels.items() if count > 1 and (is_text(frame[name]) or count <= len(frame) / 2)]
    return design if len(design) == 1 and is_text(frame[design[0]]) and hint(design[0]) != "algorithm" else []


def _fields(parts: list[list[str]], columns: list[str]) -> list[str]:
    """A number is a size, unless it has a name, as in `threads:4`. A lone part of words is the algorithm."""
    keys = [{text.rpartition(":")[0] for text in part} for part in parts]
    numeric = [all(parse_number(text.rpartition(":")[2]) is not None for text in part) for part in parts]
    numeric = [is_number and len(own) == 1 for is_number, own in zip(numeric, keys, strict=True)]
    worded = sum(len(part) > 1 and not is_number for part, is_number in zip(parts, numeric, strict=True))
    taken, fields = set(columns), []
    for part, is_number, (key, *_) in zip(parts, numeric, keys, strict=True):
        stem = key or "size" if is_number else "algorithm" if worded == 1 else "part"
        name = next(each for each in (stem, *(f"{stem}{k}" for k in range(2, len(taken) + 3))) if each not in taken)
        taken |= {name} if len(part) > 1 else set()
        fields.append(part[0] if len(part) == 1 else f"{key}:{{{name}}}" if key and is_number else f"{{{name}}}")
    return fields
