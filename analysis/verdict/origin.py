"""Where a result came from."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True, eq=False)
class Origin:
    """What every kind of result knows of its source, so that writing it cannot harm that."""

    inputs: tuple[Path, ...] = field(default=(), repr=False)
    """The files that it was made from."""
    study_folder: Path | None = field(default=None, repr=False)
