"""How the entrants stand after some runs: their order, and who is ruled out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from userfiles.limits import Limit

from ...model.fit import rounding
from ...model.sequential import Moments
from ...model.significance import ALPHA
from ..failures import unreliable
from .entrants import Entrants, limit_moments, within_and_beyond
from .outcome import DOUBTFUL, FAILS, LEADS
from .source import Replications, over_instances

OPEN, WORSE, UNRELIABLE, BEYOND_LIMITS = range(4)
STATES = ("open", "worse", FAILS, "beyond a limit")


@dataclass(frozen=True, kw_only=True)
class Standings:
    """Each array has an entry for each entrant."""

    order: np.ndarray
    """The leader, and then the others from the best on."""
    state: np.ndarray
    replications: np.ndarray
    behind: Moments
    """Of the loss less the leader's, on the replications that both had."""
    margin: np.ndarray
    """Half the width of that difference's interval."""
    meets_limits: np.ndarray
    """By its means, with the design's runs."""
    within_limits: np.ndarray
    """Whether that is shown."""

    @property
    def leader(self) -> int:
        return int(self.order[0])

    def open_among(self, settings: np.ndarray) -> np.ndarray:
        """In the order of the standings."""
        return self.order[np.isin(self.order, settings) & (self.state[self.order] == OPEN)]

    def words(self, setting: int) -> str:
        if self.state[setting] != OPEN:
            return STATES[self.state[setting]]
        return LEADS if setting == self.leader else STATES[OPEN] if self.meets_limits[setting] else DOUBTFUL

    @property
    def open(self) -> np.ndarray:
        return self.open_among(self.order)


@dataclass(frozen=True)
class Judge:
    entrants: Entrants
    design: Replications
    """The entrants' runs in the design."""
    limits: Sequence[Limit]
    sign: int
    """Makes the response a loss."""

    @property
    def count(self) -> int:
        return len(self.entrants.settings)

    def standings(self, fresh: Replications, earlier: Standings | None) -> Standings:
        """From the follow-up's runs so far. A setting that was ruled out `earlier` stays so."""
        state = np.full(self.count, OPEN) if earlier is None else earlier.state.copy()
        both = self.design._replace(replication=-1 - self.design.replication).joined(fresh)
        meets, within, beyond = self._limits(fresh, both)
        state[(state == OPEN) & beyond] = BEYOND_LIMITS
        state[(state == OPEN) & self._unreliable(fresh, both)] = UNRELIABLE
        replications = np.bincount(fresh.setting, minlength=self.count)
        tiny = rounding(np.nan_to_num(both.values))
        while True:
            order = self._order(fresh, replications, state != OPEN, ~meets, tiny)
            behind = self._behind(fresh, order[0])
            margin = behind.sequence(ALPHA / max(self.count * (self.count - 1) / 2, 1))
            if state[order[0]] != OPEN or not ((state == OPEN) & within & (behind.means + margin < -tiny)).any():
                break
            state[order[0]] = WORSE
        if state[order[0]] == OPEN and within[order[0]]:
            state[(state == OPEN) & (behind.means - margin > tiny)] = WORSE
        return Standings(
            order=order,
            state=state,
            replications=replications,
            behind=behind,
            margin=margin,
            meets_limits=meets,
            within_limits=within,
        )

    def _behind(self, fresh: Replications, other: int) -> Moments:
        own = fresh.setting == other
        theirs = np.full((fresh.replication.max(initial=0) + 1, fresh.values.shape[1]), np.nan)
        theirs[fresh.replication[own]] = fresh.values[own]
        differences = self.sign * over_instances(fresh.values - theirs[fresh.replication])
        return Moments.of(fresh.setting, differences, self.count)

    def _order(
        self, fresh: Replications, replications: np.ndarray, is_out: np.ndarray, breaks_limits: np.ndarray, tiny: float
    ) -> np.ndarray:
        """By the mean of all replications, with the design's estimate in the place of the design's own.

        Only a setting that has had as many replications as any can lead, so a few lucky runs displace nobody.
        """
        longest = int(np.lexsort([-replications, is_out])[0])
        behind, weight = self._behind(fresh, longest), self.entrants.weight
        prior = np.array(self.entrants.losses) - self.entrants.losses[longest]
        loss = (weight * prior + behind.counts * np.nan_to_num(behind.means)) / (weight + behind.counts)
        order = np.lexsort([np.round(loss / (tiny or 1)), breaks_limits, is_out])
        # Before any further run, the design's pick leads.
        first = np.lexsort([-replications[order], breaks_limits[order], is_out[order]])[0]
        leader = order[first] if len(fresh.setting) else 0
        return np.append(leader, order[order != leader])

    def _limits(self, fresh: Replications, both: Replications) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether each setting's means meet all limits, whether that is shown, and whether it is shown to break one."""
        meets, within, beyond = np.ones(self.count, bool), np.ones(self.count, bool), np.zeros(self.count, bool)
        for limit, found in limit_moments(both, self.limits, self.count):
            meets &= limit.allows(found.means)
        for limit, found, margin in self.limit_intervals(fresh):
            inside, outside = within_and_beyond(limit, found.means, margin)
            within, beyond = within & inside, beyond | outside
        return meets, meets & within, beyond

    def limit_intervals(self, fresh: Replications) -> list[tuple[Limit, Moments, np.ndarray]]:
        """With half the width of each mean's interval."""
        return [
            (limit, found, found.sequence(ALPHA / self.count / len(self.limits)))
            for limit, found in limit_moments(fresh, self.limits, self.count)
        ]

    def _unreliable(self, fresh: Replications, both: Replications) -> np.ndarray:
        """By the design's own rule, on all runs together."""
        barred = np.zeros(self.count, bool)
        if np.isnan(fresh.values).any():
            row, instance = np.indices(both.values.shape).reshape(2, -1)
            setting, seed = both.setting[row], pd.factorize(both.replication)[0][row]
            levels = pd.DataFrame(self.entrants.settings, dtype=object).iloc[setting]
            barred[setting] = unreliable(levels, np.isnan(both.values).ravel(), instance, seed)
        return barred
