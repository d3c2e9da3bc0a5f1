"""The roles that the user has settled, and those that were decided for the other columns."""

from dataclasses import dataclass, field

import pandas as pd

from ..models.error_terms import Roles


@dataclass(frozen=True, kw_only=True)
class Given:
    """The roles that are settled: by the user, or as a status."""

    responses: list[str]
    factors: list[str] | None
    plot_factors: list[str]
    """Those among the columns that name a whole plot."""
    groupings: Roles
    others: list[str]
    unpaired: bool


@dataclass(kw_only=True)
class Decision:
    frame: pd.DataFrame
    """With a further column wherever two together make a grouping."""
    factors: list[str] = field(default_factory=list)
    groupings: Roles = field(default_factory=Roles)
    open: list[str] = field(default_factory=list)
    """Columns that are left out, but could be factors."""
    unused: dict[str, str] = field(default_factory=dict)
    """For each column that is left out: "measurement", "label", "constant", or "not named" among the factors."""
    notes: list[str] = field(default_factory=list)
