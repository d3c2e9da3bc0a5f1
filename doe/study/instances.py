"""Finding a study's instances, their hashes and their best known values."""

import glob
import hashlib
import math
import os
import pkgutil
import shlex
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from userfiles.bestknown import look_up, read_best_known

from .definition import Study

MAX_INSTANCES = 100_000


@dataclass(frozen=True)
class Instance:
    name: str
    """What runs.csv and the seeds know it by. It holds no part of a path that differs between machines."""
    argument: str | None
    """What the target receives."""
    sha256: str
    best_known: float | None = None
    held_out: bool = False


def hash_path(path: Path) -> str:
    """A file's SHA-256, or one over all the files in a folder."""
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        return hash_text(repr([(file.relative_to(path).as_posix(), hash_path(file)) for file in files]))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_text(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()


def find_instances(study: Study, data: Path | None = None, held_out: bool = False) -> list[Instance]:
    """The instances, with the test instances too if `held_out`. A study with none has one with no name."""
    found = _suite(study, data) if study.suite else _listed(study, "instances", "instance_names")
    if held_out:
        known = {instance.name for instance in found}
        tests = _listed(study, "test_instances", "test_instance_names")
        found += [replace(instance, held_out=True) for instance in tests if instance.name not in known]
    if study.best_known is not None:
        found = _with_best_known(study, found)
    return found or [Instance("", None, "")]


def _suite(study: Study, data: Path | None) -> list[Instance]:
    try:
        provide = pkgutil.resolve_name(str(study.suite))
    except (ImportError, AttributeError, ValueError) as error:
        raise study.error(("suite",), f'{error}. Write "package.module:function" for an installed package.') from None
    return [Instance(name, argument, hash_text(argument), best) for name, (argument, best) in provide(data).items()]


def _listed(study: Study, files_key: str, names_key: str) -> list[Instance]:
    paths: dict[Path, str] = {}
    for pattern in getattr(study, files_key):
        for match in _matches(study, files_key, pattern):
            name = Path(match).name if Path(match).is_absolute() else PurePosixPath(match).as_posix()
            paths.setdefault(Path(os.path.normpath(study.folder / match)), name)
        if len(paths) > MAX_INSTANCES:
            raise study.error((files_key,), f"over {MAX_INSTANCES:,} files match, which is the limit. Use fewer.")
    uses = Counter(paths.values())
    try:
        found = [
            Instance(name if uses[name] == 1 else str(path), str(path), hash_path(path)) for path, name in paths.items()
        ]
        found += [_named(study, name) for name in dict.fromkeys(getattr(study, names_key))]
    except OSError as error:
        raise study.error((files_key,), f"cannot read {error.filename}: {error.strerror}. Check the file.") from None
    return found


def _named(study: Study, name: str) -> Instance:
    if study.target.switches is None:
        return Instance(name, name, hash_text(name))
    # An irace instance is a line of arguments whose first may be a file, relative to execDir.
    first, *rest = shlex.split(name)
    path = study.folder / first
    if not os.path.exists(path):  # noqa: PTH110 (Path's own raises on a long name)
        return Instance(name, name, hash_text(name))
    argument = shlex.join([os.path.normpath(path), *rest]) if first.startswith(".") else name
    return Instance(name, argument, hash_path(path))


def _matches(study: Study, key: str, pattern: str) -> list[str]:
    for spelling in (pattern, pattern.replace("\\", "/")):
        expanded = os.path.expanduser(spelling)  # noqa: PTH111
        if expanded and (study.folder / expanded).exists():
            return [expanded]
        matches = sorted(glob.glob(expanded, root_dir=study.folder, recursive=True))  # noqa: PTH207
        if matches:
            return [match for match in matches if (study.folder / match).is_file()] or matches
    raise study.error(
        (key,),
        f"{pattern!r} matches no file under {study.folder}. Correct the pattern, or list instances that are "
        "not files under instance_names.",
    )


def _with_best_known(study: Study, instances: list[Instance]) -> list[Instance]:
    known = (
        study.best_known
        if isinstance(study.best_known, dict)
        else read_best_known(study.folder / str(study.best_known))
    )
    found = []
    for instance in instances:
        best = look_up(known, instance.name)
        if best is None:
            raise study.error(("best_known",), f"there is no value for {instance.name!r}. Add one.")
        if best == 0 or not math.isfinite(best):
            raise study.error(
                ("best_known",),
                f"{instance.name!r} has the value {best:g}, from which an error in per cent is undefined. "
                'Remove best_known, and set normalize = "rank" under [analysis].',
            )
        found.append(replace(instance, best_known=float(best)))
    return found
