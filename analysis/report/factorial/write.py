"""Writing an analysis to a folder."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from userfiles.output import Files
from userfiles.output.names import RESPONSE_FIGURES, file_stems

from ... import plots
from ...formats import better_values, joined
from ...model.response import ResponseAnalysis
from ...plots.effects import contour_pairs, pairs_that_matter, strongest_pairs
from ...verdict.evidence import Evidence
from ...verdict.findings import Findings
from .. import tables
from ..export import goal_content, write_csv, write_for_a_paper, write_json
from ..methods import analysis_tests, write_methods
from ..page import Page
from ..printed import PrintedTable
from . import follow_up, model_words, words
from .saved_model import write_models
from .sections import add_follow_up, add_level_comparisons, add_signal_to_noise, add_trade_offs

_MOST_COEFFICIENTS = 100


def write_analysis(analysis: Findings, files: Files, figure_format: str) -> None:
    page = Page(files, analysis.title, figure_format)
    _write_tables(analysis, files)
    page.add("roles", words.roles(analysis))
    responses = list(zip(analysis.responses.values(), file_stems(analysis.responses), strict=True))
    for _, stem in responses:
        for figure in RESPONSE_FIGURES:
            page.remove(f"{figure}-{stem}")
    if analysis.reference:
        _beside_the_reference(page, analysis, responses)
    *said, command = words.verdict(analysis)
    page.verdict(*said)
    for line in command:
        page.add("code", line)
    page.add("roles", model_words.model_lines(analysis.deciding))
    for result, stem in responses:
        _effects(page, analysis, result, stem)
        if result is analysis.deciding:
            page.add("notes", analysis.all_notes)
            add_follow_up(page, analysis)
    add_level_comparisons(page, analysis)
    add_signal_to_noise(page, analysis)
    add_trade_offs(page, analysis)
    page.add("heading", "Details")
    _pick_tables(page, analysis)
    for result, stem in responses:
        if result.nearly_constant:
            continue
        with page.folded(f"The ANOVA of {result.title}"):
            page.table(tables.anova_display(result), _anova_caption(result))
        with page.folded(f"The model of {result.title}"):
            page.add("roles", model_words.model_lines(result))
            if len(result.coefficients) <= _MOST_COEFFICIENTS:
                page.add("text", model_words.equation(result))
            page.table(
                tables.coefficients_display(result).head(_MOST_COEFFICIENTS),
                "In the factors' own units; a[x] is 1 where a has the level x. coefficients.csv has them all.",
            )
        with page.folded(f"Diagnostics for {result.title}"):
            for name, draw, caption in _diagnostics(result):
                page.figure(draw(analysis, result.name), f"{name}-{stem}", caption)
    page.closing(tables.failures_display(analysis.failures), analysis.failed_runs, analysis.provenance)
    page.write()


def _beside_the_reference(page: Page, analysis: Findings, responses: list[tuple[ResponseAnalysis, str]]) -> None:
    """A study that repeats another opens as a paper would: all main effects side by side, then the values chosen."""
    with page.side_by_side():
        for result, stem in sorted(responses, key=lambda each: each[0].name != "RPE"):  # the usual order is RPE, ARPE
            caption = f"Main effects on {result.own_title}. {_main_effects_caption(analysis, result)}"
            page.figure(plots.main_effects(analysis, result.name), f"main-effects-{stem}", caption)
    page.table(
        tables.reference_display(analysis), f"The pick beside {joined(analysis.reference)}, which had no part in it."
    )


def _main_effects_caption(analysis: Findings, result: ResponseAnalysis) -> str:
    caption = (
        "The mean at each level. Its bar is a 95% confidence interval for its distance from the overall mean (dotted). "
        "A ring marks the picked level. An effect with p below 0.05 is significant."
    )
    if result.fit.pooled:
        caption = "The mean at each level, with the overall mean dotted. A ring marks the picked level."
    if result.layout.sweep:
        caption = "The runs, and the fitted trend with a 95% band for its distance from the mean. The pick is ringed."
    if result.fit.model.parts:
        caption += " As a part of the mixture grows, the others give way in proportion (Cox's direction)."
    if len(analysis.failures):
        caption += " Failed runs that have no score are left out, which flatters the levels that fail."
    return caption


def _effects(page: Page, analysis: Findings, result: ResponseAnalysis, stem: str) -> None:
    """The figures that bear on the verdict. That of a response with nothing to show is saved, and not shown."""
    if not result.nearly_constant:
        page.add(
            "heading", f"Effects on {result.own_title} ({better_values(result.maximize, result.target)} is better)"
        )
    if not analysis.reference:
        caption = None if result.nearly_constant else _main_effects_caption(analysis, result)
        page.figure(plots.main_effects(analysis, result.name), f"main-effects-{stem}", caption)
    if result.nearly_constant:
        return
    if len(result.fit.model.parts) >= 3:
        caption = "The fitted surface over the blends, with any other factors at the pick (star). Dots were run."
        page.figure(plots.ternary(analysis, result.name), f"ternary-{stem}", caption)
    if contour_pairs(result) and result.tests:
        caption = "The fitted surface, with the other factors at the pick (star)."
        page.figure(plots.contours(analysis, result.name), f"contours-{stem}", caption)
    if strongest_pairs(result):
        caption = "Significant interactions: a factor's effect (the slope) depends on another's level (the line)."
        shown = caption if pairs_that_matter(result) else None
        page.figure(plots.interactions(analysis, result.name), f"interactions-{stem}", shown)


def _pick_tables(page: Page, analysis: Findings) -> None:
    pick, ties = analysis.pick, tables.ties_display(analysis.pick)
    with page.folded("The evidence for each factor"):
        page.table(
            tables.pick_display(analysis),
            f"The gain is in {analysis.deciding.own_title}, averaged over the other factors, with its 95% confidence "
            "interval, which allows for the number of levels. It can be negative for a factor that interacts. "
            "p instances asks "
            "whether the effect would hold on other instances. Replications to settle would find an effect of the "
            "size seen four times in five.",
        )
    with page.folded(f"Other settings that could be the best ({len(pick.ties):,})"):
        page.table(
            ties,
            f"The best {len(ties)} of the settings that no other beats significantly, with their means in the design. "
            "This test allows for the number of settings, so it rules out less than the main effects do.",
        )


def _anova_caption(result: ResponseAnalysis) -> str:
    caption = f"Each term is tested against {result.error_term}. p Holm allows for the number of terms."
    if result.across not in (None, result.fit):
        caption += " p instances asks whether the effect would hold on other instances like these."
    if result.table["term"].eq("Lack of fit").any():
        caption += " Lack of fit tests what the surface leaves unexplained against the noise among replicates."
    if result.table["p_robust"].notna().any():
        caption += " p robust does not assume normal errors."
    caption += " An effect is the change from the low level to the high, with its confidence interval (CI)."
    return " ".join(
        [caption, *model_words.selected(result), *model_words.assumptions(result), result.definition]
    ).strip()


def _diagnostics(result: ResponseAnalysis) -> Iterator[tuple[str, Callable[..., Any], str]]:
    """The further figures that this response's data can fill."""
    if not result.tests or result.fit.pooled:  # Taguchi's p-values are no evidence
        return
    yield "pareto", plots.pareto, "Terms by strength of evidence. Bars past the dashed line have p < 0.05."
    if len(result.tests) >= 3:
        yield "half-normal", plots.half_normal, "Effects that are only noise lie along the line."
    if not result.fit.saturated:
        yield "residuals", plots.residuals, "Residuals should form an even band, and follow the line."
    if result.across is not None and result.across.unit_coefficients is not None:
        yield (
            "by-instance",
            plots.effects_by_instance,
            "Each factor's effect on each instance: how much the picked level gains over the others.",
        )
    if result.cell_seconds is not None:
        yield "run-time", plots.quality_against_time, "Each setting's mean against its run time."


def _evidence(why: Evidence) -> dict[str, Any]:
    return asdict(why) | {"claims": [{"claim": type(each).__name__, **asdict(each)} for each in why.claims]}


def _write_tables(analysis: Findings, files: Files) -> None:
    pick = analysis.pick
    write_csv(files, "anova.csv", analysis.anova)
    write_csv(files, "coefficients.csv", analysis.coefficient_table)
    write_models(files, analysis)
    shown = [
        PrintedTable(
            tables.anova_display(result).rename(columns={"term": name}),
            f"Analysis of variance of {result.title}. {_anova_caption(result)}",
        )
        for name, result in analysis.responses.items()
    ]
    write_for_a_paper(files, "anova", *shown)
    caption = f"The level picked for each factor, and its gain in {analysis.deciding.own_title} with a 95% interval."
    caption = " ".join([caption, *model_words.assumptions(analysis.deciding)])
    write_for_a_paper(files, "pick", PrintedTable(tables.pick_display(analysis), caption))
    write_methods(files, analysis.methods, analysis_tests(analysis), has_anova=bool(analysis.deciding.tests))
    write_json(
        files,
        "pick.json",
        {
            "parameters": pick.parameters,
            "fixed": pick.fixed,
            **analysis.methods.for_the_pick(),
            "response": pick.response,
            **goal_content(analysis.deciding.maximize, analysis.deciding.target),
            "transform": analysis.deciding.transform and analysis.deciding.title,
            "limits": [check.content() for check in pick.limits],
            "evidence": {name: _evidence(why) for name, why in pick.evidence.items()},
            "mean": pick.mean,
            "was_run": pick.was_run,
            "prediction": pick.predicted and {name: getattr(pick.predicted, name) for name in ("mean", "low", "high")},
            "model": analysis.deciding.formula,
            "outliers": analysis.outliers and asdict(analysis.outliers),
            "confirmation": pick.confirmation and asdict(pick.confirmation),
            "normalized_confirmation": pick.normalized_confirmation and asdict(pick.normalized_confirmation),
            "against_baseline": pick.against_baseline and asdict(pick.against_baseline),
            "failures": {
                "runs": pick.runs + (pick.confirmation.runs if pick.confirmation else 0),
                "failed": pick.failed + pick.fresh_failed,
                "never_failed": pick.never_failed if pick.failed + pick.fresh_failed else None,
            },
            **({"roles": analysis.roles} if analysis.roles else {}),
            "tied_settings": analysis.followed.open if analysis.followed else len(pick.ties),
            **({"follow_up": follow_up.content(analysis.followed)} if analysis.followed else {}),
            "other_responses": {name: other.parameters for name, other in analysis.other_picks.items()},
        },
    )
