"""Following each reading of a table to its advice, and asking once if they differ."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import pandas as pd

from userfiles.errors import InputError, listing

from ..model.layout import label
from .apply.reading import Reading
from .guess.doubt import Doubt
from .load.values import source
from .reader import read
from .spec import Options, command_words

Result = TypeVar("Result")

MOST_READINGS = 12
"""Beyond about so many, doubts are tried one at a time and not in every combination."""
_MOST_COLUMNS, _SAMPLES, _WIDEST_SAMPLE = 30, 4, 18


class Question(InputError):
    """Its message has a complete command for each reading."""

    def __init__(self, opening: str, readings: Sequence[tuple[str, list[str]]] = ()) -> None:
        self.opening, self.readings = opening, readings
        super().__init__("\n\n".join([opening, *(f"{text}\n  {shlex.join(words)}" for text, words in readings)]))

    def with_words(self, more: Sequence[str]) -> "Question":
        return Question(self.opening, [(text, [*words, *more]) for text, words in self.readings])


class Judge(NamedTuple, Generic[Result]):
    """What a command does with a reading."""

    result: Callable[[Reading], tuple[Result, Reading]]
    """It may put the reading right, or raise a further doubt."""
    agree: Callable[[Result, Result], bool]
    advice: Callable[[Result], str]
    words: Sequence[str]
    """The command's options that have no bearing on the reading."""


@dataclass(frozen=True)
class _Branch(Generic[Result]):
    result: Result
    reading: Reading
    asked: tuple[tuple[Doubt, str], ...] = ()
    """The doubts on the way here that matter, each with its answer."""
    notes: tuple[str, ...] = ()


class Answer(NamedTuple, Generic[Result]):
    result: Result
    command: list[str]
    notes: Sequence[str]


def settle(frame: pd.DataFrame, options: Options, judge: Judge[Result]) -> Answer[Result]:
    """The result, if every plausible reading gives the same advice. Otherwise it raises a `Question`."""

    def explore(options: Options, most: int) -> list[_Branch[Result]]:
        try:
            return [_Branch(*judge.result(read(frame, options)))]
        except Doubt as raised:
            doubt = raised
        found, refusals = dict[str, list[_Branch[Result]]](), list[InputError]()
        for answer, own in doubt.answers.items():
            try:
                found[answer] = explore(own, most // len(doubt.answers) if found else most)
            except InputError as refusal:
                refusals.append(refusal)
            if found and not most:
                break
        if not found:
            raise refusals[0] if refusals else InputError(f"{source(frame)}: {doubt}")
        first, *others = found.values()
        differ = any(not judge.agree(first[0].result, branches[0].result) for branches in others)
        if differ or (doubt.always and others) or (doubt.refusal_counts and refusals):
            return [replace(each, asked=((doubt, key), *each.asked)) for key in found for each in found[key]]
        return [replace(each, notes=(*filter(None, [doubt.note]), *each.notes)) for each in first]

    def command(branch: _Branch[Result]) -> list[str]:
        paths = frame.attrs.get("paths", "TABLE").split("\0")
        opening = command_words(sheet=frame.attrs.get("sheet"), encoding=frame.attrs.get("encoding"))
        name = "compare" if options.comparing else "analyze"
        return ["doe", name, *paths, *opening, *branch.reading.options.words(), *judge.words]

    branches = explore(options, MOST_READINGS)
    if not any(branch.asked for branch in branches):
        return Answer(branches[0].result, command(branches[0]), branches[0].notes)
    doubts = {str(doubt): doubt for branch in branches for doubt, _ in branch.asked}
    table = _columns(branches[0].reading, {name for doubt in doubts.values() for name in doubt.columns})
    readings = [
        (f"If {', and '.join(answer for _, answer in each.asked)}: {judge.advice(each.result)}.", command(each))
        for each in branches
    ]
    reasons = "\n".join(doubts)
    raise Question(f"{source(frame)}: {reasons}\n\n{table}\n\nRun the command for what you mean.", readings)


def _columns(reading: Reading, doubted: set[str]) -> str:
    """Each column with its role and its first values."""
    frame, roles = reading.shown, reading.shown_roles
    names = sorted(frame, key=lambda name: name not in doubted)[:_MOST_COLUMNS]
    rows = [("Column", "Role", "Values")]
    for name in (name for name in frame if name in names):
        values = [
            f"{each:.6g}" if isinstance(each, float) else " ".join(label(each).split())
            for each in frame[name].dropna().unique()[: _SAMPLES + 1]
        ]
        cut = [each if len(each) <= _WIDEST_SAMPLE else each[: _WIDEST_SAMPLE - 1] + "…" for each in values]
        samples = listing(cut[:_SAMPLES]) + (", …" if len(values) > _SAMPLES else "")
        rows.append((name, "?" if name in doubted else roles.get(name, "not used"), samples))
    widths = [max(len(row[i]) for row in rows) for i in range(2)]
    more = [f"  and {frame.shape[1] - len(names):,} more"] if frame.shape[1] > len(names) else []
    return "\n".join([*(f"  {name:{widths[0]}}  {role:{widths[1]}}  {rest}" for name, role, rest in rows), *more])
