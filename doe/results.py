"""Reading a study's folder, finished or not."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .errors import InputError, NoResultError
from .session import PathLike
from .store.database import Store
from .store.grid import STATUSES, Grid
from .store.lock import is_locked

if TYPE_CHECKING:
    import pandas as pd

    from analysis import Analysis, Tuning

    from .factorial.results import StoredStudy
    from .tuning.results import StoredTuning


@dataclass(frozen=True)
class Status:
    name: str
    running: bool
    finished: bool
    total: int
    ok: int
    failed: int
    timeout: int
    messages: dict[str, int]
    """The commonest reasons for failure, with their counts."""

    @property
    def done(self) -> int:
        return self.ok + self.failed + self.timeout


def status(folder: PathLike) -> Status:
    """How far a study has come. It can be asked while the study runs."""
    with Store(Path(folder)) as store:
        record = store.record()
        if record is None:
            raise NoResultError(f"{store.path} holds no study yet. If one is starting, ask again in a moment.")
        definition, latest = record.definition, {}
        if record.kind == "tune":
            total = definition["budget"]
            for *key, state, message in store.rows(
                "runs", "setting, instance, replication, status, message", record.first_run
            ):
                latest[tuple(key)] = (state, message)
            counts = [sum(state == wanted for state, _ in latest.values()) for wanted in STATUSES]
            stages = store.stages(record.first_stage)
            if stages and stages[-1]["name"] == "confirm":  # the last stage may leave some budget unused
                total = sum(len(stage["settings"]) * len(stage["blocks"]) for stage in stages)
            reasons = Counter(message for _, message in latest.values() if message)
        else:
            instances = np.array([instance["id"] for instance in record.instances])
            grid = Grid(record.settings, instances, range(1, definition["replications"] + 1))
            total, codes = grid.size, grid.statuses(store, record.first_run)
            counts = [int((codes == code).sum()) for code in range(len(STATUSES))]
            for places, _, (messages,) in grid.pages(store, record.first_run, ", message") if any(counts[1:]) else ():
                latest.update(zip(places[codes[places] > 0].tolist(), messages[codes[places] > 0], strict=True))
            reasons = Counter(latest.values())
    ok, failed, timeout = counts
    name = definition["origin"]["name"]
    return Status(
        name,
        is_locked(Path(folder)),
        sum(counts) >= total,
        total,
        ok,
        failed,
        timeout,
        dict(reasons.most_common(5)),
    )


def _stored(store: Store) -> "StoredStudy | StoredTuning":
    from .factorial.results import StoredStudy
    from .tuning.results import StoredTuning

    record = store.record()
    return StoredTuning(store) if record and record.kind == "tune" else StoredStudy(store)


def read_runs(folder: PathLike) -> "pd.DataFrame":
    """A row for each run, as in runs.csv."""
    with Store(Path(folder)) as store:
        return _stored(store).runs


def analyze(
    folder: PathLike,
    out: PathLike | None = None,
    *,
    response: Sequence[str] = (),
    order: int | None = None,
    normalize: str | None = None,
    figure_format: str = "png",
) -> "Analysis | Tuning":
    """Analyse a study from its store alone, and write its files again, to `out` or in place.

    `response`, `order` and `normalize` replace a designed study's own. Nothing is run.
    """
    from .factorial.results import StoredStudy

    with Store(Path(folder)) as store:
        stored, target = _stored(store), Path(folder if out is None else out)
        if not isinstance(stored, StoredStudy):
            if response or order is not None or normalize is not None:
                raise InputError(
                    f"{folder} holds a tuning, whose response and model steered its runs. Remove the options."
                )
            return stored.write(target, figure_format)
        stored.study = stored.study.with_analysis(order=order, normalize=normalize)
        return stored.write(target, [response] if isinstance(response, str) else response, figure_format)
