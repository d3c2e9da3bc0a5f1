"""How many runs a designed study takes."""

import math

from ..study.definition import Study
from ..study.keys import MAX_RUNS
from ..study.schema import AS_THE_DESIGN

_LEAST_IN_A_ROUND = 40
"""Replications, of all its settings together, in a follow-up that is suggested."""


def confirmations(study: Study) -> int:
    """How many fresh replications confirm the pick."""
    if study.analysis.confirmation is not None:
        return study.analysis.confirmation
    if study.deterministic:  # there is nothing to confirm, but a baseline has to be run
        return 0 if study.baseline is None else 1
    return min(max(study.replications, 5), 100)


def follow_up_size(study: Study, settings: int, instances: int) -> int:
    """The most runs of the follow-up. More runs of a deterministic target would show nothing."""
    size, design = study.analysis.follow_up or 0, settings * instances * study.replications
    if study.deterministic:
        return 0
    return min(design, MAX_RUNS - design) if size == AS_THE_DESIGN else size


def follow_up_offer(study: Study, settings: int, instances: int, spent: int, open_settings: int) -> int:
    """A size to suggest, or 0: as many more runs as the design has or as were `spent`, and enough for every round."""
    design = settings * instances * study.replications
    least = _LEAST_IN_A_ROUND * instances * math.ceil(math.log2(open_settings))
    size = min(spent + max(design, spent, least), MAX_RUNS - design)
    return size if open_settings > 1 and size >= spent + 2 * instances and not study.deterministic else 0


def check_size(study: Study, settings: int, instances: int) -> None:
    total = settings * instances * study.replications
    if total > MAX_RUNS:
        fitting = MAX_RUNS // (settings * instances)
        remedy = f"replications = {fitting:,} or fewer" if fitting else 'fewer instances, or kind = "screening"'
        raise study.error(
            ("replications",),
            f"{settings:,} settings × {instances:,} instances × {study.replications:,} replications make "
            f"{total:,} runs, and the limit is {MAX_RUNS:,}. Use {remedy}.",
        )
    if total + (size := follow_up_size(study, settings, instances)) > MAX_RUNS:
        raise study.error(
            ("analysis", "follow_up"),
            f"{size:,} further runs beside the design's {total:,} pass the limit of {MAX_RUNS:,}. "
            f"Give {MAX_RUNS - total:,} at most.",
        )


def in_words(settings: int, instances: int, replications: int) -> str:
    counts = {"setting": settings, "instance": instances, "replication": replications}
    return " × ".join(f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s" for noun, count in counts.items())
