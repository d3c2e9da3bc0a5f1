"""A designed study, read back from its store."""

import json
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..designs.matrix import Design
from ..designs.plan import Plan, stored_plans
from ..execution.seeds import FOLLOW_UP, FRESH
from ..store.database import Store, setting_key
from ..store.frames import StoredOnGrid, levels_column
from ..store.grid import Copies, Grid
from ..study.schema import Setting
from .copies import find_copies
from .planned import stored_design
from .size import confirmations


class StoredStudy(StoredOnGrid):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._as_run = self.study  # `doe analyze` may change its model

    @cached_property
    def design(self) -> Design:
        return stored_design(self.store, self.study, self.record.settings)

    @cached_property
    def plan(self) -> Plan:
        ids, plans = (
            self.record.settings.tolist(),
            stored_plans(self.store.stages(self.record.first_stage), self._as_run),
        )
        return next((plan for plan in plans if plan.ids == ids), Plan())

    @property
    def further_options(self) -> list[str]:
        return [f"--augment {self.plan.added}"] * bool(self.plan.added)

    @cached_property
    def _copies(self) -> Copies | None:
        return find_copies(self.study, self.design, self.store, add=False) if self.study.space.conditional else None

    @cached_property
    def _call_of(self) -> dict[int, int]:
        if not self._copies:
            return {}
        call, call_ids = self._copies
        ids = [*self.record.settings.tolist(), *call_ids.tolist()]
        return dict(zip(ids, [*call.tolist(), *range(len(call_ids))], strict=True))

    def call_of(self, setting_id: int) -> int | None:
        return self._call_of.get(setting_id) if self._copies else setting_id

    @property
    def grid(self) -> Grid:
        return Grid(self.record.settings, self.instance_ids, range(1, self.study.replications + 1), self._copies)

    @cached_property
    def _runs(self) -> tuple[np.ndarray, pd.DataFrame]:
        setting, rest = self.read(self.grid)
        columns: dict[str, Any] = {}
        for codes, (name, levels) in zip(self.design.cells.T, self.design.levels.items(), strict=True):
            declared = self.study.factors[name].levels or []
            order = {level: i for i, level in enumerate(dict.fromkeys([*declared, *levels]))}
            recoded = np.array([order[level] for level in levels], np.int32)[codes]
            columns[name] = levels_column(recoded[setting], list(order))
        if self.plan.is_blocked:
            columns[self.study.block_column] = np.array(self.plan.blocks)[setting]
        return self.record.settings[setting], pd.concat([pd.DataFrame(columns), rest], axis=1)

    @cached_property
    def active_runs(self) -> pd.DataFrame:
        """The runs, with each factor missing where it was inactive."""
        ids, runs = self._runs
        if not self.study.space.conditional:
            return runs
        names = [name for name, spec in self.study.factors.items() if spec.when]
        active = np.zeros((self.record.settings.max() + 1, len(names)), bool)
        for number, setting in zip(self.record.settings.tolist(), self.design, strict=True):
            found = self.study.space.active(setting)
            active[number] = [name in found for name in names]
        return runs.assign(**{name: runs[name].where(active[ids, i]) for i, name in enumerate(names)})

    @cached_property
    def first_levels(self) -> Setting:
        """Of each factor, the first at which it was active."""
        active, runs = self.active_runs, self.runs
        return {
            name: (active if active[name].notna().any() else runs)[name].dropna().iloc[0] for name in self.study.factors
        }

    def completed(self, analysed: Setting) -> Setting:
        """A setting's active factors, with those that were not analysed at their first levels."""
        active = self.study.space.active(self.first_levels | analysed)
        return {name: active[name] for name in self.study.factors if name in active}

    def to_confirm(self, setting: Setting) -> Setting:
        """With any inactive factors that its stored fresh runs have."""
        space = self.study.space
        if space.conditional:
            fresh = {
                row[0] for row in self.store.rows("runs", "setting", self.record.first_run, f"replication >= {FRESH}")
            }
            for number, text in self.store.rows("settings", "id, parameters") if fresh else ():
                stored = json.loads(text) if number in fresh else {}
                own = {name: value for name, value in stored.items() if name in self.study.factors}
                if stored == own | self.study.fixed and own and space.active(own) == space.active(setting):
                    return own
        return setting

    def runs_of(self, settings: list[Setting], replications: range) -> tuple[np.ndarray, pd.DataFrame]:
        """Each stored run's place in `settings`, and the runs."""
        ids = self.store.setting_ids((setting_key(each | self.study.fixed) for each in settings), add=False)
        return self.read(Grid(ids, self.instance_ids, replications))

    def follow_up_statuses(self) -> Counter[str]:
        """How the stored runs of any follow-up ended."""
        where = f"replication >= {FOLLOW_UP} AND replication < {FRESH}"
        rows = self.store.rows("runs", "setting, instance, replication, status", self.record.first_run, where)
        return Counter({row[:3]: row[3] for row in rows}.values())

    def fresh_runs(self, setting: Setting) -> pd.DataFrame:
        """The runs that confirm a setting."""
        return self.runs_of([setting], range(FRESH, FRESH + confirmations(self.study)))[1]
