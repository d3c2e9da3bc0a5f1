"""Noticing, while a study runs, that its target's files change or that its runs overwrite each other's."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle, islice
from pathlib import Path

from userfiles.errors import InputError

from ..study.definition import Study
from ..study.instances import Instance, hash_path, hash_text
from .files import TEMPLATE_FILE, Signature, is_file, may_be_output, signature, target_files
from .identity import OUTPUT, hash_file

_MOST_LISTED = 500
_INSTANCES_A_LOOK = 200


class TargetWatch:
    """Over the targets of one command. A file is hashed again only if it has been written."""

    def __init__(self, targets: Mapping[str, Study], parts: dict[str, str]) -> None:
        """Each target's key opens the names of its `parts`."""
        self._targets, self.parts = targets, dict(parts)
        self._seen: dict[str, Signature] = {}
        self._paths = self._files()
        self._running: str | None = None
        self._first_runs = False

    def _files(self) -> dict[str, Path]:
        return {key + name: path for key, own in self._targets.items() for name, path in target_files(own).items()}

    def start(self, key: str, has_results: bool) -> list[str]:
        """Before this target's runs. Return what has changed so far."""
        changed = self.changed(storing=False)
        self._running, self._first_runs = key, not has_results and not self._targets[key].target.workdir
        return changed

    def changed(self, storing: bool) -> list[str]:
        """The files that were edited, have gone or have appeared. To be asked often, and before results are stored.

        A file that the runs make, or that the first of them change, is their output, and is so marked in `parts`.
        """
        try:
            files = self._files()
        except InputError as error:
            return [str(error).rpartition(". ")[0]]
        self._paths, changed = self._paths | files, []
        for name, path in self._paths.items():
            now = signature(path)
            if self.parts.get(name) == OUTPUT or self._seen.get(name, ()) == now:
                continue
            self._seen[name] = now
            if _hash_or_none(path) == self.parts.get(name, ""):
                continue
            if self._is_output(name, path):
                self.parts[name] = OUTPUT
            else:
                changed.append(name)
        self._first_runs = self._first_runs and not storing
        return changed

    def _is_output(self, name: str, path: Path) -> bool:
        if self._running is None or not may_be_output(self._targets[self._running], path):
            return False
        own = (each for key, each in self._paths.items() if key.startswith(self._running or ""))
        may_change = (self._first_runs or TEMPLATE_FILE in name) and not os.access(path, os.X_OK)
        return path in own and (name not in self.parts or may_change)


class InstanceWatch:
    """Over the instances that are files."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        self._instances = instances
        self._seen = {
            number: signature(Path(each.argument))
            for number, each in enumerate(instances)
            if each.argument and each.sha256 != hash_text(each.argument) and Path(each.argument).is_absolute()
            if is_file(Path(each.argument))
        }
        self._turns = cycle(list(self._seen))

    def changed(self, storing: Iterable[int]) -> list[str]:
        """Of those whose results are to be stored, and of the others in turn."""
        found = []
        for number in self._seen.keys() & {*storing, *islice(self._turns, _INSTANCES_A_LOOK)}:
            instance = self._instances[number]
            path = Path(str(instance.argument))
            if (now := signature(path)) != self._seen[number]:
                self._seen[number] = now
                found += [] if _hash_or_none(path, hash_path) == instance.sha256 else [instance.name]
        return found


def _hash_or_none(path: Path, hashed: Callable[[Path], str] = hash_file) -> str | None:
    try:
        return hashed(path)
    except OSError:
        return None


class FolderWatch:
    """Counts how often each file in the runs' common folder is written anew. A log that only grows is harmless."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._seen, self._next_look = folder, dict[str, Signature](), 0.0
        self.rewrites = Counter[str]()
        self.look()

    def look(self, always: bool = False) -> None:
        if not always and time.monotonic() < self._next_look:
            return
        began = time.monotonic()
        try:
            with os.scandir(self._folder) as entries:
                files = [entry for entry, _ in zip(entries, range(_MOST_LISTED), strict=False) if entry.is_file()]
        except OSError:
            return
        for entry in files:
            before, now = self._seen.get(entry.name), signature(entry)
            if (
                before
                and now
                and now != before
                and now[0] <= before[0]
                and not entry.name.startswith((".", "study.sqlite"))
            ):
                self.rewrites[entry.name] += 1
            self._seen[entry.name] = now
        self._next_look = time.monotonic() + 200 * (time.monotonic() - began)
