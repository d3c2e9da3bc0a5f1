"""A guess in the making, and the two ways in which it says that it could have gone otherwise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from userfiles.errors import InputError

from ..names import Hint, hint
from ..spec import Spec
from ..tool import Tool


class Alternative(NamedTuple):
    """Another reading, to be shown beside the verdict."""

    condition: str
    """The end of "If ..."."""
    stated: Spec
    """What the user would state to get it."""
    likely: bool = True
    """If not, it is shown only where it changes advice that is significant."""
    about: Sequence[str] = ()
    """The factors that it takes out of the pick, which is then no such change."""


class Doubt(InputError):
    """No reading is safe to assume. Each answer is as an `Alternative`, and the likeliest is first.

    It is put to the user only if the readings give different advice, or if it is `always` asked. Otherwise the first
    is taken, with the `note`. An answer that gives no analysis is passed over, unless `refusal_counts` as advice.
    """

    def __init__(
        self,
        reason: str,
        answers: Mapping[str, Spec],
        columns: Sequence[str] = (),
        *,
        always: bool = False,
        note: str = "",
        refusal_counts: bool = False,
    ) -> None:
        super().__init__(reason)
        self.answers, self.columns, self.always = answers, columns, always
        self.note, self.refusal_counts = note, refusal_counts


@dataclass
class Draft:
    stated: Spec
    spec: Spec
    """What was stated, with what has been guessed so far."""
    tool: Tool
    may_ask: bool
    """About columns that no option names. It may not once the user has stated the factors."""
    known: dict[str, Hint]
    """What the shape, the formula or a limit shows of a column. A "parameter" is then a factor for certain."""
    notes: list[str] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)
    """For columns with no role: "measurement", "label" or "constant"."""
    assumes_the_goal: bool = False
    """Whether it is an export that does not say which way its response points, and the user has not either."""

    def hint(self, name: str) -> Hint:
        return self.known.get(name) or self.tool.hint(name) or hint(name)

    def offer(self, condition: str, stated: Spec, likely: bool = True, about: Sequence[str] = ()) -> None:
        self.alternatives.append(Alternative(condition, stated, likely, about))

    def ask_or_offer(self, doubt: Doubt, as_it_is: str = "") -> None:
        """`as_it_is` is the answer that holds if nothing is asked."""
        if self.may_ask:
            raise doubt
        self.alternatives += [Alternative(*each, doubt.always) for each in doubt.answers.items() if each[0] != as_it_is]
