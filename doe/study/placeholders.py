"""Filling in a command's placeholders."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Template = Sequence[str | list[str]]

# Braces round anything else, as in {"cost": 1} or {print $1}, are plain text.
_PLACEHOLDER = re.compile(r"""\{\{|\}\}|\{([^{}"':$()]+)\}""")


def words(template: Template) -> list[str]:
    return [word for part in template for word in ([part] if isinstance(part, str) else part)]


def placeholders(arguments: Iterable[str]) -> list[str]:
    return [name for argument in arguments for name in _PLACEHOLDER.findall(argument) if name]


def spell(value: Any, spellings: Mapping[str, str]) -> str:
    """A value as the study file wrote it. The items of a list are joined by commas."""
    if isinstance(value, list | tuple):
        return ",".join(spell(item, spellings) for item in value)
    if isinstance(value, bool):
        return str(value).lower()
    return spellings.get(repr(value), repr(value)) if isinstance(value, float) else str(value)


def fill(template: Template, values: Mapping[str, str]) -> list[str]:
    """The command line. An argument or a group that uses an inactive factor is left out."""
    arguments = []
    for part in template:
        group = words([part])
        if all(name in values for name in placeholders(group)):
            arguments += [_PLACEHOLDER.sub(lambda m: values[m[1]] if m[1] else m[0][0], word) for word in group]
    return arguments
