"""Which stored runs belong to which algorithm.

An algorithm is a setting in the store: its target's keys and its parameters. Its files' hashes are in the study's
record. A change to its identity or to any key makes a new setting, and undoing it finds the old one again. The name
plays no part.
"""

import json
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from ..execution.identity import Identity
from ..releases import upgraded
from ..store.database import COMPARISON, Store, setting_key
from ..study.definition import Study
from ..study.keys import TRACE

Value = TypeVar("Value")


def prefix(name: str) -> str:
    return f"{json.dumps(name, ensure_ascii=False)}: "


def under(name: str, parts: Mapping[str, Value]) -> dict[str, Value]:
    """The parts of one algorithm's target, named so that all algorithms' can stand together."""
    return {prefix(name) + part: value for part, value in parts.items()}


def _of(name: str, parts: dict[str, str]) -> dict[str, str]:
    return {part.removeprefix(prefix(name)): each for part, each in parts.items() if part.startswith(prefix(name))}


def _description(algorithm: Study) -> dict[str, object]:
    """What names the program is in its hashes, in a form that survives a move."""
    keys = algorithm.target.model_dump(exclude_none=True, exclude={"function", "command", "setup"})
    return {"target": keys, "parameters": algorithm.plain(algorithm.fixed)}


class _Stored(NamedTuple):
    """A setting, as the last study that had it knew it."""

    name: str
    parts: dict[str, str]
    definition: str


def _stored_settings(store: Store) -> dict[int, _Stored]:
    """The latest first."""
    found: dict[int, _Stored] = {}
    for kind, definition, target, design in reversed(list(store.rows("studies", "kind, definition, target, design"))):
        if kind == COMPARISON:
            hashes, ids = json.loads(target), np.frombuffer(design, "<i4").tolist()
            for name, number in zip(json.loads(definition)["algorithms"], ids, strict=True):
                found.setdefault(number, _Stored(name, _of(name, hashes), definition))
    return found


def identify(
    store: Store, algorithms: dict[str, Study], hashes: dict[str, dict[str, str]]
) -> dict[str, tuple[int, dict[str, str]]]:
    """Each algorithm's setting id, and the hashes to record for it. New settings are added to the store."""
    stored, keys = _stored_settings(store), dict(store.rows("settings", "id, parameters"))
    found: dict[str, tuple[int, dict[str, str]]] = {}
    descriptions = {name: _description(own) for name, own in algorithms.items()}

    def key(name: str, number: int) -> str:
        return setting_key(descriptions[name] | {"number": number})

    traced = {row[0] for row in store.rows("runs", "DISTINCT setting", where=f"""responses LIKE '%"{TRACE}":%'""")}
    algorithms_of = cache(lambda definition: Study(**json.loads(definition)).of_each_algorithm())
    for by_name in (True, False):  # of two equal algorithms, each keeps its own runs
        for number, former in stored.items():
            for name in (name for name in algorithms if name not in found and (name == former.name or not by_name)):
                if keys[number] != key(name, number) or any(number == taken for taken, _ in found.values()):
                    continue
                before, study, parts = algorithms_of(former.definition)[former.name], algorithms[name], hashes[name]
                identity = Identity([before], upgraded(former.parts, before, study, parts), number in traced)
                if not identity.differences(study, parts):
                    found[name] = (number, identity.continued(study, parts))
    for name in (name for name in algorithms if name not in found):
        (number,) = store.setting_ids([key(name, store.next_id("settings"))]).tolist()
        found[name] = (number, hashes[name])
    return {name: found[name] for name in algorithms}
