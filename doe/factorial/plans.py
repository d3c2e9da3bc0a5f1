"""A follow-up's plans in the store: its entrants, each finished round, and its end."""

import hashlib
import json
from functools import cached_property
from typing import Any

from ..session.outputs import goals
from .size import follow_up_size
from .stored import StoredStudy

_NAME, _END = "follow-up", "end of follow-up"


class Plans:
    """Those that were made for this design and this objective. After a change to either, a follow-up starts again."""

    def __init__(self, stored: StoredStudy, response: str | None = None) -> None:
        self._stored, self._response = stored, response
        self._stages = [
            each for each in stored.store.stages(stored.record.first_stage) if each["name"] in (_NAME, _END)
        ]
        self.size = follow_up_size(stored.study, *stored.grid.shape[:2])

    @cached_property
    def _basis(self) -> str:
        stored, study = self._stored, self._stored.study
        options = study.analysis.model_dump(
            include={"order", "model", "covariates", "normalize", "transform", "limits", "penalty", "failure"}
        )
        parts = [
            next(iter(goals(study, [self._response] if self._response else ()).items())),
            study.responses if study.has_best_known else None,
            options,
            study.target.timeout,
            stored.record.settings.tolist(),
            [(each["id"], each["best_known"]) for each in stored.record.instances],
        ]
        statuses = stored.grid.statuses(stored.store, stored.record.first_run)
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode() + statuses.tobytes()).hexdigest()

    def _own(self, name: str) -> list[dict[str, Any]]:
        return [stage["plan"] for stage in self._stages if stage["name"] == name and stage["basis"] == self._basis]

    @property
    def kept(self) -> list[dict[str, Any]]:
        return self._own(_NAME)

    @property
    def has_others(self) -> bool:
        return any(stage["basis"] != self._basis for stage in self._stages)

    @property
    def finished(self) -> bool:
        ended = {"size": self.size, "plans": len(self.kept)}
        return not self.size or ended in self._own(_END)

    def keep(self, plan: dict[str, Any], name: str = _NAME) -> None:
        self._stages.append({"name": name, "basis": self._basis, "plan": plan})
        self._stored.store.add_stage(self._stages[-1])

    def end(self) -> None:
        if not self.finished:
            self.keep({"size": self.size, "plans": len(self.kept)}, _END)
