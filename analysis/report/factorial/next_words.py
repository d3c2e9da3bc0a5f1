"""The end of a verdict: the surface's shape, and the next step."""

from userfiles.errors import listing

from ...formats import joined, number
from ...model.canonical import shape
from ...verdict.findings import Findings
from ...verdict.next_step import has_an_unknown_curve, misses_the_target, open_aliases
from . import follow_up

_LEAST_SHOWN = 0.15
"""Of a direction, the components above this share of the largest are named."""


def sentences(analysis: Findings) -> list[str]:
    step, offer, result = analysis.next_step, follow_up.offer(analysis), analysis.deciding
    if result.nearly_constant or (analysis.pick.against_baseline and analysis.pick.against_baseline.keeps_baseline):
        return [*offer, *_step(analysis)] if step else offer
    return [*_out_of_reach(analysis), *_shape(analysis), *offer, *(_step(analysis) if step else _for_a_table(analysis))]


def _out_of_reach(analysis: Findings) -> list[str]:
    result = analysis.deciding
    sides = result.signs(result.fit.cell_means)
    if result.target is None or sides.min() != sides.max() or not misses_the_target(result, analysis.pick):
        return []
    return [
        f"The target value is out of reach here: every setting's mean lies {'above' if sides[0] > 0 else 'below'} it."
    ]


def _shape(analysis: Findings) -> list[str]:
    if (found := shape(analysis.deciding, analysis.pick.levels)) is None:
        return []
    moves = {name: step for name, step in found.direction.items() if abs(step) > _LEAST_SHOWN}
    along = joined(f"{name} {'+' if step > 0 else '−'}{number(abs(step), 2)}" for name, step in moves.items())
    if found.kind == "saddle":
        return [
            f"The surface is a saddle, and has no optimum inside the region: both ways along {along} (in coded "
            "units) it curves towards better results."
        ]
    return [
        f"The surface is a ridge: along {along} (in coded units) it hardly curves, so the pick's place on it is loose."
    ]


def _chains(analysis: Findings) -> str:
    name = analysis.deciding.fit.model.name
    return listing((" = ".join(map(name, [term, *own])) for term, own in open_aliases(analysis.deciding).items()), 3)


def _why_a_surface(analysis: Findings) -> str:
    if not has_an_unknown_curve(analysis.deciding):
        return "The target value lies between the levels that were run"
    return "The curvature is significant, and these runs cannot give its shape"


def _step(analysis: Findings) -> list[str]:
    assert analysis.next_step
    kind, _, runs, factors = analysis.next_step
    match kind:
        case "surface":
            return [f"{_why_a_surface(analysis)}. Next, add {runs} settings to fit a quadratic surface:"]
        case "aliases":
            return [f"The runs cannot tell which is real: {_chains(analysis)}. Next, add {runs} settings that can:"]
        case "ranges":
            return [
                f"At the region's edge the results still improve with {joined(factors)}. Next, if such values are "
                "possible, follow the path of steepest descent:"
            ]
        case "more runs":
            return [f"Other settings could be the best. Next, add {runs} runs where they tell most:"]
    return []  # the offer of a follow-up has said it


def _for_a_table(analysis: Findings) -> list[str]:
    """It has no command that would go on."""
    if not analysis.roles:
        return []
    if has_an_unknown_curve(analysis.deciding):
        return [f"{_why_a_surface(analysis)}. Next, add the axial runs of a central composite design."]
    chains = _chains(analysis)
    return [f"Next, add runs that separate the aliases, such as a foldover: {chains}."] if chains else []
