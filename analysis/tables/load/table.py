"""A table's cells, with what is known of where they came from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from userfiles.errors import InputError, suggestion
from userfiles.names import split_names


@dataclass(frozen=True, kw_only=True)
class Source:
    name: str = "The table"
    words: Sequence[str] = ("TABLE",)
    """What opens it on the command line."""
    notes: Sequence[str] = ()
    namesakes: Sequence[str] = ()
    """Columns that the file gives one name."""
    marks: Sequence[str] = ()
    """The decimal marks that the file shows."""
    file_column: str | None = None
    """The column that was added to tell several files apart."""
    row_names: str = ""
    """The cells of a first column with no name, with NUL between them: pandas would copy a list at every step."""
    stacked: Mapping[str, str] = field(default_factory=dict)
    """For a column that was stacked from several, the column that has each cell's old header."""


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame
    """Its index has each row's line."""
    source: Source = field(default_factory=Source)

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        """From a user's DataFrame, which `for_the_user` may have made."""
        own, frame = frame.attrs, frame.copy(deep=False)
        frame.attrs = {}
        return cls(frame, Source(**own["dpso-doe"]) if "dpso-doe" in own else Source())

    def for_the_user(self) -> pd.DataFrame:
        """A plain DataFrame has no other place for its source than `attrs`, which must be fit for JSON."""
        frame = self.frame.copy(deep=False)
        frame.attrs = {"dpso-doe": vars(self.source)}
        return frame

    def __str__(self) -> str:
        return self.source.name

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def file_column(self) -> str | None:
        return self.source.file_column if self.source.file_column in self.frame else None

    def holding(self, frame: pd.DataFrame) -> Self:
        return replace(self, frame=frame)

    def changing(self, names: Iterable[str], change: Callable[[pd.Series], pd.Series]) -> Self:
        """`change` gives back a column that it leaves as it is."""
        columns = {name: self.frame[name] for name in names}
        changed = {name: new for name, old in columns.items() if (new := change(old)) is not old}
        return self.holding(self.frame.assign(**changed).copy()) if changed else self

    def without(self, names: Sequence[str]) -> Self:
        return self.holding(self.frame.drop(columns=list(names)).copy()) if names else self  # in one piece again

    def noting(self, note: str) -> Self:
        return replace(self, source=replace(self.source, notes=[*self.source.notes, note]))

    def line(self, row: int) -> str:
        return f"{self.frame.index.name or 'row'} {self.frame.index[row]}"

    def cell(self, row: int, column: str) -> str:
        if (header := self.source.stacked.get(column)) in self.frame.columns:
            column = self.frame[header].iloc[row]
        return f"{self.line(row)}, column {column!r}"

    def place(self, row: int, column: str) -> str:
        return f"{self}, {self.cell(row, column)}"

    def has(self, name: str) -> bool:
        return bool(self._named(name))

    def find(self, name: str) -> str:
        """The column with this name, in any letter case. `mean` also finds `stats.mean`."""
        found = self._named(name)
        if len(found) > 1:
            raise InputError(f"{self} has {len(found)} columns named {name!r}. Rename all but one.")
        if not found:
            raise InputError(f"{self} has no column {name!r}. {suggestion(name, self.names)}")
        return found[0]

    def find_all(self, names: Iterable[str]) -> list[str]:
        """Each of the `names` may hold several, with commas between them."""
        return [self.find(name) for name in split_names(names, self.names)]

    def present(self, names: Iterable[str]) -> list[str]:
        """As `find_all`, passing over those that it lacks."""
        return [self.find(name) for name in split_names(names, self.names) if self.has(name)]

    def _named(self, name: str) -> list[str]:
        names, folded = self.names, name.strip().casefold()
        found = [own for own in names if own == name] or [own for own in names if own.casefold() == folded]
        nested = [] if found else [own for own in names if own.endswith(f".{name}")]
        return found or [own for own in nested if own.count(".") == min(each.count(".") for each in nested)]
