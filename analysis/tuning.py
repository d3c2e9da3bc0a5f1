"""The result of a tuning, and its report."""

import math
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .models.anova import ALPHA
from .models.layout import label
from .plots import tuning as figures
from .report import words
from .report.export import write_csv, write_json
from .report.page import Page
from .verdict.pick import Estimate

_PURPOSES = {
    "screen": "A randomised Latin hypercube over the whole space. The p-values come from here alone.",
    "search": "Each round refitted the model, and ran the settings most likely to be best.",
    "race": "The finalists met the same instances and seeds, and the model's best that did not fail won.",
    "confirm": "The pick and the baseline met fresh seeds. These runs measure the gain and chose nothing.",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuning:
    """Public: `parameters`, `baseline`, `gain`, `confirmation`, `factors`, `curves`, `stages` and the methods."""

    parameters: dict[str, Any]
    baseline: dict[str, Any]
    gain: Estimate
    """How much better the pick is than the baseline on fresh runs, with a 95% interval."""
    response: str
    confirmation: Estimate = field(repr=False)
    baseline_confirmation: Estimate = field(repr=False)
    factors: pd.DataFrame = field(repr=False)
    """By name: `importance`, `p_screening`, `p_holm`, and the `edge` of its range that a factor lies at."""
    curves: dict[str, pd.DataFrame] = field(repr=False)
    """For each active factor: `value`, and the model's `change` from the pick, from `low` to `high`."""
    stages: pd.DataFrame = field(repr=False)
    title: str = field(repr=False)
    maximize: bool = field(repr=False)
    fixed: dict[str, Any] = field(repr=False)
    baseline_given: bool = field(repr=False)
    held_out: int = field(repr=False)
    curves_in_per_cent: bool = field(repr=False)
    log_factors: list[str] = field(repr=False)
    budget: int = field(repr=False)
    failures: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    failed_runs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    provenance: dict[str, str] = field(default_factory=dict, repr=False)

    def summary(self) -> list[str]:
        """The answer in plain words, a sentence or two to an item."""
        goal, mean = "maximise" if self.maximize else "minimise", self.confirmation
        lines = [f"To {goal} {self.response}, use {words.setting(self.parameters)}.", self._verdict()]
        if not math.isnan(mean.mean):
            where = f"{self.held_out} held-out instances" if self.held_out else "fresh seeds"
            lines.append(f"On {where} its mean {self.response} is {words.interval(mean.mean, mean.low, mean.high)}.")
        ranked = self.factors.sort_values("importance", ascending=False)
        if len(clear := ranked.index[ranked["p_holm"] < ALPHA]):
            lines.append(f"Clear effect in the screening (Holm's p < {ALPHA}): {words.joined(clear)}.")
        else:
            lines.append("No factor had a clear effect in the screening, so read the importances with care.")
        if leading := [f"{name} ({share:.0%})" for name, share in ranked["importance"].head(4).items() if share >= 0.1]:
            lines.append(f"Round the pick, the model finds most at stake in {words.joined(leading)}.")
        return lines

    def _verdict(self) -> str:
        gain = self.gain
        baseline = "the baseline" if self.baseline_given else "the baseline (the centre of the ranges)"
        if self.parameters == self.baseline:
            return f"That is {baseline}: nothing was found that beats it."
        if math.isnan(gain.low):
            return f"Too few pairs of fresh runs worked to measure a gain over {baseline}."
        size = words.interval(gain.mean, gain.low, gain.high)
        size += f", with a 95% interval from {gain.runs - gain.failed} fresh pairs of runs"
        if gain.low > 0:
            return f"It beats {baseline} by {size}."
        return f"It {'is worse than' if gain.high < 0 else 'cannot be told from'} {baseline}: the gain is {size}."

    @property
    def all_notes(self) -> list[str]:
        notes = [
            f"The best {name} lies at the {edge} edge of its range. Widen the range if it can go further."
            for name, edge in self.factors["edge"].items()
            if edge
        ]
        if failed := self.stages["failed"].sum():
            notes.append(
                f"{failed:,} of {self.stages['runs'].sum():,} runs failed or timed out. The search steered away "
                "from them as from very bad results, and the curves show that."
            )
        for who, fresh in (("pick", self.confirmation), ("baseline", self.baseline_confirmation)):
            if fresh.failed:
                notes.append(f"The {who} failed in {fresh.failed} of its {fresh.runs} fresh runs.")
        return notes

    def factors_display(self) -> pd.DataFrame:
        names = self.factors.sort_values("importance", ascending=False, kind="stable").index
        return pd.DataFrame(
            {
                "factor": names,
                "pick": [label(self.parameters.get(name, "(inactive)")) for name in names],
                "baseline": [label(self.baseline.get(name, "(inactive)")) for name in names],
                "importance": [f"{share:.0%}" for share in self.factors["importance"][names]],
                "p screening": list(map(words.p_value, self.factors["p_screening"][names])),
                "p Holm": list(map(words.p_value, self.factors["p_holm"][names])),
            }
        )

    def plot_importance(self, ax: Axes | None = None) -> Axes:
        """Each factor's share of what is at stake round the pick."""
        return figures.importance(self.factors["importance"], self.factors["p_holm"] < ALPHA, ax)

    def plot_curves(self, axes: Sequence[Axes] | None = None) -> np.ndarray:
        """The model's response along each factor, the most important first, with the others at the pick."""
        order = self.factors["importance"].sort_values(ascending=False, kind="stable").index
        curves = {name: self.curves[name] for name in order if name in self.curves}
        change = f"change in {self.response}" + " (%)" * self.curves_in_per_cent
        return figures.effect_curves(curves, self.parameters, self.log_factors, change, axes)

    def write(self, folder: str | os.PathLike[str], *, figure_format: str = "png") -> Path:
        """Write the tables, figures, pick.json and report.html. Return the report's path."""
        page = Page(Path(folder), self.title, figure_format)
        write_csv(page.folder / "importance.csv", self.factors.rename_axis("factor").reset_index())
        write_json(page.folder / "pick.json", self._content())
        page.add("answer", self.summary())
        page.add("notes", self.all_notes)
        page.add("heading", "The pick")
        page.table(
            self.factors_display(),
            "Importance is a factor's share of the swing when each is moved over its range from the pick. "
            "p tests its effect over the whole space, on the screening runs alone.",
        )
        page.figure(self.plot_importance(), "importance", "Dark bars had a clear effect in the screening.")
        page.add("heading", "Effect curves")
        page.figure(
            self.plot_curves(),
            "effect-curves",
            "The model's change when one factor moves from the pick (ringed), with a 95% band. It is fitted to "
            "adaptively chosen runs, so it describes and does not test.",
        )
        page.add("heading", "What each stage did")
        stages = self.stages.groupby("stage", sort=False).agg(
            rounds=("runs", "size"), settings=("settings", "sum"), runs=("runs", "sum"), failed=("failed", "sum")
        )
        used = f"{self.stages['runs'].sum():,} runs of a budget of {self.budget:,}."
        page.table(stages.assign(purpose=stages.index.map(_PURPOSES)).reset_index(), used)
        page.closing(words.failures_display(self.failures), self.failed_runs, self.provenance)
        return page.write()

    def _content(self) -> dict[str, Any]:
        evidence = self.factors.to_dict("index")
        for name, curve in self.curves.items():
            evidence[name]["curve"] = curve.to_dict("list")
        return {
            "parameters": self.parameters,
            "fixed": self.fixed,
            "response": self.response,
            "goal": "maximize" if self.maximize else "minimize",
            "baseline": self.baseline,
            "gain": asdict(self.gain),
            "confirmation": asdict(self.confirmation),
            "baseline_confirmation": asdict(self.baseline_confirmation),
            "held_out_instances": self.held_out,
            "evidence": evidence,
            "curves_in_per_cent": self.curves_in_per_cent,
            "warnings": self.all_notes,
            "budget": self.budget,
            "stages": self.stages.to_dict("records"),
        }
