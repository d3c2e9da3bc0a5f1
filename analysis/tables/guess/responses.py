"""The responses: their columns, whether higher is better, and the warnings about them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from userfiles.errors import InputError, listing
from userfiles.names import name_words, split_names

from ...model.layout import label
from ..apply.runs import Runs
from ..load.values import blank_cells, column_of, find_column, has_column, is_text, source
from ..names import SPREADS, SUMMARIES, higher_sounds_better, hint, names_a_result, names_effort
from ..spec import Goal, Options
from .doubt import Doubt

_MOST_OFFERED = 6
"""A question offers at most so many columns as the response."""
_MOST_LEVELS, _SURVIVOR_ALPHA = 50, 0.1
"""Blank responses are tested for gathering at one level in factors with up to so many, at this significance."""
_VARIED, _VARIED_EFFORT = 2, 3
"""A column varies like a result if it has fewer rows than this for each value: any column, and one of effort."""


class Goals(NamedTuple):
    maximize: dict[str, bool]
    columns: list[str]
    """Each response's column, once."""
    stated: list[Goal]


def parse_goals(frame: pd.DataFrame, response: Iterable[str] | Mapping[str, str]) -> list[Goal]:
    """From names, each with :min or :max if the user likes; or from a mapping to "minimize" or "maximize"."""
    if isinstance(response, Mapping):
        for name, goal in response.items():
            if goal not in ("minimize", "maximize"):
                raise InputError(f"The goal of {name!r} is {goal!r}. Give 'minimize' or 'maximize'.")
        return [Goal(name, goal == "maximize") for name, goal in response.items()]
    goals = []
    for text in response:
        stated = None if text in frame else re.fullmatch(r"(?is)(.+):\s*(min|max)(?:imi[sz]e)?", text)
        goals.append(Goal(stated[1], stated[2].lower() == "max") if stated else Goal(text))
    return goals


def find_goals(runs: Runs) -> Goals:
    frame, options, maximize = runs.frame, runs.options, {}
    if not options.goals:
        raise _which_response(runs)
    for goal in options.goals:
        derived = column_of(frame, goal.response) != goal.response
        if not derived and not has_column(frame, goal.response):
            _check_statistics(frame, goal, options)
        name = goal.response if derived else find_column(frame, goal.response)
        maximize[name] = not derived and (options.maximize if goal.maximize is None else goal.maximize)
        if goal.maximize is None and not options.maximize and re.fullmatch(runs.profile.higher_is_better, name):
            answers = {
                words: replace(options, goals=[Goal(name, higher) if each is goal else each for each in options.goals])
                for words, higher in (("higher is better", True), ("lower is", False))
            }
            raise Doubt(f"{runs.profile.tool}'s scores are higher for better models.", answers, always=True)
    columns = list(dict.fromkeys(column_of(frame, name) for name in maximize))
    return Goals(maximize, columns, [Goal(*each) for each in maximize.items()])


def _check_statistics(frame: pd.DataFrame, goal: Goal, options: Options) -> None:
    """The table may have the mean or the best of a response in its place."""
    own = set(name_words(goal.response))
    names = [name for name in frame if own and own < set(name_words(name)) <= own | (SUMMARIES - SPREADS)]
    answers = {
        f"you mean {name}": replace(
            options, goals=[goal._replace(response=name) if each is goal else each for each in options.goals]
        )
        for name in names
    }
    if answers:
        raise Doubt(f"It has several columns of {goal.response}: {listing(names)}.", answers, names, always=True)


def _measured_columns(frame: pd.DataFrame, options: Options) -> list[str]:
    """The columns of numbers that vary, have no role yet, and are not named like a part of the design."""
    free = [name for name in frame if name not in split_names(options.named, frame.columns) and name != "status"]
    numeric = [
        name
        for name in free
        if not is_text(frame[name]) and hint(name) not in ("label", "seed", "fold", "instance", "size")
    ]
    return [name for name in numeric if not pd.api.types.is_bool_dtype(frame[name]) and frame[name].nunique() > 1]


def _likely_responses(frame: pd.DataFrame, options: Options) -> list[str]:
    numeric = _measured_columns(frame, options)
    names = [
        name for name in numeric if names_a_result(name) or frame[name].nunique() > len(frame) / _VARIED
    ] or numeric
    return [
        name for name in names if not names_effort(name) or frame[name].nunique() > len(frame) / _VARIED_EFFORT
    ] or names


def _which_response(runs: Runs) -> InputError:
    frame, options = runs.frame, runs.options
    names = _likely_responses(frame, options)
    if not options.comparing or not 0 < len(names) <= _MOST_OFFERED:
        wanted = "analyse with --response"
        if options.comparing:
            wanted = "compare with --response, or a column for each algorithm with --algorithms A,B"
        return InputError(f"Name the column to {wanted}. {source(frame)} has: {listing(frame.columns, 40)}.")
    answers = {}
    for name in names:
        if higher_sounds_better(name) and not options.maximize:
            answers[f"a higher {name} is better"] = replace(options, goals=[Goal(name, True)])
        answers[f"a {'higher' if options.maximize else 'lower'} {name} is better"] = replace(
            options, goals=[Goal(name, options.maximize)]
        )
    reason = f"Any of {listing(names)} could be the result." if len(names) > 1 else f"Is a higher {names[0]} better?"
    return Doubt(reason, answers, names, always=True)


def response_notes(frame: pd.DataFrame, goals: Goals, factors: list[str], status: pd.Series, runs: Runs) -> list[str]:
    notes, first, options = [], goals.columns[0], runs.options
    unstated = [
        name
        for (name, higher), goal in zip(goals.maximize.items(), options.goals, strict=False)
        if not higher and goal.maximize is None
    ]
    if options.comparing:
        sounds_so = higher_sounds_better(f"{first} {source(frame).rpartition('/')[2]}")
        return ["Lower values count as better. If higher is better, pass --maximize."] if unstated and sounds_so else []
    if runs.profile.adaptive:
        notes.append(
            f"{runs.profile.tool} can choose each run by the results so far. If it did, the runs are no designed "
            "experiment: the p-values and intervals are too optimistic, and only describe these runs."
        )
    for name in unstated:
        if higher_sounds_better(name) or runs.profile.tool == "Optuna":
            notes.append(f"{name} is minimised. If higher is better, pass --maximize, or write {name}:max.")
    stem = re.fullmatch(r"(.*\D)\d{1,3}", first)
    siblings = [name for name in frame if stem and re.fullmatch(rf"{re.escape(stem[1])}\d+", name)]
    if len(siblings) > 1 and not set(siblings) <= set(goals.columns):
        notes.append(f"If {listing(siblings, 4)} are replicates, use them all: --replicates {','.join(siblings)}.")
    return notes + _survivors(frame, factors, first, blank_cells(frame[first]) & (status == "ok").to_numpy())


def _survivors(frame: pd.DataFrame, factors: list[str], response: str, blank: np.ndarray) -> list[str]:
    """A warning for a level at which the response is blank significantly more often (Fisher's exact test)."""
    notes = []
    for name in factors if blank.sum() > 1 else ():
        counts = pd.Series(blank).groupby(frame[name].to_numpy(), sort=False).agg(["size", "sum"])
        if len(counts) > _MOST_LEVELS:
            continue
        p = stats.hypergeom.sf(counts["sum"] - 1, len(blank), blank.sum(), counts["size"])
        if min(p) < _SURVIVOR_ALPHA / max(len(counts) - 1, 1):
            level, (runs, missing) = counts.index[np.argmin(p)], counts.iloc[np.argmin(p)]
            notes.append(
                f"{response} is blank in {missing:,} of the {runs:,} runs with {name} = {label(level)}, and in "
                f"{blank.sum() - missing:,} of the other {len(blank) - runs:,}. If those runs failed, that level "
                "is judged on its survivors alone and looks too good. Write `failed` or `timeout` in their cells."
            )
    return notes
