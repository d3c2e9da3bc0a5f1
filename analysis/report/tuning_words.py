"""A tuning as people read it."""

import math

import pandas as pd

from ..formats import interval, joined, p_value, setting
from ..models.anova import ALPHA
from ..models.layout import label
from ..verdict.tuning import TuningFindings


def summary(tuning: TuningFindings) -> list[str]:
    """The answer in plain words, a sentence or two to an item."""
    goal, mean = "maximise" if tuning.maximize else "minimise", tuning.confirmation
    lines = [f"To {goal} {tuning.response}, use {setting(tuning.parameters)}.", _verdict(tuning)]
    if not math.isnan(mean.mean):
        where = f"{tuning.held_out} held-out instances" if tuning.held_out else "fresh seeds"
        lines.append(f"On {where} its mean {tuning.response} is {interval(mean.mean, mean.low, mean.high)}.")
    ranked = tuning.factors.sort_values("importance", ascending=False)
    if len(clear := ranked.index[ranked["p_holm"] < ALPHA]):
        lines.append(f"Clear effect in the screening (Holm's p < {ALPHA}): {joined(clear)}.")
    else:
        lines.append("No factor had a clear effect in the screening, so read the importances with care.")
    if leading := [f"{name} ({share:.0%})" for name, share in ranked["importance"].head(4).items() if share >= 0.1]:
        lines.append(f"Round the pick, the model finds most at stake in {joined(leading)}.")
    return lines


def _verdict(tuning: TuningFindings) -> str:
    gain = tuning.gain
    baseline = "the baseline" if tuning.baseline_given else "the baseline (the centre of the ranges)"
    if tuning.parameters == tuning.baseline:
        return f"That is {baseline}: nothing was found that beats it."
    if math.isnan(gain.low):
        return f"Too few pairs of fresh runs worked to measure a gain over {baseline}."
    size = interval(gain.mean, gain.low, gain.high)
    size += f", with a 95% interval from {gain.runs - gain.failed} fresh pairs of runs"
    if gain.low > 0:
        return f"It beats {baseline} by {size}."
    return f"It {'is worse than' if gain.high < 0 else 'cannot be told from'} {baseline}: the gain is {size}."


def all_notes(tuning: TuningFindings) -> list[str]:
    notes = [
        f"The best {name} lies at the {edge} edge of its range. Widen the range if it can go further."
        for name, edge in tuning.factors["edge"].items()
        if edge
    ]
    if failed := tuning.stages["failed"].sum():
        notes.append(
            f"{failed:,} of {tuning.stages['runs'].sum():,} runs failed or timed out. The search steered away "
            "from them as from very bad results, and the curves show that."
        )
    for who, fresh in (("pick", tuning.confirmation), ("baseline", tuning.baseline_confirmation)):
        if fresh.failed:
            notes.append(f"The {who} failed in {fresh.failed} of its {fresh.runs} fresh runs.")
    return notes


def factors_display(tuning: TuningFindings) -> pd.DataFrame:
    names = tuning.factors.sort_values("importance", ascending=False, kind="stable").index
    return pd.DataFrame(
        {
            "factor": names,
            "pick": [label(tuning.parameters.get(name, "(inactive)")) for name in names],
            "baseline": [label(tuning.baseline.get(name, "(inactive)")) for name in names],
            "importance": [f"{share:.0%}" for share in tuning.factors["importance"][names]],
            "p screening": list(map(p_value, tuning.factors["p_screening"][names])),
            "p Holm": list(map(p_value, tuning.factors["p_holm"][names])),
        }
    )
