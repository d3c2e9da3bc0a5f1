"""Refusing to add runs that could not be compared with the stored ones."""

import json
from collections.abc import Sequence
from typing import Any

from userfiles.errors import InputError, listing

from ..study.definition import Study
from ..study.schema import FactorSpec
from ..study.space import Factor
from .database import BY_HAND, Record, Store

_STEERING = ("fixed", "forbidden", "baseline", "candidates", "responses", "deterministic", "mixture", "target_values")
"""A tuning's runs were chosen for these. It can go on with another budget, scale or confirmation, or wider ranges."""
_OBJECTIVE = ("decide", "penalty", "failure")


def check_unchanged(store: Store, stored: Record, new: Record, of_the_target: Sequence[str] = ()) -> None:
    """`of_the_target` has the differences that its identity shows."""
    before, now, changes = stored.definition, new.definition, []
    if new.kind != stored.kind:
        changes.append(f"they are from `doe {stored.kind}`, not `doe {new.kind}`")
    if before["seed"] != now["seed"]:
        changes.append(f"the seed has changed from {before['seed']} to {now['seed']}")
    changes += [*of_the_target, *_column_changes(before, now), *_instance_changes(store, new)]
    if stored.kind == new.kind and new.kind in ("tune", BY_HAND):
        changes += _tuning_changes(stored, new)
    if changes:
        raise InputError(
            f"{store.path.parent} holds runs that cannot be mixed with new ones: {'; '.join(changes)}. "
            "They are untouched. Undo the change to resume, or start afresh with --out and another folder."
        )


def earlier_studies(store: Store, latest: Record) -> list[Study]:
    """Those whose runs still count, the latest first."""
    rows = store.rows("studies", "first_run, definition")
    texts = [text for first_run, text in rows if first_run == latest.first_run]
    return [Study(**json.loads(text)) for text in dict.fromkeys(reversed(texts))]


def _column_changes(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Of the factors and the responses."""
    changes = []
    if added := [name for name in now["responses"] if name != "seconds" and name not in before["responses"]]:
        changes.append(f"they did not record {listing(added)}")
    kept = [name for name in before["factors"] if name in now["factors"]]
    if moved := [name for name in kept if before["factors"][name].get("when") != now["factors"][name].get("when")]:
        changes.append(f"the condition of {listing(moved)} has changed")
    return changes


def _instance_changes(store: Store, new: Record) -> list[str]:
    hashes = dict(store.rows("instances", "name, sha256"))
    known = [instance for instance in new.instances if instance["name"] in hashes]
    altered = [instance["name"] for instance in known if instance["sha256"] != hashes[instance["name"]]]
    return [f"an instance has changed ({listing(altered, 5)})"] if altered else []


def _tuning_changes(stored: Record, new: Record) -> list[str]:
    def instances(record: Record) -> list[tuple[Any, ...]]:
        return [(each["name"], each["held_out"], each["best_known"]) for each in record.instances]

    changes = [f"{key} has changed" for key in _STEERING if stored.definition.get(key) != new.definition.get(key)]
    before, now = stored.definition["analysis"], new.definition["analysis"]
    changes += [f"{key} has changed" for key in _OBJECTIVE if before.get(key) != now.get(key)]
    before, now = stored.definition["factors"], new.definition["factors"]
    if before.keys() != now.keys():
        changes.append(f"the list of factors has changed ({listing(sorted(before.keys() ^ now.keys()), 5)})")
    elif narrowed := [name for name in before if not _covers(now[name], before[name])]:
        changes.append(
            f"the values of {listing(narrowed, 5)} have changed, and a tuning goes on only if all old ones are kept"
        )
    if instances(stored) != instances(new):
        changes.append("the list of instances has changed")
    return changes


def _covers(new: dict[str, Any], old: dict[str, Any]) -> bool:
    """Whether every value of a factor is still one of its values."""
    if "levels" in old or "levels" in new:
        return "levels" in old and set(map(repr, old["levels"])) <= set(map(repr, new.get("levels", ())))
    if _is_integer(new) != _is_integer(old):
        return False
    ends = ((new["low"], old["low"]), (old["high"], new["high"]))
    return all(a == b if str in (type(a), type(b)) else a <= b for a, b in ends)


def _is_integer(spec: dict[str, Any]) -> bool:
    return Factor("", FactorSpec(**spec)).integer
