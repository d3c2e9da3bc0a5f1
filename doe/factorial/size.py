"""How many runs a designed study takes."""

from ..study.definition import Study
from ..study.keys import MAX_RUNS


def confirmations(study: Study) -> int:
    """How many fresh replications confirm the pick."""
    if study.analysis.confirmation is not None:
        return study.analysis.confirmation
    if study.deterministic:  # there is nothing to confirm, but a baseline has to be run
        return 0 if study.baseline is None else 1
    return min(max(study.replications, 5), 100)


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


def in_words(settings: int, instances: int, replications: int) -> str:
    counts = {"setting": settings, "instance": instances, "replication": replications}
    return " × ".join(f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s" for noun, count in counts.items())
