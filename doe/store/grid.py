"""Finding a design's runs in the store. Where a run was tried again, the last attempt counts."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .database import Store

STATUSES = ("ok", "failed", "timeout", "capped")
"""Only a tuning caps runs: it ends those that can no longer win."""
MISSING, OK, FAILED, TIMEOUT, CAPPED = range(-1, 4)

_STATUS_CODE = "CASE status WHEN 'ok' THEN 0 WHEN 'failed' THEN 1 ELSE 2 END"

Page = tuple[np.ndarray, np.ndarray, list[Any]]


class Copies(NamedTuple):
    """Settings that differ only in inactive factors make the same call, and share its runs."""

    call: np.ndarray
    """For each setting, the number of its call."""
    call_ids: np.ndarray
    """For each call, the id of the setting that has its active factors alone; 0 if the store lacks that."""


class Grid:
    """Settings × instances × replications, each run with a place in that order."""

    def __init__(
        self, setting_ids: np.ndarray, instance_ids: np.ndarray, replications: range, copies: Copies | None = None
    ) -> None:
        self.shape = (len(setting_ids), len(instance_ids), len(replications))
        self.size = len(setting_ids) * len(instance_ids) * len(replications)
        self.setting_ids, self.instance_ids, self.replications = setting_ids, instance_ids, replications
        self.copies = copies

    @property
    def run_ids(self) -> np.ndarray:
        """For each setting, the id under which its new runs are stored."""
        return self.copies.call_ids[self.copies.call] if self.copies else self.setting_ids

    def distinct(self, places: np.ndarray) -> np.ndarray:
        """Of these places, the first for each call."""
        if not self.copies:
            return places
        setting, within = np.divmod(places, self.shape[1] * self.shape[2])
        calls = self.copies.call[setting] * (self.shape[1] * self.shape[2]) + within
        return places[np.sort(np.unique(calls, return_index=True)[1])]

    def pages(self, store: Store, first_run: int, more: str = "") -> Iterator[Page]:
        """Stored runs on the grid: their places, status codes and further columns. A place's last one counts."""
        own = np.arange(self.shape[0])
        if not self.copies:
            return self._pages(store, first_run, more, _lookup(self.setting_ids, own), own)
        # Earlier releases ran each copy. Such a run stands for the other copies only where they have none.
        call, call_ids = self.copies
        sources = [
            (self.setting_ids, call, call),
            (self.setting_ids, own, own),
            (call_ids, np.arange(len(call_ids)), call),
        ]
        return chain.from_iterable(
            self._pages(store, first_run, more, _lookup(ids, groups), members) for ids, groups, members in sources
        )

    def _pages(self, store: Store, first_run: int, more: str, of_id: np.ndarray, group: np.ndarray) -> Iterator[Page]:
        """A run counts for each setting whose `group` is that `of_id`."""
        instances = _lookup(self.instance_ids, np.arange(self.shape[1]))
        members, sizes = np.argsort(group, kind="stable"), np.append(np.bincount(group), 0)  # -1 finds no member
        starts = np.cumsum(sizes) - sizes
        within = f"replication >= {self.replications.start} AND replication < {self.replications.stop}"
        for page in store.pages("runs", f"setting, instance, replication, {_STATUS_CODE}{more}", first_run, within):
            columns = list(zip(*page, strict=True))
            ids, instance, replication, status = map(np.array, columns[:4])
            found, instance = of_id.take(ids, mode="clip"), instances.take(instance, mode="clip")
            counts = sizes[found] * (instance >= 0)
            rows = np.repeat(np.arange(len(page)), counts)
            setting = members[starts[found[rows]] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]]
            place = (setting * self.shape[1] + instance[rows]) * self.shape[2] + replication[rows]
            further = [np.array(column, object)[rows] for column in columns[4:]]
            yield place - self.replications.start, status[rows], further

    def statuses(self, store: Store, first_run: int) -> np.ndarray:
        """An index into `STATUSES`, or `MISSING`, for each place."""
        found = np.full(self.size, MISSING, np.int8)
        for place, status, _ in self.pages(store, first_run):
            found[place] = status
        return found


def _lookup(ids: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each id's value, or -1. The last entry stands for all higher ids."""
    found = np.full(ids.max() + 2, -1, np.int64)
    found[ids] = values
    return found
