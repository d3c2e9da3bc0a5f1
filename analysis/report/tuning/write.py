"""Writing a tuning to a folder."""

from dataclasses import asdict
from typing import Any

from userfiles.output import Files

from ...formats import counted, setting
from ...plots import tuning as figures
from ...plots.front import trade_offs
from ...verdict.front import Front
from ...verdict.tuning import TuningFindings
from ..export import goal_content, write_csv, write_json
from ..latex import as_floats
from ..methods import tuning_tests, write_methods
from ..page import Page
from ..printed import PrintedTable
from ..tables import failures_display
from . import front_words
from .tuning_words import ablation_display, all_notes, factors_display, main_factors, step_name, summary

_MOST_ROWS, _MOST_CURVES, _MOST_COLUMNS = 20, 12, 6
_PURPOSES = {
    "opening": "The first runs all failed, so the screening moved to another instance.",
    "screen": "Random settings, from a Latin hypercube. The p-values come from here alone.",
    "search": "Each round refitted the model, and ran the settings with the largest expected improvement.",
    "trial": "The leading setting met further instances, to show whether it fails on any.",
    "check": "Settings that had worked were run where others had failed, to find what the failures go with.",
    "race": "The finalists, with the steps of the ablation, met the same instances and seeds.",
    "ablation": "The steps from the baseline to the best setting met the same instances and seeds.",
    "by hand": "The runs that were told.",
    "confirm": "The advice and the baseline met fresh seeds. These runs give the means that are quoted.",
}


def write_tuning(tuning: TuningFindings, files: Files, figure_format: str) -> None:
    page = Page(files, tuning.title, figure_format)
    write_csv(page.files, "importance.csv", tuning.factors.rename_axis("factor").reset_index())
    write_json(page.files, "pick.json", _content(tuning))
    write_methods(files, tuning.methods, tuning_tests(tuning))
    page.verdict(summary(tuning), [], [])
    page.add("notes", all_notes(tuning))
    _add_front(page, tuning)
    _add_pick(page, tuning)
    _add_ablation(page, tuning)
    _add_progress(page, tuning)
    _add_curves(page, tuning)
    _add_contours(page, tuning)
    page.add("heading", "Details")
    stages = tuning.stages.groupby("stage", sort=False).agg(
        rounds=("runs", "size"), settings=("settings", "sum"), runs=("runs", "sum"), failed=("failed", "sum")
    )
    used = f"{tuning.stages['runs'].sum():,} runs" + (f" of a budget of {tuning.budget:,}." if tuning.budget else ".")
    with page.folded("What each stage did"):
        page.table(stages.assign(purpose=stages.index.map(_PURPOSES)).reset_index(), used)
    page.closing(failures_display(tuning.failures), tuning.failed_runs, tuning.provenance)
    page.write()


def _add_front(page: Page, tuning: TuningFindings) -> None:
    if not (front := tuning.front):
        page.remove("trade-offs")
        return
    write_csv(page.files, "trade-offs.csv", front.table())
    page.add("heading", "The front" if front.confirmed else "The front so far")
    source = "means on fresh runs" if front.finalists else "results" if front.exact else "means by the models"
    bars = "" if front.exact else ", with 95% intervals"
    page.figure(trade_offs(front), "trade-offs", f"The settings' {source}{bars}. The ring is the pick.")
    page.table(
        front_words.display(front, main_factors(tuning, _MOST_COLUMNS), _MOST_ROWS),
        "No other setting beat one of these in every response. trade-offs.csv has all of them, with all factors.",
    )


def _add_pick(page: Page, tuning: TuningFindings) -> None:
    page.add("heading", "The pick" if tuning.confirmed else "The best setting so far")
    shown = main_factors(tuning, _MOST_ROWS)
    page.table(
        factors_display(tuning, shown),
        "Importance is a factor's share of the change in the response as each moves over its range, with the others "
        "at the pick. p tests its effect on the opening (screening) runs; p Holm allows for their number.",
    )
    if len(shown) < len(tuning.factors):
        with page.folded(f"All {len(tuning.factors)} factors"):
            page.table(factors_display(tuning))
    if tuning.explained:
        page.figure(figures.importance(tuning), "importance", "Dark bars were significant in the opening runs.")
    else:
        page.remove("importance")


def _add_curves(page: Page, tuning: TuningFindings) -> None:
    if not tuning.explained:
        page.remove("effect-curves")
        return
    page.add("heading", "Effect curves")
    shown = main_factors(tuning, _MOST_CURVES)
    page.figure(
        figures.effect_curves(tuning, shown),
        "effect-curves",
        "The model's change as one factor moves over its range, with the others at the pick (ringed), and its 95% "
        f"band. The model predicts {tuning.held_out_fit:.0%} of the variation in runs that it has not seen. It "
        "describes and does not test, and far from the pick it rests on few runs."
        + (" pick.json has the curves of the other factors too." if len(shown) < len(tuning.factors) else ""),
    )


def _add_contours(page: Page, tuning: TuningFindings) -> None:
    if not tuning.contours:
        page.remove("contours")
        return
    page.figure(
        figures.contours(tuning),
        "contours",
        f"The model's change in {tuning.objective} over the strongest pairs of numeric factors, with the others at the "
        "pick (ringed). Lighter is better. Blank parts are forbidden, or fail.",
    )


def _add_ablation(page: Page, tuning: TuningFindings) -> None:
    steps = tuning.ablation
    if not len(steps):
        page.remove("ablation")
        return
    write_csv(page.files, "ablation.csv", steps.assign(changes=steps["changes"].map(setting)))
    page.add("heading", "From the baseline to the pick (ablation)")
    page.figure(
        figures.ablation(tuning, list(map(step_name, steps["changes"]))),
        "ablation",
        "Each step adds its changes to those above it. Filled points are in the pick. Lines are 95% intervals.",
    )
    caption = (
        "From the baseline to the pick: each step adds its changes to those above it. Every step had "
        f"{counted(int(steps['runs'][0]), 'run')}, on the same instances and seeds. These runs helped to choose where "
        "to stop, so they flatter the gain."
    )
    printed = PrintedTable(ablation_display(tuning), caption)
    page.files.write_text("ablation.tex", as_floats([printed], page.files.folder_name, "ablation"))
    page.table(printed.table, f"{caption} Quote the confirmation's.")


def _add_progress(page: Page, tuning: TuningFindings) -> None:
    if not len(tuning.progress):
        page.remove("progress")
        return
    write_csv(page.files, "progress.csv", tuning.progress.assign(changes=tuning.progress["changes"].map(setting)))
    page.add("heading", "The best setting over time")
    page.figure(
        figures.progress(tuning),
        "progress",
        "The setting that led at each point, against the baseline, as the final model sees it. The ring is the pick. "
        "If the line was still moving at the end, a larger budget may gain more.",
    )


def _content(tuning: TuningFindings) -> dict[str, Any]:
    evidence = tuning.factors.to_dict("index")
    for name, curve in tuning.curves.items():
        evidence[name]["curve"] = curve.to_dict("list")
    return {
        "parameters": tuning.parameters,
        "fixed": tuning.fixed,
        **tuning.methods.for_the_pick(),
        "response": tuning.response,
        **goal_content(tuning.maximize, tuning.target),
        "baseline": tuning.baseline,
        "gain": asdict(tuning.gain),
        "confirmed": tuning.confirmed,
        "normalize": tuning.normalize,
        "transform": tuning.transform and tuning.objective,
        "limits": [check.content() for check in tuning.limits],
        "against_baseline": tuning.against_baseline and asdict(tuning.against_baseline),
        "ablation": tuning.ablation.to_dict("records"),
        "failures": {"runs": tuning.pick_runs, "failed": tuning.pick_failed, "never_failed": tuning.never_failed},
        "confirmation": asdict(tuning.confirmation),
        "baseline_confirmation": asdict(tuning.baseline_confirmation),
        "held_out_instances": tuning.held_out,
        "evidence": evidence,
        "curves_in_per_cent": False,
        "held_out_fit": tuning.held_out_fit,
        "other_responses": tuning.other_responses.to_dict("index"),
        **({"disasters": asdict(tuning.disasters)} if tuning.disasters else {}),
        **({"front": _front_content(tuning.front)} if tuning.front else {}),
        "stopped_early": tuning.stopped_early,
        "warnings": all_notes(tuning),
        "budget": tuning.budget,
        "stages": tuning.stages.to_dict("records"),
    }


def _front_content(front: Front) -> dict[str, Any]:
    rule = f"The pick {front_words.PICK_RULE}"
    pick, baseline = ({name: own._asdict() for name, own in front.at(row).items()} for row in (front.pick, -1))
    return {"settings": front.count, "rule": rule, "pick": pick, "baseline": baseline}
