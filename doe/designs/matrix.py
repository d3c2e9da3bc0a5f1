"""A design: the settings to run."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..study.schema import Level, Setting


@dataclass(frozen=True, eq=False)
class Design:
    """Iterate over it for the settings, each a dict. Public: `len`, iteration, `notes` and `blocks`."""

    levels: dict[str, list[Level]] = field(repr=False)
    cells: np.ndarray = field(repr=False)
    """A row for each setting, with an index into each factor's levels."""
    notes: list[str] = field(default_factory=list)
    """What kind of design it is, and which effects it cannot tell apart."""
    blocks: np.ndarray | None = field(default=None, repr=False)
    """Each setting's block, from 1 and in rising order. None if there is only one."""
    shown: Callable[[Setting], Setting] = field(default=dict, repr=False)
    """What iteration makes of each setting."""

    @classmethod
    def from_settings(cls, names: Sequence[str], settings: Iterable[Setting]) -> Self:
        codes: dict[str, dict[Level, int]] = {name: {} for name in names}
        flat = (found.setdefault(each[name], len(found)) for each in settings for name, found in codes.items())
        cells = np.fromiter(flat, np.int32).reshape(-1, len(names))
        return cls({name: list(found) for name, found in codes.items()}, cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Setting]:
        return map(self.shown, map(self.setting, range(len(self))))

    def setting(self, row: int) -> Setting:
        return {
            name: levels[i] for (name, levels), i in zip(self.levels.items(), self.cells[row].tolist(), strict=True)
        }

    def store_keys(self, fixed: Setting) -> Iterator[str]:
        """What `setting_key` gives for each setting with the fixed parameters, several times faster."""
        levels = self.levels | {name: [value] for name, value in fixed.items()}
        order = np.array(sorted(range(len(levels)), key=list(levels).__getitem__))
        texts = [
            np.array([f"{json.dumps(name)}:{json.dumps(v)}" for v in values], object) for name, values in levels.items()
        ]
        for first in range(0, len(self), 10_000):
            cells = np.pad(self.cells[first : first + 10_000], ((0, 0), (0, len(fixed))))
            columns = [texts[i][cells[:, i]] for i in order]
            yield from (f"{{{','.join(parts)}}}" for parts in zip(*columns, strict=True))
