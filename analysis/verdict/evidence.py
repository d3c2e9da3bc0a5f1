"""Why each factor takes its value."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..models.anova import ALPHA, replications_needed
from ..models.layout import INACTIVE, group
from ..models.response import ResponseAnalysis
from .failures import Record
from .shrinkage import Misfit
from .ties import differences, margins

CLEAR = "clear effect"
REVERSED = "depends on other factors"
UNCLEAR = "no clear effect"
AVOIDS_FAILURES = "avoids failures"
WITHIN_LIMITS = "keeps within the limits"
UNTESTED = "untested"
BASELINE = "keeps the baseline"

TINY = 0.05
"""An effect is tiny if it is below this share both of the largest effect and of the response at the pick."""


@dataclass(frozen=True)
class Evidence:
    """Why a factor takes its value, which is None if it is inactive. `advantage` is the gain over `next_best`."""

    value: Any
    reason: str
    p: float = np.nan
    p_holm: float = np.nan
    p_instances: float = np.nan
    advantage: float = np.nan
    advantage_low: float = np.nan
    advantage_high: float = np.nan
    replications_needed: int | None = None
    next_best: Any = None
    size: float = np.nan
    """The main effect from best level to worst or, for a factor that depends on others, its largest effect."""
    tiny: bool = False
    chosen_for: str | None = None
    """The later response that set it, if the deciding one left it open."""
    blocked: bool = False
    """Whether its best level was never run with the other factors as picked."""
    gain_at_pick: float = np.nan
    """The observed gain over the best setting that differs from the pick in this factor alone."""
    most_at_stake: float = np.nan
    """What the worst other level could lose, at the end of its 95% interval. NaN if the main effect cannot tell."""


def explain(
    result: ResponseAnalysis,
    record: Record,
    rest: Misfit,
    cell: int,
    parameters: dict[str, Any],
    mean: float,
) -> dict[str, Evidence]:
    """The ANOVA's account of each factor, checked against the settings that differ from the pick in it alone."""
    layout, found = result.layout, differences(result, cell)
    changed = (layout.cells != layout.cells[cell]) & (layout.cells != INACTIVE) & (layout.cells[cell] != INACTIVE)
    single = changed.sum(axis=1) == 1
    rivals = 1 if rest.significant else max(len(single) - 1, 1)
    worse = found.loss > margins(result, found, rivals)
    settled, evidence = settled_levels(result), {}
    for i, factor in enumerate(layout.factors):
        value, reason, neighbours = parameters.get(factor.name), _main_reason(result, i), single & changed[:, i]
        dead = [each for each in record.never_worked if _differs_only_in(each, parameters, factor.name)]
        some_fail = bool(dead) or bool((neighbours & ~record.sound).any())
        if value is not None:
            against = i in settled and value != factor.levels[settled[i]]
            if against and factor.kind == "centred" and factor.levels.index(value) == 1:
                reason = REVERSED
            elif against:
                wanted = neighbours & (layout.cells[:, i] == settled[i]) & record.sound
                reason = AVOIDS_FAILURES if some_fail and not wanted.any() else REVERSED
            elif reason != CLEAR and some_fail and not (neighbours & record.sound).any():
                reason = AVOIDS_FAILURES
            elif (reason == UNCLEAR and (neighbours & worse).any()) or (
                reason == CLEAR and _reversed_somewhere(result, rest, i)
            ):
                reason = REVERSED
        why = _from_anova(result, i, value, reason, mean)
        if (
            reason == REVERSED
            and i in settled
            and parameters == layout.setting(cell)
            and value != factor.levels[settled[i]]
        ):
            why = replace(
                why, blocked=factor.kind == "levels" and not (neighbours & (layout.cells[:, i] == settled[i])).any()
            )
        if any(i in other.parents for other in layout.factors):  # its main effect hides what its branches can do
            why = replace(why, most_at_stake=np.nan, tiny=False)
        if (neighbours & record.sound).any() and parameters == layout.setting(cell):
            why = replace(why, gain_at_pick=float(found.loss[neighbours & record.sound].min()))
        if some_fail or (rest.significant and not neighbours.any()):
            why = replace(why, most_at_stake=np.nan, tiny=False)
        elif rest.significant and why.tiny and found.loss[neighbours].max() > 3 * why.size:
            why = replace(why, tiny=False)
        elif rest.significant:
            why = replace(why, most_at_stake=float((found.loss + margins(result, found, 1))[neighbours].max()))
        if reason == REVERSED and neighbours.any() and not any(i in other.parents for other in layout.factors):
            size = float(
                max(np.abs(found.loss[neighbours]).max(), *(result.span(t) for t in result.tests if i in t), 0)
            )
            why = replace(why, size=size, tiny=not some_fail and _is_tiny(result, size, mean))
        evidence[factor.name] = why
    return evidence


def _differs_only_in(setting: dict[str, Any], pick: dict[str, Any], name: str) -> bool:
    return [other for other in pick if setting.get(other, pick[other]) != pick[other]] == [name]


def _reversed_somewhere(result: ResponseAnalysis, rest: Misfit, i: int) -> bool:
    """Whether the runs show a main effect reversed by a higher interaction, or by the factors of a branch."""
    layout, factor = result.layout, result.layout.factors[i]
    children = [j for j, other in enumerate(layout.factors) if i in other.parents]
    if factor.kind != "levels" or not (rest.significant or children):
        return False
    best, losses = _best_level(result, i), result.sign * result.fit.cell_means
    context = group(
        *(levels + 1 for j, levels in enumerate(layout.cells.T) if j != i and j not in children),
        np.zeros(len(losses), int),
    )
    own, other = layout.cells[:, i] == best, (layout.cells[:, i] != best) & (layout.cells[:, i] != INACTIVE)
    shortfall = (
        pd.Series(losses[own]).groupby(context[own]).max() - pd.Series(losses[other]).groupby(context[other]).min()
    )
    margin = np.median(margins(result, differences(result, 0)._replace(df=np.zeros(len(losses))), len(losses)))
    return bool(shortfall.max() > margin)


def settled_levels(result: ResponseAnalysis) -> dict[int, int]:
    """By position: the best level of each factor whose main effect is significant, and reversed by no interaction."""
    stepwise = [i for i, factor in enumerate(result.layout.factors) if factor.kind != "continuous"]
    return {i: _best_level(result, i) for i in stepwise if _main_reason(result, i) == CLEAR}


def _level_losses(result: ResponseAnalysis, i: int, others: dict[int, float] | None = None) -> np.ndarray:
    factor = result.layout.factors[i]
    own = factor.coordinates[factor.compared]
    rows = result.fit.model.margin({i: own, **{j: np.full(len(own), at) for j, at in (others or {}).items()}})
    return result.sign * (rows @ result.fit.coefficients)


def _best_level(result: ResponseAnalysis, i: int) -> int:
    return result.layout.factors[i].compared[int(_level_losses(result, i).argmin())]


def _main_reason(result: ResponseAnalysis, i: int) -> str:
    """What the ANOVA alone says of a factor."""
    factors = result.layout.factors
    if not any(set(term) == {i} and not np.isnan(test.p) for term, test in result.tests.items()):
        return UNCLEAR if result.constant and len(factors[i].levels) > 1 else UNTESTED
    clear = [term for term, test in result.tests.items() if i in term and test.p < ALPHA]
    if not any(set(term) == {i} for term in clear):
        # An idle factor is in many interactions, one of which may be significant by chance.
        return REVERSED if any(result.holm_p[term] < ALPHA for term in clear) else UNCLEAR
    if factors[i].kind == "continuous":
        return CLEAR
    best = int(_level_losses(result, i).argmin())
    for term in clear:
        partners = [j for j in term if j != i]
        ends = [[-1.0, 1.0] if factors[j].kind != "levels" else factors[j].coordinates for j in partners]
        for coordinates in product(*ends):
            losses = _level_losses(result, i, dict(zip(partners, coordinates, strict=True)))
            if losses[best] > losses.min() + 1e-9 * np.abs(result.fit.coefficients[1:]).max():
                return REVERSED
    return CLEAR


def _is_tiny(result: ResponseAnalysis, size: float, mean: float) -> bool:
    return bool(size < TINY * min(max(map(result.span, result.tests), default=0), result.magnitude(mean)))


def _from_anova(result: ResponseAnalysis, i: int, value: Any, reason: str, mean: float) -> Evidence:
    """`mean` is the response at the pick."""
    factor = result.layout.factors[i]
    own = [term for term in ((i,), (i, i)) if term in result.tests]
    if not own:
        return Evidence(value, reason)
    term = min(own, key=lambda term: result.tests[term].p)
    size = float(np.ptp(result.analysed_level_means(factor.name)["mean"]))
    unsettled = reason == UNCLEAR and result.replications >= 1
    evidence = Evidence(
        value=value,
        reason=reason,
        p=result.tests[term].p,
        p_holm=result.holm_p[term],
        p_instances=result.across_p.get(term, np.nan),
        replications_needed=replications_needed(result.tests[term], result.replications) if unsettled else None,
        size=size,
        tiny=reason == CLEAR and _is_tiny(result, size, mean),
    )
    if value is None:
        return evidence

    others = np.linspace(-1, 1, 9) if factor.kind == "continuous" else factor.coordinates[factor.compared]
    others = others[others != factor.coordinate(value)]
    rows = result.fit.model.margin({i: np.append(others, factor.coordinate(value))})
    gains, halves = result.fit.estimate(result.sign * (rows[:-1] - rows[-1]))
    if factor.kind == "continuous" or factor.levels.index(value) not in factor.compared:
        return replace(evidence, most_at_stake=float((gains + halves).max()) if factor.kind == "continuous" else np.nan)
    nearest = int(gains.argmin())
    gain = float(gains[nearest]) if result.tests[term].sum_sq else 0.0
    return replace(
        evidence,
        advantage=gain,
        advantage_low=gain - float(halves[nearest]),
        advantage_high=gain + float(halves[nearest]),
        next_best=factor.levels[factor.coordinates.tolist().index(others[nearest])],
        most_at_stake=float((gains + halves).max()),
    )
