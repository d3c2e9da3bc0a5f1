"""The files that each kind of result may write, so that a clash can be refused before any run is made."""

import re
from collections.abc import Iterable

RESPONSE_FIGURES = (
    "main-effects",
    "contours",
    "ternary",
    "interactions",
    "pareto",
    "half-normal",
    "residuals",
    "by-instance",
    "run-time",
)
PRINTED_FORMATS = ("md", "tex")
"""Those of a table for a paper."""
FITTED_MODEL = "fitted-model.json"
METHODS = ("methods.md", "parameters.tex")
PANELS_ON_A_PAGE, MOST_PAGES = 10, 10
_LONGEST_STEM = 50
"""So many characters of a response's name go into a file's."""


def file_stems(responses: Iterable[str]) -> list[str]:
    """Each response's part of its figures' names."""
    stems: list[str] = []
    for name in responses:
        stem = re.sub(r"[^\w-]+", "_", name)[:_LONGEST_STEM]
        stems.append(f"{stem}-{len(stems) + 1}" if stem.casefold() in map(str.casefold, stems) else stem)
    return stems


def _printed_files(stem: str) -> list[str]:
    return [f"{stem}.{extension}" for extension in PRINTED_FORMATS]


def table_files(stem: str) -> list[str]:
    return [f"{stem}.csv", *_printed_files(stem)]


def _figure_files(stems: Iterable[str], figure_format: str) -> list[str]:
    return [f"{stem}.{extension}" for stem in stems for extension in dict.fromkeys(["png", figure_format])]


def analysis_files(
    responses: list[str],
    figure_format: str,
    *,
    comparisons: bool,
    trade_offs: bool,
    signal_to_noise: bool,
    follow_up: bool = False,
) -> list[str]:
    names = [
        "report.html",
        "pick.json",
        *_printed_files("pick"),
        *table_files("anova"),
        "coefficients.csv",
        FITTED_MODEL,
    ]
    figures = [f"{figure}-{stem}" for stem in file_stems(responses) for figure in RESPONSE_FIGURES]
    if comparisons:
        names.append("comparisons.csv")
    if trade_offs:
        names.append("trade-offs.csv")
    if signal_to_noise:
        names += table_files("signal-to-noise")
        figures.append("signal-to-noise")
    if follow_up:
        names.append("follow-up.csv")
        figures.append("follow-up")
    return names + _figure_files(figures, figure_format)


def tuning_files(figure_format: str, front: bool = False) -> list[str]:
    stems = ["importance", "ablation", "progress", *["trade-offs"] * front]
    figures = _figure_files([*stems, "effect-curves", "contours"], figure_format)
    return [
        "report.html",
        "pick.json",
        *METHODS,
        *(f"{stem}.csv" for stem in stems),
        "ablation.tex",
        *figures,
    ]


def pages_of(figure: str) -> list[str]:
    """Of a figure with a panel for each instance."""
    return [figure, *(f"{figure}-{number}" for number in range(2, MOST_PAGES + 1))]


def ranking_files(
    figure_format: str, profile: bool, runs: bool = False, traces: bool = False, gaps: bool = False
) -> list[str]:
    """`runs` says whether an algorithm ran several times on an instance."""
    tables = [*_printed_files("results"), *METHODS, *table_files("ranks"), *table_files("comparisons")]
    figures = ["critical-difference", "performance-profile"] if profile else ["critical-difference"]
    if runs:
        tables += table_files("per-instance")
        figures += pages_of("box-plots")
    if gaps:
        tables += [*table_files("gaps"), *table_files("groups")]
    if traces:
        tables += ["convergence.csv", *table_files("ert")]
        figures += [*pages_of("convergence"), "targets-reached"]
    return ["report.html", "compare.json", *tables, *_figure_files(figures, figure_format)]
