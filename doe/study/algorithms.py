"""The algorithms that ship with this package, each known by a version of its results."""

import tomllib
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

_VERSIONS = Path(__file__).parent / "builtin" / "algorithms" / "versions.toml"
DISTRIBUTION = Path(__file__).resolve().parents[2]


class Algorithm(NamedTuple):
    name: str
    version: int


@cache
def algorithms() -> dict[str, Algorithm]:
    """By each reference under which a study can name one."""
    tables = tomllib.loads(_VERSIONS.read_text(encoding="utf-8"))
    return {
        reference: Algorithm(name, table["version"])
        for name, table in tables.items()
        for reference in table["functions"]
    }


def built_in(function: Any, folder: Path) -> Algorithm | None:
    """The algorithm that a study in `folder` means by this reference or callable, if it is one of ours."""
    if callable(function):
        function = f"{getattr(function, '__module__', '')}:{getattr(function, '__qualname__', '')}"
    if function not in algorithms():
        return None
    users_own = PathFinder.find_spec(function.partition(".")[0], [str(folder)])
    if users_own and users_own.origin and folder.resolve() != DISTRIBUTION:
        return None
    return algorithms()[function]
