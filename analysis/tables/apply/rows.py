"""Keeping some rows: those that `--where` names, and those of one measure."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from userfiles.errors import InputError, listing, suggestion
from userfiles.names import folded, split_names
from userfiles.numbers import parse_number
from userfiles.outcomes import outcome_of

from ...model.layout import label
from ...model.strata import constant_within
from ..guess.doubt import Doubt
from ..guess.profiles import Profile
from ..load.values import codes_of, find_column, has_column, is_text, numbers_in, retyped, source
from ..names import higher_sounds_better, hint, names_a_result
from ..spec import Options

_MOST_MEASURES = 12
_OTHER_SCALE = 10
"""Values are of different measures if all of one kind are so many times those of another."""


def condition(frame: pd.DataFrame, text: str) -> tuple[str, bool, str]:
    """The column, whether it is to equal the value, and the value. Either may hold an equals sign."""
    splits = [
        (text[: each.start()].strip(), each[0] == "=", text[each.end() :].strip()) for each in re.finditer("!?=", text)
    ]
    if not splits or not splits[0][0] or text[: text.index("=")].endswith(("<", ">")):
        raise InputError(f'--where is {text!r}. Give a column and a value, as in --where "metric=error" or "n!=10".')
    return next((each for each in splits if has_column(frame, each[0])), splits[0])


def kept_rows(frame: pd.DataFrame, conditions: Sequence[str], patient: bool) -> tuple[pd.DataFrame, list[str]]:
    """Several values for one column keep the rows of each. If `patient`, it returns conditions on unknown columns."""
    waiting = [text for text in conditions if patient and not has_column(frame, condition(frame, text)[0])]
    wanted, kept = dict[str, np.ndarray](), np.ones(len(frame), bool)
    for name, equal, value in (condition(frame, text) for text in conditions if text not in waiting):
        rows = _rows_with(frame, column := find_column(frame, name), value)
        if equal:
            wanted[column] = wanted.get(column, False) | rows
        else:
            kept &= ~rows
    kept = np.all([kept, *wanted.values()], axis=0)
    if not kept.any():
        raise InputError(f"{source(frame)} has no row with {' and '.join(conditions)}. Remove one --where.")
    return frame if kept.all() else retyped(frame[kept]), waiting


def _rows_with(frame: pd.DataFrame, name: str, value: str) -> np.ndarray:
    codes, levels = pd.factorize(frame[name])
    texts, number = [*(label(level).strip() for level in levels.tolist()), ""], parse_number(value)
    found = [text == value for text in texts]
    if not any(found):
        found = [
            folded(text) == folded(value) or (number is not None and parse_number(text) == number) for text in texts
        ]
    if not (rows := np.array(found)[codes]).any():
        raise InputError(
            f"{source(frame)}: no row has {value!r} in the column {name!r}. {suggestion(value, texts[:-1][:500])}"
        )
    return rows


def check_one_measure(frame: pd.DataFrame, profile: Profile, options: Options) -> None:
    """A column that says what each row's value measures must never be averaged over."""
    named = {name.casefold() for name in (*split_names(options.named, frame.columns), *options.settled)}
    response = next(
        (find_column(frame, each.response) for each in options.goals if has_column(frame, each.response)), None
    )
    for name in frame:
        is_parameter = profile.prefix and name.startswith(profile.prefix)
        if name.casefold() in named or name == response or is_parameter or not is_text(frame[name]):
            continue
        levels = [label(level) for level in frame[name].dropna().unique()[: _MOST_MEASURES + 1]]
        if not 1 < len(levels) <= len(frame) / 2 or not _says_the_measure(frame, name, levels, profile, response):
            continue
        is_the_instances = options.comparing and _goes_with_the_instance(frame, name)
        if not is_the_instances or len(set(map(higher_sounds_better, levels))) > 1:
            raise _which_measure(name, levels, options, is_the_instances)


def _which_measure(name: str, levels: list[str], options: Options, is_the_instances: bool) -> Doubt:
    answers = {}
    for level in levels[:_MOST_MEASURES]:
        own, higher = options.keeping(f"{name}={level}"), higher_sounds_better(level)
        answers[f"you mean {level}" + (", and higher is better" if higher else "")] = replace(
            own, maximize=options.maximize or higher
        )
    if is_the_instances:
        answers["each instance has its own, and all point the same way"] = options.ignoring([name])
    if options.factors is None and not options.comparing:
        answers[f"{name} is a factor"] = options.settling([name], "factor")
    reason = f"{name!r} seems to say what each value measures ({listing(levels, 4)}), and those cannot be averaged."
    return Doubt(reason, answers, [name], always=True, refusal_counts=True)


def _goes_with_the_instance(frame: pd.DataFrame, name: str) -> bool:
    """Ranks are taken within an instance, so its measure need not be that of the others."""
    instances = (codes_of(frame[each]) for each in frame if hint(each) == "instance")
    return any(constant_within(codes_of(frame[name]), codes) for codes in instances)


def _says_the_measure(
    frame: pd.DataFrame, name: str, levels: list[str], profile: Profile, response: str | None
) -> bool:
    own = profile.hint(name) or hint(name)
    if own == "measure" or "train" in map(str.casefold, levels):
        return own == "measure" or all(map(names_a_result, levels)) or len(levels) <= 3
    if own in ("algorithm", "instance", "seed") or (response or "value").casefold() != "value":
        return False
    if profile.tool or any(map(outcome_of, set(levels) - {"error"})):
        return False
    if sum(map(names_a_result, levels)) > max(len(levels) / 2, 1):
        return True
    if response is None:
        return False
    sizes = pd.Series(np.abs(numbers_in(frame, response))).groupby(frame[name].to_numpy())
    return bool(sizes.min().max() > _OTHER_SCALE * sizes.max().min() > 0)
