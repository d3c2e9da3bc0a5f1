"""The files that each kind of result may write, so that a clash can be refused before any run is made."""

import re
from collections.abc import Iterable

RESPONSE_FIGURES = (
    "main-effects",
    "contours",
    "interactions",
    "pareto",
    "half-normal",
    "residuals",
    "by-instance",
    "run-time",
)


def file_stems(responses: Iterable[str]) -> list[str]:
    """Each response's part of its figures' names."""
    stems: list[str] = []
    for name in responses:
        stem = re.sub(r"[^\w-]+", "_", name)[:50]
        stems.append(f"{stem}-{len(stems) + 1}" if stem.casefold() in map(str.casefold, stems) else stem)
    return stems


def table_files(stem: str) -> list[str]:
    return [f"{stem}.{extension}" for extension in ("csv", "md", "tex")]


def _figure_files(stems: Iterable[str], figure_format: str) -> list[str]:
    return [f"{stem}.{extension}" for stem in stems for extension in dict.fromkeys(["png", figure_format])]


def analysis_files(
    responses: list[str], figure_format: str, *, comparisons: bool, trade_offs: bool, signal_to_noise: bool
) -> list[str]:
    names = ["report.html", "pick.json", "pick.md", "pick.tex", *table_files("anova")]
    figures = [f"{figure}-{stem}" for stem in file_stems(responses) for figure in RESPONSE_FIGURES]
    if comparisons:
        names.append("comparisons.csv")
    if trade_offs:
        names.append("trade-offs.csv")
    if signal_to_noise:
        names += table_files("signal-to-noise")
        figures.append("signal-to-noise")
    return names + _figure_files(figures, figure_format)


def tuning_files(figure_format: str) -> list[str]:
    stems = ["importance", "ablation", "progress"]
    figures = _figure_files([*stems, "effect-curves"], figure_format)
    return ["report.html", "pick.json", *(f"{stem}.csv" for stem in stems), *figures]


def ranking_files(figure_format: str, profile: bool) -> list[str]:
    tables = ["results.md", "results.tex", *table_files("ranks"), *table_files("comparisons")]
    figures = ["critical-difference", "performance-profile"] if profile else ["critical-difference"]
    return ["report.html", "compare.json", *tables, *_figure_files(figures, figure_format)]
