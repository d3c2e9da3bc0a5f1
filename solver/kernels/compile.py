"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counting (_nrt) is off: it would otherwise
# touch every array of a named tuple at every call.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"nnan", "nsz"},
}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}  # wrappers are slow to compile

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()[:12]


def inline(function: Function) -> Function:
    """A small kernel that is copied into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def kernel(function: Function) -> Function:
    """A kernel that other kernels call."""
    return cast(Function, numba.njit(**_INNER)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls, cached on disk where a folder is writable."""
    # numba watches only the defining file. It names its cache files after the function, so a
    # name that holds a digest of all kernels keeps a caller from going stale.
    function.__qualname__ += f"_{_SOURCES}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
