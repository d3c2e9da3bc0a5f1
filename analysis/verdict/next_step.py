"""What a design's runs leave open, and further runs could decide."""

from typing import Any, Literal, NamedTuple

import numpy as np

from userfiles.formula import NamedTerm

from ..model.response import ResponseAnalysis
from ..model.significance import ALPHA
from ..model.terms import Term, is_square
from .pick import Pick

_STEP = 0.01
"""Over so much of a coded scale, a slope is measured."""
_AT_THE_EDGE = 0.995


class NextStep(NamedTuple):
    """A study's, since only that knows its own command."""

    kind: Literal["surface", "aliases", "ranges", "follow-up", "more runs"]
    command: str
    runs: int = 0
    factors: tuple[str, ...] = ()
    """Those whose ranges move."""


def significant(result: ResponseAnalysis) -> list[Term]:
    return [] if result.fit.pooled else [term for term, test in result.tests.items() if test.p < ALPHA]


def open_aliases(result: ResponseAnalysis) -> dict[Term, list[Term]]:
    """For each significant term, the aliases that have a significant factor, and so could be its cause."""
    clear = significant(result)
    active = {term[0] for term in clear if len(term) == 1}
    found: dict[Term, list[Term]] = {
        term: [
            each
            for each in result.fit.model.aliases.get(term, [])
            if len(each) == 1 or (len(each) == 2 and active.intersection(each))
        ]
        for term in clear
        if not is_square(term) and term
    }
    return {term: own for term, own in found.items() if own}


def has_an_unknown_curve(result: ResponseAnalysis) -> bool:
    """Whether curvature is significant, and any of several factors could be its cause."""
    return any(not term or (is_square(term) and term in result.fit.model.aliases) for term in significant(result))


def lacks_a_surface(result: ResponseAnalysis, pick: Pick) -> bool:
    """For such a curve, or for a target value that lies between the levels."""
    is_between = not result.layout.surface and bool(np.ptp(result.signs(result.fit.cell_means)))
    return has_an_unknown_curve(result) or (is_between and misses_the_target(result, pick))


def terms_that_matter(result: ResponseAnalysis) -> list[NamedTerm]:
    """The significant ones, with their open aliases."""
    terms = [*significant(result), *(each for own in open_aliases(result).values() for each in own)]
    factors = result.fit.model.factors
    return [
        tuple(factors[i].name for i in term) for term in terms if term and not any(factors[i].covariate for i in term)
    ]


def misses_the_target(result: ResponseAnalysis, pick: Pick) -> bool:
    (mean,), (half,) = result.fit.estimate(result.fit.model.matrix(result.layout.point(pick.levels)))
    return bool(result.loss(np.array(mean)) > max(half, 1e-3 * np.ptp(result.fit.cell_means)))


def descent(result: ResponseAnalysis, pick: Pick) -> dict[str, float]:
    """The path of steepest descent from the pick, where it leaves the region: by factor, a coded step of 1 at most."""
    layout, fit, at = result.layout, result.fit, pick.levels
    if fit.pooled or (result.target is not None and not misses_the_target(result, pick)):
        return {}
    (sign,), slopes = result.signs(fit.model.matrix(layout.point(at)) @ fit.coefficients), {}
    for i, factor in enumerate(layout.factors):
        why = pick.evidence[factor.name]
        if (
            factor.numeric
            and factor.name in at
            and result.is_tested(i)
            and not why.tiny
            and (found := _outward(result, at, i))
        ):
            side, row = found
            (gain,), (half,) = fit.estimate(-sign * row)
            if gain > max(half, result.rounding):
                slopes[factor.name] = side * float(gain)
    return {name: slope / max(map(abs, slopes.values())) for name, slope in slopes.items()}


def _outward(result: ResponseAnalysis, at: dict[str, Any], i: int) -> tuple[int, np.ndarray] | None:
    """If the pick is at an edge in this factor: which, and the model's row for the slope there in coded units."""
    layout, model, factor = result.layout, result.fit.model, result.layout.factors[i]
    if factor.kind != "continuous":  # averaged over the others, as a first-order model has it
        ends = {factor.levels[0]: (-1, factor.compared[:2]), factor.levels[-1]: (1, factor.compared[:-3:-1])}
        if at[factor.name] not in ends:
            return None
        side, places = ends[at[factor.name]]
        outer, inner = model.margin({i: factor.coordinates[places]})
        return side, (outer - inner)[None] * (len(factor.compared) - 1) / 2
    point, scales = layout.point(at), [each.kind == "continuous" and not each.is_part for each in layout.factors]
    radius, reach = (np.nansum(each[:, scales] ** 2, axis=1).max() for each in (point, layout.points()))
    if not (result.surface_fits and point[0, i] and max(abs(point[0, i]), radius / reach) > _AT_THE_EDGE):
        return None
    side = int(np.sign(point[0, i]))
    step = _STEP * side * (np.arange(len(scales)) == i)
    return side, (model.matrix(point + step) - model.matrix(point - step)) / (2 * _STEP)
