"""Taking what was found on a transformed scale back to the response's own units."""

from dataclasses import replace

from ..models.response import ResponseAnalysis
from ..models.transform import Transform
from .confirmation import Comparison, Estimate
from .pick import Pick

_MAIN_EFFECTS = ("advantage", "advantage_low", "advantage_high", "most_at_stake")


def pick_in_own_units(pick: Pick, result: ResponseAnalysis) -> Pick:
    """A main effect becomes the difference between the levels' means, once those are taken back."""
    transform, sign = result.transform, result.sign
    if transform is None:
        return pick
    evidence = {}
    for name, why in pick.evidence.items():
        table = result.analysed_level_means(name)
        means, levels = table["mean"].to_numpy(), table["level"].tolist()
        whole = near = float(transform.slope(means.min(), means.max()))
        if why.value in levels and why.next_best in levels:
            near = float(transform.slope(means[levels.index(why.value)], means[levels.index(why.next_best)]))
        evidence[name] = replace(
            why,
            size=whole * why.size,
            gain_at_pick=sign * float(transform.change(pick.mean, sign * why.gain_at_pick)),
            **{key: near * getattr(why, key) for key in _MAIN_EFFECTS},
        )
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
