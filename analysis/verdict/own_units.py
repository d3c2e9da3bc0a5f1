"""Taking what was found on a transformed scale back to the response's own units."""

from dataclasses import replace

from ..models.response import ResponseAnalysis
from ..models.transform import Transform
from .confirmation import Comparison, Estimate
from .pick import Pick

_GAINS = ("advantage", "advantage_low", "advantage_high", "size", "gain_at_pick", "most_at_stake")


def pick_in_own_units(pick: Pick, result: ResponseAnalysis) -> Pick:
    """A gain becomes what the response would lose at the pick without it."""
    transform, sign = result.transform, result.sign
    if transform is None:
        return pick
    evidence = {}
    for name, why in pick.evidence.items():
        gains = {key: sign * float(transform.change(pick.mean, sign * getattr(why, key))) for key in _GAINS}
        evidence[name] = replace(why, **gains)  # type: ignore[arg-type]
    ties = pick.ties.assign(**{pick.response: transform.back(pick.ties[pick.response])})
    return replace(pick, mean=float(transform.back(pick.mean)), evidence=evidence, ties=ties)


def mean_in_own_units(found: Estimate, transform: Transform) -> Estimate:
    mean, low, high, usual = (float(transform.back(each)) for each in (found.mean, found.low, found.high, found.usual))
    return replace(found, mean=mean, low=low, high=high, usual=usual)


def gain_in_own_units(comparison: Comparison, transform: Transform, baseline: float, sign: int) -> Comparison:
    """`baseline` is its mean on the transformed scale, and `sign` makes the response a loss."""
    found = comparison.measured
    mean, low, high = (
        -sign * float(transform.change(baseline, -sign * gain)) for gain in (found.mean, found.low, found.high)
    )
    return replace(comparison, measured=replace(found, mean=mean, low=low, high=high))
