"""Writing a comparison of algorithms to a folder."""

from userfiles.output import Files

from ..plots import ranking as figures
from ..verdict.ranking import RankingFindings
from .export import write_csv, write_for_a_paper, write_json
from .page import Page
from .ranking_words import pairs_display, ranks_display, results_display, summary

_MOST_ROWS = 500


def write_ranking(ranking: RankingFindings, files: Files, figure_format: str) -> None:
    page, unit = Page(files, ranking.title, figure_format), ranking.unit
    results, best = results_display(ranking)
    _write_tables(ranking, files)
    write_for_a_paper(files, "results", results, bold=best)
    write_for_a_paper(files, "ranks", ranks_display(ranking))
    write_for_a_paper(files, "comparisons", pairs_display(ranking))

    page.verdict(summary(ranking), [], [])
    page.add("roles", ranking.roles)
    page.add("notes", ranking.all_notes)
    page.add("heading", "Ranks")
    marks = "A bar joins neighbours among which no two differ significantly, by the tests below."
    if ranking.control:
        marks = f"A star marks those that differ significantly from the control, {ranking.control}."
    caption = f"Critical-difference diagram. On each {unit}, the best algorithm has rank 1. {marks}"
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
    page.table(
        pairs_display(ranking),
        f"Won, tied and lost count {unit}s, as a sees them. The difference is the typical one (Hodges-Lehmann), and "
        "its interval is for that pair alone. p is from Wilcoxon's signed-rank test, with Holm's adjustment for the "
        "number of pairs; below 0.05 is significant.",
    )
    page.add("heading", "Details")
    with page.folded(f"The results on each {unit}"):
        page.table(results.head(_MOST_ROWS), "results.md and results.tex have the whole table, with the best in bold.")
    with page.folded("How to repeat this"):
        page.provenance(ranking.provenance)
    page.write()


def _write_tables(ranking: RankingFindings, files: Files) -> None:
    pairs = ranking.comparisons
    write_csv(files, "ranks.csv", ranking.ranks)
    write_csv(files, "comparisons.csv", pairs.assign(factor="algorithm")[["factor", *pairs]])
    write_json(
        files,
        "compare.json",
        {
            "friedman": ranking.friedman._asdict(),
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
