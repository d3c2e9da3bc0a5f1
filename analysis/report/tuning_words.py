"""A tuning as people read it."""

import pandas as pd

from userfiles.errors import listing

from ..formats import counted, joined, p_value
from ..models.anova import ALPHA
from ..models.layout import label
from ..verdict.tuning import TuningFindings
from .confirmation_words import advice, failure_rate, fresh_mean


def summary(tuning: TuningFindings) -> list[str]:
    baseline = "the baseline" if tuning.baseline_given else "the baseline (the centre of the ranges)"
    where = counted(tuning.held_out, "held-out instance") if tuning.held_out else "fresh seeds"
    lines = advice(tuning.response, tuning.maximize, tuning.parameters, tuning.against_baseline, baseline)
    lines.append(
        fresh_mean(
            tuning.confirmation,
            tuning.response,
            "the baseline" if tuning.parameters == tuning.baseline else "the pick",
            where,
        )
    )
    lines += failure_rate(tuning.pick_failed, tuning.pick_runs, tuning.never_failed)
    ranked = tuning.factors.sort_values("importance", ascending=False)
    if leading := [f"{name} ({share:.0%})" for name, share in ranked["importance"].head(4).items() if share >= 0.1]:
        lines.append(f"Most important near the pick, by the fitted model: {joined(leading)}.")
    tested = ranked["p_holm"].notna()
    if len(significant := ranked.index[ranked["p_holm"] < ALPHA]):
        lines.append(f"Significant over the whole range, in the opening runs: {joined(significant)}.")
    elif tested.any():
        lines.append("No factor was significant in the opening runs, so read the importances with care.")
    if not tested.all():
        lines.append(f"Untested, as the opening runs were too few or too alike: {listing(ranked.index[~tested])}.")
    return lines


def all_notes(tuning: TuningFindings) -> list[str]:
    notes = [
        f"The best {name} lies at the {edge} edge of its range. Widen the range if it can go further."
        for name, edge in tuning.factors["edge"].items()
        if edge
    ]
    notes += tuning.scoring
    if any("no score" in note for note in tuning.scoring):
        notes.append(
            "The search took those failures for very bad results, which can show in the curves and importances."
        )
    return tuning.warnings + notes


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
