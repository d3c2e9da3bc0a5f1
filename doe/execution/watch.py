"""Noticing, while a study runs, that its target's files change or that its runs overwrite each other's."""

import os
import time
from collections import Counter
from pathlib import Path

from .identity import hash_file

_CODE = (".py", ".sh", ".jar", ".r", ".jl", ".pl", ".rb", ".js", ".awk", ".so")
_MOST_LISTED = 500

Signature = tuple[int, int, int] | None


def _signature(path: Path | os.DirEntry[str]) -> Signature:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns, found.st_ino


class TargetWatch:
    """A file is hashed again only if its size or time has changed."""

    def __init__(self, files: dict[str, Path], hashes: dict[str, str], all_inputs: bool) -> None:
        """Unless they are known to be `all_inputs`, a file that the first runs change is taken to be their output."""
        self._files, self._hashes, self._started = files, hashes, all_inputs
        self._seen = {name: _signature(path) for name, path in files.items()}
        self.outputs: list[str] = []

    def changed(self) -> list[str]:
        """To be asked before results are stored."""
        found = []
        for name, path in self._files.items():
            signature = _signature(path)
            if name in self.outputs or signature == self._seen[name]:
                continue
            if not self._started and path.suffix.lower() not in _CODE and not os.access(path, os.X_OK):
                self.outputs.append(name)
            elif _hash_or_none(path) != self._hashes[name]:
                found.append(name)
            self._seen[name] = signature
        self._started = True
        return found


def _hash_or_none(path: Path) -> str | None:
    try:
        return hash_file(path)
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
            before, now = self._seen.get(entry.name), _signature(entry)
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
