"""Writing a tuning to a folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..plots import tuning as figures
from ..verdict.tuning import TuningFindings
from .export import write_csv, write_json
from .page import Page
from .tables import failures_display
from .tuning_words import all_notes, factors_display, summary

_PURPOSES = {
    "opening": "The first runs all failed, so the screening moved to another instance.",
    "screen": "A randomised Latin hypercube over the whole space. The p-values come from here alone.",
    "search": "Each round refitted the model, and ran the settings most likely to be best.",
    "check": "Settings that had worked were run where others had failed, to find what the failures go with.",
    "race": "The finalists met the same instances and seeds. The model chose among the reliable ones.",
    "confirm": "The pick and the baseline met fresh seeds. These runs measure the gain.",
}


def write_tuning(tuning: TuningFindings, folder: Path, figure_format: str) -> Path:
    page = Page(folder, tuning.title, figure_format)
    write_csv(page.folder / "importance.csv", tuning.factors.rename_axis("factor").reset_index())
    write_json(page.folder / "pick.json", _content(tuning))
    page.verdict(summary(tuning), [], [])
    page.add("notes", all_notes(tuning))
    page.add("heading", "The pick")
    page.table(
        factors_display(tuning),
        "Importance is a factor's share of the change in the response as each moves over its range from the pick. "
        "p tests its effect over the whole space on the opening (screening) runs; p Holm allows for their number.",
    )
    page.figure(figures.importance(tuning), "importance", "Dark bars were significant in the opening runs.")
    page.add("heading", "Effect curves")
    page.figure(
        figures.effect_curves(tuning),
        "effect-curves",
        "The model's change when one factor moves from the pick (ringed), with a 95% confidence band. It is fitted to "
        "adaptively chosen runs, so it describes and does not test.",
    )
    page.add("heading", "Details")
    stages = tuning.stages.groupby("stage", sort=False).agg(
        rounds=("runs", "size"), settings=("settings", "sum"), runs=("runs", "sum"), failed=("failed", "sum")
    )
    used = f"{tuning.stages['runs'].sum():,} runs of a budget of {tuning.budget:,}."
    with page.folded("What each stage did"):
        page.table(stages.assign(purpose=stages.index.map(_PURPOSES)).reset_index(), used)
    page.closing(failures_display(tuning.failures), tuning.failed_runs, tuning.provenance)
    return page.write()


def _content(tuning: TuningFindings) -> dict[str, Any]:
    evidence = tuning.factors.to_dict("index")
    for name, curve in tuning.curves.items():
        evidence[name]["curve"] = curve.to_dict("list")
    return {
        "parameters": tuning.parameters,
        "fixed": tuning.fixed,
        "response": tuning.response,
        "goal": "maximize" if tuning.maximize else "minimize",
        "baseline": tuning.baseline,
        "gain": asdict(tuning.gain),
        "against_baseline": asdict(tuning.against_baseline),
        "failures": {"runs": tuning.pick_runs, "failed": tuning.pick_failed, "never_failed": tuning.never_failed},
        "confirmation": asdict(tuning.confirmation),
        "baseline_confirmation": asdict(tuning.baseline_confirmation),
        "held_out_instances": tuning.held_out,
        "evidence": evidence,
        "curves_in_per_cent": tuning.curves_in_per_cent,
        "warnings": all_notes(tuning),
        "budget": tuning.budget,
        "stages": tuning.stages.to_dict("records"),
    }
