"""The verdict of a designed experiment, in sentences."""

from typing import Any, NamedTuple

from userfiles.errors import listing

from ...formats import counted, joined, number, setting
from ...model.comparisons import LevelComparison
from ...model.layout import label
from ...model.response import ResponseAnalysis
from ...verdict import claims
from ...verdict.evidence import CLEAR, UNCLEAR, UNTESTED, Evidence
from ...verdict.findings import Findings
from ...verdict.pick import Pick
from ..confirmation_words import advice, failure_rate, fresh_mean, limit_sentences, transform_sentence
from . import follow_up, model_words, next_words
from .claim_words import across_instances, finding

_MOST_LINES = 10
"""With more factors than this, those that are not significant share one sentence."""
_MOST_LETTERED = 8


class Verdict(NamedTuple):
    advice: list[str]
    factors: list[str]
    """A sentence for each factor."""
    details: list[str]
    command: tuple[str, ...] = ()
    """That of the next step, if there is one."""


def summary(analysis: Findings) -> list[str]:
    return [sentence for part in verdict(analysis) for sentence in part]


def roles(analysis: Findings) -> list[str]:
    """What was made of a table's columns, in two or three sentences."""

    def having(role: str, most: int = 6) -> str:
        return listing([name for name, found in analysis.roles.items() if found == role], most)

    if not analysis.roles:
        return []

    def goal(result: ResponseAnalysis) -> str:
        return f"target {result.target:.12g}" if result.target is not None else "max" if result.maximize else "min"

    goals = ", ".join(f"{name} ({goal(each)})" for name, each in analysis.responses.items())
    tool = f"Read as an export of {analysis.tool}. " if analysis.tool else ""
    used = {
        "Paired by": "seed",
        "Instances:": "instance",
        "Blocks:": "block",
        "Whole plots:": "whole plot",
        "Status:": "status",
        "Limited:": "limited",
        "Covariates:": "covariate",
    }
    lines = [f"{tool}Factors: {having('factor', 30)}. Response: {goals}."]
    lines.append(" ".join(f"{words} {having(role)}." for words, role in used.items() if having(role)))
    unused = [
        f"{having(role, 4)} ({role})" for role in ("measurement", "label", "constant", "not named") if having(role)
    ]
    lines.append(f"Not used: {'; '.join(unused)}." if unused else "")
    return [line for line in lines if line]


def verdict(analysis: Findings) -> Verdict:
    (first, *more), factors, details, _ = _verdict(analysis)
    details = [*details, *map(str, analysis.other_readings), *next_words.sentences(analysis)]
    command = analysis.next_step.command if analysis.next_step else ""
    return Verdict([analysis.with_assumptions(first), *more], factors, details, (command,) * bool(command))


def _verdict(analysis: Findings) -> Verdict:
    pick, result = analysis.pick, analysis.deciding
    opening = advice(
        result.own_title,
        result.maximize,
        pick.parameters,
        pick.against_baseline,
        limits=pick.limits,
        target=result.target,
    )
    opening += limit_sentences(pick.limits)
    if pick.unlimited:
        changes = _unlike(pick, pick.unlimited)
        opening.append(f"With no limit, the pick would have {setting(changes)}.")
    rest = [
        *_outliers(analysis),
        *_failures(analysis),
        *_references(analysis),
        *_other_responses(analysis),
        *_taguchi(analysis),
    ]
    if result.transform:
        rest.append(transform_sentence(result.name, result.transform))
    rest += [each.definition for each in analysis.responses.values() if each.definition]
    is_followed = bool(analysis.followed and analysis.followed.runs)
    if pick.against_baseline and pick.against_baseline.keeps_baseline:
        return Verdict(opening, [], [*_how_good(pick, result), *follow_up.about_the_baseline(analysis), *rest])
    if is_followed and result.nearly_constant:
        details = [f"In the design, {all_but_constant(result)}", *follow_up.sentences(analysis)]
        return Verdict(opening, [], [*details, *_how_good(pick, result), *rest])
    if result.constant:
        among = "among the settings that finish" if len(analysis.failures) else "at every setting"
        same = f"{result.name} is constant at {number(pick.mean, 6)} {among}, so none is better than another."
        return Verdict([f"{same} One is {setting(pick.parameters)}."], [], rest)
    if result.nearly_constant:
        return Verdict(
            [all_but_constant(result), f"The best setting seen is {setting(pick.parameters)}."],
            [],
            [*_how_good(pick, result), *rest],
        )

    reasons = {why.reason for why in pick.evidence.values()}
    if pick.exact:
        opening.append("The target is deterministic, so the pick follows the results as they are.")
    elif reasons <= {UNCLEAR, UNTESTED} and not result.fit.pooled and not is_followed:
        state = "has a significant effect" if UNCLEAR in reasons else "could be tested"
        opening.append(f"No factor {state}, so this is only a best guess.")
        if model_words.significant_interactions(result):
            opening[-1] = "No factor has a significant effect on average, but some interact."
    elif any(why.claim(claims.Depends) and why.claim(claims.Trails) for why in pick.evidence.values()):
        opening.append("Main effects mislead here: the factors interact, and the pick allows for that.")
    details = [
        *follow_up.sentences(analysis),
        *([] if pick.exact or is_followed else model_words.how_it_is_read(result)),
        *model_words.assumptions(result),
        *model_words.weak_error(result),
        *_letter_groups(pick, analysis.level_comparisons[result.name]),
        *(across_instances(pick.evidence) if result.across else []),
        *_how_good(pick, result),
        *([] if is_followed else _rivals(pick, result, reasons)),
        *rest,
    ]
    return Verdict(opening, _factors(pick, result), details)


def _outliers(analysis: Findings) -> list[str]:
    if (found := analysis.outliers) is None:
        return []
    pick, them = (
        analysis.followed.settings[0] if analysis.followed else analysis.pick.levels,
        "them" if len(found.runs) > 1 else "it",
    )
    whose = "the design's pick" if analysis.followed else "the pick"
    if found.pick_without is None:
        then = "there would be no pick"
    else:
        then = (
            f"{whose} is the same" if found.pick_without == pick else f"{whose} would be {setting(found.pick_without)}"
        )
    return [
        f"Far from the other runs (an outlier), and counted all the same: {'; '.join(found.runs)}. "
        f"Check {them}. Without {them} {then}."
    ]


def _unlike(pick: Pick, values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if pick.levels.get(name) != value}


def all_but_constant(result: ResponseAnalysis) -> str:
    state = "constant" if result.constant else "all but constant"
    return f"{result.name} is {state}, so it cannot tell the settings apart."


def _factors(pick: Pick, result: ResponseAnalysis) -> list[str]:
    idle = [name for name, why in pick.evidence.items() if why.reason == UNCLEAR or name not in pick.parameters]
    idle, lines = idle if len(pick.evidence) > _MOST_LINES else [], []
    for i, factor in enumerate(result.layout.factors):
        name, why = factor.name, pick.evidence[factor.name]
        if factor.is_part and i != result.fit.model.parts[0]:
            continue
        if name not in idle and name in pick.parameters:
            said = finding(factor, why, len(pick.evidence) == 1, model_words.interacts(result, i)) or _untested(
                why, result
            )
            caveat = model_words.caveat(result, i, why)
            names = [each.name for each in result.layout.factors if each is factor or (each.is_part and factor.is_part)]
            lines.append(f"{setting({each: pick.evidence[each].value for each in names})}: {said}{caveat}.")
        elif name not in idle:
            lines.append(f"{name}: inactive at the pick.")
    return [*lines, f"Not significant, or inactive at the pick: {joined(idle)}."] if idle else lines


def _untested(why: Evidence, result: ResponseAnalysis) -> str:
    if result.fit.pooled and why.size >= 0:
        return f"its levels' means span {number(why.size, 3)}"
    if why.reason == UNCLEAR:
        return "no term that it is in is significant"
    is_left_out = result.fit.model.stated and not why.p >= 0 and result.fit.df > 0
    return (
        "untested, as the model has no main effect of it" if is_left_out else "untested, as these runs cannot test it"
    )


def _letter_groups(pick: Pick, compared: dict[str, LevelComparison]) -> list[str]:
    """For the few factors whose groups are short enough for a sentence. The report has them all."""
    shown = {
        name: each
        for name, each in compared.items()
        if len(each.groups) <= _MOST_LETTERED and each.groups["letters"].nunique() > 1
        if not pick.evidence[name].claim(claims.NoDifference)
    }
    if not 0 < len(shown) <= 3:
        return []
    parts = (
        f"{name}: " + ", ".join(f"{label(row.level)} ({row.letters})" for row in each.groups.itertuples())
        for name, each in shown.items()
    )
    methods = joined(dict.fromkeys(each.method for each in shown.values()))
    opening = f"Levels, best first; those that share a letter do not differ significantly ({methods})."
    return [f"{opening} {'. '.join(parts)}."]


def _taguchi(analysis: Findings) -> list[str]:
    if analysis.signal_to_noise is None:
        return []
    differing = _unlike(analysis.pick, analysis.signal_to_noise.best)
    ratio = "The signal-to-noise ratio"
    return [f"{ratio} prefers {setting(differing)}." if differing else f"{ratio} agrees with the pick."]


def _how_good(pick: Pick, result: ResponseAnalysis) -> list[str]:
    if fresh := pick.normalized_confirmation or pick.confirmation:
        kept = pick.against_baseline and pick.against_baseline.keeps_baseline
        return [fresh_mean(fresh, result.own_title, "the baseline" if kept else "the pick")]
    if pick.was_run:
        seen = f"The pick's mean {result.own_title} is {number(pick.mean, 5)}"
        if pick.exact:
            return [f"{seen}."]
        if pick.guess:
            return [f"{seen}. If the effects simply add up, {setting(pick.guess)} is better. Run that to find out."]
        return [f"{seen}, but the best of several looks better than it is. Confirm it with fresh runs."]
    found = pick.predicted
    ends = (
        f" (95% interval {number(found.low, 5)} to {number(found.high, 5)})"
        if found and found.low < found.high and not result.fit.pooled
        else ""
    )
    return [
        f"This setting was not run. The model predicts {number(pick.mean, 5)} for it{ends}; run it to confirm that."
    ]


def _rivals(pick: Pick, result: ResponseAnalysis, reasons: set[str]) -> list[str]:
    """Single settings are noisier than main effects, so a long list of ties would only seem to deny those."""
    lines, count, others = [], len(pick.ties), len(result.layout.cells) - pick.was_run
    if not result.replicated and not pick.exact:
        count = 0  # single runs rule out next to nothing
    if count == 1 and others > 1:
        rival = pick.ties.astype(object).iloc[0, :-1].dropna().to_dict()
        changes = _unlike(pick, rival)
        lines.append(f"One other setting could be the best: the pick with {setting(changes)}.")
    elif count > 1 and (count <= max(others / 2, 5) or CLEAR not in reasons):
        some = "All" if count == others else f"{count:,} of the"
        lines.append(f"{some} {counted(others, 'other setting')} could also be the best.")
    if pick.outranked:
        lines.append(f"The model alone favours {setting(_unlike(pick, pick.outranked))}, but the runs contradict it.")
    if pick.best_seen:
        changes = _unlike(pick, pick.best_seen)
        lines.append(f"The best mean seen had {setting(changes)}. The other settings' runs favour the pick.")
    return lines


def _failures(analysis: Findings) -> list[str]:
    pick, fresh = analysis.pick, analysis.pick.confirmation
    lines = failure_rate(pick.failed + pick.fresh_failed, pick.runs + (fresh.runs if fresh else 0), pick.never_failed)
    if pick.barred:
        lines.append(f"Ruled out for its failures, though it looks best where it finishes: {setting(pick.barred)}.")
    elif len(analysis.failures) and not lines:
        lines.append("Other settings failed in some runs; the pick never did.")
    return lines


def _references(analysis: Findings) -> list[str]:
    lines = []
    for title, values in analysis.reference.items():
        differing = _unlike(analysis.pick, values)
        lines.append(
            f"{title} differs from the pick: {setting(differing)}." if differing else f"{title} agrees with the pick."
        )
    return lines


def _other_responses(analysis: Findings) -> list[str]:
    lines = []
    for name, other in analysis.other_picks.items():
        best = {
            factor: why.value
            for factor, why in other.evidence.items()
            if why.leads and not why.tiny and why.value is not None and factor in analysis.pick.levels
        }
        differing = _unlike(analysis.pick, best)
        alike = [factor for factor in best if factor not in differing]
        if analysis.responses[name].nearly_constant:
            lines.append(all_but_constant(analysis.responses[name]))
        elif differing:
            lines.append(f"The responses disagree: {name} is better with {setting(differing)}.")
        elif alike:
            lines.append(f"{name} agrees with the pick on {joined(alike)}.")
        elif all(
            why.reason in (UNCLEAR, UNTESTED) for why in other.evidence.values()
        ) and not model_words.significant_interactions(analysis.responses[name]):
            lines.append(f"No factor has a significant effect on {name}.")
        else:
            lines.append(f"For {name}, no one level of a factor stands out.")
    return lines
