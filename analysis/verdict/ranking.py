"""What a comparison of algorithms across instances shows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from userfiles.gaps import by_group, by_instance

from ..formats import short_names
from ..model.ranks import iman_davenport, nemenyi
from ..model.significance import ALPHA
from .convergence import Convergence
from .origin import Guessed
from .per_instance import Samples, per_instance_table

_LEAST_POSITIVE = 0.8
"""A performance profile divides by the results, so this share of them must be above 0."""


Test = Literal["Friedman", "Skillings-Mack", "Kruskal-Wallis", "pairs"]
"""The last is no test of its own: its p is the least of the pairs' adjusted ones."""


class Friedman(NamedTuple):
    statistic: float
    df: int
    p: float


class ImanDavenport(NamedTuple):
    statistic: float
    df: int
    error_df: int
    p: float


@dataclass(frozen=True, kw_only=True, eq=False)
class RankingFindings(Guessed):
    ranks: pd.DataFrame = field(repr=False)
    """`algorithm`, `mean_rank` (1 is best), `mean`, `median`, and on how many instances it is `best` or `failed`."""
    friedman: Friedman
    test: Test = field(default="Friedman", repr=False)
    """The test of all algorithms that `friedman` holds."""
    is_exact: bool = field(default=False, repr=False)
    """Whether its p comes from every order of the ranks."""
    comparisons: pd.DataFrame = field(repr=False)
    """For algorithms `a` and `b`: a less b as `difference`, `ci_low` and `ci_high`; `p` (Holm), `p_unadjusted`; a's
    `wins`, `ties` and `losses`; and which is significantly `better`, if either is."""
    table: pd.DataFrame = field(repr=False)
    """Instances by algorithms: the mean of the runs that have a value."""
    places: pd.DataFrame = field(repr=False)
    """The same, as ranks within each instance,"""
    failures: pd.DataFrame = field(repr=False)
    """and as "failed" or "timeout" where any run did, or else ""."""
    samples: Samples = field(repr=False)
    response: str
    maximize: bool
    normalize: str = field(default="none", repr=False)
    control: str | None = None
    unit: str = field(default="instance", repr=False)
    title: str = field(default="Comparison", repr=False)
    roles: list[str] = field(default_factory=list, repr=False)
    all_notes: list[str] = field(default_factory=list, repr=False)
    failed_runs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    provenance: dict[str, str] = field(default_factory=dict, repr=False)

    @cached_property
    def algorithms(self) -> list[str]:
        """The best first."""
        return list(self.ranks["algorithm"])

    @property
    def iman_davenport(self) -> ImanDavenport:
        if self.test != "Friedman":
            return ImanDavenport(np.nan, 0, 0, np.nan)
        found = ImanDavenport(*iman_davenport(self.friedman.statistic, self.places.to_numpy()))
        return found._replace(p=self.friedman.p) if self.is_exact else found

    @property
    def critical_difference(self) -> float:
        """Nemenyi's: mean ranks further apart than this differ at the 5% level. It goes with Friedman's test alone."""
        return nemenyi(*self.table.shape, ALPHA) if self.test == "Friedman" else np.nan

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """As in gaps.csv. Empty without best known values."""
        runs = self.samples.runs
        return pd.DataFrame() if runs.best_known is None else by_instance(self.samples.table(), runs.maximize)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """As in groups.csv."""
        return by_group(self.gaps) if len(self.gaps) else pd.DataFrame()

    @cached_property
    def instance_labels(self) -> dict[str, str]:
        """What tables and figures call each."""
        names = list(dict.fromkeys([*self.table.index, *self.samples.instances]))
        return dict(zip(names, short_names(names), strict=True))

    @property
    def reference(self) -> str:
        """The control, or else the algorithm with the best mean rank."""
        return self.control or self.algorithms[0]

    @cached_property
    def per_instance(self) -> pd.DataFrame:
        """A row for each algorithm on each instance, as in per-instance.csv. Empty unless some have several runs."""
        if not self.samples.are_repeated:
            return pd.DataFrame()
        return per_instance_table(self.samples, self.reference, was_chosen=self.control is None)

    @cached_property
    def convergence(self) -> Convergence | None:
        return Convergence(self.samples) if self.samples.traced else None

    @cached_property
    def _wins(self) -> set[tuple[str, str]]:
        rows = (row for row in self.comparisons.itertuples() if row.better)
        return {(row.a, row.b) if row.better == row.a else (row.b, row.a) for row in rows}

    def beaten_by(self, name: str) -> list[str]:
        """The algorithms than which this one is significantly better."""
        return [other for other in self.algorithms if (name, other) in self._wins]

    def differ(self, one: str, other: str) -> bool:
        return (one, other) in self._wins or (other, one) in self._wins

    @property
    def has_profile(self) -> bool:
        """Whether the results are costs, such as run times, whose ratios mean something."""
        values = self.table.to_numpy()
        return (
            not self.maximize
            and self.test == "Friedman"
            and bool(np.nanmin(values) >= 0 and (values > 0).sum() >= _LEAST_POSITIVE * (values >= 0).sum())
        )
