"""A tuning by hand, read back from its store.

Each row of `stages` holds the runs of one `doe ask`. A told run is a row of `runs`, with its id as its replication,
and its results' units as its output. Where an id has several rows, the last counts.
"""

import json
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..store.database import Store, setting_key
from ..store.frames import Progress, Stored
from ..study.schema import Setting


class Told(NamedTuple):
    setting: Setting
    status: str
    responses: dict[str, float]
    """Empty unless the run worked."""
    units: dict[str, str]
    """Empty for a bare number. A response is missing here if its unit is not known."""


class StoredByHand(Stored):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        plans = store.stages(self.record.first_stage)
        self.asked: dict[int, Setting] = {number: self._own(each) for plan in plans for number, each in plan["runs"]}
        settings = dict(store.rows("settings", "id, parameters"))
        rows = store.rows("runs", "replication, setting, status, responses, output", self.record.first_run)
        self.told: dict[int, Told] = {
            number: Told(
                self._own(json.loads(settings[setting])),
                status,
                json.loads(responses or "{}"),
                json.loads(units or "{}"),
            )
            for number, setting, status, responses, units in rows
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

    def add_asked(self, settings: list[Setting]) -> dict[int, Setting]:
        runs = dict(enumerate(settings, start=self.next_id))
        self.store.add_stage({"runs": list(runs.items())})
        self.asked |= runs
        return runs

    def add_told(self, runs: dict[int, Told]) -> None:
        """All of them, or none."""
        settings = self.store.setting_ids(setting_key(run.setting | self.study.fixed) for run in runs.values())
        instance = int(self.instance_ids[0])
        self.store.add_runs(
            (setting, instance, number, 0, run.status, 0.0, json.dumps(run.responses), None, json.dumps(run.units))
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
        return np.array(numbers), runs

    def progress(self) -> Progress:
        return Progress(len(self.asked | self.told), Counter(run.status for run in self.told.values()), Counter())
