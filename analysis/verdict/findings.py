"""What a designed experiment shows: each response's ANOVA, and the pick."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from ..model.comparisons import COLUMNS, LevelComparison, compare_levels
from ..model.response import ResponseAnalysis
from ..model.taguchi import SignalToNoise
from .follow_up.outcome import FollowUp
from .limits import LimitCheck
from .next_step import NextStep
from .origin import Guessed
from .pick import Pick


@dataclass(frozen=True)
class Outliers:
    runs: list[str]
    """Each in words that let the user find it."""
    pick_without: dict[str, Any] | None
    """None if no setting would then meet the limits."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings(Guessed):
    responses: dict[str, ResponseAnalysis] = field(repr=False)
    """By name. The first decides the pick."""
    pick: Pick
    other_picks: dict[str, Pick] = field(repr=False)
    """What each other response would have picked."""
    notes: list[str] = field(repr=False)
    """Warnings about the data. Each response has its own too."""
    failures: pd.DataFrame = field(repr=False)
    """Runs and failed runs at each level of each factor; empty if none failed."""
    runs: int
    trade_offs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """With several responses: the settings that no other beats on all of them, and their means."""
    signal_to_noise: SignalToNoise | None = field(default=None, repr=False)
    outliers: Outliers | None = field(default=None, repr=False)
    followed: FollowUp | None = field(default=None, repr=False)
    follow_up_offer: int = field(default=0, repr=False)
    """For a study that could go on: the size of follow-up to suggest."""
    next_step: NextStep | None = field(default=None, repr=False)
    roles: dict[str, str] = field(default_factory=dict, repr=False)
    """For a user's table, each column's role."""
    tool: str = field(default="", repr=False)
    """The program that wrote the table, if it is one that we know."""
    title: str = field(default="Analysis", repr=False)
    provenance: dict[str, str] = field(default_factory=dict, repr=False)
    """What is needed to repeat the work, for the report."""
    failed_runs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    reference: dict[str, dict[str, object]] = field(default_factory=dict, repr=False)
    """Named settings to show beside the pick. They never feed it."""

    @property
    def deciding(self) -> ResponseAnalysis:
        return self.responses[self.pick.response]

    @property
    def limits(self) -> Sequence[LimitCheck]:
        return self.pick.limits

    @property
    def anova(self) -> pd.DataFrame:
        """All responses' tables, as in anova.csv."""
        return _stacked({name: result.table for name, result in self.responses.items()})

    @property
    def coefficient_table(self) -> pd.DataFrame:
        return _stacked({name: result.coefficients for name, result in self.responses.items()})

    @property
    def follow_up(self) -> pd.DataFrame:
        """Each setting in each round, as in follow-up.csv."""
        return self.followed.table() if self.followed else pd.DataFrame()

    @cached_property
    def level_comparisons(self) -> dict[str, dict[str, LevelComparison]]:
        """By response and factor."""
        return {name: compare_levels(result) for name, result in self.responses.items()}

    @property
    def comparisons(self) -> pd.DataFrame:
        """The levels' comparisons for all responses, as in comparisons.csv."""
        tables = [
            each.pairs.assign(response=name)
            for name, found in self.level_comparisons.items()
            for each in found.values()
        ]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*COLUMNS, "response"])

    @property
    def all_notes(self) -> list[str]:
        """Every warning once, with the responses that it is about."""
        about: dict[str, list[str]] = {}
        for name, result in self.responses.items():
            for note in result.notes:
                about.setdefault(note, []).append(name)
        general = len(self.responses)
        return self.notes + [
            note if len(names) == general else f"{', '.join(names)}: {note}" for note, names in about.items()
        ]


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["response"]).reset_index(level=0).reset_index(drop=True)
