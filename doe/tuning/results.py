"""From a tuning's store to its runs and its report."""

import json
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..analysis_loader import analysis
from ..errors import NoResultError
from ..store.database import Store, setting_key
from ..store.frames import Stored, levels_column
from ..store.grid import MISSING, OK, STATUSES
from .explain import explain
from .planner import Planner
from .stages import Finished, Stage


class StoredTuning(Stored):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.stages = [Stage(**plan) for plan in store.stages(self.record.first_stage)]
        self._unread = self.record.first_run
        self._outcomes: dict[tuple[int, int, int], tuple[int, list[float]]] = {}
        self.response = self.study.analysis.decide or next(iter(self.study.responses))
        first = self.response == next(iter(self.study.responses)) and not self.study.analysis.decide
        if self.study.has_best_known and (first or self.response in ("ARPE", "RPE")):
            self.response = "error"
        self.maximize = self.study.responses.get(self.response) == "maximize"

    def setting_ids(self, stage: Stage, add: bool = False) -> np.ndarray:
        return self.store.setting_ids((setting_key(setting | self.study.fixed) for setting in stage.settings), add)

    def outcomes(self, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
        """Settings by blocks: status codes, and the seconds and responses of each run."""
        names, columns = self.study.measured, "id, setting, instance, replication, status, seconds, responses"
        for number, setting, instance, replication, status, seconds, text in self.store.rows(
            "runs", columns, self._unread
        ):
            responses = json.loads(text or "{}")
            values = [seconds, *(responses.get(name, np.nan) for name in names)]
            self._outcomes[setting, instance, replication] = (STATUSES.index(status), values)
            self._unread = number + 1
        nothing = (MISSING, [np.nan] * (1 + len(names)))
        blocks = [(int(self.instance_ids[instance]), replication) for instance, replication in stage.blocks]
        found = [self._outcomes.get((i, *block), nothing) for i in self.setting_ids(stage).tolist() for block in blocks]
        shape = (len(stage.settings), len(blocks))
        return np.reshape([code for code, _ in found], shape), np.reshape(
            [v for _, v in found], (*shape, 1 + len(names))
        )

    def _frame(self, stage: Stage) -> tuple[np.ndarray, pd.DataFrame]:
        """Which of a stage's runs are stored, and their rows."""
        statuses, values = self.outcomes(stage)
        stored = statuses != MISSING
        instance, replication = np.array(stage.blocks, np.int64).reshape(-1, 2)[np.nonzero(stored)[1]].T
        return stored, self.frame(instance, replication, statuses[stored], values[stored])

    def finished(self, stage: Stage) -> Finished:
        stored, frame = self._frame(stage)
        losses = np.full(stored.shape, np.nan)
        losses[stored] = frame[self.response].where(frame["status"] == STATUSES[OK]) * (-1 if self.maximize else 1)
        return Finished(stage, losses)

    @cached_property
    def _runs(self) -> tuple[np.ndarray, pd.DataFrame]:
        if not self.stages:
            raise NoResultError(f"{self.store.path} holds no runs yet. The command that started the tuning resumes it.")
        settings, ids, frames = [], [], []
        for number, stage in enumerate(self.stages, start=1):
            stored, frame = self._frame(stage)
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

    @property
    def runs(self) -> pd.DataFrame:
        return self._runs[1]

    def write(self, folder: Path, figure_format: str = "png") -> "analysis.Tuning":
        runs = self.runs
        analysis.export.write_csv(folder / "runs.csv", runs)
        worked = int((runs["status"] == "ok").sum())
        if not worked or self.stages[-1].name != "confirm" or len(runs) < sum(stage.runs for stage in self.stages):
            raise NoResultError(
                f"The tuning has no pick yet: {len(runs):,} runs are stored and {worked:,} worked. They are in "
                f"{folder / 'runs.csv'}, and the command that started the tuning resumes it."
            )
        planner = Planner(self.study, [instance["held_out"] for instance in self.record.instances])
        with threadpool_limits(1):
            result = explain(planner, [self.finished(stage) for stage in self.stages], self.response, self.maximize)
        result = replace(
            result,
            failures=analysis.factorial.failures_by_level(
                runs, list(self.study.factors), (runs["status"] != "ok").to_numpy()
            ),
            failed_runs=self.failed_runs(runs, self._runs[0]),
            provenance=self.provenance(),
        )
        result.write(folder, figure_format=figure_format)
        return result
