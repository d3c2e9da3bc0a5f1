"""A comparison of algorithms as people read it."""

import math
from functools import partial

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
    if ranking.unit in ("instance", "seed") and 2.0 ** (1 - count) * pairs >= ALPHA:
        needed = math.floor(math.log2(pairs / ALPHA)) + 2
        lines.append(f"With {counted(count, ranking.unit)}, no pair could be significant. That takes {needed} or more.")
    scope = "" if ranking.unit == "instance" else " on one instance, and holds for that instance only"
    scope = " of one data set, and holds for that only" if ranking.unit == "resample" else scope
    count = int(ranking.table.count().sum()) if ranking.unit == "run" else count
    better = f"A {'higher' if ranking.maximize else 'lower'} {measured(ranking)} is better."
    return [*lines, *tests_of_all(ranking), f"{better} This rests on {counted(count, ranking.unit)}{scope}."]


def measured(ranking: RankingFindings) -> str:
    runs = ranking.samples.runs
    return ranking.response if runs.at is None else f"{ranking.response} at {runs.effort} = {runs.at:,.12g}"


def tests_of_all(ranking: RankingFindings) -> list[str]:
    if ranking.test == "pairs":
        return []
    statistic, df, p = ranking.friedman
    name = "Friedman's test" if ranking.test == "Friedman" else f"The {ranking.test} test"
    found = "finds that the ranks differ" if p < ALPHA else "finds no significant difference among the ranks"
    said = f"{name} {found} (statistic {number(statistic)} on {df} df, {'exact ' * ranking.is_exact}{_p(p)})."
    return [said, _for_reviewers(ranking)] if ranking.test == "Friedman" else [said]


def pair_test(ranking: RankingFindings) -> str:
    if ranking.unit == "run":
        return "Mann and Whitney's test" + " (against a constant, Wilcoxon's)" * bool(ranking.samples.runs.constants)
    return "the corrected resampled t test" if ranking.unit == "resample" else "Wilcoxon's signed-rank test"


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
    if ranking.normalize == "gap" and "mean_gap" in table:
        shown["mean gap %"] = table["mean_gap"].map(partial(number, digits=3))
    elif table["mean"].notna().any():
        written = f"{{:{common_format(ranking)}}}".format if common_format(ranking) else partial(number, digits=5)
        shown |= {name: table[name].map(written) for name in ("mean", "median")}
    shown |= {} if ranking.unit == "run" else {"best on": table["best"].map(str)}
    return pd.DataFrame(shown | ({"failed on": table["failed"].map(str)} if table["failed"].any() else {}))


def pairs_display(ranking: RankingFindings, of: str | None = None) -> pd.DataFrame:
    """All pairs, or those `of` one algorithm. Each is seen from the side of the first, wherever it is shown."""
    rows = [
        (
            row.a,
            row.b,
            f"{row.wins}/{row.ties}/{row.losses}",
            interval(row.difference, row.ci_low, row.ci_high),
            p_value(row.p),
        )
        for row in ranking.comparisons.itertuples()
        if of in (None, row.a, row.b)
    ]
    difference = f"difference{' in %' * (ranking.normalize == 'gap')} (95% CI)"
    return pd.DataFrame(rows, columns=["algorithm", "against", "won/tied/lost", difference, "p Holm"])


def results_display(ranking: RankingFindings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The results, with a last row of mean ranks; and which cells are the best of their row."""
    means = ranking.ranks.set_index("algorithm")["mean_rank"][ranking.table.columns].round(9)
    places = pd.concat([ranking.places, means.to_frame().T], ignore_index=True)
    cells = map(
        partial(_cells, common_format(ranking)), ranking.table.to_numpy().tolist(), ranking.failures.to_numpy().tolist()
    )
    rows = [[ranking.instance_labels[name], *row] for name, row in zip(ranking.table.index, cells, strict=True)]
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
