"""The one question, and the other readings that are shown beside a verdict."""

import shlex
from collections.abc import Collection, Sequence
from typing import NamedTuple

from userfiles.errors import InputError, listing

from ..model.layout import label
from .apply.reading import Reading


class Question(InputError):
    """Its message has a complete command for each reading."""

    def __init__(self, opening: str, readings: Sequence[tuple[str, list[str]]] = ()) -> None:
        self.opening, self.readings = opening, readings
        super().__init__("\n\n".join([opening, *(f"{text}\n  {shlex.join(words)}" for text, words in readings)]))

    def with_words(self, more: Sequence[str]) -> "Question":
        return Question(self.opening, [(text, [*words, *more]) for text, words in self.readings])


class OtherReading(NamedTuple):
    condition: str
    options: str
    """To add to the user's own."""
    advice: str | None
    """None if the table is too large to analyse it again unasked."""
    command: str | None

    def __str__(self) -> str:
        result = f"gives {self.advice}" if self.advice else "reads it so (not tried, as the table is large)"
        return f"If {self.condition}: `{self.options}` {result}."


def column_summary(reading: Reading, doubted: Collection[str]) -> str:
    """Each column with its role and its first values."""
    frame, roles = reading.shown, reading.shown_roles
    names = sorted(frame, key=lambda name: name not in doubted)[:30]
    rows = [("Column", "Role", "Values")]
    for name in (name for name in frame if name in names):
        values = frame[name].dropna().unique()[:5]
        texts = [f"{each:.6g}" if isinstance(each, float) else " ".join(label(each).split()) for each in values]
        samples = listing(text if len(text) <= 18 else text[:17] + "…" for text in texts[:4]) + ", …" * len(texts[4:])
        rows.append((name, "?" if name in doubted else roles.get(name, "not used"), samples))
    widths = [max(len(row[i]) for row in rows) for i in range(2)]
    more = [f"  and {frame.shape[1] - len(names):,} more"] if frame.shape[1] > len(names) else []
    return "\n".join([*(f"  {name:{widths[0]}}  {role:{widths[1]}}  {rest}" for name, role, rest in rows), *more])
