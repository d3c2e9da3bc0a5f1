"""The settings that a design leaves open, and what its runs say of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from userfiles.limits import Limit

from ...model.layout import group, group_means
from ...model.response import ResponseAnalysis
from ...model.sequential import Moments
from ...model.significance import ALPHA
from ...model.strata import Sample
from ...model.ties import could_be_best
from ..failures import Record
from ..pick import Pick, expected_losses
from ..runs import Experiment
from .source import Replications, over_instances

MOST_ENTRANTS = 2000
_QUIET = 0.05
"""A factor is quiet if changing it alone brings significantly less than this share of the usual noise variance."""


@dataclass(frozen=True, kw_only=True)
class Entrants:
    """Stored as JSON, so that a later rule for the design's pick cannot change a finished follow-up."""

    settings: list[dict[str, Any]]
    """The design's pick, and then the others from the best on."""
    losses: list[float]
    """The design's estimate for each, but for a constant."""
    weight: int
    """The replications that those estimates count as."""
    quiet: list[str]
    """The factors that hardly change a run."""
    left_out: int
    """Further settings that could be the best, past `MOST_ENTRANTS`."""


def design_runs(
    experiment: Experiment, record: Record, values: np.ndarray, limited: dict[str, np.ndarray]
) -> Replications:
    """With the cells as its settings. `values` and `limited` have one for each of the experiment's runs."""
    cell_of = np.full(experiment.setting.max() + 1, -1)
    cell_of[record.settings] = np.arange(len(record.settings))
    rows = np.flatnonzero((cell_of[experiment.setting] >= 0) & (experiment.original == np.arange(len(values))))
    replication, instance = (
        group(experiment.codes(name))[rows] for name in (experiment.roles.paired, experiment.roles.instance)
    )
    shape = (len(record.settings), replication.max() + 1, instance.max() + 1)

    def arranged(column: np.ndarray, missing: Any = np.nan) -> np.ndarray:
        found = np.full(shape, missing)
        found[cell_of[experiment.setting[rows]], replication, instance] = column[rows]
        return found

    bounded = np.empty((*shape, len(experiment.limits)))
    for i, limit in enumerate(experiment.limits):
        bounded[..., i] = arranged(limited[limit.response])
    return Replications.whole(arranged(values), arranged(experiment.failed, False), bounded)


def limit_moments(runs: Replications, limits: Sequence[Limit], count: int) -> list[tuple[Limit, Moments]]:
    """Each limit, with its response's moments for each of `count` settings."""
    return [
        (limit, Moments.of(runs.setting, over_instances(runs.limited[..., i]), count)) for i, limit in enumerate(limits)
    ]


def within_and_beyond(limit: Limit, means: np.ndarray, margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each whole interval lies on the one side of the bound, and on the other."""
    worst, best = means + limit.sign * margins, means - limit.sign * margins
    return limit.allows(worst), ~limit.allows(best) & ~np.isnan(means)


def find_entrants(
    experiment: Experiment, result: ResponseAnalysis, sample: Sample, record: Record, pick: Pick, design: Replications
) -> Entrants:
    """A setting enters unless it fails too often, surely breaks a limit, or is beaten by one that surely does not."""
    layout, possible, within = result.layout, record.sound, record.sound
    for limit, found in limit_moments(design, experiment.limits, len(layout.cells)):
        meets, breaks = within_and_beyond(limit, found.means, found.student(ALPHA))
        possible, within = possible & ~breaks, within & meets
    losses, order = expected_losses(result, exact=False)
    own, is_open = layout.find(pick.levels), could_be_best(result, possible, within)
    others = [cell for cell in order[is_open[order]].tolist() if cell != own]
    cells = others[: MOST_ENTRANTS - 1]
    if own is None:
        predicted = result.transform.forward(pick.mean) if result.transform else pick.mean
        own_loss = result.sign * (predicted - result.fit.offset)
    else:
        own_loss = losses[own]
    return Entrants(
        settings=[pick.parameters, *map(layout.setting, cells)],
        losses=[float(own_loss), *losses[cells].tolist()],
        weight=int(design.replication.max()) + 1,
        quiet=quiet_factors(sample),
        left_out=len(others) - len(cells),
    )


def quiet_factors(sample: Sample) -> list[str]:
    """Those that leave a run all but as it was, as a cap that is seldom reached does.

    Settings that differ only in them share their luck, so running more than one tells next to nothing more.
    """
    layout, roles = sample.layout, sample.roles
    replication = sample.codes(roles.paired)
    if replication is None:
        return []
    instance, block = sample.groupings.get(str(roles.instance), 0 * replication), sample.codes(*roles.names)
    assert block is not None
    on_instance = group(layout.cell, instance)
    noise = sample.values - group_means(on_instance, sample.values)[on_instance]

    def variance_within(groups: np.ndarray) -> tuple[float, float]:
        df = (len(groups) - groups.max() - 1) * replication.max() / (replication.max() + 1)
        return float(((noise - group_means(groups, noise)[groups]) ** 2).sum() / max(df, 1)), df

    (usual, usual_df), quiet = variance_within(block), []
    for i, factor in enumerate(layout.factors if len(layout.factors) > 1 else ()):
        others = group(*np.delete(layout.cells + 1, i, axis=1).T)
        own, df = variance_within(group(block, others[layout.cell]))
        if df >= 1 and own < _QUIET * stats.f.ppf(ALPHA, df, usual_df) * usual:
            quiet.append(factor.name)
    return quiet
