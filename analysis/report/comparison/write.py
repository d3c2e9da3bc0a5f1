"""Writing a comparison of algorithms to a folder."""

from dataclasses import replace

from userfiles.output import Files

from ...plots import ranking as figures
from ...verdict.ranking import RankingFindings
from ..export import write_csv, write_for_a_paper, write_json
from ..methods import ranking_tests, table_design, write_methods
from ..page import Page
from ..printed import PrintedTable
from .gaps import add_gaps
from .per_instance import MOST_ROWS, add_convergence, add_per_instance
from .ranking_words import measured, pair_test, pairs_display, ranks_display, results_display, summary, tests_of_all


def write_ranking(ranking: RankingFindings, files: Files, figure_format: str) -> None:
    page, unit = Page(files, ranking.title, figure_format), ranking.unit
    results, best = results_display(ranking)
    _write_tables(ranking, files)
    caption = f"Mean {measured(ranking)} on each {unit}. The best is in bold."
    caption = f"Each run's {measured(ranking)}." if unit == "run" else caption
    write_for_a_paper(files, "results", PrintedTable(results, caption, best, foot=1))
    caption = " ".join([f"Mean ranks by {measured(ranking)}. Rank 1 is the best.", *tests_of_all(ranking)])
    write_for_a_paper(files, "ranks", PrintedTable(ranks_display(ranking), caption))
    pairs = PrintedTable(pairs_display(ranking), _pairs_caption(ranking), labels=2)
    write_for_a_paper(files, "comparisons", pairs)
    methods = replace(ranking.methods, design=ranking.methods.design or table_design(ranking))
    write_methods(files, methods, ranking_tests(ranking))

    page.verdict(summary(ranking), [], [])
    page.add("roles", ranking.roles)
    page.add("notes", ranking.all_notes)
    page.add("heading", "Ranks")
    marks = "A bar joins neighbours among which no two differ significantly, by the tests below."
    if ranking.control:
        marks = f"A star marks those that differ significantly from the control, {ranking.control}."
    among = "Among one run of each" if unit == "run" else f"On each {unit}"
    caption = f"Critical-difference diagram. {among}, the best algorithm has rank 1. {marks}"
    page.figure(figures.critical_difference(ranking), "critical-difference", caption)
    page.table(
        ranks_display(ranking),
        f"Means and medians are over the {unit}s on which every algorithm has a value. Ties count as best for each.",
    )
    page.remove("performance-profile")
    if ranking.has_profile:
        page.add("heading", "Performance profile")
        page.figure(
            figures.performance_profile(ranking),
            "performance-profile",
            "Higher is better. At 1, a line shows how often that algorithm is the best, and at the far right how often "
            "it finishes. A result with a run that failed or timed out is never within any factor.",
        )
    page.add("heading", "Pairs")
    page.table(pairs.table, pairs.caption)
    add_gaps(page, ranking)
    add_per_instance(page, ranking)
    add_convergence(page, ranking)
    page.add("heading", "Details")
    with page.folded(f"The mean on each {unit}"):
        page.table(results.head(MOST_ROWS), "results.md and results.tex have the whole table.", best)
    with page.folded("Failed runs"):
        page.table(ranking.failed_runs, "Failed runs, with the end of their output. The store holds them all.")
    with page.folded("How to repeat this"):
        page.provenance(ranking.provenance)
    page.write()


def _pairs_caption(ranking: RankingFindings) -> str:
    best = "the best known value" if len(ranking.gaps) else "the best"
    difference = f"{measured(ranking)}, in per cent of {best}," if ranking.normalize == "gap" else measured(ranking)
    counts = "pairs of runs" if ranking.unit == "run" else f"{ranking.unit}s"
    estimate = "mean" if ranking.unit == "resample" else "typical one (Hodges-Lehmann)"
    return (
        f"Pairs of algorithms. Won, tied and lost count {counts}. The difference in {difference} is the first's less "
        f"the second's. It is the {estimate}, and its confidence interval (CI) is for that pair alone. p is from "
        f"{pair_test(ranking)}, with Holm's adjustment for the number of pairs; below 0.05 is significant."
    )


def _write_tables(ranking: RankingFindings, files: Files) -> None:
    pairs = ranking.comparisons
    write_csv(files, "ranks.csv", ranking.ranks)
    write_csv(files, "comparisons.csv", pairs.assign(factor="algorithm")[["factor", *pairs]])
    write_json(
        files,
        "compare.json",
        {
            "friedman": ranking.friedman._asdict(),
            "test": ranking.test,
            "exact": ranking.is_exact,
            "at": ranking.samples.runs.at,
            "normalize": ranking.normalize,
            "iman_davenport": ranking.iman_davenport._asdict(),
            "critical_difference": ranking.critical_difference,
            "response": ranking.response,
            "goal": "maximize" if ranking.maximize else "minimize",
            "instances": len(ranking.table),
            "control": ranking.control,
            "mean_ranks": dict(zip(ranking.algorithms, ranking.ranks["mean_rank"], strict=True)),
            "significantly_better_than": {name: ranking.beaten_by(name) for name in ranking.algorithms},
            "verdict": summary(ranking),
            "warnings": ranking.all_notes,
        },
    )
