"""Writing an analysis to a folder."""

import re
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import plots
from ..models.response import ResponseAnalysis
from ..plots.effects import contour_pairs, strongest_pairs
from ..verdict.findings import Findings
from . import words
from .export import to_latex, to_markdown, write_csv, write_json, write_text
from .page import Page


def write_analysis(analysis: Findings, folder: Path, figure_format: str) -> Path:
    page = Page(folder, analysis.title, figure_format)
    _write_tables(analysis, folder)
    page.add("answer", words.summary(analysis))
    page.add("notes", analysis.all_notes)
    page.add("heading", "The pick")
    page.table(
        words.pick_display(analysis),
        f"The gain is in {analysis.deciding.title}, averaged over the other factors, with its 95% interval. "
        "A factor with no clear effect is set as in the best combination, so its own gain can be negative.",
    )
    ties = words.ties_display(analysis.pick)
    page.table(
        ties,
        f"Settings that cannot be told from the pick: the best {len(ties)} of {len(analysis.pick.ties):,}.",
    )

    for result, stem in zip(analysis.responses.values(), _file_stems(analysis), strict=True):
        page.add("heading", f"{result.title}: {'higher' if result.maximize else 'lower'} is better")
        for name, draw, caption in _figures(result):
            page.figure(draw(analysis, result.name), f"{name}-{stem}", caption)
            if name == "main-effects":
                page.table(words.anova_display(result), _anova_caption(result))
    page.closing(words.failures_display(analysis.failures), analysis.failed_runs, analysis.provenance)
    return page.write()


def _file_stems(analysis: Findings) -> list[str]:
    stems: list[str] = []
    for name in analysis.responses:
        stem = re.sub(r"[^\w-]+", "_", name)[:50]
        stems.append(f"{stem}-{len(stems) + 1}" if stem.casefold() in map(str.casefold, stems) else stem)
    return stems


def _anova_caption(result: ResponseAnalysis) -> str:
    caption = f"Each term is tested against {result.error_term}. p Holm allows for the number of terms."
    if result.across not in (None, result.fit):
        caption += " p instances asks whether the effect would hold on other instances like these."
    return caption + " An effect is the change from the low level to the high."


def _figures(result: ResponseAnalysis) -> Iterator[tuple[str, Callable[..., Any], str]]:
    """The figures that this response's data can fill."""
    yield (
        "main-effects",
        plots.main_effects,
        "Mean at each level, with a 95% interval for its distance from the overall mean (dotted). "
        "A ring marks the picked level.",
    )
    if result.constant or not result.tests:
        return
    if contour_pairs(result):
        yield "contours", plots.contours, "The fitted surface, with the other factors at the pick (star)."
    if strongest_pairs(result):
        yield "interactions", plots.interactions, "The strongest interactions. Parallel lines mean none."
    yield "pareto", plots.pareto, "Terms by strength of evidence. Bars past the dashed line have p < 0.05."
    if len(result.tests) >= 3:
        yield "half-normal", plots.half_normal, "Effects that are only noise lie along the line."
    if result.fit.error != "lenth":
        yield "residuals", plots.residuals, "Residuals should form an even band, and follow the line."
    if result.across is not None:
        yield (
            "by-instance",
            plots.effects_by_instance,
            "Each factor's effect on each instance: how much the picked level gains over the others.",
        )
    if result.cell_seconds is not None:
        yield "run-time", plots.quality_against_time, "Each setting's mean against its run time."


def _write_tables(analysis: Findings, folder: Path) -> None:
    pick = analysis.pick
    write_csv(folder / "anova.csv", analysis.anova)
    shown = [words.anova_display(result).rename(columns={"term": name}) for name, result in analysis.responses.items()]
    for extension, convert in (("md", to_markdown), ("tex", to_latex)):
        write_text(folder / f"anova.{extension}", "\n".join(map(convert, shown)))
        write_text(folder / f"pick.{extension}", convert(words.pick_display(analysis)))
    write_json(
        folder / "pick.json",
        {
            "parameters": pick.parameters,
            "fixed": pick.fixed,
            "response": pick.response,
            "goal": "maximize" if analysis.deciding.maximize else "minimize",
            "evidence": {name: asdict(why) for name, why in pick.evidence.items()},
            "mean": pick.mean,
            "was_run": pick.was_run,
            "confirmation": pick.confirmation and asdict(pick.confirmation),
            "tied_settings": len(pick.ties),
            "other_responses": {name: other.parameters for name, other in analysis.other_picks.items()},
        },
    )
