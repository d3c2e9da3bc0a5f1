"""Picking the parameters, by one rule for every study (docs/methods/statistics.md)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..models.anova import ALPHA, Test
from ..models.fit import Fit
from ..models.layout import INACTIVE
from ..models.response import ResponseAnalysis
from ..models.surface import surface_optimum
from ..models.terms import Term
from .confirmation import Comparison, Estimate
from .evidence import BASELINE, REVERSED, UNCLEAR, Evidence, explain, settled_levels
from .failures import Record
from .limits import LimitCheck
from .shrinkage import Misfit, misfit, model_has_a_say, shrunk_means, stands_out
from .ties import could_be_best, differences, margins, significantly_better

_MOST_SURFACES = 24


@dataclass(frozen=True, eq=False)
class Pick:
    parameters: dict[str, Any]
    response: str
    evidence: dict[str, Evidence] = field(repr=False)
    mean: float
    """The response at the pick among the study's own runs, which flatters it."""
    was_run: bool
    """False if the study did not include this setting, and `mean` is the model's."""
    ties: pd.DataFrame = field(repr=False)
    """The other settings that could be the best, best first."""
    confirmation: Estimate | None = None
    """On fresh seeds, in the response's own units."""
    fixed: dict[str, Any] = field(default_factory=dict)
    """The parameters that the study held fixed."""
    normalized_confirmation: Estimate | None = field(default=None, repr=False)
    against_baseline: Comparison | None = field(default=None, repr=False)
    main_effects_mislead: bool = field(default=False, repr=False)
    lack_of_fit: bool = field(default=False, repr=False)
    exact: bool = field(default=False, repr=False)
    runs: int = field(default=0, repr=False)
    failed: int = field(default=0, repr=False)
    """The pick's runs in the study, and those that failed or timed out."""
    fresh_failed: int = field(default=0, repr=False)
    """Its fresh runs that did, whether or not they have a score."""
    never_failed: dict[str, Any] | None = field(default=None, repr=False)
    """The best setting that never failed, other than the pick."""
    barred: dict[str, Any] | None = field(default=None, repr=False)
    """The setting that looks best on the runs that it finished, if its failures rule it out."""
    best_seen: dict[str, Any] | None = field(default=None, repr=False)
    """The setting with the best mean in the study, if the model prefers another."""
    limits: Sequence[LimitCheck] = field(default=(), repr=False)
    unlimited: dict[str, Any] | None = field(default=None, repr=False)
    """What the pick would be without the limits, if they rule that out."""

    @property
    def levels(self) -> dict[str, Any]:
        """The parameters as the analysis knows them: a level that is not a plain value stands as its text."""
        known = {name: why.value for name, why in self.evidence.items() if why.value is not None}
        return {name: known.get(name, value) for name, value in self.parameters.items()}


class Wish(NamedTuple):
    """A level that a later response significantly prefers."""

    factor: str
    level: Any
    response: str


@dataclass(frozen=True, kw_only=True)
class Rules:
    wishes: Sequence[Wish] = ()
    run_only: bool = False
    exact: bool = False
    """The target is deterministic, so a setting's mean is what was seen."""
    richer: tuple[Fit, dict[Term, Test]] | None = None
    """A fit with higher interactions, where there are no replicates to tell those from noise."""
    propose: Callable[[int], tuple[dict[str, Any], float]] | None = None
    """In the place of the usual way from the best cell to a setting that was not run, and its prediction."""


def choose(result: ResponseAnalysis, record: Record, rules: Rules) -> Pick:
    layout, fit, sound = result.layout, result.fit, record.sound
    rest, seen = misfit(result, fit), result.sign * fit.cell_means
    losses = _losses(result, rules)

    def best(among: np.ndarray) -> int:
        luckiest, proposed = _lowest(result, among, seen), _lowest(result, among, losses, seen)
        # The model has to prefer its setting by half as much as the means prefer theirs.
        narrow = losses[luckiest] - losses[proposed] < (seen[proposed] - seen[luckiest]) / 2
        return luckiest if narrow or stands_out(result, rest, luckiest) else proposed

    cell = best(sound)
    for _ in range(len(seen)):  # the runs can overrule the model
        better = significantly_better(result, cell, sound)
        if not better.any():
            break
        cell = best(better)

    cell, granted = _with_wishes(result, record, rest, cell, rules.wishes)
    parameters, mean = layout.setting(cell), record.means[cell] - fit.offset
    if not rules.run_only:
        proposed, predicted = rules.propose(cell) if rules.propose else _beyond_the_design(result, cell, rest, sound)
        if proposed != parameters and _is_credible(result, cell, predicted):
            parameters, mean = proposed, predicted
    was_run = parameters == layout.setting(cell)

    tied = could_be_best(result, sound) & (was_run or ~_worse_than(result, cell, mean))
    if rules.exact and was_run:
        tied = sound & (seen <= seen[cell] + np.sqrt(fit.tiny / len(seen)))
    tied[cell] &= not was_run
    evidence = explain(result, record, rest, cell, parameters, float(mean + fit.offset))
    evidence |= {name: replace(evidence[name], chosen_for=response) for name, response in granted.items()}
    depending = [why for why in evidence.values() if why.reason == REVERSED and not why.tiny and not why.blocked]
    overruled = any(why.p < ALPHA and why.advantage < 0 for why in depending)
    clean = sound & (record.failed == 0) & (np.arange(len(seen)) != cell)
    luckiest, luckiest_of_all = _lowest(result, sound, seen), int(seen.argmin())
    return Pick(
        parameters=parameters,
        response=result.name,
        evidence=evidence,
        mean=float(mean + fit.offset),
        was_run=was_run,
        ties=_table(result, tied),
        exact=rules.exact,
        lack_of_fit=rest.significant,
        main_effects_mislead=overruled or (rest.significant and bool(depending)),
        runs=int(record.runs[cell]) if was_run else 0,
        failed=int(record.failed[cell]) if was_run else 0,
        never_failed=layout.setting(best(clean)) if clean.any() else None,
        barred=None if sound[luckiest_of_all] else layout.setting(luckiest_of_all),
        best_seen=layout.setting(luckiest)
        if was_run and not granted and seen[luckiest] < seen[cell] - np.sqrt(fit.tiny)
        else None,
    )


def _with_wishes(
    result: ResponseAnalysis, record: Record, rest: Misfit, cell: int, wishes: Sequence[Wish]
) -> tuple[int, dict[str, str]]:
    """Let later responses set the factors that are not significant for this one, as long as the setting stays a tie."""
    layout, granted = result.layout, dict[str, str]()
    if not wishes:
        return cell, granted
    evidence = explain(result, record, rest, cell, layout.setting(cell), np.nan)
    free = {name for name, why in evidence.items() if why.reason == UNCLEAR and why.value is not None}
    tied = could_be_best(result, record.sound)
    for factor, level, response in wishes:
        other = layout.find(layout.setting(cell) | {factor: level}) if factor in free - granted.keys() else None
        if other is not None and tied[other] and record.failed[other] <= record.failed[cell]:
            cell, granted[factor] = other, response
    return cell, granted


def as_baseline(result: ResponseAnalysis, pick: Pick, baseline: dict[str, Any]) -> Pick:
    """The baseline in the place of a pick that fresh runs have shown to be worse."""
    layout = result.layout
    evidence = {
        name: why
        if why.value == baseline.get(name)
        else Evidence(baseline.get(name), BASELINE, why.p, why.p_holm, why.p_instances)
        for name, why in pick.evidence.items()
    }
    cell = layout.find(baseline)
    return Pick(
        parameters=baseline,
        response=pick.response,
        evidence=evidence,
        mean=np.nan if cell is None else float(result.own_units(result.fit.cell_means[cell] + result.fit.offset)),
        was_run=cell is not None,
        ties=pick.ties.iloc[:0],
        fixed=pick.fixed,
    )


def _losses(result: ResponseAnalysis, rules: Rules) -> np.ndarray:
    """What each cell is expected to give, as something to minimise."""
    unreplicated = result.fit.replicates is not None and not result.fit.replicates.df and not rules.richer
    if rules.exact or unreplicated or not model_has_a_say(result):
        return result.sign * result.fit.cell_means
    fit, tests = rules.richer or (result.fit, result.tests)
    return result.sign * shrunk_means(result, fit, tests)


def _lowest(result: ResponseAnalysis, among: np.ndarray, *keys: np.ndarray) -> int:
    """The cell that is lowest by the first key, then by the next, then by the model. Rounding noise decides nothing."""
    fit, cells = result.fit, np.flatnonzero(among)
    noise = np.sqrt(fit.tiny / len(among))
    for key in keys:
        cells = cells[key[cells] <= key[cells].min() + noise]
    cells = cells[:1000]
    modelled = result.sign * (fit.model.matrix(result.layout.points(cells)) @ fit.coefficients)
    return int(cells[modelled <= modelled.min() + noise][0])


def _beyond_the_design(
    result: ResponseAnalysis, cell: int, rest: Misfit, sound: np.ndarray
) -> tuple[dict[str, Any], float]:
    """The model's best setting and its prediction. Each combination of the other factors has its own surface."""
    layout, fit, starts = result.layout, result.fit, [cell]
    stepwise = [i for i, factor in enumerate(layout.factors) if factor.kind != "continuous"]
    if result.surface_fits and stepwise:
        order = np.flatnonzero(sound)[np.argsort(result.sign * fit.cell_means[sound], kind="stable")]
        starts += order[np.sort(np.unique(layout.cells[order][:, stepwise], axis=0, return_index=True)[1])][
            :_MOST_SURFACES
        ].tolist()
    proposals = [_proposal(result, start, rest) for start in starts]
    predictions = fit.model.matrix(np.vstack([layout.point(each) for each in proposals])) @ fit.coefficients
    best = int((result.sign * predictions).round(12).argmin())
    return proposals[best], float(predictions[best])


def _proposal(result: ResponseAnalysis, cell: int, rest: Misfit) -> dict[str, Any]:
    """From this cell: the significant main effects' levels if a fraction lacks them, and a surface's optimum."""
    layout = result.layout
    parents = {i for factor in layout.factors for i in factor.parents}
    levels = layout.cells[cell].copy()
    at_centre = any(
        factor.kind == "centred" and level == 1 for factor, level in zip(layout.factors, levels, strict=True)
    )
    for i, level in settled_levels(result).items():
        if levels[i] != INACTIVE and i not in parents and not at_centre and not rest.significant:
            levels[i] = level
    if (layout.cells == levels).all(axis=1).any():  # it was run, and lost
        levels = layout.cells[cell]
    proposed = {f.name: f.levels[level] for f, level in zip(layout.factors, levels, strict=True) if level != INACTIVE}
    return proposed | surface_optimum(result, proposed) if result.surface_fits else proposed


def _standard_errors(result: ResponseAnalysis) -> np.ndarray:
    fit = result.fit
    if fit.cell_errors is not None:
        return np.sqrt((fit.cell_errors**2).sum(axis=1))
    assert fit.replicates
    return np.sqrt((fit.replicates.variance if fit.replicates.df else fit.variance) / fit.replicates.counts)


def _is_credible(result: ResponseAnalysis, cell: int, predicted: float) -> bool:
    """Whether the best setting that was run is not significantly better than the model's prediction."""
    shortfall = result.sign * (predicted - result.fit.cell_means[cell])
    return not shortfall > stats.t.isf(ALPHA, result.fit.df) * _standard_errors(result)[cell]


def _worse_than(result: ResponseAnalysis, cell: int, predicted: float) -> np.ndarray:
    """The cells that are significantly worse than the prediction for a setting that was not run."""
    loss, found = result.sign * (result.fit.cell_means - predicted), differences(result, cell)
    return loss > margins(result, found._replace(df=np.zeros(len(loss))), max(len(loss) - 1, 1))


def _table(result: ResponseAnalysis, wanted: np.ndarray) -> pd.DataFrame:
    layout, fit, cells = result.layout, result.fit, np.flatnonzero(wanted)
    cells = cells[np.argsort(result.sign * fit.cell_means[cells], kind="stable")]
    columns = {
        factor.name: pd.Categorical.from_codes(layout.cells[cells, i], pd.Index(factor.levels, dtype=object))
        for i, factor in enumerate(layout.factors)
    }
    return pd.DataFrame({**columns, result.name: fit.cell_means[cells] + fit.offset})
