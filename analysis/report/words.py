"""The verdict of a designed experiment, in sentences."""

import math
from typing import Any, NamedTuple

from userfiles.errors import listing

from ..formats import counted, joined, number, setting
from ..models.anova import ALPHA
from ..models.layout import label
from ..models.response import ResponseAnalysis
from ..models.comparisons import LevelComparison
from ..verdict.evidence import AVOIDS_FAILURES, CLEAR, REVERSED, UNCLEAR, UNTESTED, WITHIN_LIMITS, Evidence
from ..verdict.findings import Findings
from ..verdict.pick import Pick
from .confirmation_words import advice, failure_rate, fresh_mean, limit_sentences, transform_sentence

_MOST_LINES = 10
"""With more factors than this, those that are not significant share one sentence."""
_MOST_LETTERED = 8


class Verdict(NamedTuple):
    advice: list[str]
    factors: list[str]
    """A sentence for each factor."""
    details: list[str]


def summary(analysis: Findings) -> list[str]:
    return [sentence for part in verdict(analysis) for sentence in part]


def roles(analysis: Findings) -> list[str]:
    """What was made of a table's columns, in two or three sentences."""

    def having(role: str, most: int = 6) -> str:
        return listing([name for name, found in analysis.roles.items() if found == role], most)

    if not analysis.roles:
        return []
    goals = ", ".join(f"{name} ({'max' if each.maximize else 'min'})" for name, each in analysis.responses.items())
    tool = f"Read as an export of {analysis.tool}. " if analysis.tool else ""
    used = {
        "Paired by": "seed",
        "Instances:": "instance",
        "Blocks:": "block",
        "Status:": "status",
        "Limited:": "limited",
    }
    lines = [f"{tool}Factors: {having('factor', 30)}. Response: {goals}."]
    lines.append(" ".join(f"{words} {having(role)}." for words, role in used.items() if having(role)))
    unused = [
        f"{having(role, 4)} ({role})" for role in ("measurement", "label", "constant", "not named") if having(role)
    ]
    lines.append(f"Not used: {'; '.join(unused)}." if unused else "")
    return [line for line in lines if line]


def verdict(analysis: Findings) -> Verdict:
    pick, result = analysis.pick, analysis.deciding
    opening = advice(result.own_title, result.maximize, pick.parameters, pick.against_baseline, limits=pick.limits)
    opening += limit_sentences(pick.limits)
    if pick.unlimited:
        changes = _unlike(pick, pick.unlimited)
        opening.append(f"With no limit, the pick would have {setting(changes)}.")
    rest = [*_failures(analysis), *_references(analysis), *_other_responses(analysis), *_taguchi(analysis)]
    if result.transform:
        rest.append(transform_sentence(result.name, result.transform))
    rest += [each.definition for each in analysis.responses.values() if each.definition]
    if pick.against_baseline and pick.against_baseline.keeps_baseline:
        return Verdict(opening, [], [*_how_good(pick, result), *rest])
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
    elif reasons <= {UNCLEAR, UNTESTED} and UNCLEAR in reasons:
        opening.append("No factor has a significant effect, so this is only the best setting seen.")
    elif reasons == {UNTESTED}:
        opening.append("No factor could be tested, so this is only the best setting seen.")
    elif pick.main_effects_mislead:
        opening.append("Main effects mislead here: the factors interact, and the pick allows for that.")
    compared = analysis.level_comparisons[result.name]
    details = [
        *_letter_groups(compared),
        *_across_instances(pick, result),
        *_how_good(pick, result),
        *_rivals(pick, result, reasons),
        *rest,
    ]
    return Verdict(opening, _factors(pick, result, compared), details)


def _unlike(pick: Pick, values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if pick.levels.get(name) != value}


def all_but_constant(result: ResponseAnalysis) -> str:
    state = "constant" if result.constant else "all but constant"
    return f"{result.name} is {state}, so it cannot tell the settings apart."


def _factors(pick: Pick, result: ResponseAnalysis, compared: dict[str, LevelComparison]) -> list[str]:
    idle = [name for name, why in pick.evidence.items() if why.reason == UNCLEAR or name not in pick.parameters]
    if len(pick.evidence) <= _MOST_LINES:
        idle = []
    lines = [
        f"{name} = {label(why.value)}: {_finding(name, pick, result, compared.get(name))}."
        if name in pick.parameters
        else f"{name}: inactive at the pick."
        for name, why in pick.evidence.items()
        if name not in idle
    ]
    return [*lines, f"Not significant, or inactive at the pick: {joined(idle)}."] if idle else lines


def _finding(name: str, pick: Pick, result: ResponseAnalysis, compared: LevelComparison | None) -> str:
    """Whether a factor matters, by how much, and whether any level will do."""
    i, why = result.layout.position(name), pick.evidence[name]
    factor = result.layout.factors[i]
    any_level = (
        "any value" if factor.kind == "continuous" else "either level" if len(factor.levels) == 2 else "any level"
    )
    if why.reason == AVOIDS_FAILURES:
        return "chosen to avoid failures"
    if why.reason == WITHIN_LIMITS:
        return "chosen to keep within the limits"
    if why.reason == UNTESTED:
        return "untested, as these runs cannot test it"
    if why.chosen_for:
        return f"not significant for {result.name}; chosen because it is better for {why.chosen_for}"
    if why.tiny:
        return f"significant but tiny ({number(why.size, 2)}); {any_level} will do"
    if why.blocked:
        return f"{name} = {label(why.next_best)} is better on average, but was not run with the others as picked"
    if why.reason == REVERSED:
        return _interaction(i, why, result, pick.lack_of_fit)
    if why.reason == UNCLEAR:
        if math.isnan(why.most_at_stake):
            return "no significant main effect"
        largest = max((result.span(term) for term, test in result.tests.items() if test.p < ALPHA), default=0)
        if result.transform:
            largest = max(each.size for each in pick.evidence.values() if not math.isnan(each.size))
        verb = "will" if why.most_at_stake <= 0.1 * min(largest, abs(pick.mean)) else "may"
        return f"not significant; {any_level} {verb} do (at most {number(max(why.most_at_stake, 0), 2)} at stake)"
    if why.next_best is None and pick.lack_of_fit:
        return "significant"
    if why.next_best is None:
        return f"significant; it moves {result.name} by {number(why.size, 3)} over its range"
    if len(factor.compared) == 2:
        return f"significant, {number(why.advantage, 3)} better than {label(why.next_best)}"
    if why.advantage_low > 0 and (compared is None or compared.p(why.value, why.next_best) < ALPHA):
        return f"significant, {number(why.advantage, 3)} better than the next best, {label(why.next_best)}"
    return f"significant, up to {number(why.size, 3)} between levels; {name} = {label(why.next_best)} may be as good"


def _interaction(i: int, why: Evidence, result: ResponseAnalysis, lack_of_fit: bool) -> str:
    factors = result.layout.factors
    if factors[i].kind == "centred" and factors[i].levels.index(why.value) == 1:
        return "the response is curved, and the centre beats the corners"
    terms = [term for term, test in result.tests.items() if i in term and test.p < ALPHA]
    largest = max((result.span(term) for term in terms), default=0)
    partners = {j for term in terms if result.span(term) >= 0.1 * largest for j in term}
    if lack_of_fit:  # the model does not name them all
        partners = set()
    partners |= {j for j, factor in enumerate(factors) if i in factor.parents}
    names = [factors[j].name for j in sorted(partners - {i})]
    depends = f"its best level depends on {joined(names) if 0 < len(names) <= 4 else 'the other factors'}"
    if why.gain_at_pick > 0:
        return f"{depends}; with the others as picked it gains {number(why.gain_at_pick, 3)}"
    return depends


def _letter_groups(compared: dict[str, LevelComparison]) -> list[str]:
    """For the few factors whose groups are short enough for a sentence. The report has them all."""
    parts = [
        f"{name}: " + ", ".join(f"{label(row.level)} ({row.letters})" for row in each.groups.itertuples())
        for name, each in compared.items()
        if len(each.groups) <= _MOST_LETTERED and (each.pairs["p"] < ALPHA).any()
    ]
    if not parts or len(parts) > 3:
        return []
    return [f"Levels, best first; those that share a letter do not differ significantly (Tukey). {'. '.join(parts)}."]


def _taguchi(analysis: Findings) -> list[str]:
    if analysis.signal_to_noise is None:
        return []
    differing = _unlike(analysis.pick, analysis.signal_to_noise.best)
    ratio = "The signal-to-noise ratio"
    return [f"{ratio} prefers {setting(differing)}." if differing else f"{ratio} agrees with the pick."]


def _across_instances(pick: Pick, result: ResponseAnalysis) -> list[str]:
    holds = {
        name: why.p_instances < ALPHA
        for name, why in pick.evidence.items()
        if why.reason == CLEAR and not why.tiny and name in pick.parameters
    }
    if not holds or result.across is None or result.across.error != "paired":
        return []
    parts = []
    if any(holds.values()):
        parts.append(f"Should hold on other instances like these: {joined(n for n in holds if holds[n])}.")
    if not all(holds.values()):
        parts.append(f"Shown for these instances only: {joined(n for n in holds if not holds[n])}.")
    return [" ".join(parts)]


def _how_good(pick: Pick, result: ResponseAnalysis) -> list[str]:
    if fresh := pick.normalized_confirmation or pick.confirmation:
        kept = pick.against_baseline and pick.against_baseline.keeps_baseline
        return [fresh_mean(fresh, result.own_title, "the baseline" if kept else "the pick")]
    if pick.was_run:
        seen = f"The pick's mean {result.own_title} is {number(pick.mean, 5)}"
        if pick.exact:
            return [f"{seen}."]
        return [f"{seen}, but the best of several looks better than it is. Confirm it on fresh seeds."]
    return [f"This setting was not run. The model predicts {number(pick.mean, 5)} for it; run it to confirm that."]


def _rivals(pick: Pick, result: ResponseAnalysis, reasons: set[str]) -> list[str]:
    """Single settings are noisier than main effects, so a long list of ties would only seem to deny those."""
    lines, count, others = [], len(pick.ties), len(result.layout.cells) - pick.was_run
    if count == 1 and others > 1:
        rival = pick.ties.astype(object).iloc[0, :-1].dropna().to_dict()
        changes = _unlike(pick, rival)
        lines.append(f"One other setting could be the best: the pick with {setting(changes)}.")
    elif count > 1 and (count <= max(others / 2, 5) or CLEAR not in reasons):
        lines.append(f"{count:,} of the {counted(others, 'other setting')} could also be the best.")
    if pick.best_seen:
        changes = _unlike(pick, pick.best_seen)
        lines.append(f"The best mean seen had {setting(changes)}, but the other runs suggest that was luck.")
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
        real = {
            factor: why.value
            for factor, why in other.evidence.items()
            if why.reason in (CLEAR, REVERSED) and not why.tiny
        }
        differing = {
            factor: value
            for factor, value in real.items()
            if value is not None and value != analysis.pick.levels.get(factor, value)
        }
        if analysis.responses[name].nearly_constant:
            lines.append(all_but_constant(analysis.responses[name]))
        elif differing:
            lines.append(f"The responses disagree: {name} is better with {setting(differing)}.")
        elif real:
            lines.append(f"{name} agrees with the pick on {joined(real)}.")
        else:
            lines.append(f"No factor has a significant effect on {name}.")
    return lines
