"""The errors that `doe` raises."""

from userfiles.errors import InputError

__all__ = ["InputError", "NoResultError"]


class NoResultError(RuntimeError):
    """The input was sound, but the runs gave nothing to analyse."""
