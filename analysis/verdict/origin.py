"""Where a result came from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from ..tables.question import OtherReading


@dataclass(frozen=True, kw_only=True, eq=False)
class Methods:
    """How the runs were made, which only a study knows. The report adds how they were tested."""

    design: list[str] = field(default_factory=list)
    """Sentences on what was run."""
    environment: list[str] = field(default_factory=list)
    """Sentences on the software and the machine."""
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)
    instances: list[str] = field(default_factory=list)
    """The SHA-256 of each instance on which a pick was chosen."""
    runs: int = 0
    """How many it took to choose that."""

    def for_the_pick(self) -> dict[str, list[str] | int]:
        found: dict[str, list[str] | int] = {"chosen_on": self.instances, "chosen_with": self.runs}
        return {key: value for key, value in found.items() if value}


@dataclass(frozen=True, kw_only=True, eq=False)
class Origin:
    """What every kind of result knows of its source, so that writing it cannot harm that."""

    inputs: tuple[Path, ...] = field(default=(), repr=False)
    """The files that it was made from."""
    study_folder: Path | None = field(default=None, repr=False)
    methods: Methods = field(default_factory=Methods, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Guessed(Origin):
    """What was assumed in reading a user's table."""

    assumed_goal: str = field(default="", repr=False)
    """The tool whose export does not say that lower is better, if the user did not either."""
    find_other_readings: Callable[[], list[OtherReading]] = field(default=list, repr=False)

    @cached_property
    def other_readings(self) -> list[OtherReading]:
        """Each is a further analysis, so they wait until they are wanted."""
        return self.find_other_readings()

    def with_assumptions(self, first: str) -> str:
        """The verdict's first sentence."""
        assumed = f"Assuming that lower is better, as {self.assumed_goal}'s file does not say. "
        return assumed + first if self.assumed_goal else first
