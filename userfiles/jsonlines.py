"""JSON Lines, or a list of objects in JSON, as rows of text."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import InputError, excerpt

_DEEPEST = 20
"""Objects that are nested deeper than this stay as text."""


def json_rows(path: Path, text: str) -> Iterator[tuple[int, list[str]]]:
    """A header, then a row for each object. Nested objects give columns such as `config.rate`."""
    names: dict[str, int] = {}
    rows = []
    for line, record in _records(path, text):
        if not isinstance(record, dict):
            raise InputError(f"{path}, line {line}: {excerpt(str(record))} is not an object. Give one for each run.")
        cells = {names.setdefault(name, len(names)): cell for name, cell in _flattened(record, "")}
        rows.append((line, [cells.get(column, "") for column in range(len(names))]))
    yield 0, list(names)
    yield from (row for row in rows if any(row[1]))


def _records(path: Path, text: str) -> Iterator[tuple[int, Any]]:
    """Each with its line; in a list, with its position."""
    if records := _listed_in_one_object(text):
        yield from enumerate(records, start=1)
        return
    whole = text.lstrip().startswith("[")
    for number, line in enumerate([text] if whole else text.split("\n"), start=1):
        try:
            parsed = json.loads(line) if line.strip() else {}
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {number + error.lineno - 1}: {error.msg}. Give one whole JSON object on each line; "
                "a job that was cut short may have left half of one."
            ) from None
        except RecursionError:
            raise InputError(f"{path}, line {number}: the JSON is nested too deeply. Flatten it.") from None
        yield from enumerate(parsed, start=1) if whole else [(number, parsed)]


def _listed_in_one_object(text: str) -> list[Any]:
    """The longest list of objects, where the whole file is one object, as from hyperfine or pytest-benchmark.

    An object that holds nothing but objects has a row for each, with its key under `name`. If those in turn hold
    nothing but objects under the same keys, the rows are the inner ones, and the outer key is their `instance`.
    """
    try:
        whole = json.loads(text) if text.lstrip().startswith("{") else {}
    except (json.JSONDecodeError, RecursionError):
        return []
    if len(whole) > 1 and all(isinstance(each, dict) for each in whole.values()):
        return _by_key(whole)
    lists = [each for each in whole.values() if isinstance(each, list) and all(isinstance(item, dict) for item in each)]
    return max(lists, key=len, default=[])


def _by_key(whole: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    inner = [each for own in whole.values() for each in own.values()]
    are_runs = all(isinstance(each, dict) and each.keys() == inner[0].keys() for each in inner)
    if are_runs and len(inner) > len(whole) and len(inner[0]) > 1:
        return [{"instance": key, "name": name} | each for key, own in whole.items() for name, each in own.items()]
    return [{"name": key} | each for key, each in whole.items()]


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, "" if value is None else value.strip() if isinstance(value, str) else json.dumps(value)
