"""The field's standard tables: gaps to the best known values, on each instance and for groups of them."""

import math

import pandas as pd

from userfiles.gaps import ALL

from ...formats import number
from ...verdict.ranking import RankingFindings
from ..export import write_csv, write_for_a_paper
from ..page import Page
from ..printed import PrintedTable
from .per_instance import FAILED, MOST_ROWS
from .ranking_words import measured, number_format

_MEANING = (
    "A gap is in per cent of the best known value, and a hit is a run that reaches it. The least mean gap is in bold."
)


def _per_cent(gap: float) -> str:
    return "" if math.isnan(gap) else f"{round(gap, 2) + 0.0:.2f}"


def _mean_gaps(table: pd.DataFrame) -> pd.Series:
    return table["mean_gap"].map(_per_cent) + table["failed"].map(lambda count: FAILED * bool(count))


def _meaning(table: pd.DataFrame) -> str:
    return _MEANING + f" {FAILED} Some runs failed, and the gaps are those of the others." * bool(table["failed"].any())


def _hits(table: pd.DataFrame) -> pd.Series:
    return table["hits"].astype(str) + "/" + table["runs"].astype(str)


def _is_least(table: pd.DataFrame, within: str) -> pd.Series:
    """Of those that fail least."""
    failing = table["failed"] / table["runs"]
    gaps = table["mean_gap"].round(9).where(failing == failing.groupby(table[within]).transform("min"))
    return gaps == gaps.groupby(table[within]).transform("min")


def gaps_display(ranking: RankingFindings) -> PrintedTable:
    """A row for each instance, and up to four columns for each algorithm."""
    table = ranking.gaps
    pattern = number_format({*table["best"].dropna(), *table["best_known"]})
    cells = {
        "best": table["best"].map(lambda best: "failed" if math.isnan(best) else f"{best:{pattern}}"),
        "mean gap %": _mean_gaps(table),
        "hits": _hits(table),
    }
    cells |= {"s": table["seconds"].map(lambda each: number(each, 2))} if table["seconds"].notna().any() else {}
    wide = table[["instance", "algorithm"]].assign(**cells, least=_is_least(table, "instance"))
    known = table.groupby("instance", sort=False)["best_known"].first()
    wide = wide.pivot(index="instance", columns="algorithm").reindex(known.index)
    columns = [
        ("instance", known.index.map(ranking.instance_labels)),
        ("best known", known.map(f"{{:{pattern}}}".format)),
    ]
    bold = [[False] * len(known)] * 2
    for name in ranking.algorithms:
        columns += [(f"{name} {title}", wide[title][name].fillna("")) for title in cells]
        bold += [wide["least"][name].eq(True) & (title == "mean gap %") for title in cells]
    shown = pd.DataFrame(zip(*(own for _, own in columns), strict=True), columns=[title for title, _ in columns])
    seconds = ", and its mean time in seconds" * ("s" in cells)
    caption = f"Each algorithm's best {measured(ranking)}, its mean gap, its hits{seconds}. {_meaning(table)}"
    return PrintedTable(shown, caption, pd.DataFrame(zip(*bold, strict=True)), labels=2, together=len(cells))


def groups_display(ranking: RankingFindings) -> PrintedTable:
    table = ranking.groups
    order = [pd.factorize(table["group"])[0], table["algorithm"].map(ranking.algorithms.index)]
    table = table.assign(first=order[0], second=order[1]).sort_values(["first", "second"], ignore_index=True)
    shown = table[["group", "algorithm"]].assign(
        **{"best gap %": table["best_gap"].map(_per_cent), "mean gap %": _mean_gaps(table)},
        hits=_hits(table),
    )
    if table["seconds"].notna().any():
        shown["seconds"] = table["seconds"].map(lambda each: number(each, 2))
    shown["group"] = (table["group"] + " (" + table["instances"].astype(str) + ")").where(
        ~table.duplicated(["group", "instances"]), ""
    )
    bold = pd.DataFrame(False, shown.index, shown.columns).assign(**{"mean gap %": _is_least(table, "group")})
    caption = f"The best and the mean gap, on average over each group's instances (in brackets). {_meaning(table)}"
    return PrintedTable(shown, caption, bold, labels=2, foot=int((table["group"] == ALL).sum()))


def add_gaps(page: Page, ranking: RankingFindings) -> None:
    for name in ("gaps", "groups"):
        page.remove(name)
    if not len(ranking.gaps):
        return
    page.add("heading", "Gaps to the best known values")
    for name, table, printed in (
        ("groups", ranking.groups, groups_display(ranking)),
        ("gaps", ranking.gaps, gaps_display(ranking)),
    ):
        write_csv(page.files, f"{name}.csv", table)
        write_for_a_paper(page.files, name, printed)
        page.table(printed.table.head(MOST_ROWS), printed.caption, printed.bold)
