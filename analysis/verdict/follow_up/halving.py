"""Successive halving (Karnin, Koren and Somekh, 2013): equal runs for each round, and half the settings go on."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.response import ResponseAnalysis
from .source import Replications, Source
from .standings import Judge, Standings

_FIRST_LOOK = 8
"""Replications. The intervals are infinite, or all but, with fewer."""


@dataclass(frozen=True)
class Round:
    settings: np.ndarray
    standings: Standings
    """At its end."""


class Halving:
    """Each setting meets the same sequence of seeds, and a round takes its settings to the same place in it."""

    def __init__(self, judge: Judge, source: Source, result: ResponseAnalysis) -> None:
        self._judge, self._source, self._result = judge, source, result
        self.fresh: Replications = judge.design.where(np.zeros(0, int))
        self.standings = judge.standings(self.fresh, None)
        self.rounds: list[Round] = []

    def go_on(self) -> None:
        """Read the stored rounds, and then run more while any setting is open and the runs last."""
        stored: list[dict[str, Any]] = []
        for plan in self._source.plans[1:]:
            stored[plan["round"] - 1 :] = [plan]
        for plan in stored:
            settings = np.array(plan["settings"])
            self._run(settings, plan["replications"])
            self._end_round(settings)
            if self._failures != plan["failures"]:  # some were tried again, so the later rounds no longer follow
                if self._source.can_run:
                    self._keep(settings, plan["replications"])
                break
        while self._source.can_run and (planned := self.next_round()):
            settings, replications = planned[0], self._run_until_clear(*planned)
            self._end_round(settings)
            self._keep(settings, replications)

    @property
    def _failures(self) -> int:
        return int(self.fresh.failed.sum())

    def _keep(self, settings: np.ndarray, replications: int) -> None:
        plan = {"round": len(self.rounds), "settings": settings.tolist(), "replications": replications}
        self._source.keep(plan | {"failures": self._failures})

    def next_round(self) -> tuple[np.ndarray, int] | None:
        """Its settings, and the replications that each is to have had by its end."""
        left = self._source.size // self.fresh.values.shape[1] - len(self.fresh.setting)
        settings = self._survivors()
        if len(settings) == 1 and left > 1 and not self.standings.within_limits[settings[0]]:
            return settings, int(self.standings.replications[settings[0]]) + left
        while len(settings) > 1 and left > 1:
            have = self.standings.replications[settings]
            replications = affordable(have, left // math.ceil(math.log2(len(settings))))
            if replications > have.min():
                return settings, replications
            settings = settings[: math.ceil(len(settings) / 2)]  # too many to run: the order so far decides
        return None

    def _survivors(self) -> np.ndarray:
        """The better half of the last round. Once that is one setting, all that are still open start again."""
        standings, entrants = self.standings, self._judge.entrants
        if self.rounds:
            last = self.rounds[-1].settings
            half = standings.open_among(np.append(last, standings.leader))[: math.ceil(len(last) / 2)]
            if len(half) > 1:
                return half
        firsts: dict[str, int] = {}
        for each in standings.open.tolist():
            loud = {name: level for name, level in entrants.settings[each].items() if name not in entrants.quiet}
            firsts.setdefault(repr(loud), each)
        return np.array(list(firsts.values())) if len(firsts) > 1 else standings.open

    def _run_until_clear(self, settings: np.ndarray, most: int) -> int:
        """Double the replications up to `most`, but stop once there is nothing to decide. Return how many they are."""
        replications = int(self.standings.replications[settings].min())
        while True:
            replications = max(2 * replications, _FIRST_LOOK)
            replications = most if 1.5 * replications > most else replications  # no look just short of the end
            self._run(settings, replications)
            if replications == most or _is_clear(self._judge.standings(self.fresh, self.standings), settings):
                return replications

    def _run(self, settings: np.ndarray, replications: int) -> None:
        have = np.bincount(self.fresh.setting, minlength=self._judge.count)[settings]
        for start in np.unique(have[have < replications]).tolist():
            due = settings[have == start]
            levels = [self._judge.entrants.settings[each] for each in due]
            new = self._source.runs(self._result, levels, range(start, replications), len(self.rounds) + 1)
            self.fresh = self.fresh.joined(new._replace(setting=due[new.setting], replication=start + new.replication))

    def _end_round(self, settings: np.ndarray) -> None:
        # In one order, however the runs were fetched, so that a resumed study has the same sums to the last bit.
        self.fresh = self.fresh.where(np.lexsort([self.fresh.replication, self.fresh.setting]))
        self.standings = self._judge.standings(self.fresh, self.standings)
        self.rounds.append(Round(settings, self.standings))


def _is_clear(standings: Standings, settings: np.ndarray) -> bool:
    """Whether none of these is open, or only one, which is shown to meet the limits."""
    left = standings.open_among(settings)
    return len(left) < 2 and bool(standings.within_limits[left].all())


def affordable(have: np.ndarray, share: int) -> int:
    """The most replications to which settings that `have` so many can all be brought with `share` more."""
    counts = range(int(have.max()) + share + 1)
    return bisect_right(counts, share, key=lambda count: np.maximum(count - have, 0).sum()) - 1
