"""Writing files into a folder that may hold the user's own."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError, listing
from ..notices import notify
from . import manifest, recognize
from .manifest import Manifest

_PARTIAL = ".doe-partial-"
_OF_A_STUDY = ("runs.csv", "pick.json", "report.html")


@dataclass
class Files:
    """The changes that are about to be made in a folder."""

    staging: Path
    ours: frozenset[str]
    """The files that are there already, from us."""
    folder_name: str
    written: list[str] = field(default_factory=list)
    outdated: set[str] = field(default_factory=set)

    def path(self, name: str) -> Path:
        """Where to write the file. It gets its place in the folder once all are whole."""
        if name not in self.written:
            self.written.append(name)
        return self.staging / name

    def write_text(self, name: str, text: str) -> None:
        self.path(name).write_text(text, encoding="utf-8", errors="replace")

    def discard(self, names: Iterable[str]) -> None:
        """Remove these files, unless they are written again, are not ours, or were edited."""
        self.outdated.update(names)


@dataclass(frozen=True)
class Output:
    """A folder for results."""

    folder: Path
    inputs: tuple[Path, ...] = ()
    """The files that the command reads."""
    study: Path | None = None
    """The folder of the study whose results these are. No other results may go into a study's folder."""
    remedy: str = "choose another folder with --out"
    listed: bool = True
    """False for files that are the user's own from the moment they are written."""

    def check(self, names: Iterable[str]) -> None:
        """Refuse, with nothing written, if files of these names could not be written."""
        with self._explained():
            self._checked(list(names))

    def claim(self, names: Iterable[str]) -> None:
        """Like `check`, and start the folder's list. A store with no list beside it would look like a release's."""
        self.check(names)
        with self.writing():
            pass

    @contextmanager
    def writing(self) -> Iterator[Files]:
        """Gather files, and move them into the folder if the block ends well and none of them clashes."""
        with self._explained():
            self.folder.mkdir(parents=True, exist_ok=True)
            with _turn_to_write(self.folder), tempfile.TemporaryDirectory(prefix=_PARTIAL, dir=self.folder) as staging:
                ours = frozenset(name for name in self._manifest() if os.path.lexists(self.folder / name))
                files = Files(Path(staging), ours, self.folder.resolve().name)
                yield files
                notice = self._commit(files)
        if notice:
            notify(notice)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder}: {error.strerror or error}. "
                f"Check that it is a writable folder with free space, or {self.remedy}."
            ) from None

    def _manifest(self) -> Manifest:
        if not self.listed:
            return {}
        found = manifest.read(self.folder)
        return {name: [] for name in recognize.unlisted_results(self.folder)} if found is None else found

    def _checked(self, names: list[str]) -> Manifest:
        is_its_own = self.study is not None and _same_file(self.study, self.folder)
        replaced = [name for name in names if name in _OF_A_STUDY]
        if replaced and not is_its_own and recognize.holds_a_study(self.folder):
            raise InputError(
                f"{self.folder} holds a study, and these other results would replace its {listing(replaced)}. "
                f"Nothing was changed: {self.remedy}."
            )
        ours = self._manifest()
        present = [name for name in names if os.path.lexists(self.folder / name)]
        ours |= {name: [] for name in present if name not in ours and recognize.is_tour_plot(self.folder / name)}
        inputs = [name for name in present if self._is_input(name)]
        if clashes := [name for name in present if name not in ours or name in inputs]:
            read = f" This command reads {listing(inputs)}." if inputs else ""
            raise InputError(
                f"This would replace your own files in {self.folder.absolute()}: {listing(clashes, 100)}.{read} "
                f"They are left as they are. Move or rename them, or {self.remedy}."
            )
        return ours

    def _is_input(self, name: str) -> bool:
        return any(_same_file(self.folder / name, path) for path in self.inputs)

    def _commit(self, files: Files) -> str | None:
        """Return what the user must be told. A kill between any two steps leaves every file on the list."""
        ours = self._checked(files.written)
        new = {name: [str(manifest.digest(files.path(name)))] for name in files.written}
        there = {
            name: manifest.digest(self.folder / name)
            for name in (*new, *files.outdated)
            if name in ours and os.path.lexists(self.folder / name)
        }
        edited = [name for name in new if name in there and there[name] not in (*ours[name], *new[name])]
        stale = [name for name in there.keys() - new.keys() if there[name] in ours[name] and not self._is_input(name)]

        self._save(ours | {name: [*ours.get(name, ()), *new[name]] for name in new}, files.staging)
        notice = self._set_aside(edited, ours) if edited else None
        for name in new:
            _move_when_whole(files.path(name), self.folder / name)
        for name in stale:
            (self.folder / name).unlink()
        self._save({name: each for name, each in (ours | new).items() if name not in stale}, files.staging)
        return notice

    def _save(self, ours: Manifest, staging: Path) -> None:
        if self.listed:
            (staging / manifest.NAME).write_text(manifest.as_text(ours), encoding="utf-8")
            _move_when_whole(staging / manifest.NAME, self.folder / manifest.NAME)

    def _set_aside(self, names: list[str], ours: Manifest) -> str:
        places = (self.folder / f"kept-{number}" for number in itertools.count(1))
        place = next(each for each in places if _has_room(each, names))
        place.mkdir(exist_ok=True)
        for name in names:
            (self.folder / name).rename(place / name)
        if all(ours[name] for name in names):
            return f"Edited since it was written: {listing(names)}. Your version is now in {place}."
        return (
            f"{self.folder} held results from an earlier version of dpso-doe. In case you have edited them, those "
            f"that were replaced are now in {place}: {listing(names)}."
        )


def _has_room(place: Path, names: list[str]) -> bool:
    is_folder = place.is_dir() and not place.is_symlink()
    return not os.path.lexists(place) or (is_folder and not any(os.path.lexists(place / name) for name in names))


def _same_file(one: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        return one.samefile(other)
    return False


def _move_when_whole(source: Path, target: Path) -> None:
    with source.open("rb+") as file:
        os.fsync(file.fileno())
    source.replace(target)


@contextmanager
def _turn_to_write(folder: Path) -> Iterator[None]:
    """One command writes at a time, and clears away what a killed one left. Not every disk can lock a folder."""
    handle = None
    try:
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            fcntl.flock(handle, fcntl.LOCK_EX)
            for abandoned in folder.glob(_PARTIAL + "?" * 8):
                shutil.rmtree(abandoned, ignore_errors=True)
        yield
    finally:
        if handle is not None:
            os.close(handle)
