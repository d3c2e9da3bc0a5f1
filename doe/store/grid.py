"""Finding a design's runs in the store. Where a run was tried again, the last attempt counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .database import Store

STATUSES = ("ok", "failed", "timeout", "capped")
"""Only a tuning caps runs: it ends those that can no longer win."""
MISSING, OK, FAILED, TIMEOUT, CAPPED = range(-1, 4)

_STATUS_CODE = "CASE status WHEN 'ok' THEN 0 WHEN 'failed' THEN 1 ELSE 2 END"


class Grid:
    """Settings × instances × replications, each run with a place in that order."""

    def __init__(self, setting_ids: np.ndarray, instance_ids: np.ndarray, replications: range) -> None:
        self.shape = (len(setting_ids), len(instance_ids), len(replications))
        self.size = len(setting_ids) * len(instance_ids) * len(replications)
        self.setting_ids, self.instance_ids, self.replications = setting_ids, instance_ids, replications

    def pages(self, store: Store, first_run: int, more: str = "") -> Iterator[tuple[np.ndarray, np.ndarray, list[Any]]]:
        """Stored runs on the grid, oldest first: their places, status codes and further columns."""
        settings, instances = _inverse(self.setting_ids), _inverse(self.instance_ids)
        within = f"replication >= {self.replications.start} AND replication < {self.replications.stop}"
        for page in store.pages("runs", f"setting, instance, replication, {_STATUS_CODE}{more}", first_run, within):
            columns = list(zip(*page, strict=True))
            setting, instance, replication, status = map(np.array, columns[:4])
            setting, instance = settings.take(setting, mode="clip"), instances.take(instance, mode="clip")
            ours = (setting >= 0) & (instance >= 0)
            place = (setting * self.shape[1] + instance) * self.shape[2] + replication - self.replications.start
            yield place[ours], status[ours], [np.array(column, object)[ours] for column in columns[4:]]

    def statuses(self, store: Store, first_run: int) -> np.ndarray:
        """An index into `STATUSES`, or `MISSING`, for each place."""
        found = np.full(self.size, MISSING, np.int8)
        for place, status, _ in self.pages(store, first_run):
            found[place] = status
        return found


def _inverse(ids: np.ndarray) -> np.ndarray:
    """Each id's position, or -1. The last entry stands for all higher ids."""
    positions = np.full(ids.max() + 2, -1, np.int64)
    positions[ids] = np.arange(len(ids))
    return positions
