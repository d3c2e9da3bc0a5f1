"""What a user may choose of a comparison of stored runs."""

from typing import NamedTuple


class Choices(NamedTuple):
    response: str | None = None
    control: str | None = None
    normalize: str | None = None
    blank: str | None = None
    group: str | None = None
    at: float | None = None
