"""Tables as people read them, with rounded numbers."""

import math

import numpy as np
import pandas as pd

from ..formats import counted, interval, number, p_value
from ..model.comparisons import LevelComparison
from ..model.layout import label
from ..model.response import ResponseAnalysis
from ..model.significance import ALPHA
from ..model.taguchi import SignalToNoise
from ..verdict.findings import Findings
from ..verdict.follow_up.outcome import FollowUp
from ..verdict.pick import Pick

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
        "error df": table["error_df"].astype(float).map(lambda df: number(df, 4)),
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
    """The main effects, the significant interactions and the largest term, and a sentence on the terms left out."""
    table, model = result.table, result.fit.model
    crossed = table["term"].isin([model.name(term) for term in model.terms if len(set(term)) > 1])
    significant = table["p"] < ALPHA
    main = table[~crossed & table["p"].notna()].nsmallest(_MOST_MAIN, "p").index
    largest = (
        table[table["p"].notna()]
        .nlargest(1, "sum_sq")
        .index.union(table[crossed | table.index.isin(main)].nlargest(1, "sum_sq").index)
    )
    shown = table.index.isin([*main, *largest, *table[crossed & significant].nsmallest(_MOST_INTERACTIONS, "p").index])
    left = ~shown & table["p"].notna()
    rest = ""
    if left.any():
        kind = "interaction" if crossed[left].all() else "term"
        some = f"{int(significant[left].sum()) or 'none'} significant"
        rest = f"Not shown: {counted(int(left.sum()), kind)}, {some}. --verbose shows the whole tables."
    display = anova_display(result)[shown]
    wanted = [name for name in ("term", "df", "error df", "F", "p", "effect (95% CI)", "aliases") if name in display]
    return _without_empty_columns(display[wanted]), rest


def pick_display(analysis: Findings) -> pd.DataFrame:
    rows = [
        {
            "factor": name,
            "pick": label(why.value) if name in analysis.pick.parameters else "(inactive)",
            **{title: label(values.get(name, "")) for title, values in analysis.reference.items()},
            "evidence": why.finding + ", unless aliased" * (why.leads and analysis.deciding.unchecked),
            "p": p_value(why.p),
            "p instances": p_value(why.p_instances),
            "gain over next level": interval(why.advantage, why.advantage_low, why.advantage_high),
            "replications to settle": str(why.replications_needed or ""),
        }
        for name, why in analysis.pick.evidence.items()
    ]
    return _without_empty_columns(pd.DataFrame(rows))


def coefficients_display(result: ResponseAnalysis) -> pd.DataFrame:
    table = result.coefficients
    shown = {
        "term": table["term"],
        "coefficient (95% CI)": list(map(interval, table["estimate"], table["ci_low"], table["ci_high"])),
        "error df": number(result.fit.df, 4),
        "p": table["p"].map(p_value),
    }
    return _without_empty_columns(pd.DataFrame(shown))


def ties_display(pick: Pick, most: int = 10) -> pd.DataFrame:
    shown = pick.ties.head(most).astype(object)
    return (
        shown.iloc[:, :-1]
        .map(lambda level: "" if pd.isna(level) else label(level))
        .assign(**{pick.response: shown.iloc[:, -1].map(lambda v: number(v, 5))})
    )


def finalists_display(followed: FollowUp, most: int = 8) -> pd.DataFrame:
    rows = followed.rounds.sort_values("round", ascending=False, kind="stable").drop_duplicates("setting").head(most)
    levels = pd.DataFrame(followed.settings, dtype=object).iloc[rows["setting"]]
    results = {
        "round": rows["round"],
        "replications": rows["replications"],
        "mean": [number(mean, 5) for mean in rows["mean"]],
        "behind the leader (95% CI)": [
            interval(row.behind, row.low, row.high) if math.isfinite(row.low + row.high) else number(row.behind, 3)
            for row in rows.itertuples()
        ],
        "standing": rows["standing"],
    }
    shown = levels.map(lambda level: "" if pd.isna(level) else label(level)).set_axis(rows.index)
    return pd.concat([shown, pd.DataFrame(results)], axis=1)


def reference_display(analysis: Findings) -> pd.DataFrame:
    """The pick beside the study's reference settings, with what decided each factor."""
    table = pick_display(analysis)
    table = table[[name for name in ("factor", "pick", *analysis.reference, "evidence") if name in table]]
    table = table.rename(columns={"evidence": "in the design"})
    if analysis.followed and analysis.followed.runs:
        words = {"design": "the design", "follow-up": "the follow-up", "open": "still open"}
        said = {
            name: words[decision.by]
            + "; the follow-up favours it"
            * bool(decision.by == "open" and decision.rival and decision.rival.lead.gain > 0)
            for name, decision in analysis.followed.factors.items()
        }
        table["decided by"] = [said.get(name, "") for name in table["factor"]]
    return table


def failures_display(failures: pd.DataFrame) -> pd.DataFrame:
    return failures.assign(share=failures["share"].map("{:.0%}".format)).astype(str)


def groups_display(name: str, compared: LevelComparison) -> pd.DataFrame:
    groups = compared.groups
    rows = zip(
        map(label, groups["level"]), (number(mean, 5) for mean in groups["mean"]), groups["letters"], strict=True
    )
    return pd.DataFrame(rows, columns=[name, "mean", "group"])


def pairs_display(name: str, compared: LevelComparison) -> pd.DataFrame:
    rows = [
        (f"{label(row.a)} − {label(row.b)}", interval(row.difference, row.ci_low, row.ci_high), p_value(row.p))
        for row in compared.pairs.itertuples()
    ]
    return pd.DataFrame(rows, columns=[name, "difference (95% CI)", "p"])


def response_table(ratios: SignalToNoise, column: str) -> pd.DataFrame:
    """Taguchi's table of the `ratio` or the `mean`: levels down, factors across, then each factor's range and rank."""
    deltas, columns = ratios.deltas(column), []
    ranks = deltas.round(12).rank(ascending=False, method="min")
    height = int(ratios.table["factor"].value_counts().max())
    for name, rows in ratios.table.groupby("factor", sort=False):
        cells = [
            f"{label(level)}: {number(value, 5)}" for value, level in zip(rows[column], rows["level"], strict=True)
        ]
        columns.append([*cells, *[""] * (height - len(cells)), number(deltas[name]), f"{ranks[name]:.0f}"])
    sides = [*map(str, range(1, height + 1)), "Delta", "Rank"]
    return pd.DataFrame(zip(sides, *columns, strict=True), columns=[f"Level: {column}", *deltas.index])


def trade_offs_display(analysis: Findings, most: int = 25) -> pd.DataFrame:
    """Of more rows than `most`, an even selection."""
    table, factors, pick = analysis.trade_offs, list(analysis.pick.evidence), analysis.pick.levels
    is_pick = [
        row.dropna().to_dict() == {name: pick[name] for name in factors if name in pick}
        for _, row in table[factors].iterrows()
    ]
    rows = sorted({*np.linspace(0, len(table) - 1, most).round().astype(int), *np.flatnonzero(is_pick)})
    shown = {
        name: column.map(lambda level: "" if pd.isna(level) else label(level))
        if name in factors
        else column.map(lambda mean: number(mean, 5))
        for name, column in table.items()
    }
    return _without_empty_columns(pd.DataFrame({**shown, "": np.where(is_pick, "the pick", "")}).iloc[rows])
