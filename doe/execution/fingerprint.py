"""Hashes that show whether a target has changed, taken without running it."""

import ast
import functools
import hashlib
import os
import re
import shutil
import sys
import types
import warnings
from collections.abc import Iterator
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import joblib

from userfiles.errors import suggestion

from ..study.algorithms import DISTRIBUTION, built_in
from ..study.definition import Study
from ..study.instances import hash_path, hash_text
from ..study.placeholders import placeholders, words

_INTERPRETER = re.compile(r"(python|pypy|perl|ruby|node|java|julia|Rscript|env|(ba|z|da)?sh)[\d.]*")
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
        parts["the command"] = hash_text(repr([name if _INTERPRETER.fullmatch(name) else program, *target.command[1:]]))
    if target.switches:
        parts["the switches"] = hash_text(repr(target.switches))
    for key in ("function", "setup"):
        function = getattr(target, key)
        if algorithm := built_in(function, study.folder):
            parts[f"the {key}"] = hash_text(_reference(function))
            parts[_VERSION_OF + algorithm.name] = str(algorithm.version)
        elif callable(function):
            parts[f"the {key}"] = hash_text(repr(_describe(function, set())))
        elif function:
            parts[f"the {key}"] = hash_text(Path(function.replace("\\", "/")).name)
    try:
        return parts | {name: hash_file(path) for name, path in target_files(study).items()}
    except OSError as error:
        raise study.error(("target",), f"cannot read {error.filename}: {error.strerror}. Check the file.") from None


def target_files(study: Study) -> dict[str, Path]:
    target = study.target
    files = _command_files(study) if target.command else {}
    for key in ("function", "setup"):
        function = getattr(target, key)
        if isinstance(function, str) and not built_in(function, study.folder):
            files |= _function_files(study, key, function)
    if target.watch is not None:
        files = {}
        for pattern in target.watch:
            matches = [study.folder / pattern] if (study.folder / pattern).exists() else _glob(study.folder, pattern)
            if not matches:
                raise study.error(("target", "watch"), f"{pattern!r} matches no file. Correct or remove it.")
            files |= {os.path.relpath(path, study.folder): path for path in matches}
    return files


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


def _glob(folder: Path, pattern: str) -> list[Path]:
    return [] if Path(pattern).is_absolute() else sorted(path for path in folder.glob(pattern) if path.is_file())


def hash_file(path: Path) -> str:
    if path.suffix == ".py":  # a checkout with other line ends is the same program
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return hash_path(path)


def _command_files(study: Study) -> dict[str, Path]:
    """The program, and each argument that is a file."""
    program, *arguments = words(study.target.command)
    files: dict[str, Path] = {}
    if not placeholders([program]):
        found = shutil.which(study.folder / program if "/" in program else program)
        if found is None:
            remedy = "Correct the path, which starts from the study's folder."
            if (study.folder / program).is_file():
                remedy = f"Make it executable with chmod +x, and write it as {os.path.join('.', program)!r}."  # noqa: PTH118
            raise study.error(("target", "command"), f"cannot run {program!r}. {remedy}")
        if not _INTERPRETER.fullmatch(Path(program).name):
            files[Path(program).name] = Path(found)
    for flag, argument in zip(["", *arguments], arguments, strict=False):
        if flag == "-m" and re.fullmatch(r"[\w.]+", argument):
            files |= _with_imports(study.folder, list(_module_files(study.folder, argument.split("."))))
        elif os.path.isfile(study.folder / argument):  # noqa: PTH113 (Path's own raises on a long argument)
            files[argument] = study.folder / argument
    for script in list(files.values()):
        files = _programs_named_in(script, study.folder) | files
    for path in [path for path in files.values() if path.suffix == ".py"]:
        files |= _with_imports(path.parent, [path])
    return files


def _programs_named_in(script: Path, folder: Path) -> dict[str, Path]:
    """The user's own programs that a wrapper script names, such as ./solver or $DIR/bin/solver."""
    try:
        with script.open("rb") as file:
            text = file.read(100_000)
    except OSError:
        return {}
    if (
        not script.is_relative_to(folder.parent)
        or b"\0" in text
        or not (text.startswith(b"#!") or script.suffix == ".sh" or os.access(script, os.X_OK))
    ):
        return {}
    found = {}
    for word in set(re.findall(r"(?<![\w.])[\w.+-]*(?:/[\w.+-]+)+", text.decode(errors="replace"))):
        places = (word.lstrip("/"), word.partition("/")[2])
        for path in (Path(os.path.normpath(start / place)) for start in (folder, script.parent) for place in places):
            own = path.is_relative_to(folder.parent) and not _INTERPRETER.fullmatch(path.name)
            if own and os.path.isfile(path) and (os.access(path, os.X_OK) or path.suffix in (".py", ".jar")):  # noqa: PTH113
                found[os.path.relpath(path, folder)] = path
    return dict(sorted(found.items()))


def _function_files(study: Study, key: str, reference: str) -> dict[str, Path]:
    place = reference.rpartition(":")[0].replace("\\", "/")
    if place.endswith(".py"):
        path = study.folder / place
        if not path.is_file():
            others = [file.name for file in path.parent.glob("*.py")]
            hint = suggestion(path.name, others) if others else "Paths start from the study's folder."
            raise study.error(("target", key), f"there is no file {path}. {hint}")
        return _with_imports(path.parent, [path])

    top = place.partition(".")[0]
    spec = PathFinder.find_spec(top, [str(study.folder), *sys.path]) or (find_spec(top) if top.isidentifier() else None)
    if spec is None:
        raise study.error(("target", key), f'there is no module {top!r}. Install it, or write "file.py:name".')
    root = Path(next(iter(spec.submodule_search_locations or []), None) or spec.origin or ".").parent
    return _with_imports(root, list(_module_files(root, place.split("."))), None if root == study.folder else top)


def _module_files(root: Path, parts: list[str]) -> Iterator[Path]:
    """The files under `root` that importing a dotted name would run."""
    for part in filter(None, parts):
        root = root / part
        yield from (path for path in (root / "__init__.py", root.with_suffix(".py")) if path.is_file())
        yield from root.parent.glob(f"{part}.*so")


def _with_imports(root: Path, files: list[Path], package: str | None = None) -> dict[str, Path]:
    """These files and all that they import from under `root`; or only from `package`, if given."""
    seen = set(files)
    while files:
        path = files.pop()
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(path.read_bytes())
        except (SyntaxError, ValueError):
            continue  # not source, or loading it will report the error
        for node in ast.walk(tree):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            module, level = (node.module or "", node.level) if isinstance(node, ast.ImportFrom) else ("", 0)
            for alias in node.names:
                parts = f"{module}.{alias.name}".strip(".").split(".")
                if level or package in (None, parts[0]):
                    new = set(_module_files(path.parents[level - 1] if level else root, parts)) - seen
                    seen |= new
                    files += new
    return {os.path.relpath(path, root): path for path in sorted(seen)}


def _describe(value: Any, seen: set[int]) -> Any:
    """A callable's code and the values that it uses, without file names, line numbers or addresses."""
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, _describe(value.co_consts, seen)
    if isinstance(value, list | tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, dict):
        return [(_describe(key, seen), _describe(item, seen)) for key, item in value.items()]
    if (
        isinstance(value, set | frozenset)
        and len(value) > 1
        and not all(isinstance(item, int | float) for item in value)
    ):
        return sorted(repr(_describe(item, seen)) for item in value)  # its own order differs from process to process
    if isinstance(value, int | float | str | None):
        return value
    if callable(value):
        if id(value) in seen:
            return "again"
        seen.add(id(value))
    value = getattr(value, "py_func", value) if callable(value) else value  # compiled by numba
    if isinstance(value, functools.partial):
        return _describe([value.func, value.args, value.keywords], seen)
    if isinstance(value, types.MethodType):
        return _describe([value.__func__, value.__self__], seen)
    if isinstance(value, types.FunctionType | type):
        if not _is_users(value):
            return value.__module__, value.__qualname__
        if isinstance(value, type):
            return _describe([item for item in vars(value).values() if isinstance(item, types.FunctionType)], seen)
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return _describe([value.__code__, value.__defaults__, value.__kwdefaults__, cells, used], seen)
    if hasattr(value, "__wrapped__"):
        return _describe(value.__wrapped__, seen)
    if callable(value) and _is_users(type(value)):
        return _describe([type(value), getattr(value, "__dict__", None)], seen)
    try:
        return joblib.hash(value)
    except Exception:  # pickling can raise anything
        return type(value).__qualname__


def _is_users(value: Any) -> bool:
    """Whether code is the user's own, not an installed library's."""
    file = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    library = value.__module__.partition(".")[0] in sys.stdlib_module_names or "-packages" in file
    ours = value.__module__.startswith("solver.") and Path(file).resolve().is_relative_to(DISTRIBUTION / "solver")
    return value.__module__ == "__main__" or not (library or ours)


def _names(code: types.CodeType) -> list[str]:
    inner = [name for const in code.co_consts if isinstance(const, types.CodeType) for name in _names(const)]
    return sorted({*code.co_names, *inner})
