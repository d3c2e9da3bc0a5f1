"""Each claim about a factor, in words. No other module phrases one."""

from ...formats import joined, number
from ...model.layout import Factor, label
from ...verdict import claims
from ...verdict.evidence import Evidence

_CONSTRAINTS = {
    "failures": "chosen to avoid failures",
    "limits": "chosen to keep within the limits",
    "not run": "that level was not run with the others as picked",
}


def finding(factor: Factor, why: Evidence, alone: bool, interacts: bool) -> str:
    """Whether a factor matters, and by how much. It is `alone` if the study has no other."""
    shown = [each for each in why.claims if not isinstance(each, claims.Holds)]
    if why.claim(claims.Depends) or why.claim(claims.Curved):  # an average would then say little
        shown = [each for each in shown if not isinstance(each, claims.NoDifference | claims.Differ | claims.Slope)]
    if (constraint := why.claim(claims.Constrained)) and constraint.cause != "not run":
        shown = [constraint, *(each for each in shown if isinstance(each, claims.Trails))]
    shown.sort(key=lambda each: not isinstance(each, claims.Depends | claims.Curved))
    average = " on average" if (len(shown) > 1 or interacts) and not alone else ""
    parts = [_phrase(each, factor, why, average) for each in shown]
    if isinstance(shown[-1] if shown else None, claims.Trails) and why.gain_at_pick > 0 and not constraint:
        seen = number(why.gain_at_pick, 3)
        parts.append(f"with the others as picked this level did better, by {seen}, but not significantly")
    if why.chosen_for:
        parts.append(f"chosen because it is better for {why.chosen_for}")
    return "; ".join(parts)


def _phrase(claim: claims.Claim, factor: Factor, why: Evidence, average: str) -> str:
    first, last = label(factor.levels[0]), label(factor.levels[-1])
    match claim:
        case claims.Beats():
            other = label(claim.other) if len(factor.compared) == 2 else f"the next best, {label(claim.other)}"
            small = " but tiny" if why.tiny else ""
            return f"significant{small}, {number(claim.gain, 3)} better than {other}{average} ({interval_words(claim)})"
        case claims.Trails():
            loss = claims.Gain(-claim.gain, -claim.high, -claim.low)
            return f"{label(claim.other)} is better on average, by {number(loss.gain, 3)} ({interval_words(loss)})"
        case claims.Differ():
            return (
                f"the levels differ{average}, but this one not significantly from {label(claim.other)} "
                f"({interval_words(claim)})"
            )
        case claims.NoDifference():
            along = "" if why.next_best is not None else f" between {first} and {last}"
            return f"no significant difference{along}{average} ({interval_words(claim)})"
        case claims.Slope():
            size = claim if claim.gain > 0 else claims.Gain(-claim.gain, -claim.high, -claim.low)
            better, worse = (last, first) if claim.gain > 0 else (first, last)
            lead = f"{better} is {number(size.gain, 3)} better than {worse}"
            return f"a significant trend, {lead}{average} ({interval_words(size)})"
        case claims.Curved() if factor.kind == "centred":
            return "the centre shows significant curvature, which may be in this factor or another"
        case claims.Curved():
            return "the response is significantly curved"
        case claims.BeatsAtPick():
            over = " over the next best" if len(factor.levels) > 2 else ""
            return f"with the others as picked it gains {number(claim.gain, 3)}{over} ({interval_words(claim)})"
        case claims.Depends():
            return f"its best level depends on {joined(claim.partners) if claim.partners else 'the other factors'}"
        case claims.Together():
            return f"its combinations with {joined(claim.partners)} differ significantly"
        case claims.Matters():
            return "the blend matters significantly" if factor.is_part else "it moves the response significantly"
        case claims.Constrained():
            return _CONSTRAINTS[claim.cause]
    raise AssertionError(claim)


def interval_words(claim: claims.Gain) -> str:
    """With enough digits to tell the ends apart."""
    if claim.low == claim.high:
        return "with no noise"
    digits = next((count for count in range(2, 8) if claim.high - claim.low > 10.0 ** (1 - count) * abs(claim.gain)), 3)
    low, high = (number(end, digits).replace("-", "−", end < 0) for end in (claim.low, claim.high))
    return f"95% interval {low} to {high}"


def across_instances(evidence: dict[str, Evidence]) -> list[str]:
    """Of the levels that are significantly the best on the instances that were run."""
    leading = {name: why for name, why in evidence.items() if why.claim(claims.Beats) and not why.tiny}
    parts = {
        "Should hold on other instances like these, on average": [n for n in leading if leading[n].claim(claims.Holds)],
        "Shown for these instances only, as the lead varies between them": [
            name for name in leading if not leading[name].claim(claims.Holds)
        ],
    }
    said = " ".join(f"{words}: {joined(names)}." for words, names in parts.items() if names)
    return [said] if said else []
