"""A tuning as people read it."""

import math
from functools import partial
from typing import Any

import pandas as pd

from userfiles.errors import listing

from ...formats import counted, interval, joined, number, p_value, setting
from ...model.layout import label
from ...model.significance import ALPHA
from ...verdict.tuning import TuningFindings
from ..confirmation_words import advice, failure_rate, fresh_mean, limit_sentences, transform_sentence
from . import front_words

_MANY_FACTORS = 12
"""Among more, a setting is given by its changes to the baseline, and the terminal and figures show the main ones."""
_MOST_NAMED = 20
_MOST_LEADING, _LEADING_SHARE = 4, 0.1
"""The summary names up to this many factors, each with at least this importance."""


def described(tuning: TuningFindings, parameters: dict[str, Any]) -> str:
    if len(parameters) <= _MANY_FACTORS:
        return setting(parameters)
    changes = changes_of(tuning, parameters)
    if not changes:
        return "every factor as it is"
    named = setting(dict(list(changes.items())[:_MOST_NAMED]))
    more = len(changes) - _MOST_NAMED
    return f"the baseline with {named}" + (f" and {counted(more, 'more change')} (see pick.json)" if more > 0 else "")


def changes_of(tuning: TuningFindings, parameters: dict[str, Any]) -> dict[str, Any]:
    """The factors that differ from the baseline, the most important first."""
    names = [name for name in by_importance(tuning) if name in parameters]
    return {
        name: parameters[name]
        for name in names
        if name not in tuning.baseline or parameters[name] != tuning.baseline[name]
    }


def by_importance(tuning: TuningFindings) -> list[str]:
    return list(tuning.factors.sort_values("importance", ascending=False, kind="stable").index)


def best_so_far(tuning: TuningFindings) -> str:
    if front := tuning.front:
        pick = described(tuning, tuning.parameters)
        return f"The front so far, unconfirmed, has {counted(front.count, 'setting')}. The most balanced is {pick}."
    which = "the baseline, " if tuning.parameters == tuning.baseline else ""
    unmet = f" It is not shown to meet {joined(tuning.unmet_limits)}." if tuning.unmet_limits else ""
    best = f"Best stored setting for {tuning.objective}" if tuning.asked_again else "Best so far"
    return f"{best}, unconfirmed: {which}{described(tuning, tuning.parameters)}.{unmet}"


def _unfinished(tuning: TuningFindings) -> str:
    why = "The tuning has not finished, so no gain is measured. The command that started it resumes it."
    if tuning.by_hand:
        why = "Ask for more to improve it. The best of many looks better than it is, so run it again to confirm it."
    elif tuning.asked_again:
        why = (
            "They were chosen for another question, and the best of many looks better than it is. Run it again to "
            "confirm it."
        )
    elif tuning.out_of_time:
        why = f"Time ran out before fresh runs could measure a gain; a larger {tuning.time_limits} goes on from here."
    return f"It rests on {counted(int(tuning.stages['runs'].sum()), 'run')}. {why}"


def _verdict(tuning: TuningFindings) -> list[str]:
    stand_in = "the centre of the ranges" if tuning.baseline_is_centre else "a random setting: the centre is forbidden"
    baseline = "the baseline" if tuning.baseline_given else f"the baseline ({stand_in})"
    where = "the confirming runs" if tuning.deterministic else "fresh seeds"
    where = counted(tuning.held_out, "held-out instance") if tuning.held_out else where
    if tuning.front:
        lines = front_words.sentences(tuning.front, partial(described, tuning), baseline, where)
        return lines + (limit_sentences(tuning.limits) if tuning.confirmed else [_unfinished(tuning)])
    if tuning.against_baseline is None:
        return [best_so_far(tuning), _unfinished(tuning)]
    maximize, kept = tuning.maximize and tuning.normalize == "none", tuning.parameters == tuning.baseline
    aim, in_words = tuning.response if tuning.transform else tuning.objective, partial(described, tuning)
    lines = advice(aim, maximize, tuning.parameters, tuning.against_baseline, baseline, in_words, tuning.limits)
    lines += limit_sentences(tuning.limits)
    if tuning.transform:
        lines.append(transform_sentence(tuning.response, tuning.transform))
    if tuning.normalize == "rank":
        lines.append("Gains are in ranks among the runs on an instance, from 0 for the best to 1 for the worst.")
    if tuning.normalize == "gap":
        lines.append("Gaps and gains are in per cent of the best run on each instance.")
    lines.append(fresh_mean(tuning.confirmation, tuning.measured, "the baseline" if kept else "the pick", where))
    if not kept and not math.isnan(tuning.baseline_confirmation.mean):
        lines[-1] += f" The baseline's is {number(tuning.baseline_confirmation.mean)}."
    return lines + _stopping(tuning)


def _stopping(tuning: TuningFindings) -> list[str]:
    if tuning.stop_at is None:
        return []
    aim = f"stop_at = {tuning.stop_at:g}"
    if not tuning.stopped_early:
        return [f"The search ended without being sure of reaching {aim}."]
    short = (tuning.confirmation.mean - tuning.stop_at) * (-1 if tuning.maximize else 1) > 0
    return [f"The search stopped on reaching {aim}" + (", but the fresh runs fall short of it." if short else ".")]


def _other_responses(tuning: TuningFindings) -> list[str]:
    means = [
        f"{name} is {number(pick)}"
        + ("" if tuning.parameters == tuning.baseline or math.isnan(usual) else f" (the baseline's {number(usual)})")
        for name, pick, usual in tuning.other_responses.itertuples()
        if not math.isnan(pick)
    ]
    where = f"In that setting's {counted(tuning.pick_runs, 'run')}" if tuning.asked_again else "At that setting"
    return [f"{where} the mean {joined(means)}."] if means and not tuning.front else []


def _disasters(tuning: TuningFindings) -> list[str]:
    if not (found := tuning.disasters):
        return []
    seen = (
        f"{found.count:,} of {found.runs:,} runs blew up: they were worse than their setting's usual "
        f"{tuning.objective}, by {number(found.size, 3)} on average."
    )
    if found.factors:
        chances = (f"{number(100 * each, 2)}%" for each in (found.at_the_pick, found.highest))
        return [
            f"{seen} That may depend on {joined(found.factors)}, which counts in the advice. The chance is about "
            f"{next(chances)} at the pick, and up to {next(chances)} among the settings that were run."
        ]
    in_the_long_run = (
        f"In the long run they cost any setting {number(found.size * found.at_the_pick, 3)}; a mean of a few runs has "
        "only those that it met."
    )
    lines, gain = (
        [
            f"{seen} The runs do not show that any factor changes that chance, so it is taken as equal. "
            + in_the_long_run
        ],
        tuning.gain,
    )
    if (
        tuning.against_baseline
        and tuning.normalize == "none"
        and gain.low < tuning.against_baseline.measured.low
        and tuning.parameters != tuning.baseline
    ):
        lines[0] += (
            f" If it differs by as much as the fresh runs could miss, the gain in the mean lies anywhere from "
            f"{number(gain.low, 3)} to {number(gain.high, 3)}."
        )
    return lines


def summary(tuning: TuningFindings) -> list[str]:
    lines = _verdict(tuning) + _other_responses(tuning) + _disasters(tuning)
    lines += failure_rate(tuning.pick_failed, tuning.pick_runs, tuning.never_failed, partial(described, tuning))
    ranked = tuning.factors.sort_values("importance", ascending=False)
    shares, of = ranked["importance"].head(_MOST_LEADING), f" for {tuning.objective}" * bool(tuning.front)
    if leading := [f"{name} ({share:.0%})" for name, share in shares.items() if share >= _LEADING_SHARE]:
        lines.append(
            f"Most important{of}, as each moves over its range with the others at the pick: {joined(leading)}."
        )
    if not tuning.explained:
        lines.append("Importances and effect curves are withheld: the model predicts runs that it has not seen badly.")
    if tuning.by_hand:  # no runs are known to be random, so nothing is tested
        return lines
    tested = ranked["p_holm"].notna()
    if len(significant := ranked.index[ranked["p_holm"] < ALPHA]):
        lines.append(f"Significant over the whole range, in the opening runs: {joined(significant)}.")
    elif tested.any():
        lines.append("No factor was significant in the opening runs.")
    if not tested.all():
        lines.append(f"Untested, as the opening runs were too few or too alike: {listing(ranked.index[~tested])}.")
    return lines


def all_notes(tuning: TuningFindings) -> list[str]:
    notes = [
        f"The best {name} lies at the {edge} edge of its range. Widen the range if it can go further."
        for name, edge in tuning.factors["edge"].items()
        if edge and not (tuning.front or tuning.unmet_limits) and not any(check.broken for check in tuning.limits)
    ]
    return tuning.warnings + notes + tuning.scoring


def main_factors(tuning: TuningFindings, most: int = _MANY_FACTORS) -> list[str]:
    """Those that the pick changes, then the most important of the others; all in order of importance."""
    names = by_importance(tuning)
    chosen = list(dict.fromkeys([*changes_of(tuning, tuning.parameters), *names]))[:most]
    return [name for name in names if name in chosen]


def step_name(changes: dict[str, Any], most: int = 3) -> str:
    more = f" and {len(changes) - most} more" if len(changes) > most else ""
    return setting(dict(list(changes.items())[:most])) + more if changes else "the baseline"


def ablation_display(tuning: TuningFindings) -> pd.DataFrame:
    steps = tuning.ablation
    table = pd.DataFrame(
        {
            "step": [step_name(changes, _MOST_NAMED) for changes in steps["changes"]],
            f"mean {tuning.measured}": list(map(number, steps["mean"])),
            "gain so far (95% CI)": ["", *map(interval, *(steps[name][1:] for name in ("gain", "low", "high")))],
            "in the pick": ["", *("yes" if kept else "no" for kept in steps["kept"][1:])],
        }
    )
    return table.assign(failed=steps["failed"]) if steps["failed"].any() else table


def factors_display(tuning: TuningFindings, names: list[str] | None = None) -> pd.DataFrame:
    names = names or by_importance(tuning)
    return pd.DataFrame(
        {
            "factor": names,
            "pick": [label(tuning.parameters.get(name, "(inactive)")) for name in names],
            "baseline": [label(tuning.baseline.get(name, "(inactive)")) for name in names],
            "importance": [f"{share:.0%}" if tuning.explained else "" for share in tuning.factors["importance"][names]],
            "p screening": list(map(p_value, tuning.factors["p_screening"][names])),
            "p Holm": list(map(p_value, tuning.factors["p_holm"][names])),
        }
    )
