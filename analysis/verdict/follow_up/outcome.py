"""What a follow-up shows."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..claims import Gain

LEADS, DOUBTFUL, FAILS = "leads", "perhaps beyond a limit", "fails too often"
OPEN_STANDINGS = (LEADS, "open", DOUBTFUL)


@dataclass(frozen=True, kw_only=True)
class Rival:
    """How the leader stands to another setting."""

    setting: dict[str, Any]
    lead: Gain
    replications: int
    """Those that both had."""
    standing: str


@dataclass(frozen=True)
class Decision:
    """What settled a factor's level."""

    by: Literal["design", "follow-up", "open"]
    rival: Rival | None = None
    """Of the settings with another level, the one that lasted longest."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FollowUp:
    size: int
    runs: int
    failed: int
    settings: list[dict[str, Any]] = field(repr=False)
    """Those that entered. The first is the design's pick."""
    leader: int
    rivals: list[Rival] = field(repr=False)
    """The others that were run, those that lasted longest first."""
    open: int
    """How many other settings could still be the best."""
    has_winner: bool
    """False if every setting was ruled out, for its failures or by a limit."""
    within_limits: bool
    """Whether the leader is shown to meet them."""
    is_complete: bool
    """Whether the design had every combination. If not, a better setting may never have been run."""
    finished: bool
    quiet: list[str]
    factors: dict[str, Decision]
    rounds: pd.DataFrame = field(repr=False)
    """A row for each setting in each round. `setting` is its place in `settings`."""

    @property
    def best_of_those_run(self) -> bool:
        return self.has_winner and self.within_limits and not self.open

    @property
    def shown_best(self) -> bool:
        return self.best_of_those_run and self.is_complete

    @property
    def could_decide_more(self) -> bool:
        """With more runs. They cannot tell apart settings that have always given the same results."""
        leads = [each.lead for each in self.rivals if each.standing in OPEN_STANDINGS]
        all_equal = bool(leads) and all(lead.low == lead.high == 0 for lead in leads)
        return self.has_winner and (not self.within_limits or (bool(self.open) and not all_equal))

    @property
    def round_count(self) -> int:
        return self.rounds["round"].nunique()

    def table(self) -> pd.DataFrame:
        """As in follow-up.csv. A factor keeps its name if one of our columns has the same."""
        levels = pd.DataFrame(self.settings, dtype=object).iloc[self.rounds["setting"]].reset_index(drop=True)
        ours = self.rounds.drop(columns="setting").replace([-np.inf, np.inf], np.nan)
        ours = ours.rename(columns={name: f"{name} (follow-up)" for name in levels})
        return pd.concat([ours.iloc[:, :1], levels, ours.iloc[:, 1:]], axis=1)
