"""Things that a user must be told, although the work succeeded."""

import warnings


class Notice(UserWarning):
    """The `doe` command prints these as notes. From Python they are ordinary warnings."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=2)
