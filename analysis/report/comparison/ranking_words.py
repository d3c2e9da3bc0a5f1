"""A comparison of algorithms as people read it."""

import math
from functools import partial
from typing import Any

import pandas as pd

from userfiles.errors import listing

from ...formats import counted, interval, joined, number, p_value
from ...model.significance import ALPHA
from ...verdict.ranking import RankingFindings

_MOST_NAMED, _WIDEST_SPAN = 8, 1e8


def _named(names: list[str]) -> str:
    return joined(names) if len(names) <= _MOST_NAMED else listing(names, _MOST_NAMED)


def summary(ranking: RankingFindings) -> list[str]:
    first, *more = findings(ranking)
    return [ranking.with_assumptions(first), *more, *map(str, ranking.other_readings)]


def findings(ranking: RankingFindings) -> list[str]:
    count, pairs = len(ranking.table), len(ranking.comparisons)
    lines = _against_control(ranking, ranking.control) if ranking.control else _leader(ranking)
    if 2.0 ** (1 - count) * pairs >= ALPHA:
        needed = math.floor(math.log2(pairs / ALPHA)) + 2
        lines.append(f"With {counted(count, ranking.unit)}, no pair could be significant. That takes {needed} or more.")
    statistic, df, p = ranking.friedman
    found = "finds that the ranks differ" if p < ALPHA else "finds no significant difference among the ranks"
    lines.append(f"Friedman's test {found} (statistic {number(statistic)} on {df} df, {_p(p)}).")
    lines.append(_for_reviewers(ranking))
    scope = " on one instance, and holds for that instance only" if ranking.unit == "seed" else ""
    better = "higher" if ranking.maximize else "lower"
    return [*lines, f"A {better} {ranking.response} is better. This rests on {counted(count, ranking.unit)}{scope}."]


def _p(p: float) -> str:
    return "p < 0.0001" if p < 0.0001 else f"p = {p_value(p)}"


def _for_reviewers(ranking: RankingFindings) -> str:
    statistic, df, error_df, p = ranking.iman_davenport
    shown = number(statistic) if math.isfinite(statistic) else f"infinite, as all {ranking.unit}s agree,"
    return (
        f"The Iman-Davenport statistic is {shown} on {df} and {error_df:,} df ({_p(p)}). Nemenyi's critical difference "
        f"between mean ranks is {ranking.critical_difference:.2f}."
    )


def _leader(ranking: RankingFindings) -> list[str]:
    (best, *others), ranks = ranking.algorithms, ranking.ranks["mean_rank"]
    leaders = [name for name, rank in zip(ranking.algorithms, ranks, strict=True) if rank - ranks[0] < 1e-9]
    opening = f"{_named(leaders)} {'share' if len(leaders) > 1 else 'has'} the best mean rank, {ranks[0]:.2f}."
    if not (ranking.comparisons["better"] != "").any():
        return ["No pair of algorithms differs significantly, once the number of pairs is allowed for.", opening]
    if ranking.beaten_by(best) == others:
        return [
            f"{best} is the best: it is significantly better than {_named(others)}.",
            f"Its mean rank is {ranks[0]:.2f}.",
        ]
    return [opening, *_against_control(ranking, best)]


def _against_control(ranking: RankingFindings, control: str) -> list[str]:
    others, beaten = [name for name in ranking.algorithms if name != control], ranking.beaten_by(control)
    parts = {
        "is significantly better than": beaten,
        "is significantly worse than": [name for name in others if control in ranking.beaten_by(name)],
        "does not differ significantly from": [name for name in others if not ranking.differ(name, control)],
    }
    return [f"{control} {words} {_named(names)}." for words, names in parts.items() if names]


def ranks_display(ranking: RankingFindings) -> pd.DataFrame:
    table = ranking.ranks
    shown = {"algorithm": table["algorithm"], "mean rank": table["mean_rank"].map("{:.2f}".format)}
    if table["mean"].notna().any():
        written = f"{{:{common_format(ranking)}}}".format if common_format(ranking) else partial(number, digits=5)
        shown |= {name: table[name].map(written) for name in ("mean", "median")}
    shown["best on"] = table["best"].map(str)
    return pd.DataFrame(shown | ({"failed on": table["failed"].map(str)} if table["failed"].any() else {}))


def pairs_display(ranking: RankingFindings) -> pd.DataFrame:
    rows = [(row.a, row.b, *_pair_cells(row, 1)) for row in ranking.comparisons.itertuples()]
    return pd.DataFrame(rows, columns=["algorithm", *_pair_headers(ranking)])


def against_display(ranking: RankingFindings, name: str) -> pd.DataFrame:
    """One algorithm's pairs, as it sees them."""
    rows = [
        (row.b, *_pair_cells(row, 1)) if row.a == name else (row.a, *_pair_cells(row, -1))
        for row in ranking.comparisons.itertuples()
        if name in (row.a, row.b)
    ]
    return pd.DataFrame(rows, columns=_pair_headers(ranking))


def _pair_headers(ranking: RankingFindings) -> list[str]:
    return ["against", "won/tied/lost", f"difference{' in %' * (ranking.normalize == 'gap')} (95% CI)", "p Holm"]


def _pair_cells(row: Any, side: int) -> tuple[str, str, str]:
    """As a sees the pair if `side` is 1, and as b does if it is -1."""
    tally, ends = [row.wins, row.ties, row.losses][::side], [side * row.ci_low, side * row.ci_high][::side]
    return "/".join(map(str, tally)), interval(side * row.difference, *ends), p_value(row.p)


def results_display(ranking: RankingFindings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The results, with a last row of mean ranks; and which cells are the best of their row."""
    places = pd.concat([ranking.places, ranking.places.mean().round(9).to_frame().T], ignore_index=True)
    cells = map(
        partial(_cells, common_format(ranking)), ranking.table.to_numpy().tolist(), ranking.failures.to_numpy().tolist()
    )
    rows = [[name, *row] for name, row in zip(ranking.table.index, cells, strict=True)]
    rows.append(["mean rank", *places.iloc[-1].map("{:.2f}".format)])
    table = pd.DataFrame(rows, columns=[ranking.unit, *ranking.table.columns])
    best = places.eq(places.min(axis=1), axis=0) & ~table.iloc[:, 1:].isin(["failed", "timeout"])
    return table, pd.concat([pd.Series(False, best.index), best], axis=1)


def common_format(ranking: RankingFindings) -> str:
    """Powers of ten, if the results span so many that their decimals could not line up."""
    sizes = ranking.table.abs().to_numpy()
    sizes = sizes[sizes > 0]
    return ".3e" if len(sizes) and sizes.max() > _WIDEST_SPAN * sizes.min() else ""


def _cells(common: str, values: list[float], failures: list[str]) -> list[str]:
    pattern = common or number_format({value for value in values if not math.isnan(value)})
    return [
        failure if math.isnan(value) else f"{value:{pattern}}" + (f" ({failure})" if failure else "")
        for value, failure in zip(values, failures, strict=True)
    ]


def number_format(values: set[float]) -> str:
    """As many decimals as the values have; but no more than give four digits and tell them all apart."""
    least = min((abs(value) for value in values if value), default=1.0)
    if least < 1e-4 or max(map(abs, values), default=0) >= 1e12:
        return ".4g"
    for count in range(12):
        rounded = {round(value, count) for value in values}
        if rounded == values or (count >= 3 - math.floor(math.log10(least)) and len(rounded) == len(values)):
            break
    return f".{count}f"
