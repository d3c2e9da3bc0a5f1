"""How any step says that a table has several readings."""

from collections.abc import Mapping, Sequence

from userfiles.errors import InputError

from ..spec import Options


class Doubt(InputError):
    """Each answer is the end of "If ...", with the options that settle the doubt that way. The likeliest is first.

    It is put to the user only if the readings give different advice, or if it is `always` asked. Otherwise the first
    is taken, with the `note`. An answer that gives no analysis is passed over, unless `refusal_counts` as advice.
    """

    def __init__(
        self,
        reason: str,
        answers: Mapping[str, Options],
        columns: Sequence[str] = (),
        *,
        always: bool = False,
        note: str = "",
        refusal_counts: bool = False,
    ) -> None:
        super().__init__(reason)
        self.answers, self.columns, self.always = answers, columns, always
        self.note, self.refusal_counts = note, refusal_counts
