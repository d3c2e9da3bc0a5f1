"""A designed study, read back from its store."""

import json
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..designs.matrix import Design
from ..execution.seeds import FRESH
from ..store.frames import Progress, Stored, levels_column
from ..store.grid import OK, STATUSES, Grid
from .size import confirmations


class StoredStudy(Stored):
    @cached_property
    def design(self) -> Design:
        ids = self.record.settings
        wanted = np.zeros(self.store.next_id("settings"), bool)
        wanted[ids] = True
        pages = self.store.pages("settings", "id, parameters")
        settings = (s for page in pages for s in json.loads(f"[{','.join(text for i, text in page if wanted[i])}]"))
        by_id = Design.from_settings(list(self.study.factors), settings)
        return replace(by_id, cells=by_id.cells[ids.argsort().argsort()])

    @cached_property
    def _runs(self) -> tuple[np.ndarray, pd.DataFrame]:
        setting, rest = self.read(self.grid)
        columns = {}
        for codes, (name, levels) in zip(self.design.cells.T, self.design.levels.items(), strict=True):
            declared = self.study.factors[name].levels or []
            order = {level: i for i, level in enumerate(dict.fromkeys([*declared, *levels]))}
            recoded = np.array([order[level] for level in levels], np.int32)[codes]
            columns[name] = levels_column(recoded[setting], list(order))
        return self.record.settings[setting], pd.concat([pd.DataFrame(columns), rest], axis=1)

    @property
    def grid(self) -> Grid:
        return Grid(self.record.settings, self.instance_ids, range(1, self.study.replications + 1))

    def fresh_runs(self, setting: Design) -> pd.DataFrame:
        """The runs that confirm a setting."""
        ids = self.store.setting_ids(setting.store_keys(self.study.fixed), add=False)
        return self.read(Grid(ids, self.instance_ids, range(FRESH, FRESH + confirmations(self.study))))[1]

    def progress(self) -> Progress:
        codes, messages = self.grid.statuses(self.store, self.record.first_run), dict[int, str]()
        if (codes > OK).any():
            for places, _, (texts,) in self.grid.pages(self.store, self.record.first_run, ", message"):
                failed = codes[places] > OK
                messages.update(zip(places[failed].tolist(), texts[failed], strict=True))
        counts = Counter({status: int((codes == code).sum()) for code, status in enumerate(STATUSES)})
        return Progress(self.grid.size, counts, Counter(messages.values()))
