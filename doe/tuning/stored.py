"""A tuning, read back from its store."""

import json
from collections import Counter
from dataclasses import asdict
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import NoResultError
from ..store.database import Store, setting_key
from ..store.frames import Progress, Stored, levels_column
from ..store.grid import MISSING, STATUSES
from .stages import Stage


class StoredTuning(Stored):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.stages: list[Stage] = []
        for plan in store.stages(self.record.first_stage):
            self._follow(Stage(**plan))
        self._unread = self.record.first_run
        self._outcomes: dict[tuple[int, ...], tuple[int, list[float]]] = {}
        self._messages: dict[tuple[int, ...], str | None] = {}
        self.response = self.study.analysis.decide or next(iter(self.study.responses))
        first = self.response == next(iter(self.study.responses)) and not self.study.analysis.decide
        if self.study.has_best_known and (first or self.response in ("ARPE", "RPE")):
            self.response = "error"
        self.maximize = self.study.responses.get(self.response) == "maximize"

    def setting_ids(self, stage: Stage, add: bool = False) -> np.ndarray:
        return self.store.setting_ids((setting_key(setting | self.study.fixed) for setting in stage.settings), add)

    def add_stage(self, stage: Stage) -> None:
        self.store.add_stage(asdict(stage))
        self._follow(stage)

    def _follow(self, stage: Stage) -> None:
        if stage.name == "screen" and self.stages:
            self.stages[-1] = self.stages[-1].opening()
        self.stages.append(stage)

    def _read_new_runs(self) -> None:
        columns = "id, setting, instance, replication, status, seconds, responses, message"
        for number, *key, status, seconds, text, message in self.store.rows("runs", columns, self._unread):
            responses = json.loads(text or "{}")
            values = [seconds, *(responses.get(name, np.nan) for name in self.study.measured)]
            self._outcomes[tuple(key)] = (STATUSES.index(status), values)
            self._messages[tuple(key)] = message
            self._unread = number + 1

    @property
    def planned_runs(self) -> int:
        """The budget, until the last stage shows how much of it is left unused."""
        if self.stages and self.stages[-1].name == "confirm":
            return sum(stage.runs for stage in self.stages)
        return self.study.budget or 0

    def progress(self) -> Progress:
        self._read_new_runs()
        statuses = Counter(STATUSES[code] for code, _ in self._outcomes.values())
        return Progress(self.planned_runs, statuses, Counter(filter(None, self._messages.values())))

    def outcomes(self, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
        """Settings by blocks: status codes, and the seconds and responses of each run."""
        self._read_new_runs()
        names = self.study.measured
        nothing = (MISSING, [np.nan] * (1 + len(names)))
        blocks = [(int(self.instance_ids[instance]), replication) for instance, replication in stage.blocks]
        found = [self._outcomes.get((i, *block), nothing) for i in self.setting_ids(stage).tolist() for block in blocks]
        shape = (len(stage.settings), len(blocks))
        codes, values = zip(*found, strict=True)
        return np.reshape(codes, shape), np.reshape(values, (*shape, 1 + len(names)))

    def stage_runs(self, stage: Stage) -> tuple[np.ndarray, pd.DataFrame]:
        """Which of a stage's runs are stored, and their rows."""
        statuses, values = self.outcomes(stage)
        stored = statuses != MISSING
        instance, replication = np.array(stage.blocks, np.int64).reshape(-1, 2)[np.nonzero(stored)[1]].T
        return stored, self.frame(instance, replication, statuses[stored], values[stored])

    @cached_property
    def _runs(self) -> tuple[np.ndarray, pd.DataFrame]:
        if not self.stages:
            raise NoResultError(f"{self.store.path} holds no runs yet. The command that started the tuning resumes it.")
        settings, ids, frames = [], [], []
        for number, stage in enumerate(self.stages, start=1):
            stored, frame = self.stage_runs(stage)
            rows = np.nonzero(stored)[0]
            settings += [stage.settings[row] for row in rows]
            ids.append(self.setting_ids(stage)[rows])
            frames.append(frame.assign(**{self.stage_column: f"{number} {stage.name}"}))
        columns = {}
        for name in self.study.factors:
            levels = {level: i for i, level in enumerate(dict.fromkeys(s[name] for s in settings if name in s))}
            columns[name] = levels_column(np.array([levels.get(s.get(name), -1) for s in settings], int), list(levels))  # type: ignore[arg-type]
        return np.concatenate(ids), pd.concat([pd.DataFrame(columns), pd.concat(frames, ignore_index=True)], axis=1)

    @property
    def stage_column(self) -> str:
        return "tuning_stage" if "stage" in {*self.study.factors, *self.study.responses} else "stage"
