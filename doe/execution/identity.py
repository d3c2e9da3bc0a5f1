"""Hashes that show whether a target has changed, taken without running it."""

import hashlib
from pathlib import Path
from typing import Any

from ..study.algorithms import built_in
from ..study.definition import Study
from ..study.instances import hash_path, hash_text
from .callables import describe
from .files import INTERPRETER, target_files

VERSION_OF = "the version of "


def fingerprint(study: Study) -> dict[str, str]:
    """A hash for each part of the target, under a name fit for a message."""
    target, parts = study.target, {}
    if target.command:
        # An interpreter may move, as with a new virtual environment, without changing the target.
        program, name = target.command[0], Path(target.command[0]).name
        parts["the command"] = hash_text(repr([name if INTERPRETER.fullmatch(name) else program, *target.command[1:]]))
    if target.switches:
        parts["the switches"] = hash_text(repr(target.switches))
    for key in ("function", "setup"):
        function = getattr(target, key)
        if algorithm := built_in(function, study.folder):
            parts[f"the {key}"] = hash_text(reference(function))
            parts[VERSION_OF + algorithm.name] = str(algorithm.version)
        elif callable(function):
            parts[f"the {key}"] = hash_text(repr(describe(function, set())))
        elif function:
            parts[f"the {key}"] = hash_text(Path(function.replace("\\", "/")).name)
    try:
        return parts | {name: hash_file(path) for name, path in target_files(study).items()}
    except OSError as error:
        raise study.error(("target",), f"cannot read {error.filename}: {error.strerror}. Check the file.") from None


def reference(function: Any) -> str:
    return function if isinstance(function, str) else f"{function.__module__}:{function.__qualname__}"


def hash_file(path: Path) -> str:
    if path.suffix == ".py":  # a checkout with other line ends is the same program
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return hash_path(path)
