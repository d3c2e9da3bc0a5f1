"""From a table and what the user stated to one result, with the other readings under which the advice differs."""

import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

from userfiles.errors import InputError

from .apply.reading import Reading
from .apply.runs import apply
from .exports.recognise import adapted
from .guess.draft import Doubt, Draft
from .guess.propose import propose
from .load.table import Table
from .load.tidy import tidy
from .names import Hint
from .question import OtherReading, Question, column_summary
from .spec import Spec, command_words

Result = TypeVar("Result")

MOST_READINGS = 4
"""A question, or a verdict, shows at most so many."""
_MOST_TRIED, _MOST_ROWS_TRIED = 8, 200_000
"""At most so many other readings are analysed, with so many rows in all."""


class Judge(NamedTuple, Generic[Result]):
    """What a command does with a reading."""

    result: Callable[[Reading, Spec], tuple[Result, Spec]]
    """From it and what was stated. It may put the complete spec right, or raise a further doubt."""
    agree: Callable[[Result, Result, Collection[str]], bool]
    """Whether the significant advice is the same, but for these factors."""
    advice: Callable[[Result], str]
    words: Sequence[str]
    """The command's options that have no bearing on the reading."""
    known: Mapping[str, Hint] = {}
    """What those say of columns."""


@dataclass(frozen=True)
class Answer(Generic[Result]):
    result: Result
    reading: Reading
    draft: Draft
    command: list[str]
    assumed: tuple[tuple[Doubt, str], ...] = ()
    """The doubts on the way here, each with the answer that was taken."""

    @property
    def notes(self) -> list[str]:
        return [doubt.note for doubt, _ in self.assumed if doubt.note]


@dataclass
class Readings(Generic[Result]):
    """All that follows from one table and one set of options."""

    frame: pd.DataFrame = field(repr=False)
    stated: Spec
    judge: Judge[Result]

    @cached_property
    def _cells(self) -> Table:
        return tidy(self.frame, "instance" if self.stated.comparing else "row name")

    @cached_property
    def answer(self) -> Answer[Result]:
        """That of the likeliest reading. It raises a `Question` where that is not safe to assume."""
        answer = self._likeliest(self.stated)
        if fork := self._fork(answer):
            raise self._question(*fork)
        return answer

    def _likeliest(self, stated: Spec) -> Answer[Result]:
        try:
            return self._analysed(stated)
        except Doubt as raised:
            doubt = raised
        refusals = list[InputError]()
        for condition, own in list(doubt.answers.items())[:MOST_READINGS]:
            try:
                found = self._likeliest(own)
                return replace(found, assumed=((doubt, condition), *found.assumed))
            except InputError as refusal:
                refusals.append(refusal)
        raise refusals[0] if refusals else InputError(f"{self._cells}: {doubt}")

    def _analysed(self, stated: Spec) -> Answer[Result]:
        cells, spec, tool = adapted(self._cells, stated)
        draft = Draft(stated, spec, tool, may_ask=self.stated.factors is None, known=dict(self.judge.known))
        if stated.guess:
            propose(cells, draft)
        reading = apply(cells, draft.spec, tool)
        roles = {
            name: draft.unused.get(name, role) if role == "not named" else role for name, role in reading.roles.items()
        }
        reading = replace(reading, roles=roles, notes=[*draft.notes, *reading.notes])
        result, spec = self.judge.result(reading, stated)
        words = [*cells.source.words, *command_words(**spec.arguments()), *self.judge.words]
        return Answer(result, reading, draft, ["doe", "compare" if stated.comparing else "analyze", *words])

    def _fork(self, answer: Answer[Result]) -> tuple[Doubt, dict[str, Answer[Result]]] | None:
        """The first doubt that matters, with the result of each of its answers."""
        for i, (doubt, taken) in enumerate(answer.assumed):
            offered, found = (
                list(doubt.answers.items())[:MOST_READINGS],
                {taken: replace(answer, assumed=answer.assumed[i + 1 :])},
            )
            found |= {key: own for key, stated in offered if key != taken and (own := self._tried(stated))}
            differ = any(not self.judge.agree(answer.result, each.result, ()) for each in found.values())
            if differ or (doubt.always and len(found) > 1) or (doubt.refusal_counts and len(found) < len(offered)):
                return doubt, found
        return None

    def _tried(self, stated: Spec) -> Answer[Result] | None:
        try:
            return self._likeliest(stated)
        except InputError:
            return None

    def _question(self, doubt: Doubt, answers: dict[str, Answer[Result]]) -> Question:
        """A further doubt has a command for each answer where there is room. Otherwise its likeliest is named."""
        doubts, branches, room = [doubt], dict[str, Answer[Result]](), MOST_READINGS - len(answers)
        for condition, answer in answers.items():
            further, ways = self._fork(answer) or (doubt, {"": answer})
            ways = ways if len(ways) - 1 <= room else dict([next(iter(ways.items()))])
            doubts, room = [*doubts, further], room - (len(ways) - 1)
            branches |= {", and ".join(filter(None, [condition, key])): each for key, each in ways.items()}
        reasons = "\n".join(dict.fromkeys(map(str, doubts)))
        table = column_summary(
            next(iter(branches.values())).reading, {name for each in doubts for name in each.columns}
        )
        readings = [
            (f"If {key}, this gives {self.judge.advice(each.result)}:", each.command) for key, each in branches.items()
        ]
        return Question(f"{self._cells}: {reasons}\n\n{table}\n\nRun the command for what you mean.", readings)

    def about(self) -> dict[str, Any]:
        """The fields of a result that say how its table was read."""
        answer = self.answer
        return {
            "provenance": {"Command": shlex.join(answer.command)},
            "assumed_goal": answer.reading.tool.name if answer.draft.assumes_the_goal else "",
            "find_other_readings": self._others if answer.draft.alternatives else list,
        }

    def _others(self) -> list[OtherReading]:
        """The likely readings that give other advice, and then any that changes advice which is significant."""
        answer, judge, found = self.answer, self.judge, dict[str, OtherReading]()
        alternatives = sorted(answer.draft.alternatives, key=lambda each: not each.likely)[:_MOST_TRIED]
        for i, (condition, stated, likely, about) in enumerate(alternatives, start=1):
            if i * len(answer.reading.status) > _MOST_ROWS_TRIED:
                found |= {condition: OtherReading(condition, self._added(stated), None, None)} if likely else {}
            elif other := self._tried(stated):
                advice = judge.advice(other.result)
                if advice != judge.advice(answer.result) and (
                    likely or not judge.agree(answer.result, other.result, about)
                ):
                    found.setdefault(
                        advice,
                        OtherReading(condition, self._added(other.draft.stated), advice, shlex.join(other.command)),
                    )
        return list(found.values())[:MOST_READINGS]

    def _added(self, stated: Spec) -> str:
        before, after = self.stated.arguments(), stated.arguments()
        added = {name: own for name, own in after.items() if own != before[name]}
        more = {name: [each for each in after[name] if each not in before[name]] for name in ("where", "ok", "failed")}  # type: ignore[union-attr, operator]
        return shlex.join(command_words(**(added | more)))
