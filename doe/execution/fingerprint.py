"""Hashes that show whether a target has changed, taken without running it."""

import hashlib
from pathlib import Path
from typing import Any

from ..study.algorithms import built_in
from ..study.definition import Study
from ..study.instances import hash_path, hash_text
from .callables import describe
from .files import INTERPRETER, target_files

_VERSION_OF = "the version of "
_FIRST_SOURCES = (
    "2867d0b83d19751b516c55611560c86941a33fecd7f97056081a716e8c26c869",
    "574240e0b5b02a6fbb19744122ddbd0859d45adf7664bf725b0f9c440eff8233",
)
"""Release 66e5b90 stored a hash for each source file of a built-in algorithm. These are digests of its two lists:
the second has the file readers too, as it did for a study in the repository's own folder."""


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
            parts[f"the {key}"] = hash_text(_reference(function))
            parts[_VERSION_OF + algorithm.name] = str(algorithm.version)
        elif callable(function):
            parts[f"the {key}"] = hash_text(repr(describe(function, set())))
        elif function:
            parts[f"the {key}"] = hash_text(Path(function.replace("\\", "/")).name)
    try:
        return parts | {name: hash_file(path) for name, path in target_files(study).items()}
    except OSError as error:
        raise study.error(("target",), f"cannot read {error.filename}: {error.strerror}. Check the file.") from None


def upgraded(stored: dict[str, str], stored_target: dict[str, Any], study: Study) -> dict[str, str]:
    """A stored fingerprint in today's form: the built-in algorithms of release 66e5b90 are version 1."""
    if any(name.startswith(_VERSION_OF) for name in stored):
        return stored
    versions, references = {}, {}
    for key in ("function", "setup"):
        function = getattr(study.target, key)
        algorithm = built_in(function, study.folder)
        if algorithm and stored_target.get(key) == study.target.model_dump()[key]:
            versions[_VERSION_OF + algorithm.name] = "1"
            references[f"the {key}"] = hash_text(_reference(function))
    ours = sorted(item for item in stored.items() if item[0].startswith(("solver/", "userfiles/")))
    was_built_in = versions or built_in(stored_target.get("function"), study.folder)
    if was_built_in and hash_text(repr(ours)) in _FIRST_SOURCES:
        stored = {name: digest for name, digest in stored.items() if (name, digest) not in ours}
    return stored | references | versions


def _reference(function: Any) -> str:
    return function if isinstance(function, str) else f"{function.__module__}:{function.__qualname__}"


def hash_file(path: Path) -> str:
    if path.suffix == ".py":  # a checkout with other line ends is the same program
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return hash_path(path)
