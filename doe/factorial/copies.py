"""Settings of a design that make the same call, as they differ only in inactive factors."""

import numpy as np

from ..designs.matrix import Design
from ..store.database import Store, setting_key
from ..store.grid import Copies
from ..study.definition import Study


def distinct_calls(study: Study, design: Design) -> tuple[list[str], np.ndarray]:
    """Each call's key in the store, and each setting's call."""
    numbers: dict[str, int] = {}
    keys = (setting_key(study.space.active(design.setting(row))) for row in range(len(design)))
    call = np.fromiter((numbers.setdefault(key, len(numbers)) for key in keys), np.int64)
    return list(numbers), call


def find_copies(study: Study, design: Design, store: Store, add: bool) -> Copies | None:
    """None if no factor can be inactive. `add` gives new calls an id."""
    if not study.space.conditional:
        return None
    keys, call = distinct_calls(study, design)
    return Copies(call, store.setting_ids(keys, add))


def count_calls(study: Study, design: Design) -> int:
    return len(distinct_calls(study, design)[0]) if study.space.conditional else len(design)
