"""Why each factor takes its value: the claims that pass their tests, and a summary of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import stats

from ..model.comparisons import contrasts
from ..model.layout import INACTIVE, Layout, group
from ..model.power import replications_needed
from ..model.response import ResponseAnalysis
from ..model.reversal import reversal
from ..model.significance import ALPHA
from ..model.terms import Term
from ..model.ties import differences
from . import claims
from .claims import Claim
from .failures import Record

CLEAR = "clear effect"
REVERSED = "depends on other factors"
UNCLEAR = "no clear effect"
NOT_THE_BEST = "not the best on average"
AVOIDS_FAILURES = "avoids failures"
WITHIN_LIMITS = "keeps within the limits"
UNTESTED = "untested"
BASELINE = "keeps the baseline"
_IN_A_TABLE = {CLEAR: "significant", UNCLEAR: "not significant", REVERSED: "interacts"}

TINY = 0.05
"""An effect is tiny if it is below this share both of the largest effect and of the response at the pick."""
_CURVED = 0.01
"""A scale has a slope and a curve. With this p for the curve, an idle one passes for active in 6% of studies."""

Kind = TypeVar("Kind")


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
    """The main effect, from the best level to the worst."""
    tiny: bool = False
    chosen_for: str | None = None
    """The later response that set it, if the deciding one left it open."""
    blocked: bool = False
    """Whether its best level was never run with the other factors as picked."""
    gain_at_pick: float = np.nan
    """The observed gain over the best setting that differs from the pick in this factor alone."""
    most_at_stake: float = np.nan
    """What the worst other level could lose on average, at the end of its 95% interval."""
    claims: tuple[Claim, ...] = ()

    @property
    def finding(self) -> str:
        """The reason, as a table gives it."""
        return "significant but tiny" if self.tiny else _IN_A_TABLE.get(self.reason, self.reason)

    @property
    def leads(self) -> bool:
        """Whether the value is significantly the best: on average, with the others as picked, or along a scale."""
        return _has(self.claims, claims.Beats, claims.BeatsAtPick, claims.Slope, claims.Curved)

    def claim(self, kind: type[Kind]) -> Kind | None:
        return next((each for each in self.claims if isinstance(each, kind)), None)


def explain(
    result: ResponseAnalysis, record: Record, parameters: dict[str, Any], mean: float, allowed: np.ndarray
) -> dict[str, Evidence]:
    """`mean` is the response at the pick, in its own units. `allowed` says which cells could have been picked."""
    layout, cell = result.layout, result.layout.find(parameters)
    sizes = [float(np.ptp(result.level_means(factor.name)["mean"])) for factor in layout.factors]
    tiny = TINY * min(np.nanmax([0, *sizes]), abs(mean))
    neighbours, evidence = _neighbours(layout, cell), {}
    for i, factor in enumerate(layout.factors):
        value = parameters.get(factor.name)
        if factor.is_part or result.target is not None:
            evidence[factor.name] = _as_a_whole(result, i, value, sizes[i])
            continue
        found, fields = _on_average(result, i, value)
        if cell is not None and (rivals := np.flatnonzero(neighbours[:, i] & allowed)).size:
            at_pick = _at_pick(result, i, cell, rivals)
            fields["gain_at_pick"] = at_pick.gain
            if at_pick.low > 0 and found and len(layout.factors) > 1 and not _has(found, claims.Beats):
                found.append(at_pick)
        if cell is not None and value is not None and not _has(found, claims.Beats):
            found += _constraint(result, record, parameters, i, neighbours[:, i], found)
        if result.is_tested(i) and (partners := reversal(result, i)) is not None:
            found.append(claims.Depends(partners))
        evidence[factor.name] = _evidence(result, i, value, found, fields, size=sizes[i], is_small=sizes[i] < tiny)
    return evidence


def _as_a_whole(result: ResponseAnalysis, i: int, value: Any, size: float) -> Evidence:
    """Whether any term with the factor is significant, with Bonferroni's allowance for their number."""
    terms = [term for term in result.terms_with(i) if result.tests[term].p >= 0 and not result.fit.pooled]
    if not terms:
        return Evidence(value, UNTESTED)
    p = min(1.0, len(terms) * min(result.tests[term].p for term in terms))
    p_holm = max(p, min(result.holm_p[term] for term in terms))
    return Evidence(
        value, CLEAR if p < ALPHA else UNCLEAR, p, p_holm, size=size, claims=(claims.Matters(),) * (p < ALPHA)
    )


def _neighbours(layout: Layout, cell: int | None) -> np.ndarray:
    """Cells by factors: whether the cell differs from `cell` in that factor alone."""
    if cell is None:
        return np.zeros(layout.cells.shape, bool)
    changed = (layout.cells != layout.cells[cell]) & (layout.cells != INACTIVE) & (layout.cells[cell] != INACTIVE)
    return changed & (changed.sum(axis=1) == 1)[:, None]


def _evidence(
    result: ResponseAnalysis, i: int, value: Any, found: list[Claim], gains: dict[str, Any], size: float, is_small: bool
) -> Evidence:
    """Sum up a factor's claims, and add its test. `gains` has the fields of `Evidence` that came with the claims."""
    has_one_level = len(result.layout.factors[i].levels) == 1
    is_idle = (
        (result.constant and not has_one_level)
        or _joint_terms(result, i)
        or ((i, i) in result.tests and result.fit.df > 0 and not result.fit.pooled)
    )
    reason = _reason(found) if found or not is_idle else UNCLEAR
    test: dict[str, Any] = {}
    if terms := [term for term in ((i,), (i, i)) if term in result.tests] or _joint_terms(result, i):
        term = min(terms, key=lambda term: result.tests[term].p)
        test = {"p": result.tests[term].p, "p_holm": result.holm_p[term], "size": size}
        test["p_instances"] = result.across_p.get(term, np.nan)
        if reason == UNCLEAR and result.replications >= 1:
            test["replications_needed"] = replications_needed(result.tests[term], result.replications)
    return Evidence(
        value,
        reason,
        **gains,
        **test,
        tiny=bool(reason == CLEAR and is_small and not _has(found, claims.BeatsAtPick)),
        blocked=claims.Constrained("not run") in found,
        claims=tuple(found),
    )


def _has(found: Sequence[Claim], *kinds: type) -> bool:
    return any(isinstance(each, kinds) for each in found)


def _reason(found: list[Claim]) -> str:
    if claims.Constrained("failures") in found:
        return AVOIDS_FAILURES
    if _has(found, claims.Depends):
        return REVERSED
    if _has(found, claims.Trails):
        return NOT_THE_BEST
    if _has(found, claims.Beats, claims.Differ, claims.Slope, claims.Curved, claims.BeatsAtPick, claims.Together):
        return CLEAR
    return UNCLEAR if found else UNTESTED


def _on_average(result: ResponseAnalysis, i: int, value: Any) -> tuple[list[Claim], dict[str, Any]]:
    """The claims on the main effect, and the fields of `Evidence` that go with them."""
    factor = result.layout.factors[i]
    if (i, i) in result.tests and (i,) not in result.tests:
        return [claims.Curved()] * (result.tests[i, i].p < ALPHA), {}
    if not result.is_tested(i):
        return [
            claims.Together(_others(result, term, i))
            for term in _joint_terms(result, i)
            if result.tests[term].p < ALPHA
        ], {}
    levels = [factor.levels[k] for k in factor.compared]
    if factor.kind == "continuous" or (value is not None and value not in levels):
        return _along_a_scale(result, i), {}
    means = result.sign * result.analysed_level_means(factor.name)["mean"].to_numpy()
    own = int(means.argmin()) if value is None else levels.index(value)
    others = np.array([k for k in np.argsort(means, kind="stable") if k != own])
    pair = (np.full(len(others), own), others) if result.maximize else (others, np.full(len(others), own))
    gains, lows, highs, *_ = contrasts(result, i, *pair)

    def against(k: int) -> tuple[float, float, float, Any]:
        return float(gains[k]), float(lows[k]), float(highs[k]), levels[others[k]]

    found: list[Claim]
    if lows.min() > 0:
        found = [claims.Beats(*against(0)), *([claims.Holds()] if _holds(result, i, own, others) else [])]
    elif highs.min() < 0:
        found = [claims.Trails(*against(int((highs < 0).argmax())))]
    elif result.tests[i,].p < ALPHA:
        found = [claims.Differ(*against(int((lows <= 0).argmax())))]
    else:
        found = [claims.NoDifference(float(gains[0]), float(lows.min()), float(highs.max()))]
    fields = dict(zip(("advantage", "advantage_low", "advantage_high", "next_best"), against(0), strict=True))
    return found, fields | {"most_at_stake": float(highs.max())}


def _joint_terms(result: ResponseAnalysis, i: int) -> list[Term]:
    """Those in which a factor without a main effect is tested."""
    return [
        term
        for term, test in result.tests.items()
        if i in term and term in result.fit.model.nestings and test.p >= 0 and not result.fit.pooled
    ]


def _others(result: ResponseAnalysis, term: Term, i: int) -> tuple[str, ...]:
    return tuple(result.fit.model.factors[j].name for j in term if j != i)


def _along_a_scale(result: ResponseAnalysis, i: int) -> list[Claim]:
    ends = np.array([[1], [0]] if result.maximize else [[0], [1]])
    gain, low, high = (float(each[0]) for each in contrasts(result, i, *ends)[:3])
    curve = result.tests.get((i, i) if result.layout.factors[i].kind == "continuous" else ())
    slope = claims.Slope(gain, low, high) if low > 0 or high < 0 else claims.NoDifference(gain, low, high)
    return [slope, claims.Curved()] if curve and curve.p < _CURVED else [slope]


def _holds(result: ResponseAnalysis, i: int, own: int, others: np.ndarray) -> bool:
    """The level must beat each other one by a paired t test over the instances. The F test may rest on a poor third."""
    fit, factor = result.across, result.layout.factors[i]
    if fit is None or (i,) not in fit.model.terms or result.unchecked:
        return False
    rows = fit.model.margin({i: factor.coordinates[factor.compared]})
    gains, halves = fit.estimate(result.sign * (rows[others] - rows[own]))
    return bool((gains > np.maximum(halves, result.rounding)).all())


def _at_pick(result: ResponseAnalysis, i: int, cell: int, rivals: np.ndarray) -> claims.BeatsAtPick:
    """The least gain. Its interval allows for every two settings that differ in this factor, as the pick was chosen."""
    layout = result.layout
    sizes = np.bincount(group(*np.delete(layout.cells + 1, i, axis=1).T, 0 * layout.cells[:, i]))
    means, count = result.fit.cell_means, max(int(sizes @ (sizes - 1)), 2)
    found = differences(result, rivals, np.full(len(rivals), cell))
    margins = np.maximum(stats.t.isf(ALPHA / count, found.df) * found.errors, result.rounding)
    gains, scale = found.loss, result.slope(means[cell], means[rivals])
    return claims.BeatsAtPick(*(float(np.min(scale * each)) for each in (gains, gains - margins, gains + margins)))


def _constraint(
    result: ResponseAnalysis, record: Record, pick: dict[str, Any], i: int, neighbours: np.ndarray, found: list[Claim]
) -> list[Claim]:
    """What, if anything, keeps the pick from the level that it trails, or from all other levels."""
    factor = result.layout.factors[i]
    better = [each.other for each in found if isinstance(each, claims.Trails)]
    wanted = np.isin(result.layout.cells[:, i], list(map(factor.levels.index, better))) if better else True
    if (neighbours & wanted & record.sound).any():
        return []
    changes = ([name for name in pick if each.get(name, pick[name]) != pick[name]] for each in record.never_worked)
    if (neighbours & wanted).any() or [factor.name] in changes:
        return [claims.Constrained("failures")]
    return [claims.Constrained("not run")] if better else []
