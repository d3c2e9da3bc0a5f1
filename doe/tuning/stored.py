"""A tuning, read back from its store."""

import json
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import NoResultError
from ..releases import study_without_terms, upgraded_stage
from ..store.database import Store, setting_key
from ..store.frames import Progress, Stored, levels_column
from ..store.grid import MISSING, STATUSES
from ..study.irace.costs import runner_costs
from ..study.schema import Setting
from .stages import Stage, StageName
from .terms import deciding_response, is_charged, terms_of

_CUT: StageName = "cut"
"""Stored among the stages when time runs out. The runs that they still lack are dropped."""
_GIVEN_UP = 8
"""The runs after which a release left an instance on which all had failed."""


class StoredTuning(Stored):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.asked_again = False
        """Whether `study` has been given another question than the one that steered the runs."""
        self._unread = self.record.first_run
        self._outcomes: dict[tuple[int, ...], tuple[int, list[float]]] = {}
        self._messages: dict[tuple[int, ...], str | None] = {}
        self._ids: dict[str, int] = {}
        self._costs = runner_costs(self.study)
        self.stages: list[Stage] = []
        self.stalled: list[Setting] = []
        """The settings of runs that seemed to hang when time ran out."""
        self.closed, self.clock = 0, 0.0
        """How many of the stages time ran out on, and the seconds that the tuning is known to have taken."""
        for plan in store.stages(self.record.first_stage):
            self._follow(Stage(**upgraded_stage(plan)))
        if self.stages and not self.stages[-1].terms:
            self.stages[-1] = replace(self.stages[-1], terms=terms_of(study_without_terms(store) or self.study))

    @property
    def response(self) -> str:
        return deciding_response(self.study).name

    def setting_ids(self, stage: Stage, add: bool = False) -> np.ndarray:
        keys = [setting_key(setting | self.study.fixed) for setting in stage.settings]
        if not all(self._ids.get(key) for key in keys):
            self._ids.update(zip(keys, self.store.setting_ids(keys, add).tolist(), strict=True))
        return np.array([self._ids[key] for key in keys], np.int32)

    def add_stage(self, stage: Stage) -> None:
        self.store.add_stage(vars(stage))
        self._follow(stage)

    def cut(self, clock: float, stalled: list[Setting]) -> None:
        self.add_stage(Stage(_CUT, stalled, [], clock=clock))

    def _follow(self, stage: Stage) -> None:
        self.clock = stage.clock
        if stage.name == _CUT:
            for number, open_stage in enumerate(self.stages[self.closed :], start=self.closed):
                dropped = min(int((self.outcomes(open_stage)[0] == MISSING).sum()), open_stage.runs)
                self.stages[number] = replace(open_stage, saved=open_stage.saved + dropped)
            self.closed = len(self.stages)
            self.stalled += stage.settings
            return
        if stage.name == "screen" and self.stages and not stage.part:  # a release gave up on the one before
            last = self.stages[-1]
            self.stages[-1] = replace(last, name="opening", settings=last.settings[:_GIVEN_UP], blocks=last.blocks[:1])
        if stage.name == "ablation":  # as a release called it
            stage = replace(stage, steps=len(stage.settings))
        # A setting is known by its repr, so its factors come in the study's order even if that has changed.
        settings = [{name: each[name] for name in self.study.factors if name in each} for each in stage.settings]
        self.stages.append(replace(stage, settings=settings, blocks=[(a, b) for a, b in stage.blocks]))

    def _read(self) -> dict[tuple[int, ...], tuple[int, list[float]]]:
        """All outcomes, with those stored since the last call."""
        columns = "id, setting, instance, replication, status, seconds, responses, message"
        for number, *key, status, seconds, text, message in self.store.rows("runs", columns, self._unread):
            responses = json.loads(text or "{}")
            values = [seconds, *(responses.get(name, np.nan) for name in self.study.measured)]
            self._outcomes[tuple(key)] = (STATUSES.index(status), values)
            self._messages[tuple(key)] = message
            self._unread = number + 1
            if self._costs and status == "ok":
                self._costs.add(values[1], seconds)
        return self._outcomes

    @property
    def cost_is_quality(self) -> bool:
        """Whether an irace scenario asks for capping, though its runner's cost is not its time."""
        self._read()
        return self._costs is not None and not self._costs.are_times

    @property
    def is_planned(self) -> bool:
        """Whether the confirmation for the study as it stands has been planned."""
        return bool(self.stages) and self.stages[-1].name == "confirm" and self.stages[-1].terms == terms_of(self.study)

    def missing_runs(self) -> int:
        return len({key for stage in self.stages[self.closed :] for key in self._keys(stage)} - self._read().keys())

    def seconds(self) -> list[float]:
        """What each run is charged. An irace runner that fails reports no time, and is charged the others' mean."""
        runs = [(STATUSES[code], values[0]) for code, values in self._read().values()]
        known = [seconds for status, seconds in runs if is_charged(self.study, status)]
        mean = sum(known) / max(len(known), 1)
        return [seconds if is_charged(self.study, status) else mean for status, seconds in runs]

    def progress(self) -> Progress:
        """The total is the budget, until the last stage shows how much of it is left unused."""
        statuses = Counter(STATUSES[code] for code, _ in self._read().values())
        total = statuses.total() + self.missing_runs()
        if not self.is_planned:
            total = max(self.study.budget or 0, total + 1)
        return Progress(total, statuses, Counter(filter(None, self._messages.values())))

    def _keys(self, stage: Stage) -> list[tuple[int, ...]]:
        blocks = [(int(self.instance_ids[instance]), replication) for instance, replication in stage.blocks]
        return [(i, *block) for i in self.setting_ids(stage).tolist() for block in blocks]

    def outcomes(self, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
        """Settings by blocks: status codes, and the seconds and responses of each run."""
        outcomes, names = self._read(), self.study.measured
        nothing = (MISSING, [np.nan] * (1 + len(names)))
        found = [outcomes.get(key, nothing) for key in self._keys(stage)]
        shape = (len(stage.settings), len(stage.blocks))
        codes, values = zip(*found, strict=True)
        return np.reshape(codes, shape), np.reshape(values, (*shape, 1 + len(names)))

    def stage_runs(self, stage: Stage) -> tuple[np.ndarray, pd.DataFrame]:
        """Which of a stage's runs are stored, and their rows."""
        statuses, values = self.outcomes(stage)
        stored = statuses != MISSING
        if self._costs:
            values[..., 1] = self._costs.penalised(values[..., 1])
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
        runs, setting = (
            pd.concat([pd.DataFrame(columns), pd.concat(frames, ignore_index=True)], axis=1),
            np.concatenate(ids),
        )
        # A deterministic target's run serves every stage that asks for it, and is listed with the first.
        first = ~runs[["instance", "replication"]].assign(setting=setting).duplicated().to_numpy()
        return setting[first], runs[first].reset_index(drop=True)

    @property
    def stage_column(self) -> str:
        return "tuning_stage" if "stage" in {*self.study.factors, *self.study.responses} else "stage"
