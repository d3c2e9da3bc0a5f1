"""Levels and fixed values that are lists, tuples, dicts or None.

Inside the toolkit such a value is its Python text, such as "[64, 64]", which can be hashed, stored and shown. A study's
`origin.literals` lists those texts, and they become values again for the target and in the results.
"""

import ast
from collections.abc import Mapping
from typing import Any

_DEEPEST = 20


def as_texts(keys: dict[str, Any]) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """A study's keys with each such value as text, and those texts by the parameter's name."""
    found: dict[str, list[str]] = {}

    def text(name: str, value: Any) -> Any:
        if value is not None and not isinstance(value, list | tuple | dict):
            return value
        try:
            written = repr(_plain(value, 0))
            ast.literal_eval(written)
        except (ValueError, SyntaxError):
            return value  # refused later, with its place
        found.setdefault(name, []).append(written)
        return written

    def setting(table: Any) -> Any:
        return {name: text(name, value) for name, value in table.items()} if isinstance(table, dict) else table

    def factor(name: str, spec: Any) -> Any:
        if isinstance(spec, dict) and "levels" in spec:
            return spec | {"levels": factor(name, spec["levels"])}
        return [text(name, level) for level in spec] if isinstance(spec, list | tuple) else spec

    keys = dict(keys)
    if isinstance(keys.get("factors"), dict):
        keys["factors"] = {name: factor(name, spec) for name, spec in keys["factors"].items()}
    for table in keys.keys() & {"fixed", "baseline"}:
        keys[table] = setting(keys[table])
    if isinstance(keys.get("candidates"), list):
        keys["candidates"] = list(map(setting, keys["candidates"]))
    if isinstance(keys.get("reference"), dict):
        keys["reference"] = {title: setting(table) for title, table in keys["reference"].items()}
    return keys, found


def _plain(value: Any, depth: int) -> Any:
    if depth > _DEEPEST:
        raise ValueError("nested too deeply")
    if isinstance(value, dict):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(_plain(item, depth + 1) for item in value)
    return value


def as_values(setting: Mapping[str, Any], literals: Mapping[str, list[str]]) -> dict[str, Any]:
    """Undo `as_texts`. Each call makes new lists, so a target may change them."""
    return {
        name: ast.literal_eval(value) if isinstance(value, str) and value in literals.get(name, ()) else value
        for name, value in setting.items()
    }
