"""What can be known of a tool's export."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from userfiles.outcomes import Outcome

from .load.table import Table
from .names import Hint
from .spec import Spec


@dataclass(frozen=True)
class Tool:
    """Names of columns are regular expressions. With no `name`, it stands for a plain table."""

    name: str = ""
    marks: tuple[str, ...] = ()
    """Columns that its exports have, with values."""
    parameters: str = ""
    """The columns that were set, with the parameter's own name as the last group. No other is a factor, but `code`."""
    code: str = ""
    """The column that names what was timed."""
    response: str = ""
    """The column to take if the user names none. It is no regular expression."""
    packed: str = ""
    """The column that has that name, followed by the arguments."""
    adaptive: bool = False
    """Whether each run was chosen by the results of those before it."""
    hints: Mapping[str, Hint] = field(default_factory=dict)
    """For columns whose names would mislead."""
    statuses: Mapping[str, Outcome] = field(default_factory=dict)
    """A trial that was stopped for looking bad has failed. One that never ran says nothing about its setting."""
    is_maximised: Callable[[pd.DataFrame, str], bool] | None = None
    """Of a response. None if the file does not say."""
    adapter: Callable[[Table, Spec, "Tool"], tuple[Table, Spec]] | None = None
    """From the user's options, it gives the same table as from the complete spec that they lead to."""

    def hint(self, name: str) -> Hint | None:
        return next((found for pattern, found in self.hints.items() if re.fullmatch(pattern, name)), None)

    def parameter(self, name: str) -> str | None:
        found = re.fullmatch(self.parameters, name) if self.parameters else None
        return found and found[found.lastindex or 0]
