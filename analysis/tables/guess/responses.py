"""The responses: their columns, whether higher is better, and whether all rows measure one thing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing
from userfiles.names import name_words
from userfiles.outcomes import outcome_of

from ...model.layout import label
from ...model.strata import constant_within
from ..apply.runs import find_goals
from ..load.table import Table
from ..load.values import codes_of, column_of, is_text, numbers_in
from ..names import SPREADS, SUMMARIES, higher_sounds_better, hint, names_a_result
from ..spec import Goal
from .draft import Alternative, Doubt, Draft

_OTHER_SCALE = 10
"""Values are of different measures if all of one kind are so many times those of another."""


def with_goals(table: Table, draft: Draft) -> list[Goal]:
    spec = draft.spec
    if not spec.goals:
        raise _which_response(table, draft)
    for goal in (goal for goal in spec.goals if spec.comparing and goal.target is not None):
        raise InputError(f"{goal} gives a target value, and a comparison has none. Add a column with the distance.")
    for goal in (goal for goal in spec.goals if not table.has(column_of(table.frame, goal.response))):
        _check_statistics(table, goal, draft)
    goals = find_goals(table, spec)
    for i, (name, *_) in enumerate(goals):
        if spec.goals[i].maximize is not None or spec.maximize or name not in table.frame:
            continue
        if draft.tool.is_maximised:
            goals[i] = Goal(name, draft.tool.is_maximised(table.frame, name))
        elif draft.tool.name and i == 0:
            draft.assumes_the_goal = True
            draft.offer(f"a higher {name} is better", replace(draft.stated, goals=[Goal(name, True), *spec.goals[1:]]))
        elif spec.comparing and higher_sounds_better(f"{name} {str(table).rpartition('/')[2]}"):
            draft.notes.append("Lower values count as better. If higher is better, pass --maximize.")
        elif higher_sounds_better(name):
            draft.notes.append(f"{name} is minimised. If higher is better, pass --maximize, or write {name}:max.")
    return goals


def _check_statistics(table: Table, goal: Goal, draft: Draft) -> None:
    """The table may have the mean or the best of a response in its place."""
    own, stated = set(name_words(goal.response)), draft.stated
    names = [name for name in table.names if own and own < set(name_words(name)) <= own | (SUMMARIES - SPREADS)]
    answers = {
        f"you mean {name}": replace(
            stated, goals=[goal._replace(response=name) if each == goal else each for each in stated.goals]
        )
        for name in names
    }
    if answers:
        raise Doubt(f"It has several columns of {goal.response}: {listing(names)}.", answers, names, always=True)


def _which_response(table: Table, draft: Draft) -> InputError:
    frame, stated = table.frame, draft.stated
    free = [name for name in frame if name not in (*table.present(stated.named), "status") and not is_text(frame[name])]
    free = [name for name in free if hint(name) not in ("label", "seed", "fold", "instance", "size", "progress")]
    free = [name for name in free if not pd.api.types.is_bool_dtype(frame[name]) and frame[name].nunique() > 1]
    names = [name for name in free if frame[name].nunique() > len(frame) / 2]
    names = names or [name for name in free if names_a_result(name)] or free
    if not stated.comparing or not names:
        wanted = "analyse with --response"
        if stated.comparing:
            wanted = "compare with --response, or a column for each algorithm with --algorithms A,B"
        return InputError(f"Name the column to {wanted}. {table} has: {listing(table.names, 40)}.")
    answers = {}
    for name in names:
        if higher_sounds_better(name) and not stated.maximize:
            answers[f"a higher {name} is better"] = replace(stated, goals=[Goal(name, True)])
        better = "higher" if stated.maximize else "lower"
        answers[f"a {better} {name} is better"] = replace(stated, goals=[Goal(name, stated.maximize)])
    reason = f"Any of {listing(names)} could be the result." if len(names) > 1 else f"Is a higher {names[0]} better?"
    return Doubt(reason, answers, names, always=True)


def check_one_measure(table: Table, draft: Draft) -> None:
    """A column that says what each row's value measures is not to be averaged over."""
    frame, stated = table.frame, draft.stated
    response = next(iter(table.present(each.response for each in stated.goals)), None)
    for name in frame.columns.drop([*table.present(stated.named), *filter(None, [response])]):
        if draft.tool.parameter(name) or name in draft.known or not is_text(frame[name]):
            continue
        if not 1 < len(levels := frame[name].dropna().unique()) <= len(frame) / 2:
            continue
        if not _says_the_measure(table, name, words := list(map(label, levels)), draft, response):
            continue
        # Ranks are taken within an instance, so its measure need not be that of the others.
        instances = (codes_of(frame[each]) for each in frame if hint(each) == "instance" and stated.comparing)
        is_the_instances = any(constant_within(codes_of(frame[name]), codes) for codes in instances)
        if is_the_instances and len(set(map(higher_sounds_better, words))) == 1:
            continue
        answers = {}
        for word in words:
            higher = higher_sounds_better(word) and not draft.tool.is_maximised
            own = replace(stated.keeping(f"{name}={word}"), maximize=stated.maximize or higher)
            answers[f"you mean {name} = {word}" + ", and higher is better" * higher] = own
        if is_the_instances:
            answers["each instance has its own, and all point the same way"] = stated.ignoring([name])
        reason = (
            f"{name!r} seems to say what each value measures ({listing(words, 4)}), and those cannot be averaged. If "
            "it is a factor, name it among the factors."
        )
        draft.ask_or_offer(Doubt(reason, answers, [name], always=True, refusal_counts=True))


def _says_the_measure(table: Table, name: str, levels: list[str], draft: Draft, response: str | None) -> bool:
    own = draft.hint(name)
    if own == "measure" or "train" in map(str.casefold, levels):
        return own == "measure" or all(map(names_a_result, levels)) or len(levels) <= 3
    if own in ("algorithm", "instance", "seed") or (response or "value").casefold() != "value":
        return False
    if draft.tool.name or any(map(outcome_of, set(levels) - {"error"})):
        return False
    if sum(map(names_a_result, levels)) > max(len(levels) / 2, 1):
        return True
    sizes = pd.Series(np.abs(numbers_in(table, response)) if response else 0.0, range(len(table.frame)))
    by_level = sizes.groupby(table.frame[name].to_numpy())
    if by_level.min().max() > by_level.max().min():
        draft.alternatives += [
            Alternative(f"you mean {name} = {each}", draft.stated.keeping(f"{name}={each}"), False) for each in levels
        ]
    return bool(by_level.min().max() > _OTHER_SCALE * by_level.max().min() > 0)
