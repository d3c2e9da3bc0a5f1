"""The files that make up a target, found without running it."""

import ast
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterator
from functools import lru_cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from itertools import islice, pairwise, product
from pathlib import Path

from userfiles.errors import suggestion

from ..study.algorithms import built_in
from ..study.definition import Study
from ..study.placeholders import fill, placeholders, words

LEVEL_FILE = "the level "
"""Opens the name of a file that a level names. Levels come and go without changing the target."""
TEMPLATE_FILE = LEVEL_FILE + "in "
"""Opens that of a file whose name has a level in it, such as cfg/{a}.txt. It may as well be a run's log."""
NAMESAKE = " (beside another of its name)"
"""Ends the name of a file that would otherwise be hidden by one in another folder."""
INTERPRETER = re.compile(r"(python|pypy|perl|ruby|node|java|julia|Rscript|env|(ba|z|da)?sh)[\d.]*")
_CODE = (".py", ".sh", ".jar", ".r", ".jl", ".pl", ".rb", ".js", ".awk", ".so")
_MOST_PROGRAMS = 200
"""So many combinations of levels are tried in a program's name."""
_SCRIPT_BYTES = 100_000
"""So much of a wrapper script is searched for the programs that it starts."""

Signature = tuple[int, ...] | None


def target_files(study: Study, indirect: bool = True) -> dict[str, Path]:
    """Without `indirect`, only those that the study names, and those that they import or name by a path."""
    target = study.target
    files = _command_files(study) if target.command else {}
    for key in ("function", "setup"):
        function = getattr(target, key)
        if isinstance(function, str) and not built_in(function, study.folder):
            files = _merged(files, _function_files(study, key, function))
    if indirect and target.watch is None:
        known = {path.resolve() for path in files.values()}
        files = {name: path for name, path in _indirect(study, files).items() if path.resolve() not in known} | files
    if target.watch is not None:
        files = {}
        for pattern in target.watch:
            matches = [study.folder / pattern] if (study.folder / pattern).exists() else _glob(study.folder, pattern)
            if not matches:
                raise study.error(("target", "watch"), f"{pattern!r} matches no file. Correct or remove it.")
            files |= {os.path.relpath(path, study.folder): path for path in matches}
    return files


def _indirect(study: Study, files: dict[str, Path]) -> dict[str, Path]:
    """What runs as `python -m`, is called by its bare name or imported by a text, or has a level in its name."""
    folder, command = study.folder, words(study.target.command or [])
    code, found = list[Path](), dict[str, Path]()
    for flag, argument in pairwise(command):
        if flag == "-m" and re.fullmatch(r"[\w.]+", argument):
            found |= _with_imports(folder, list(_module_files(folder, [*argument.split("."), "__main__"])))
        elif flag == "-c":
            code += _code_named_in(argument, [folder])
        elif names := placeholders([argument]):
            settings = islice(_combinations(study, names), _MOST_PROGRAMS)
            filled = (fill([re.sub(r"^-[\w.-]+=", "", argument)], setting)[0] for setting in settings)
            found |= {TEMPLATE_FILE + name: folder / name for name in filled if "." in name and is_file(folder / name)}
    for script in [path for path in (*files.values(), *code) if path.suffix != ".py"]:
        code += _code_named_in(_script_text(script, folder), [folder, script.parent])
    for path in [each for each in code if each.suffix == ".py"]:
        code += _with_imports(path.parent, [path]).values()
    for path in [each for each in (*files.values(), *found.values(), *code) if each.is_relative_to(folder)]:
        code += _imported_by_text(path) if path.suffix == ".py" else []
    own = {name: path for name, path in found.items() if name.startswith(TEMPLATE_FILE)}
    paths = [*code, *(path for name, path in found.items() if name not in own)]
    return own | {os.path.relpath(path, folder): path for path in sorted(paths)}


def _code_named_in(text: str, folders: list[Path]) -> list[Path]:
    names = [name for name in set(re.findall(r"(?<![\w./])[\w.+-]+", text)) if name.lower().endswith(_CODE)]
    return [folder / name for name in names for folder in folders if is_file(folder / name)]


def _imported_by_text(path: Path) -> list[Path]:
    """By `import_module("name")`, or from a folder that the file names and may have added to `sys.path`."""
    modules, folders = _import_texts(path, signature(path))
    roots = [Path(os.path.normpath(path.parent / name)) for name in folders if os.path.isdir(path.parent / name)]  # noqa: PTH112
    imported = [parts for level, parts in _imports(path, signature(path)) if not level]
    found = list[Path]()
    for root, names in [(path.parent, modules), *((root, modules + imported) for root in roots)]:
        found += _with_imports(root, [file for parts in names for file in _module_files(root, parts)]).values()
    return found


def _merged(files: dict[str, Path], more: dict[str, Path]) -> dict[str, Path]:
    hidden = [name for name in files.keys() & more.keys() if files[name].resolve() != more[name].resolve()]
    return files | {f"{files[name].parent.name}/{name}{NAMESAKE}": files[name] for name in hidden} | more


def may_be_output(study: Study, path: Path) -> bool:
    """Whether a file may be one that the runs write, as when a command names its log."""
    return study.target.watch is None and bool(study.target.command) and path.suffix.lower() not in _CODE


def signature(path: Path | os.DirEntry[str]) -> Signature:
    """It changes whenever the file is written."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino


def _glob(folder: Path, pattern: str) -> list[Path]:
    return [] if Path(pattern).is_absolute() else sorted(path for path in folder.glob(pattern) if path.is_file())


def is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path's own raises on a long name)


def option_file(folder: Path, argument: str) -> str | None:
    """The file in an argument such as --config=fast.cfg."""
    match = re.fullmatch(r"-[\w.-]+=([^{}]+)", argument)
    return match[1] if match and is_file(folder / match[1]) else None


def level_files(study: Study) -> dict[str, list[str]]:
    """For each parameter that is an argument, or an option's value, by itself: its values that name files."""
    found = {}
    for word in words(study.target.command or []):
        if match := re.fullmatch(r"(?:-[\w.-]+=)?\{([^{}]+)\}", word):
            values = [each[match[1]] for each in _combinations(study, [match[1]])]
            found[match[1]] = [value for value in values if not value.isdecimal() and is_file(study.folder / value)]
    return found


def _combinations(study: Study, names: list[str]) -> Iterator[dict[str, str]]:
    """Those of the parameters' listed values. There are none if one is a range, or no parameter."""
    levels = {name: spec.levels or [] for name, spec in study.factors.items()}
    levels |= {name: [value] for name, value in study.fixed.items()}
    for values in product(*(levels.get(name, []) for name in names)):
        yield dict(zip(names, map(str, values), strict=True))


def _command_files(study: Study) -> dict[str, Path]:
    """The program, and each argument that is a file."""
    program, *arguments = words(study.target.command)
    files = {} if placeholders([program]) else _program_file(study, program)
    for flag, argument in zip(["", *arguments], arguments, strict=False):
        if flag == "-m" and re.fullmatch(r"[\w.]+", argument):
            files |= _with_imports(study.folder, list(_module_files(study.folder, argument.split("."))))
        elif is_file(study.folder / argument):
            files[argument] = study.folder / argument
        elif flag == "-c":  # a line for a shell
            files |= _programs_in(argument, [study.folder], study.folder)
        elif name := option_file(study.folder, argument):
            files[name] = study.folder / name
    files |= {LEVEL_FILE + value: study.folder / value for values in level_files(study).values() for value in values}
    if placeholders([program]):
        files |= _programs_by_level(study, program)
    for script in list(files.values()):
        files = _programs_named_in(script, study.folder) | files
    for path in [path for path in files.values() if path.suffix == ".py"]:
        files = _merged(files, _with_imports(path.parent, [path]))
    return files


def _program_file(study: Study, program: str) -> dict[str, Path]:
    """The program must exist. An interpreter is no part of the target."""
    found = shutil.which(study.folder / program if "/" in program else program)
    if found is None:
        remedy = "Correct the path, which starts from the study's folder."
        if (study.folder / program).is_file():
            remedy = f"Make it executable with chmod +x, and write it as {os.path.join('.', program)!r}."  # noqa: PTH118
        raise study.error(("target", "command"), f"cannot run {program!r}. {remedy}")
    return {} if INTERPRETER.fullmatch(Path(program).name) else {Path(program).name: Path(found)}


def _programs_by_level(study: Study, program: str) -> dict[str, Path]:
    """The files that a program with placeholders in its name, such as ./solver-{version}, stands for."""
    settings = islice(_combinations(study, placeholders([program])), _MOST_PROGRAMS)
    names = (fill([program], setting)[0] for setting in settings)
    return {LEVEL_FILE + name: study.folder / name for name in names if "/" in name and is_file(study.folder / name)}


def _programs_named_in(script: Path, folder: Path) -> dict[str, Path]:
    """The user's own programs that a wrapper script names, such as ./solver or $DIR/bin/solver."""
    return _programs_in(_script_text(script, folder), [folder, script.parent], folder)


def _script_text(script: Path, folder: Path) -> str:
    """Empty unless it is a script of the user's."""
    try:
        with script.open("rb") as file:
            text = file.read(_SCRIPT_BYTES)
    except OSError:
        return ""
    is_script = text.startswith(b"#!") or script.suffix == ".sh" or os.access(script, os.X_OK)
    is_own = script.is_relative_to(folder.parent)
    return text.decode(errors="replace") if is_script and is_own and b"\0" not in text else ""


def _programs_in(text: str, starts: list[Path], folder: Path) -> dict[str, Path]:
    found = {}
    for word in set(re.findall(r"(?<![\w.])[\w.+-]*(?:/[\w.+-]+)+", text)):
        places = (word.lstrip("/"), word.partition("/")[2])
        for path in (Path(os.path.normpath(start / place)) for start in starts for place in places):
            own = path.is_relative_to(folder.parent) and not INTERPRETER.fullmatch(path.name)
            if own and is_file(path) and (os.access(path, os.X_OK) or path.suffix in (".py", ".jar")):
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
        for level, parts in _imports(path, signature(path)):
            if level or package in (None, parts[0]):
                new = set(_module_files(path.parents[level - 1] if level else root, parts)) - seen
                seen |= new
                files += new
    return {os.path.relpath(path, root): path for path in sorted(seen)}


def _nodes(path: Path) -> list[ast.AST]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError, OSError):
        return []  # not source, or loading it will report the error


@lru_cache(maxsize=4096)  # a running study looks for its files several times a second
def _imports(path: Path, _version: Signature) -> list[tuple[int, list[str]]]:
    """Each import's leading dots, and the parts of its name."""
    found = []
    for node in _nodes(path):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module, level = (node.module or "", node.level) if isinstance(node, ast.ImportFrom) else ("", 0)
            found += [(level, f"{module}.{alias.name}".strip(".").split(".")) for alias in node.names]
    return found


@lru_cache(maxsize=4096)
def _import_texts(path: Path, _version: Signature) -> tuple[list[list[str]], list[str]]:
    """The parts of each name that is given to `import_module`, and the texts that are given to `sys.path`."""
    modules, folders = list[list[str]](), list[str]()
    for call in (node for node in _nodes(path) if isinstance(node, ast.Call)):
        called = ast.unparse(call.func)
        if called.endswith(("import_module", "__import__", "sys.path.insert", "sys.path.append")):
            constants = (node.value for node in ast.walk(call) if isinstance(node, ast.Constant))
            texts = [value for value in constants if isinstance(value, str)]
            if "sys.path" in called:
                folders += [*texts, "/".join(texts)]
            else:
                modules += [text.split(".") for text in texts if re.fullmatch(r"[\w.]+", text)]
    return modules, folders
