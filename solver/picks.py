"""Parameters from a pick.json."""

import json
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

from userfiles.errors import InputError
from userfiles.text import read_text

from .instance import Instance
from .params import AnyParams
from .readers.draft import PROBLEM_OPTIONS
from .search import ALGORITHMS, check_suits, make_params


def choose_params(
    algorithm: str | None, pick: Path | None, instances: Collection[Instance], default: str
) -> tuple[str, AnyParams, dict[str, Any]]:
    """An algorithm, its parameters, and what the pick's study said of the problem.

    If no algorithm is named, it is the one that the instances need, or that the pick fits.
    """
    picked = {} if pick is None else _read(pick)
    of_the_problem = {name: value for name, value in picked.items() if name in PROBLEM_OPTIONS}
    of_the_study = (*PROBLEM_OPTIONS, "time_limit", "trace")  # the command line has its own
    values = {name: value for name, value in picked.items() if name not in of_the_study}
    fitting = [name for name, kind in ALGORITHMS.items() if values.keys() <= {item.name for item in fields(kind)}]
    if any(instance.extensions for instance in instances):
        algorithm = algorithm or "dpso-team"
    algorithm = algorithm or (default if default in fitting or not fitting else fitting[0])
    make_params(algorithm)
    for instance in instances:
        check_suits(algorithm, instance)
    try:
        return algorithm, make_params(algorithm, values), of_the_problem
    except InputError as error:
        raise InputError(f"{pick}, for {algorithm}: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}. Give a pick.json that a study wrote.") from None
    parts = [content.get("fixed", {}), content.get("parameters", content)] if isinstance(content, dict) else [content]
    if not all(isinstance(part, dict) for part in parts):
        raise InputError(f'{path} holds no parameters. It should read {{"parameters": {{"name": value}}}}.')
    return {name: value for part in parts for name, value in part.items()}
