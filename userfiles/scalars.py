"""numpy's scalars, taken wherever Python's own are."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_DEEPEST = 25


def python_scalars(value: Any, depth: int = 0) -> Any:
    """The value, with Python's number, truth value or text for each of numpy's, in lists and dicts too."""
    if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        return value.item()
    if depth < _DEEPEST and type(value) in (list, tuple):
        return type(value)(python_scalars(item, depth + 1) for item in value)
    if depth < _DEEPEST and type(value) is dict:
        return {python_scalars(key): python_scalars(item, depth + 1) for key, item in value.items()}
    return value


def takes_numpy_scalars(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @functools.wraps(function)
    def converting(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return function(*python_scalars(args), **python_scalars(keywords))

    return converting
