"""What a follow-up needs of a study: runs, and a place for its plans."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ...model.response import ResponseAnalysis


class Replications(NamedTuple):
    """A row for each replication of each setting, and a column for each instance."""

    setting: np.ndarray
    replication: np.ndarray
    values: np.ndarray
    """Of the deciding response, on the scale that is analysed. NaN is a failure that has no value."""
    failed: np.ndarray
    """Whether the run failed or timed out, with a value or without."""
    limited: np.ndarray
    """With a third axis for the limits: the values of their responses."""

    @classmethod
    def whole(cls, values: np.ndarray, failed: np.ndarray, limited: np.ndarray) -> "Replications":
        """From arrays of settings by replications by instances."""
        setting, replication = np.indices(values.shape[:2]).reshape(2, -1)
        rows = (len(setting), values.shape[2])
        return cls(
            setting, replication, values.reshape(rows), failed.reshape(rows), limited.reshape(*rows, limited.shape[3])
        )

    def where(self, wanted: np.ndarray) -> "Replications":
        return Replications(*(part[wanted] for part in self))

    def joined(self, other: "Replications") -> "Replications":
        return Replications(*map(np.concatenate, zip(self, other, strict=True)))


def over_instances(values: np.ndarray) -> np.ndarray:
    """Each row's mean, of the values that it has."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1)


class Source(Protocol):
    size: int
    """The most runs that the follow-up may take."""
    can_run: bool
    """False if only the stored rounds are to be read."""
    is_complete: bool
    """Whether the design has every combination of levels that is allowed."""
    plans: list[dict[str, Any]]
    """What was kept before: the entrants, and then each round as it was finished."""

    def keep(self, plan: dict[str, Any]) -> None:
        """Store this, as JSON."""

    def runs(
        self, result: ResponseAnalysis, settings: list[dict[str, Any]], replications: range, number: int
    ) -> Replications:
        """Runs for the round of this `number`, made if need be. They count settings and replications from 0.

        A replication has the same seeds for every setting, and shares none with the design or the confirmation.
        """
