"""The analysis as people read it: sentences, and tables with rounded numbers."""

import math

import pandas as pd

from ..formats import interval, joined, number, p_value, setting
from ..models.anova import ALPHA
from ..models.layout import label
from ..models.response import ResponseAnalysis
from ..verdict.findings import Findings
from ..verdict.pick import AVOIDS_FAILURES, CLEAR, REVERSED, UNCLEAR, Pick


def _without_empty_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()] if len(table) else table


def anova_display(result: ResponseAnalysis) -> pd.DataFrame:
    table = result.table
    shown = {
        "term": table["term"],
        "df": table["df"].map(str),
        "sum of squares": table["sum_sq"].map(lambda value: number(value, 5)),
        "share": table["share"].map(lambda share: "" if math.isnan(share) else f"{share:.1%}"),
        "F": table["F"].map(number),
        "p": table["p"].map(p_value),
        "p Holm": table["p_holm"].map(p_value),
        "p instances": table["p_instances"].map(p_value) if result.across is not result.fit else "",
        "p robust": table["p_robust"].map(p_value),
        "effect (95% interval)": list(map(interval, table["effect"], table["ci_low"], table["ci_high"])),
        "aliases": table["aliases"],
    }
    return _without_empty_columns(pd.DataFrame(shown))


def pick_display(analysis: Findings) -> pd.DataFrame:
    rows = [
        {
            "factor": name,
            "pick": label(why.value) if name in analysis.pick.parameters else "(inactive)",
            **{title: label(values.get(name, "")) for title, values in analysis.reference.items()},
            "why": why.reason,
            "p": p_value(why.p),
            "p instances": p_value(why.p_instances),
            "gain over next level": interval(why.advantage, why.advantage_low, why.advantage_high),
            "replications to settle": str(why.replications_needed or ""),
        }
        for name, why in analysis.pick.evidence.items()
    ]
    return _without_empty_columns(pd.DataFrame(rows))


def ties_display(pick: Pick, most: int = 10) -> pd.DataFrame:
    shown = pick.ties.head(most).astype(object)
    return shown.iloc[:, :-1].map(label).assign(**{pick.response: shown.iloc[:, -1].map(lambda v: number(v, 5))})


def failures_display(failures: pd.DataFrame) -> pd.DataFrame:
    return failures.assign(share=failures["share"].map("{:.0%}".format)).astype(str)


def summary(analysis: Findings) -> list[str]:
    pick, result = analysis.pick, analysis.deciding
    if result.constant:
        return [f"{result.name} is constant, so no setting is better than another. One is {setting(pick.parameters)}."]
    lines = [f"To {'maximise' if result.maximize else 'minimise'} {result.title}, use {setting(pick.parameters)}."]
    lines += [_which_matter(pick), *_across_instances(pick, result), _how_good(pick, result)]
    if len(pick.ties):
        count = len(pick.ties)
        lines.append(f"{count:,} other setting{'s' if count > 1 else ''} cannot be told from the pick.")
    for name, other in analysis.other_picks.items():
        differing = {
            factor: why.value
            for factor, why in other.evidence.items()
            if why.reason == CLEAR and why.value != pick.parameters.get(factor, why.value)
        }
        if differing:
            lines.append(f"The responses disagree: {name} clearly prefers {setting(differing)}.")
    if len(analysis.failures):
        worst = analysis.failures.loc[analysis.failures["share"].idxmax()]
        lines.append(
            f"Some runs failed, most often with {worst['factor']} = {worst['level']} ({worst['share']:.0%} of its "
            "runs). The pick is among the settings that failed least."
        )
    return lines


def _which_matter(pick: Pick) -> str:
    def having(reason: str) -> list[str]:
        names = [name for name, why in pick.evidence.items() if why.reason == reason]
        return sorted(names, key=lambda name: pick.evidence[name].p) if reason == CLEAR else names

    clear = having(CLEAR)
    parts = [f"Clear effect (p < {ALPHA}): {joined(clear)}."] if clear else []
    if shaky := [name for name in clear if not pick.evidence[name].p_holm < ALPHA]:
        parts.append(f"For {joined(shaky)} it is not clear once the number of tests is allowed for.")
    if names := having(REVERSED):
        parts.append(f"The best value of {joined(names)} depends on other factors.")
    if names := having(AVOIDS_FAILURES):
        parts.append(f"Failures decided {joined(names)}.")
    if names := having(UNCLEAR):
        some = f"No clear effect, so set as in the best combination: {joined(names)}."
        parts.append(some if parts else "No factor has a clear effect, so this is only the best combination seen.")
    return " ".join(parts)


def _across_instances(pick: Pick, result: ResponseAnalysis) -> list[str]:
    clear = {name: why.p_instances < ALPHA for name, why in pick.evidence.items() if why.reason == CLEAR}
    if not clear or result.across is None:
        return []
    parts = []
    if any(clear.values()):
        parts.append(f"Expected to hold on other instances like these: {joined(n for n in clear if clear[n])}.")
    if not all(clear.values()):
        parts.append(f"Shown for these instances only: {joined(n for n in clear if not clear[n])}.")
    return [" ".join(parts)]


def _how_good(pick: Pick, result: ResponseAnalysis) -> str:
    seen = f"{'it averaged' if pick.was_run else 'the model predicts'} {number(pick.mean, 5)}"
    fresh = pick.confirmation
    if fresh is None or math.isnan(fresh.mean):
        untried = "" if pick.was_run else " This setting was not among those run."
        advice = "Run it on fresh seeds to confirm" if fresh is None else f"All {fresh.runs:,} fresh runs of it failed"
        return f"At the pick {seen}, but the best of many looks better than it is.{untried} {advice}."
    failed = f", of which {fresh.failed:,} failed" if fresh.failed else ""
    return (
        f"On fresh seeds the pick's mean {result.name} is {interval(fresh.mean, fresh.low, fresh.high)}, with a 95% "
        f"interval from {fresh.runs:,} runs{failed}." + ("" if result.unit else f" In the study {seen}.")
    )
