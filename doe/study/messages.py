"""Turning a validation failure into a place in the study file and a remedy."""

import re
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel

from userfiles.errors import suggestion

Key = tuple[str | int, ...]

_UNION_BRANCH = re.compile(r"bool|int|str|float|(list|dict)\[.*")


def find_line(text: str, key: Key) -> int | None:
    """The line that sets `key`, or as much of it as can be found."""
    found, start = None, 0
    for part in key:
        name = re.escape(str(part))
        match = re.compile(rf"""(?m)^[^#\n]*?(?<![\w-])["']?{name}["']?[ \t]*[=.\]]""").search(text, start)
        if isinstance(part, str) and match:
            found, start = text.count("\n", 0, match.end()) + 1, match.start()
    return found


def explain(problem: Mapping[str, Any], root: type[BaseModel]) -> tuple[Key, str]:
    """Reword one of pydantic's errors."""
    location, kind, value = problem["loc"], problem["type"], problem["input"]
    key = tuple(part for part in location if not (isinstance(part, str) and _UNION_BRANCH.fullmatch(part)))
    if key[:1] == ("target_values",):  # as the file has it
        key = ("responses", *key[1:])
    if kind == "extra_forbidden":
        name, known = location[-1], _keys_at(root, location[:-1])
        if name in root.model_fields:
            return (
                location,
                f"this key belongs at the top of the file, above every [table]. Move {name} there.",
            )
        hint = suggestion(name, known)
        if location[0] == "algorithms" and "Did you mean" not in hint:
            is_table = isinstance(value, dict)
            hint = 'Put a name with a full stop in quotation marks, as in [algorithms."v1.5"].' if is_table else hint
            hint += "" if is_table else f" A parameter goes in parameters = {{ {name} = {value!r} }}."
        return location, f"unknown key. {hint}"
    if kind == "missing":
        return key, "this is missing. Add it; `doe init` writes an example."
    if kind == "value_error":
        return key, str(problem["ctx"]["error"])
    if kind == "literal_error":
        options = re.findall(r"'(.*?)'", problem["ctx"]["expected"])
        other = " A value to aim at is written as { target = 20 }." if key[:1] == ("responses",) else ""
        return key, f"{value!r} is not known. {suggestion(str(value), options)}{other}"
    if kind in ("model_type", "dict_type"):
        return key, f"{value!r} is not a table. Write [{'.'.join(map(str, key))}] with key = value lines under it."
    if kind == "too_long":
        return key, f"there are {len(value):,}, and the limit is {problem['ctx']['max_length']:,}. Remove some."
    shown = "" if kind == "too_short" else f"{value!r} is not allowed. "
    return (
        key,
        f"{shown}{problem['msg'].replace('Input should', 'It should').replace(' after validation', '')}.",
    )


def _keys_at(model: type[BaseModel], location: Key) -> list[str]:
    if location:
        annotation: Any = model.model_fields[str(location[0])].annotation
        while get_args(annotation):
            annotation = [each for each in get_args(annotation) if each is not type(None)][-1]
        model = annotation
    known = [name for name in model.model_fields if name != "origin"]
    return [*known, "step"] if "low" in known else known
