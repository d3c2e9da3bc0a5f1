"""What a designed experiment shows: each response's ANOVA, and the pick."""

from dataclasses import dataclass, field

import pandas as pd

from ..models.response import ResponseAnalysis
from .pick import Pick


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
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
    def anova(self) -> pd.DataFrame:
        """All responses' tables, as in anova.csv."""
        tables = {name: result.table for name, result in self.responses.items()}
        return pd.concat(tables, names=["response"]).reset_index(level=0).reset_index(drop=True)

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
