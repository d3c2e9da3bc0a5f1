"""The part of a comparison's report that shows single runs: their table, box plots and convergence."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from userfiles.output.names import MOST_PAGES, PANELS_ON_A_PAGE, pages_of

from ...formats import number
from ...plots import instances as figures
from ...verdict.convergence import TARGETS
from ...verdict.per_instance import ALIKE, BETTER, CORRECTED, ONLY_INSTANCE, WORSE
from ...verdict.ranking import RankingFindings
from ..export import write_csv, write_for_a_paper
from ..page import Page
from ..printed import PrintedTable
from .ranking_words import common_format, measured, number_format

MOST_ROWS = 500
_COUNTS = f"{BETTER}/{ALIKE}/{WORSE}"
FAILED = "†"
_ROUGH = {"e": ".1e", "g": ".2g"}
"""A standard deviation needs two digits."""


def tallies(ranking: RankingFindings) -> dict[str, str]:
    """For each algorithm but the control: on how many instances it is better, alike and worse."""
    marks = ranking.per_instance.groupby("algorithm", sort=False)["mark"]
    return {
        name: "/".join(str((own == mark).sum()) for mark in (BETTER, ALIKE, WORSE))
        for name, own in marks
        if name != ranking.reference
    }


def marks_in_words(ranking: RankingFindings) -> str:
    counts = "; ".join(f"{name} {own}" for name, own in tallies(ranking).items())
    return f"Instances on which each is significantly better/not different/worse than {ranking.reference}: {counts}."


def per_instance_display(ranking: RankingFindings) -> PrintedTable:
    names, table, counts = ranking.samples.algorithms, ranking.per_instance, tallies(ranking)
    order = [ranking.reference, *(name for name in names if name != ranking.reference)]
    rows, bold, common = [], [], common_format(ranking)
    for instance, own in table.groupby("instance", sort=False):
        cells = own.set_index("algorithm").loc[order]
        pattern = common or number_format(set(cells["mean"].dropna()))
        if pattern == ".0f" and 0 < cells["sd"].max() < 100:  # the means are whole by chance
            pattern = ".1f"
        if pattern.endswith("f") and (spread := cells["sd"][cells["sd"] > 0].min()) > 0:  # two digits of the least
            pattern = f".{min(max(1 - math.floor(math.log10(spread)), 0), int(pattern[1:-1]))}f"
        rows.append([ranking.instance_labels[instance], *(_cell(each, pattern) for each in cells.itertuples())])
        places = (ranking.places.loc[instance] if ranking.unit == "instance" else _places_by_mean(ranking, cells))[
            order
        ]
        bold.append([False, *((places == places.min()) & cells["mean"].notna())])
    rows.append([_COUNTS, *(counts.get(name, "") for name in order)])
    tests = " or ".join(sorted(set(table["test"]) - {""}))
    tests = "the corrected resampled t" if tests == CORRECTED else f"Wilcoxon's {tests}"
    family = "the table" if ranking.control else "all pairs, since the mean ranks chose the one to compare with"
    caption = (
        f"Mean ± standard deviation of {measured(ranking)} on each instance. The best is in bold. {BETTER}, {ALIKE} "
        f"and {WORSE} mark a result that is significantly better than that of {ranking.reference}, not significantly "
        f"different, or significantly worse ({tests} test at 5%, with Holm's adjustment over {family})."
    )
    caption += f" {FAILED} Some runs failed or timed out." if table["failed"].any() else ""
    shown = pd.DataFrame(rows, columns=["instance", *order])
    return PrintedTable(shown, caption, pd.DataFrame([*bold, [False] * shown.shape[1]]), foot=1)


def _places_by_mean(ranking: RankingFindings, cells: pd.DataFrame) -> pd.Series:
    """The fewest failures with no value, and then the best mean."""
    lost = (1 - cells["n"] / [len(ranking.samples.rows(ONLY_INSTANCE, name)) for name in cells.index]).round(9)
    return (ranking.samples.sign * cells["mean"]).where(lost == lost.min(), np.inf)


def _cell(row: tuple, pattern: str) -> str:
    mean, sd, mark, failed = (getattr(row, name) for name in ("mean", "sd", "mark", "failed"))
    if math.isnan(mean):
        return f"failed {mark}".strip() if failed else ""
    spread = "" if math.isnan(sd) else f" ± {sd:{_ROUGH.get(pattern[-1], pattern)}}"
    return f"{mean:{pattern}}{spread} {mark}".strip() + FAILED * bool(failed)


def add_per_instance(page: Page, ranking: RankingFindings) -> None:
    for name in ("per-instance", *pages_of("box-plots")):
        page.remove(name)
    if not len(ranking.per_instance):
        return
    printed = per_instance_display(ranking)
    write_csv(page.files, "per-instance.csv", ranking.per_instance, our_text=["mark"])
    write_for_a_paper(page.files, "per-instance", printed)
    page.add("heading", "On each instance")
    shown = printed.table.iloc[np.unique([*range(min(MOST_ROWS, len(printed.table))), len(printed.table) - 1])]
    page.table(shown, f"{printed.caption} per-instance.csv has each p and A12.", printed.bold)
    caption = (
        f"Each box has the middle half of the runs' {ranking.response}, and its line is the median. The darker box is "
        f"{ranking.reference}. Runs that failed with no value are not shown."
    )
    instances = ranking.samples.instances
    _add_pages(page, "box-plots", caption, instances, 0, lambda own: figures.box_plots(ranking, own))


def add_convergence(page: Page, ranking: RankingFindings) -> None:
    for name in (*pages_of("convergence"), "targets-reached", "ert"):
        page.remove(name)
    if ranking.convergence is None:
        return
    instances = ranking.convergence.instances
    write_csv(page.files, "convergence.csv", ranking.convergence.table)
    times = ranking.convergence.expected_running_times
    write_csv(page.files, "ert.csv", times)
    write_for_a_paper(page.files, "ert", printed := _running_times_display(ranking, times))
    page.add("heading", "Progress within the runs")
    caption = (
        f"The median of the best {ranking.response} so far, and the band between its quartiles. Where half of the runs "
        "failed, there is none."
    )
    if len(instances) > 1:
        caption += (
            " The first panel pools all instances: 100% is the worst algorithm's median start on an instance, and 0% "
            "the best value that any run found there."
        )
    _add_pages(
        page, "convergence", caption, instances, len(instances) > 1, lambda own: figures.convergence(ranking, own)
    )
    page.figure(
        figures.targets_reached(ranking),
        "targets-reached",
        f"Each instance has {TARGETS} targets, on a log scale from the start to the best value that any run found. "
        "A line shows the share of them that an algorithm's runs have reached. Higher is better.",
    )
    with page.folded("Expected running times"):
        page.table(printed.table.head(MOST_ROWS), f"{printed.caption} ert.csv has every target.", printed.bold)


def _running_times_display(ranking: RankingFindings, times: pd.DataFrame) -> PrintedTable:
    """For each instance's middle target, and its hardest."""
    names, rows, bold = [name for name in ranking.algorithms if name in set(times["algorithm"])], [], []
    for instance, own in times.groupby("instance", sort=False):
        targets = own["target"].unique()
        for target in dict.fromkeys(targets[[len(targets) // 2, -1]]):
            cells = own[own["target"] == target].set_index("algorithm").reindex(names)
            shown = (
                "" if math.isnan(ert) else f"{number(ert, 3) if hits else '∞'} ({hits:.0f}/{runs:.0f})"
                for ert, hits, runs in cells[["ert", "hits", "runs"]].to_numpy()
            )
            rows.append([ranking.instance_labels[instance], number(target, 5), *shown])
            bold.append([False, False, *(cells["ert"] == cells["ert"].min())])
    caption = (
        f"Expected running time (ERT), in {ranking.samples.runs.effort}, to a target value of {ranking.response}: the "
        "effort of all runs over the number that reached it. That number is in brackets. The least is in bold."
    )
    return PrintedTable(
        pd.DataFrame(rows, columns=["instance", "target", *names]), caption, pd.DataFrame(bold), labels=2
    )


def _add_pages(
    page: Page, name: str, caption: str, instances: list[str], taken: int, draw: Callable[[list[str]], np.ndarray]
) -> None:
    """The first page is what `draw` gives by default. So many of its panels are `taken` by a summary."""
    starts = range(PANELS_ON_A_PAGE - taken, len(instances), PANELS_ON_A_PAGE)
    if len(starts) >= MOST_PAGES:
        caption += f" The figures have the first {starts[MOST_PAGES - 1]} of the {len(instances):,} instances."
    page.figure(draw([]), name, caption)
    with page.folded("The other instances"):
        for stem, start in zip(pages_of(name)[1:], starts, strict=False):
            own = instances[start : start + PANELS_ON_A_PAGE]
            page.figure(draw(own), stem, f"Instances {start + 1} to {start + len(own)}.")
