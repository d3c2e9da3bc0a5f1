"""A table of runs whose columns have their roles."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from userfiles.errors import InputError
from userfiles.formula import NamedTerm, names_in, parse_formula
from userfiles.limits import Limit

from ..model.formula import stated_model
from ..model.layout import Layout, first_rows, group
from ..model.selection import ModelRequest
from ..model.strata import Roles, constant_within
from ..tables.load import table as tables
from .follow_up.source import Source
from .objective import Penalties
from .pick import Rules


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A table with a row for each run, and how to analyse it. `analysis.analyze` describes the options."""

    frame: pd.DataFrame
    """A factor is missing where it is inactive."""
    source: tables.Source = field(default_factory=tables.Source)
    status: pd.Series
    """For each run: "failed", "timeout", or anything else if it worked."""
    factors: list[str]
    goals: dict[str, bool]
    """For each response, whether to maximise it."""
    targets: Mapping[str, float] = field(default_factory=dict)
    """The responses that are to come near a value instead."""
    roles: Roles
    mixture: Sequence[str] = ()
    """The factors that are shares of a whole. If none is named, any that add up to a constant are."""
    order: int | None = None
    model: str | None = None
    known_factors: Sequence[str] = ()
    """Those that the `model` may name, if some have not been varied."""
    covariates: Sequence[str] = ()
    normalize: str = "none"
    transform: str = "none"
    """Of the deciding response."""
    limits: Sequence[Limit] = ()
    signal_to_noise: bool | None = None
    """None gives the ratios if the runs are a replicated orthogonal array with more than two levels."""
    best_known: str | None = None
    surface: bool | None = None
    log: Collection[str] = ()
    penalties: Penalties = field(default_factory=Penalties)
    rules: Rules = field(default_factory=Rules)
    advisable: np.ndarray | None = None
    """For each run, whether its setting may be picked. By default all may."""
    follow_up: Source | None = None
    """Where further runs come from, if the settings that could be the best are to get any."""
    copies: bool = False
    """Whether runs of one setting on the same instance and seed are copies that differ in inactive factors."""

    empty_levels: Collection[str] = ()
    """The factors that have empty cells as a level."""
    is_study: bool = False
    """Whether we ran it. No factor then describes the instances."""
    is_running: bool = False
    """Whether `doe run` is asking, whose options are keys of the study file."""

    @property
    def table(self) -> tables.Table:
        return tables.Table(self.frame, self.source)

    def option(self, name: str, value: str) -> str:
        """An option of the analysis, as the user would give it."""
        return f'{name} = "{value}" under [analysis]' if self.is_running else f"--{name} {value}"

    @cached_property
    def terms(self) -> list[NamedTerm] | None:
        """Those of the user's formula."""
        for name in (name for name in self.covariates if self.model and name in names_in(self.model)):
            raise InputError(f"{name!r} is a covariate, and is added to the model for you. Take it out of the formula.")
        return (
            None
            if self.model is None
            else parse_formula(self.model, self.known_factors or self.factors, list(self.goals))
        )

    def request(self, layout: Layout) -> ModelRequest:
        return ModelRequest(self.order, None if self.terms is None else stated_model(layout, self.terms))

    @cached_property
    def failed(self) -> np.ndarray:
        return self.status.isin(["failed", "timeout"]).to_numpy()

    def codes(self, name: str | None) -> np.ndarray:
        return np.zeros(len(self.frame), int) if name is None else pd.factorize(self.frame[name])[0] + 1

    @cached_property
    def constant_on_instances(self) -> list[str]:
        instance = group(self.codes(self.roles.instance))
        several = not self.is_study and instance.max() > 0
        return [name for name in self.factors if several and constant_within(self.codes(name), instance)]

    @property
    def descriptions(self) -> list[str]:
        """Factors that describe the instances, and cannot be chosen. If all do, they are compared all the same."""
        return self.constant_on_instances if len(self.constant_on_instances) < len(self.factors) else []

    @cached_property
    def chosen(self) -> list[str]:
        return [name for name in self.factors if name not in self.descriptions]

    @cached_property
    def setting(self) -> np.ndarray:
        """For each run, the number of its setting."""
        return group(*map(self.codes, self.chosen))

    @cached_property
    def original(self) -> np.ndarray:
        """For each run, the row of the run that it is a copy of, or its own."""
        if not self.copies:
            return np.arange(len(self.frame))
        same = group(self.setting, *map(self.codes, self.roles.names))
        return first_rows(same)[same]
