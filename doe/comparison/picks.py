"""An algorithm's parameters from a pick.json."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from userfiles.errors import InputError, listing
from userfiles.text import read_text

from ..store.database import Store
from ..study.definition import Study
from ..study.instances import Instance
from ..study.placeholders import placeholders, words


def pick_files(study: Study) -> dict[str, Path]:
    """By algorithm. A tuning's folder stands for its pick.json."""
    named = {name: spec.parameters for name, spec in (study.algorithms or {}).items()}
    paths = {name: study.folder / text.replace("\\", "/") for name, text in named.items() if isinstance(text, str)}
    return {name: path / "pick.json" if path.is_dir() else path for name, path in paths.items()}


def with_picks_read(study: Study, instances: list[Instance]) -> Study:
    """With each file's values in the place of its name, so that the store needs no other file."""
    algorithms, notes, sources = dict(study.algorithms or {}), list(study.origin.notes), dict[str, str]()
    tuned = dict[str, list[int]]()
    for name, path in pick_files(study).items():
        spec, pick = algorithms[name], _read(study, name, path)
        # What the study fixes for all algorithms outranks what the tuning had fixed, but not what it chose.
        values = {key: value for key, value in pick.get("fixed", {}).items() if key not in study.fixed}
        inactive = set(placeholders(words(spec.command or []))) & set(pick.get("evidence", ()))
        values |= dict.fromkeys(sorted(inactive - pick["parameters"].keys())) | pick["parameters"]
        algorithms[name], sources[name] = spec.model_copy(update={"parameters": values}), str(spec.parameters)
        tuned_on = _tuned_on(pick, path)
        tuned[name] = [_runs_behind(pick), len(tuned_on - {""})]
        if seen := [instance.name for instance in instances if instance.name and instance.sha256 in tuned_on]:
            notes.append(
                f"{name} was tuned on {len(seen):,} of the {len(instances):,} instances on which it is compared "
                f"({listing(seen, 3)}), which flatters it. Compare on other instances."
            )
    origin = study.origin.model_copy(
        update={"notes": notes, "picks": sources or study.origin.picks, "tuned": tuned or study.origin.tuned}
    )
    return study.replace(algorithms=algorithms, origin=origin)


def _read(study: Study, name: str, path: Path) -> dict[str, Any]:
    key, remedy = ("algorithms", name, "parameters"), "Name a pick.json from `doe tune` or `doe run`, or give a table."
    if not path.is_file():
        raise study.error(key, f"there is no file {path}. {remedy}")
    try:
        pick = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise study.error(key, f"{path} is not JSON ({error}). {remedy}") from None
    tables = (
        [pick.get("parameters"), pick.get("fixed", {}), pick.get("evidence", {})] if isinstance(pick, dict) else [0]
    )
    if not all(isinstance(table, dict) for table in tables):
        raise study.error(key, f'{path} has no "parameters". {remedy}')
    return pick


def _tuned_on(pick: dict[str, Any], path: Path) -> set[str]:
    """The instances' hashes. A release left them out of the file, but its store may stand beside it."""
    if isinstance(pick.get("chosen_on"), list):
        return set(map(str, pick["chosen_on"]))
    with suppress(InputError), Store(path.parent) as store:
        if record := store.record():
            return {each["sha256"] for each in record.instances if not each["held_out"]}
    return set()


def _runs_behind(pick: dict[str, Any]) -> int:
    """An earlier release's tuning has them by stage."""
    with suppress(TypeError, KeyError, ValueError):
        return int(pick.get("chosen_with") or sum(stage["runs"] for stage in pick["stages"]))
    return 0
