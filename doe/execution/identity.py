"""What makes two runs the same call, found without running the target. `run`, `tune` and `compare` all ask here.

Two runs of one setting, instance and seed are the same call if their targets have the same code and files, get the
same arguments, and are read in the same way. `timeout` and `memory` only decide whether a run may finish.
"""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from userfiles.errors import InputError, listing

from ..study.algorithms import built_in
from ..study.definition import Study
from ..study.instances import hash_path, hash_text
from ..study.placeholders import placeholders, spell, words
from .callables import describe
from .files import INTERPRETER, LEVEL_FILE, target_files

VERSION_OF = "the version of "
OUTPUT = "output"
"""In the place of the hash of a file that the runs write themselves."""
COMPLETE = {"the list of parts": "complete"}
"""Marks a fingerprint that names the runs' own files too, so that any further file is a change."""
_KEYS = ("patterns", "output", "workdir", "arguments", "bound", "reports_time", "threads")


@dataclass(frozen=True)
class Identity:
    """Of stored runs."""

    studies: Sequence[Study]
    """Those that have made them, the latest first."""
    parts: dict[str, str]
    """The latest's fingerprint."""
    has_traces: bool = False

    def differences(self, study: Study, parts: dict[str, str]) -> list[str]:
        """Why this study's runs would be other calls, in words. There is nothing if they are the same."""
        before, found = self.studies[0], []
        if edited := [*self._edited(study, parts), *_moved(before, study)]:
            found.append(f"the target has changed ({listing(dict.fromkeys(edited), 5)})")
        if keys := [key for key in _KEYS if getattr(before.target, key) != getattr(study.target, key)]:
            found.append(f"the target's {listing(keys)} has changed")
        if not set(before.target.exit_codes or [0]) <= set(study.target.exit_codes or [0]):
            found.append("an exit code no longer means success")
        if (
            "timeout" in _placeholders(study) - {*study.factors, *study.fixed}
            and before.target.timeout != study.target.timeout
        ):
            found.append("the timeout, which the command is given, has changed")
        if self.has_traces and _traced(before) != _traced(study):
            found.append("their traces were thinned for another response or goal")
        return found + self._respelled(study)

    def continued(self, study: Study, parts: dict[str, str]) -> dict[str, str]:
        """The fingerprint to store if there are no differences. It remembers outputs and former levels' files."""
        same_watch = self.studies[0].target.watch == study.target.watch
        outputs = {name: OUTPUT for name, digest in self.parts.items() if digest == OUTPUT and same_watch}
        return {name: digest for name, digest in self.parts.items() if name.startswith(LEVEL_FILE)} | parts | outputs

    def _edited(self, study: Study, parts: dict[str, str]) -> Iterator[str]:
        """Parts that differ, have gone or are new; but not files that only come or go with a level or a `watch`."""
        for name in dict.fromkeys([*self.parts, *parts]):
            before, now = self.parts.get(name), parts.get(name)
            if before in (now, OUTPUT):
                continue
            is_file = not name.startswith("the ") or name.startswith(LEVEL_FILE)
            if (
                not is_file
                or (before and now)
                or (self._was_named(study, name) if now else self._is_named(study, name))
            ):
                yield name

    def _was_named(self, study: Study, name: str) -> bool:
        """Whether the earlier study would have had this file, had it been there."""
        before = self.studies[0]
        target = study.target.model_copy(update={"watch": before.target.watch})
        try:
            return name in target_files(
                study.model_copy(update={"target": target, "factors": before.factors, "fixed": before.fixed})
            )
        except InputError:
            return True

    def _is_named(self, study: Study, name: str) -> bool:
        """Whether this study would still have that file, if it were there."""
        if self.studies[0].target.watch != study.target.watch:
            return False
        return not name.startswith(LEVEL_FILE) or name.removeprefix(LEVEL_FILE) in {
            str(value) for _, value in _values(study)
        }

    def _respelled(self, study: Study) -> list[str]:
        """Values that the store takes for equal, though the target gets 3.1 for one and 3.10 for the other."""
        earlier: dict[tuple[str, str], str] = {}
        for each in reversed(self.studies):
            earlier |= _as_passed(each)
        return [
            f"{name} was passed as {earlier[name, value]} and is now {passed}"
            for (name, value), passed in _as_passed(study).items()
            if earlier.get((name, value), passed) != passed
        ][:5]


def _placeholders(study: Study) -> set[str]:
    target = study.target
    return set(placeholders([*words(target.command or []), target.output or "", target.workdir or ""]))


def _values(study: Study) -> Iterator[tuple[str, object]]:
    """All that the study names."""
    for name, spec in study.factors.items():
        yield from ((name, value) for value in spec.levels or (spec.low, spec.high))
    yield from study.fixed.items()


def _as_passed(study: Study) -> dict[tuple[str, str], str]:
    """By each parameter, and value as the store knows it."""
    spelled, found = _placeholders(study), {}
    for name, value in _values(study):
        plain = study.plain({name: value})[name]
        is_text = name in spelled and isinstance(plain, float | list | tuple)
        found[name, repr(value)] = spell(plain, study.origin.spellings.get(name, {})) if is_text else repr(plain)
    return found


def _moved(before: Study, now: Study) -> Iterator[str]:
    """Functions that are in another file. A study may move as a whole, or be run from elsewhere."""

    def places(study: Study, key: str) -> set[str]:
        function = getattr(study.target, key)
        file = function.rpartition(":")[0].replace("\\", "/") if isinstance(function, str) else ""
        path = os.path.normpath(study.folder / file)
        return {path, os.path.relpath(path, study.folder)} if file.endswith(".py") else {""}

    return (f"the {key}" for key in ("function", "setup") if not places(before, key) & places(now, key))


def _traced(study: Study) -> list[tuple[str, str]]:
    return [(name, study.responses[name]) for name in study.measured[:1]]


def fingerprint(study: Study) -> dict[str, str]:
    """A hash for each part of the target, under a name fit for a message."""
    target, parts = study.target, dict(COMPLETE)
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
