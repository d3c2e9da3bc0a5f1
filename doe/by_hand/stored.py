"""A tuning by hand, read back from its store.

Each row of `stages` holds the runs of one `doe ask`. A told run is a row of `runs`, with its id as its replication,
its block as its seed, and its results' units as its output. Where an id has several rows, the last counts.
"""

import json
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..designs.plan import Plan, stored_plans
from ..store.database import Store, setting_key
from ..store.frames import Progress, Stored
from ..study.definition import Study
from ..study.schema import Level, Setting


class Told(NamedTuple):
    setting: Setting
    status: str
    responses: dict[str, float]
    """Empty unless the run worked."""
    units: dict[str, str]
    """Empty for a bare number. A response is missing here if its unit is not known."""
    block: int = 0
    """0 in a tuning."""


class StoredByHand(Stored):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        plans = store.stages(self.record.first_stage)
        self.asked: dict[int, Setting] = {number: self._own(each) for plan in plans for number, each in plan["runs"]}
        self.plan = next(iter(stored_plans(plans)), Plan())
        """Empty unless the folder began with a design."""
        self._as_asked = [plan for plan in plans if "basis" in plan]
        settings = dict(store.rows("settings", "id, parameters"))
        rows = store.rows("runs", "replication, setting, status, responses, output, seed", self.record.first_run)
        self.told: dict[int, Told] = {
            number: Told(
                self._own(json.loads(settings[setting])),
                status,
                json.loads(responses or "{}"),
                json.loads(units or "{}"),
                block,
            )
            for number, setting, status, responses, units, block in rows
        }

    def _own(self, parameters: Setting) -> Setting:
        return {name: parameters[name] for name in self.study.factors if name in parameters}

    @property
    def id_column(self) -> str:
        names = {name.casefold() for name in (*self.study.factors, *self.study.responses)}
        return next("doe_" * count + "id" for count in range(len(names) + 1) if "doe_" * count + "id" not in names)

    @property
    def has_unknown_units(self) -> bool:
        return any(
            value and name not in run.units for run in self.told.values() for name, value in run.responses.items()
        )

    @property
    def next_id(self) -> int:
        return max([0, *self.asked, *self.told]) + 1

    def is_designed_for(self, study: Study) -> bool:
        return bool(stored_plans(self._as_asked[:1], study))

    @cached_property
    def asked_values(self) -> dict[str, list[Level]]:
        """By factor. A design may set one between its levels."""
        return {
            name: list({each[name]: None for each in self.asked.values() if name in each})
            for name in self.study.factors
        }

    def add_asked(self, settings: list[Setting], plan: Plan | None = None) -> dict[int, Setting]:
        """A `plan` has these runs at its end."""
        runs = dict(enumerate(settings, start=plan.ids[-len(settings)] if plan else self.next_id))
        self.store.add_stage({"runs": list(runs.items()), **(plan.as_stage(self.study) if plan else {})})
        self.plan = plan or self.plan
        self.asked |= runs
        return runs

    def add_told(self, runs: dict[int, Told]) -> None:
        """All of them, or none."""
        settings = self.store.setting_ids(setting_key(run.setting | self.study.fixed) for run in runs.values())
        instance = int(self.instance_ids[0])
        self.store.add_runs(
            (
                setting,
                instance,
                number,
                run.block,
                run.status,
                0.0,
                json.dumps(run.responses),
                None,
                json.dumps(run.units),
            )
            for setting, (number, run) in zip(settings.tolist(), runs.items(), strict=True)
        )
        self.told |= runs

    @cached_property
    def _runs(self) -> tuple[np.ndarray, pd.DataFrame]:
        numbers = sorted(self.told)
        told, index = [self.told[number] for number in numbers], range(len(numbers))
        runs = pd.concat(
            [
                pd.DataFrame({self.id_column: numbers}),
                pd.DataFrame([run.setting for run in told], index, list(self.study.factors), object),
                pd.DataFrame({"status": [run.status for run in told]}),
                pd.DataFrame([run.responses for run in told], index, list(self.study.responses), float),
            ],
            axis=1,
        )
        if self.plan.is_blocked:
            runs.insert(1, self.study.block_column, [run.block for run in told])
        return np.array(numbers), runs

    def progress(self) -> Progress:
        return Progress(len(self.asked | self.told), Counter(run.status for run in self.told.values()), Counter())
