"""The parts of a report that only some designs have. Each writes its own files too."""

from ... import plots
from ...model.comparisons import MOST_LEVELS
from ...plots.rounds import MOST_SHOWN
from ...verdict.findings import Findings
from .. import tables
from ..export import write_csv, write_for_a_paper
from ..page import Page
from ..printed import PrintedTable


def add_follow_up(page: Page, analysis: Findings) -> None:
    page.remove("follow-up")
    followed = analysis.followed
    if followed is None or not followed.runs:
        return
    write_csv(page.files, "follow-up.csv", analysis.follow_up)
    page.add("heading", "The follow-up")
    some = f" The best {MOST_SHOWN} of a round are shown." if followed.rounds["round"].eq(1).sum() > MOST_SHOWN else ""
    page.figure(
        plots.follow_up(analysis),
        "follow-up",
        "How far each setting is behind the round's leader on the follow-up's own runs, the best first. The order also "
        "counts the design's runs, so a setting can lie below 0. The 95% intervals hold for all pairs and rounds "
        f"together, and so allow for the selection; the first few replications give none.{some}",
    )
    page.table(tables.finalists_display(followed), "The settings that lasted longest, each as of its last round.")


def add_level_comparisons(page: Page, analysis: Findings) -> None:
    result, pairs = analysis.deciding, analysis.comparisons
    page.remove("comparisons")
    if len(pairs):
        write_csv(page.files, "comparisons.csv", pairs)
    compared = analysis.level_comparisons[result.name]
    many = [f.name for f in result.layout.factors if f.kind == "levels" and len(f.levels) > MOST_LEVELS]
    if not compared and not many:
        return
    page.add("heading", "Which levels differ")
    for name in many:
        page.add("text", f"{name} has over {MOST_LEVELS} levels, which is too many to compare in pairs.")
    page.add(
        "text",
        f"Mean {result.own_title} over the other factors, the best first. Levels that share a letter do not differ "
        "significantly: by Tukey's test, or by Games and Howell's where the levels' variances differ.",
    )
    for name, each in compared.items():
        page.table(tables.groups_display(name, each), f"{each.method} test.")
    with page.folded("Comparisons of all pairs of levels"):
        for name, each in compared.items():
            page.table(tables.pairs_display(name, each), "Intervals and p-values allow for the number of pairs.")


def add_signal_to_noise(page: Page, analysis: Findings) -> None:
    ratios, name = analysis.signal_to_noise, analysis.deciding.name
    page.remove("signal-to-noise")
    if ratios is None:
        return
    shown = [tables.response_table(ratios, column) for column in ("ratio", "mean")]
    write_csv(page.files, "signal-to-noise.csv", ratios.table)
    captions = (f"Response table of the {what} of {name}." for what in ("signal-to-noise ratios (dB)", "means"))
    write_for_a_paper(page.files, "signal-to-noise", *map(PrintedTable, shown, captions))
    page.add("heading", f"Signal-to-noise ratios of {name}")
    squares = f"1 / {name}²" if analysis.deciding.maximize else f"{name}²"
    page.figure(
        plots.signal_to_noise(analysis),
        "signal-to-noise",
        f"A setting's {ratios.kind} ratio is −10 log₁₀ of the mean of {squares} over its runs. It rewards "
        "both a good mean and a small spread, and higher is better. The pick goes by the mean alone.",
    )
    page.table(
        shown[0],
        "Response table of the ratios. Each cell has a level and its ratio. Delta is the highest less the lowest.",
    )
    page.table(shown[1], "Response table of the means.")


def add_trade_offs(page: Page, analysis: Findings) -> None:
    page.remove("trade-offs")
    if not len(analysis.trade_offs):
        return
    write_csv(page.files, "trade-offs.csv", analysis.trade_offs)
    shown = tables.trade_offs_display(analysis)
    some = (
        f" These are {len(shown)} of the {len(analysis.trade_offs):,} in trade-offs.csv."
        if len(shown) < len(analysis.trade_offs)
        else ""
    )
    page.add("heading", "Trade-offs")
    page.table(
        shown,
        "The settings that no other beats on all responses (the Pareto front). They go by the means seen, so close "
        f"settings may be in or out by chance. A limit on one response picks among them.{some}",
    )
