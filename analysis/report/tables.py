"""Tables as people read them, with rounded numbers."""

import math

import pandas as pd

from ..formats import counted, interval, number, p_value
from ..models.anova import ALPHA
from ..models.layout import label
from ..models.response import ResponseAnalysis
from ..verdict.evidence import CLEAR, REVERSED, UNCLEAR
from ..verdict.findings import Findings
from ..verdict.pick import Pick

_REASONS = {CLEAR: "significant", UNCLEAR: "not significant", REVERSED: "interacts"}
_MOST_MAIN, _MOST_INTERACTIONS = 12, 6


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
        "effect (95% CI)": list(map(interval, table["effect"], table["ci_low"], table["ci_high"])),
        "aliases": table["aliases"],
    }
    return _without_empty_columns(pd.DataFrame(shown))


def short_anova(result: ResponseAnalysis) -> tuple[pd.DataFrame, str]:
    """The main effects and the significant interactions, and a sentence on the terms left out."""
    table, model = result.table, result.fit.model
    crossed = table["term"].isin([model.name(term) for term in model.terms if len(set(term)) > 1])
    significant = table["p"] < ALPHA
    main = table[~crossed & table["p"].notna()].nsmallest(_MOST_MAIN, "p").index
    shown = table.index.isin([*main, *table[crossed & significant].nsmallest(_MOST_INTERACTIONS, "p").index])
    left = ~shown & table["p"].notna()
    rest = ""
    if left.any():
        kind = "interaction" if crossed[left].all() else "term"
        some = f"{int(significant[left].sum()) or 'none'} significant"
        rest = f"Not shown: {counted(int(left.sum()), kind)}, {some}. --verbose shows the whole tables."
    display = anova_display(result)[shown]
    wanted = [name for name in ("term", "df", "F", "p", "effect (95% CI)", "aliases") if name in display]
    return _without_empty_columns(display[wanted]), rest


def pick_display(analysis: Findings) -> pd.DataFrame:
    rows = [
        {
            "factor": name,
            "pick": label(why.value) if name in analysis.pick.parameters else "(inactive)",
            **{title: label(values.get(name, "")) for title, values in analysis.reference.items()},
            "why": "significant but tiny" if why.tiny else _REASONS.get(why.reason, why.reason),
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
    return (
        shown.iloc[:, :-1]
        .map(lambda level: "" if pd.isna(level) else label(level))
        .assign(**{pick.response: shown.iloc[:, -1].map(lambda v: number(v, 5))})
    )


def failures_display(failures: pd.DataFrame) -> pd.DataFrame:
    return failures.assign(share=failures["share"].map("{:.0%}".format)).astype(str)
