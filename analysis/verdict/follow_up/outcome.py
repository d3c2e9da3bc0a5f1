"""What a follow-up shows."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..claims import Gain

LEADS = "leads"


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What settled a factor's level, and how the leader stands to its closest rival that has another."""

    by: Literal["design", "follow-up", "open"]
    rival: dict[str, Any] | None = None
    """None if no such setting was run."""
    lead: Gain | None = None
    replications: int = 0
    """Those that both had."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FollowUp:
    size: int
    runs: int
    settings: list[dict[str, Any]] = field(repr=False)
    """Those that entered. The first is the design's pick."""
    leader: int
    shown_best: bool
    open: int
    """How many other settings could still be the best."""
    has_winner: bool
    """False if every setting was ruled out, for its failures or by a limit."""
    finished: bool
    quiet: list[str]
    factors: dict[str, Decision]
    rounds: pd.DataFrame = field(repr=False)
    """A row for each setting in each round. `setting` is its place in `settings`."""

    @property
    def round_count(self) -> int:
        return self.rounds["round"].nunique()

    def table(self) -> pd.DataFrame:
        """As in follow-up.csv. A factor keeps its name if one of our columns has the same."""
        levels = pd.DataFrame(self.settings, dtype=object).iloc[self.rounds["setting"]].reset_index(drop=True)
        ours = self.rounds.drop(columns="setting").replace([-np.inf, np.inf], np.nan)
        ours = ours.rename(columns={name: f"{name} (follow-up)" for name in levels})
        return pd.concat([ours.iloc[:, :1], levels, ours.iloc[:, 1:]], axis=1)
