"""What the fresh runs show, in the same words for `run` and `tune`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ..formats import counted, interval, joined, number
from ..formats import setting as in_full
from ..model.transform import Transform
from ..verdict.baseline import Comparison, wins_sign_test
from ..verdict.confirmation import Estimate
from ..verdict.limits import LimitCheck


def advice(
    response: str,
    maximize: bool,
    parameters: dict[str, Any],
    comparison: Comparison | None,
    baseline: str = "the baseline",
    setting: Callable[[dict[str, Any]], str] = in_full,
    limits: Sequence[LimitCheck] = (),
    target: float | None = None,
) -> list[str]:
    """The setting to use, and how it stands to the baseline. If they do not differ, that comes first."""
    goal = f"To {'maximise' if maximize else 'minimise'} {response}"
    if target is not None:
        goal = f"To bring {response} nearest to {number(target, 12)}"
    if limits:
        goal += f" with {joined(str(check.limit) for check in limits)}"
    if broken := [str(check.limit) for check in limits if check.broken]:
        return [f"No setting was shown to meet {joined(broken)}. The last candidate was {setting(parameters)}."]
    if comparison is None:
        return [f"{goal}, use {setting(parameters)}."]
    if comparison.outcome == "same":
        return [f"{goal}, keep {baseline}: {setting(parameters)}.", "Nothing was found that beats it."]
    if comparison.outcome == "not shown":
        return [
            _no_difference(comparison, baseline),
            f"{goal}, keep {baseline}: {setting(parameters)}.",
            f"The search favoured {setting(comparison.candidate)}, but on too little evidence to advise a change.",
        ]
    if comparison.keeps_baseline:
        return [
            f"{goal}, keep {baseline}: {setting(parameters)}.",
            _rejection(comparison, setting(comparison.candidate)),
        ]
    if comparison.outcome == "no difference":
        return [_no_difference(comparison, baseline), f"{goal}, the best guess is {setting(parameters)}."]
    return [f"{goal}, use {setting(parameters)}.", _gain(comparison, baseline)]


def _size(comparison: Comparison, sign: int = 1) -> str:
    found = comparison.measured
    pairs = counted(found.runs - found.failed, "pair")
    fresh = "fresh runs in which neither blew up" if comparison.leeway or comparison.blown_up else "fresh runs"
    if comparison.toll:
        fresh += f", with {number(sign * comparison.toll, 3)} of it for the chances of blowing up"
    if found.low == found.high:
        return f"{number(sign * found.mean)} (from {pairs} of runs)"
    if math.isnan(found.low):
        return (
            f"{number(sign * found.mean)} (better in {comparison.wins} and worse in {comparison.losses} of {pairs} of "
            f"{fresh}, which are too few or too alike for a confidence interval)"
        )
    low, high = sorted([sign * found.low, sign * found.high])
    return f"{interval(sign * found.mean, low, high)[:-1]}, a 95% confidence interval from {pairs} of {fresh})"


def _failures(comparison: Comparison) -> str:
    own = f"failed in {comparison.candidate_failed} of {comparison.measured.runs} fresh runs"
    return f"{own}, and the baseline in {comparison.baseline_failed}"


def _rejection(comparison: Comparison, candidate: str) -> str:
    favourite = f"The earlier runs favoured {candidate}"
    if comparison.outcome == "beyond limits":
        return f"{favourite}, but on fresh runs that breaks a limit."
    if comparison.outcome == "unreliable":
        return f"{favourite}, but over all runs it fails significantly more often. It {_failures(comparison)}."
    return f"{favourite}, but on fresh runs that is worse than the baseline, by {_size(comparison, -1)}."


def _no_difference(comparison: Comparison, baseline: str) -> str:
    if comparison.blown_up and not comparison.measured.runs:
        return f"A run blew up in every fresh pair, so they cannot test the gain over {baseline}."
    if math.isnan(comparison.measured.mean):
        return f"No gain over {baseline} was shown: the pick {_failures(comparison)}."
    if comparison.measured.runs - comparison.measured.failed < 2 and math.isnan(comparison.measured.low):
        return (
            f"One pair of fresh runs cannot test the gain over {baseline}; it was {number(comparison.measured.mean)}."
        )
    if not comparison.wins and not comparison.losses:
        return f"The pick and {baseline} gave the same result in every fresh run."
    wins, differing, more = comparison.wins, comparison.wins + comparison.losses, ""
    if needed := comparison.pairs_needed:
        more = f" If that gain is real, about {needed - comparison.measured.runs:,} more pairs would show it."
    if wins_sign_test(wins, differing) and not comparison.toll:
        return (
            f"The pick beat {baseline} in {wins} of {differing} pairs that differed, but by such "
            f"uneven amounts that the mean gain is not significant: it is {_size(comparison)}.{more}"
        )
    return f"Fresh runs show no significant difference from {baseline}: the gain is {_size(comparison)}.{more}"


def _gain(comparison: Comparison, baseline: str) -> str:
    if comparison.outcome == "better":
        failures = f" It {_failures(comparison)}." if comparison.baseline_failed else ""
        return f"It beats {baseline} by {_size(comparison)}.{failures}"
    if comparison.outcome == "baseline beyond limits":
        worse = comparison.measured.mean < 0
        size = "" if math.isnan(comparison.measured.mean) else _size(comparison, -1 if worse else 1)
        beside = size and f" The pick {'gives up' if worse else 'gains'} {size}."
        return f"{baseline.capitalize()} breaks a limit.{beside}"
    both = "" if math.isnan(comparison.measured.mean) else f" Where both finished, its gain is {_size(comparison)}."
    if comparison.outcome == "more reliable":
        return f"It is more reliable than {baseline}: it {_failures(comparison)}.{both}"
    return (
        f"No gain over {baseline} is claimed, because the pick {_failures(comparison)}.{both} "
        "To weigh the two, give failed runs a value with `failure` under [analysis]."
    )


def fresh_mean(found: Estimate, response: str, who: str, where: str = "fresh seeds") -> str:
    scored = found.runs - found.failed
    if not scored:
        return f"All {found.runs:,} runs of {who} on {where} failed."
    runs = f"the {scored:,} runs that finished" if found.failed else counted(scored, "run")
    opening = f"On {where} {who}'s mean {response} is"
    if found.equal:
        alike = f"All {scored:,}" if found.equal == scored else f"{found.equal:,} of {scored:,}"
        usual = "their instance's usual value" if math.isnan(found.usual) else number(found.usual)
        return (
            f"{opening} {number(found.mean)}. {alike} {'finished ' if found.failed else ''}runs gave {usual}, so "
            "no confidence interval holds: "
            f"up to {found.unusual_share:.0%} of runs could still differ, and be worse."
        )
    if not found.high - found.low > 1e-12 * abs(found.mean):
        return f"{opening} {number(found.mean)}, from {runs}."
    return f"{opening} {interval(found.mean, found.low, found.high)[:-1]}, a 95% confidence interval from {runs})."


def failure_rate(
    failed: int, runs: int, never_failed: dict[str, Any] | None, setting: Callable[[dict[str, Any]], str] = in_full
) -> list[str]:
    if not failed:
        return []
    other = f" The best setting that never failed is {setting(never_failed)}." if never_failed else ""
    return [
        f"The pick failed or timed out in {failed:,} of its {runs:,} runs ({number(100 * failed / runs, 2)}%).{other}"
    ]


def limit_sentences(checks: Sequence[LimitCheck]) -> list[str]:
    lines = []
    for check in checks:
        found, where = check.found, "On fresh runs its" if check.fresh else "Its"
        shown = interval(found.mean, found.low, found.high).replace("(", "(95% CI ") or "unknown"
        mean = f"{where} {'mean' if found.runs else 'predicted'} {check.limit.response} is {shown}"
        if check.sure:
            lines.append(f"{mean}, {'within' if check.met else 'beyond'} the limit.")
        else:
            lines.append(f"{mean}, too close to the limit to be sure of meeting it. A tighter limit leaves a margin.")
    return lines


def transform_sentence(response: str, transform: Transform) -> str:
    return (
        f"The analysis is of {transform.of(response)}. Means and gains here are in {response}'s own units, as "
        f"{transform.means}; rare bad runs weigh less in those."
    )
