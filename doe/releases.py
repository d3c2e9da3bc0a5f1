"""What the stores of earlier releases hold in another form, or lack. No other module knows a release by name.

66e5b90 knew a built-in algorithm by its source files, and stored only a stage's name, settings, blocks and model.
It and 82829fa had stages named "opening" and "ablation", no `tail` with a confirmation, and no list of their files.
Up to 16aac65, settings that differ only in inactive factors each had their own runs, a fingerprint left out the files
that the runs wrote or reached indirectly, and a told result had no unit.
"""

import json
from typing import Any

from .execution.files import LEVEL_FILE, NAMESAKE, may_be_output, target_files
from .execution.identity import COMPLETE, OUTPUT, VERSION_OF, reference
from .store.database import Store
from .study.algorithms import built_in
from .study.definition import Study
from .study.instances import hash_text

_FIRST_SOURCES = (
    "2867d0b83d19751b516c55611560c86941a33fecd7f97056081a716e8c26c869",
    "574240e0b5b02a6fbb19744122ddbd0859d45adf7664bf725b0f9c440eff8233",
)
"""Release 66e5b90 stored a hash for each source file of a built-in algorithm. These are digests of its two lists:
the second has the file readers too, as it did for a study in the repository's own folder."""


def upgraded(stored: dict[str, str], before: Study, study: Study, now: dict[str, str]) -> dict[str, str]:
    """The `stored` fingerprint of the study `before`, in today's form. `now` is that of `study`."""
    if COMPLETE.keys() <= stored.keys():
        return stored
    stored, files = _with_versions(stored, before.target.model_dump(), study), target_files(study, indirect=False)
    stored = {name: now[name] for name in target_files(study) if name not in files and name in now} | stored
    unlisted = [name for name in files if name not in stored and not name.startswith(LEVEL_FILE)]
    outputs = {name: OUTPUT for name in unlisted if may_be_output(before, files[name])}
    return stored | COMPLETE | outputs | {name: now[name] for name in unlisted if name.endswith(NAMESAKE)}


def _with_versions(stored: dict[str, str], stored_target: dict[str, Any], study: Study) -> dict[str, str]:
    """The built-in algorithms of release 66e5b90 are version 1."""
    if any(name.startswith(VERSION_OF) for name in stored):
        return stored
    versions, references = {}, {}
    for key in ("function", "setup"):
        function = getattr(study.target, key)
        algorithm = built_in(function, study.folder)
        if algorithm and stored_target.get(key) == study.target.model_dump()[key]:
            versions[VERSION_OF + algorithm.name] = "1"
            references[f"the {key}"] = hash_text(reference(function))
    ours = sorted(item for item in stored.items() if item[0].startswith(("solver/", "userfiles/")))
    was_built_in = versions or built_in(stored_target.get("function"), study.folder)
    if was_built_in and hash_text(repr(ours)) in _FIRST_SOURCES:
        stored = {name: digest for name, digest in stored.items() if (name, digest) not in ours}
    return stored | references | versions


def upgraded_stage(plan: dict[str, Any]) -> dict[str, Any]:
    """Without the hyperparameters of a model that is no longer used."""
    return {key: value for key, value in plan.items() if key != "model"}


def study_without_terms(store: Store) -> Study | None:
    """Release 66e5b90 stored no terms with a stage. They are those of the last study that it recorded."""
    definitions = [json.loads(text) for (text,) in store.rows("studies", "definition")]
    released = [each for each in definitions if "ranks" not in each["origin"]]
    return Study(**released[-1]) if released else None
