"""A follow-up in sentences, and as data."""

import math
from dataclasses import asdict
from typing import Any

from ...formats import counted, joined, number, setting
from ...verdict.findings import Findings
from ...verdict.follow_up.outcome import DOUBTFUL, FAILS, FollowUp, Rival
from .claim_words import interval_words

_MOST_SENTENCES = 10
"""If the factors in one state would take more than this, they are only named."""


def sentences(analysis: Findings) -> list[str]:
    """What the follow-up found, and which factors it decided."""
    followed = analysis.followed
    if followed is None:
        return []
    if not followed.runs:
        return [_nothing_run(followed)]
    lines = [_result(followed, on_instances=analysis.deciding.across is not None), *_failures(followed)]
    if changes := _changes(followed.settings[0], followed.settings[followed.leader]):
        lines.append(f"The design alone favoured {setting(changes)}.")
    if not followed.has_winner:
        return lines
    by = {
        state: [name for name, decision in followed.factors.items() if decision.by == state]
        for state in ("design", "follow-up", "open")
    }
    if by["design"]:
        lines.append(f"Decided by the design: {joined(by['design'])}.")
    if not followed.is_complete:
        lines.append(
            "The design has only some of the combinations, so a better one may never have been run, and the follow-up "
            "decides no factor by itself."
        )
        return lines + about_the_baseline(analysis)
    for state, opening in (("follow-up", "Decided by the follow-up"), ("open", "Still open")):
        alike: dict[str, dict[str, Any]] = {}
        for name in by[state]:
            alike.setdefault(_evidence(analysis, followed, name), {})[name] = analysis.pick.evidence[name].value
        if len(alike) > _MOST_SENTENCES:
            lines.append(f"{opening}: {joined(by[state])}.")
        else:
            lines += [f"{opening}: {setting(levels)}. {evidence}." for evidence, levels in alike.items()]
    return lines + about_the_baseline(analysis)


def about_the_baseline(analysis: Findings) -> list[str]:
    """If it took part, the follow-up may know far more of it than the confirmation does."""
    followed, comparison = analysis.followed, analysis.pick.against_baseline
    if followed is None or comparison is None:
        return []
    own = (each for each in followed.rivals if each.setting.items() <= comparison.baseline.items())
    leader = followed.settings[followed.leader]
    return [f"The baseline was in the follow-up too. {_lead(each, leader, 'its leader')}." for each in own]


def _failures(followed: FollowUp) -> list[str]:
    if not followed.failed:
        return []
    barred = followed.rounds["setting"][followed.rounds["standing"] == FAILS].unique()
    names = "; ".join(setting(followed.settings[each]) for each in barred[:3])
    more = f"; and {len(barred) - 3:,} more" if len(barred) > 3 else ""
    ruled_out = f" Ruled out for that: {names}{more}." if names else ""
    return [f"Of its runs, {followed.failed:,} failed or timed out.{ruled_out}"]


def _changes(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    return {name: level for name, level in one.items() if other.get(name) != level}


def _nothing_run(followed: FollowUp) -> str:
    if not followed.open:
        return "No other setting that was run could be the best, so the follow-up had nothing to run."
    if not followed.finished:
        return "The follow-up has not finished its first round, so the pick is the design's."
    return f"A follow-up of {counted(followed.size, 'run')} is too small to run two settings on every instance."


def _result(followed: FollowUp, on_instances: bool) -> str:
    what = (
        f"{'A' if followed.finished else 'An unfinished'} follow-up of {counted(followed.runs, 'run')} in "
        f"{counted(followed.round_count, 'round')}, among {counted(len(followed.settings), 'tied setting')},"
    )
    if not followed.has_winner:
        return f"{what} ruled them all out, for their failures or by a limit."
    if followed.best_of_those_run:
        scope = ("" if followed.is_complete else " of those run") + " on these instances together" * on_instances
        return f"{what} shows the pick to be the best{scope}."
    if not followed.open:
        return f"{what} ruled out all others, but does not show that the pick meets the limits."
    return (
        f"{what} favours the pick but does not prove it: {counted(followed.open, 'other setting')} could be the best."
    )


def _evidence(analysis: Findings, followed: FollowUp, name: str) -> str:
    by, rival = followed.factors[name].by, followed.factors[name].rival
    if other := analysis.pick.evidence[name].chosen_for:
        return f"That was chosen for {other}"
    if by == "follow-up" and not (rival and rival.lead.low > 0):
        return "Every setting with another level was ruled out, as follow-up.csv shows"
    if rival is None and name in followed.quiet:
        return f"As {name} hardly changes a run, the follow-up kept to the level that the design favoured"
    if rival is None:
        return "The follow-up ran no other level that is still open"
    return _lead(rival, followed.settings[followed.leader])


def _lead(rival: Rival, leader: dict[str, Any], who: str = "the pick") -> str:
    lead, other, over = rival.lead, setting(_changes(rival.setting, leader)), counted(rival.replications, "replication")
    if lead.low == lead.high == 0:
        return f"With {other} the results were the same in all {over}"
    spread = interval_words(lead) if math.isfinite(lead.low) else "too few for an interval"
    size = f"{number(abs(lead.gain), 3)} {'better' if lead.gain >= 0 else 'worse'}"
    caveat = {DOUBTFUL: ", which is perhaps beyond a limit", "beyond a limit": ", which is beyond a limit"}
    return f"Over {over} {who} is {size} than with {other} ({spread}){caveat.get(rival.standing, '')}"


def offer(analysis: Findings) -> list[str]:
    """Which runs could decide what is open."""
    size, followed = analysis.follow_up_offer, analysis.followed
    if not size:
        return []
    if followed and followed.runs:
        return [f"To go on, raise it to --follow-up {size}. No run is repeated."]
    count = 1 + (followed.open if followed else len(analysis.pick.ties))
    return [f"To narrow down the {count:,} settings that could be the best, add --follow-up {size}."]


def in_a_paper(followed: FollowUp) -> list[str]:
    """For methods.md."""
    if not followed.runs:
        return []
    held = f", with one level of {joined(followed.quiet)} for each combination of the others" if followed.quiet else ""
    if not followed.has_winner:
        end = "All were ruled out."
    elif not followed.open:
        end = "The last one left was chosen."
    else:
        end = f"The last round's leader was chosen, with {counted(followed.open, 'other setting')} not ruled out."
    return [
        f"The {len(followed.settings):,} settings that no other beat significantly (Hsu's comparisons with the best) "
        f"then got {counted(followed.runs, 'further run')} on fresh, shared seeds, in "
        f"{counted(followed.round_count, 'round')} of successive halving (Karnin et al., 2013){held}.",
        "They were ranked by their mean, in which the design's estimate counted for the design's replications.",
        "A setting was ruled out once it trailed the leader by a confidence sequence for the paired differences (Lai, "
        "1976), at 5% for all pairs together (Bonferroni).",
        end,
    ]


def content(followed: FollowUp) -> dict[str, Any]:
    """For pick.json."""
    return {
        "size": followed.size,
        "runs": followed.runs,
        "failed": followed.failed,
        "rounds": followed.round_count,
        "finished": followed.finished,
        "design_pick": followed.settings[0],
        "shown_best": followed.shown_best,
        "factors": {name: asdict(decision) for name, decision in followed.factors.items()},
    }
