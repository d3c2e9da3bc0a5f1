"""Choosing what a response's terms are tested against (docs/methods/statistics.md)."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .additive import Blocks
from .blocks import linked_sets, shared_runs, without_blocks
from .fit import Fit, Observations, fit_pooled
from .layout import Factor, Layout, first_rows, group, group_means
from .paired import fit_by_unit
from .rows import Covariates
from .selection import ModelRequest

_LEAST_SHARED = 0.25
"""If fewer runs than this share their seed with another setting, the seeds meet by chance and pair nothing."""
_EQUAL_BLOCKS = 0.75
"""Blocks count as being of one size if this share of them have the largest size."""


@dataclass(frozen=True)
class Roles:
    """The columns that group runs, as `analyze` describes them."""

    block: str | None = None
    paired: str | None = None
    instance: str | None = None
    more_blocks: tuple[str, ...] = ()
    whole_plots: bool = False
    """Whether `paired` names whole plots, within which the runs are independent."""
    design_block: str | None = None
    """The column of blocks that divide the settings, and not the runs of a setting."""
    test_share: float | None = None
    """If `paired` numbers resamples of a data set: the share of it on which each is tested."""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.instance, self.paired, self.block, *self.more_blocks) if name]


@dataclass(frozen=True)
class Sample:
    """The values of a response, with their cells and their groupings."""

    layout: Layout
    values: np.ndarray
    groupings: dict[str, np.ndarray]
    """Codes by column, for those that have several values."""
    roles: Roles
    covariates: Covariates | None = None

    def codes(self, *names: str | None) -> np.ndarray | None:
        given = [self.groupings[name] for name in names if name in self.groupings]
        return group(*given) if given else None

    def blocks(self) -> Blocks | None:
        """All groupings as additive blocks. Those named as blocks add up; any others form one kind together."""
        if self.roles.paired or self.roles.instance:
            joint = self.codes(*self.roles.names)
            return None if joint is None else Blocks({" × ".join(self.roles.names): joint})
        return Blocks(self.groupings) if self.groupings else None


@dataclass(frozen=True, kw_only=True)
class Tested:
    """A fit, with the words for what its terms are tested against."""

    fit: Fit
    error_term: str
    replications: float = np.nan
    notes: list[str] = field(default_factory=list)
    is_across: bool = False
    """Whether the instances are its units."""


def make_sample(
    runs: pd.DataFrame, values: np.ndarray, layout: Layout, roles: Roles, covariates: dict[str, np.ndarray]
) -> Sample:
    groupings = {name: pd.factorize(runs[name])[0] for name in roles.names}
    ends = {
        name: (float(each.mean() - each.std()), float(each.mean() + each.std())) for name, each in covariates.items()
    }
    factors = tuple(Factor(name, ends[name], "continuous", curved=False, covariate=True) for name in covariates)
    measured = (
        Covariates(factors, np.column_stack([each.coordinate(covariates[each.name]) for each in factors]))
        if factors
        else None
    )
    return Sample(
        layout, values, {name: codes for name, codes in groupings.items() if codes.max() > 0}, roles, measured
    )


def constant_within(codes: np.ndarray, unit: np.ndarray) -> bool:
    return bool((codes == codes[first_rows(unit)][unit]).all())


def is_paired_by(cell: np.ndarray, unit: np.ndarray) -> bool:
    """Whether enough runs share their unit, such as a seed, with another setting."""
    return bool(shared_runs(cell, unit).mean() >= _LEAST_SHARED)


def fit_across_instances(sample: Sample, request: ModelRequest) -> Fit | None:
    """The fit that has the instances as its units."""
    instance, blocks = sample.codes(sample.roles.instance), sample.codes(*sample.roles.names)
    cell, values = sample.layout.cell, sample.values
    if instance is None or blocks is None or sample.covariates:
        return None
    if blocks.max() > instance.max() and is_paired_by(cell, blocks):
        middle = np.median(values)
        values = without_blocks(group(cell, instance), blocks, values - middle) + middle
    return fit_by_unit(sample.layout, values, request, instance, instance)


def fit_response(sample: Sample, request: ModelRequest) -> Tested:
    roles = sample.roles
    if roles.test_share is None or sample.codes(roles.paired) is None:
        return _by_the_design(sample, request)
    if across := fit_across_instances(sample, request):  # several data sets are independent, and their folds are not
        return replace(_by_unit(across, str(roles.instance)), is_across=True)
    tested = _by_the_design(sample, request)
    if tested.fit.error == "paired":  # more resamples would settle little
        return replace(tested, error_term=f"{tested.error_term}, corrected for their overlap", replications=np.nan)
    note = "These runs have no test that allows for the overlap of the resamples, so the p-values are too small."
    return replace(tested, notes=[*tested.notes, note])


def _by_the_design(sample: Sample, request: ModelRequest) -> Tested:
    layout, roles, cell = sample.layout, sample.roles, sample.layout.cell
    paired, instance = sample.codes(roles.paired), sample.codes(roles.instance)
    blocks = sample.codes(*roles.names)
    if blocks is None or len(layout.cells) == 1:
        return _pooled(sample, request, None)
    if sample.covariates:
        tested = _pooled(sample, request, sample.blocks() if is_paired_by(cell, blocks) else None)
        note = "With a covariate all terms share one error. Where seeds are shared, its p-values can be too small."
        return replace(tested, notes=[note] if paired is not None else [])
    if paired is None and instance is None and len(sample.groupings) > 1:
        return _pooled(sample, request, sample.blocks())

    name = roles.paired if paired is not None else next(iter(sample.groupings))
    unit = sample.groupings[str(name)]
    if not is_paired_by(cell, unit):
        return _between_units(sample, request, str(name))
    if _are_incomplete_blocks(cell, blocks):
        return _pooled(sample, request, sample.blocks())
    return _within_units(sample, request, str(name), blocks)


def _within_units(sample: Sample, request: ModelRequest, name: str, blocks: np.ndarray) -> Tested:
    """Settings that share the units in the column `name`: seeds, instances, blocks or whole plots."""
    roles = sample.roles
    paired = sample.codes(roles.paired)
    if paired is not None and (fit := _fit_within(sample, request, name, blocks)):
        if roles.whole_plots and fit.error == "split":
            return Tested(fit=fit, error_term="the variation between whole plots, or within them")
        return _by_unit(fit, name, replications=paired.max() + 1 if fit.error == "paired" else np.nan)
    if across := fit_across_instances(sample, request):
        return replace(_by_unit(across, str(roles.instance)), is_across=True)
    if paired is None and sample.codes(roles.instance) is None:
        if _has_whole_plot_factor(sample, name) and (fit := _fit_within(sample, request, name, blocks)):
            return _by_unit(fit, name)
        return _pooled(sample, request, sample.blocks())
    note = (
        f"Too few settings have met the same values of {name} for paired tests, so the pooled residual is used. "
        "With shared seeds its p-values can be too small."
    )
    return replace(_pooled(sample, request, sample.blocks()), notes=[note])


def _has_whole_plot_factor(sample: Sample, name: str) -> bool:
    """Whether some factor varies only from one unit to another."""
    layout, unit = sample.layout, sample.groupings[name]
    return any(constant_within(column, unit) for column in layout.cells[layout.cell].T if np.ptp(column) > 0)


def _are_incomplete_blocks(cell: np.ndarray, block: np.ndarray) -> bool:
    """Whether they are incomplete by design, and so of one size. Lost runs would leave them of many sizes.

    A setting is then in too few blocks for each term to have its own error.
    """
    sizes = np.bincount(block[first_rows(group(cell, block))])
    return bool(
        sizes.max() <= cell.max()
        and np.mean(sizes == sizes.max()) >= _EQUAL_BLOCKS
        and not linked_sets(cell, block).any()
    )


def _outer_blocks(sample: Sample, name: str) -> np.ndarray | None:
    """The groupings other than the units'."""
    return sample.codes(*(other for other in sample.roles.names if other != name))


def _fit_within(sample: Sample, request: ModelRequest, name: str, blocks: np.ndarray) -> Fit | None:
    cell, values, unit, spent_df = sample.layout.cell, sample.values, sample.groupings[name], 0
    outer = _outer_blocks(sample, name)
    if outer is not None and linked_sets(cell, blocks).max() > 0:
        # The units' levels are part of the error here, so they must be free of the instances'.
        values = without_blocks(cell, outer, values)
        spent_df = int(outer.max()) if constant_within(outer, unit) else 0
    roles = sample.roles
    return fit_by_unit(sample.layout, values, request, unit, blocks, spent_df, roles.whole_plots, roles.test_share)


def _by_unit(fit: Fit, name: str, replications: float = np.nan) -> Tested:
    if fit.error != "split":
        blocks = fit.observed.blocks and Blocks({name: fit.observed.blocks.joint})
        fit = replace(fit, observed=fit.observed._replace(blocks=blocks))
        return Tested(fit=fit, error_term=f"term × {name}", replications=replications)
    note = f"Some settings share no {name}, so they are compared against the variation from one {name} to another."
    return Tested(fit=fit, error_term=f"the variation between and within each {name}", notes=[note])


def _between_units(sample: Sample, request: ModelRequest, name: str) -> Tested:
    """Settings that share no units: each unit gives one value."""
    layout, values, outer = sample.layout, sample.values, _outer_blocks(sample, name)
    unit = group(layout.cell, sample.groupings[name])
    first = first_rows(unit)
    if outer is not None and not constant_within(outer, unit):
        values, outer = without_blocks(layout.cell, outer, values), None
    outer_name = " × ".join(other for other in sample.roles.names if other != name)
    rows = Observations(
        layout.cell[first],
        group_means(unit, values),
        None if outer is None else Blocks({outer_name: outer[first]}),
        of_run=unit,
    )
    return Tested(
        fit=fit_pooled(layout, rows, request),
        error_term=f"the variation from one {name} to another",
        replications=len(first) / len(layout.cells),
        notes=[f"The settings share few or no values of {name}, so they are compared as independent samples."],
    )


def _pooled(sample: Sample, request: ModelRequest, blocks: Blocks | None) -> Tested:
    layout, values = sample.layout, sample.values
    return Tested(
        fit=fit_pooled(layout, Observations(layout.cell, values, blocks, sample.covariates), request),
        error_term="the pooled residual",
        replications=len(values) / len(layout.cells),
    )
