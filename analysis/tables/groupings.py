"""Which of the columns that group runs is the seed, the instance and the block."""

import numpy as np

from userfiles.errors import listing

from ..models.error_terms import Roles, constant_within
from ..models.layout import group
from .decision import Decision, Given
from .names import Hint


def find_groupings(decision: Decision, given: Given, codes: dict[str, np.ndarray], found: dict[str, Hint]) -> None:
    def having(*kinds: str) -> list[str]:
        return [name for name in found if found[name] in kinds]

    roles = decision.groupings = given.groupings
    if given.unpaired:
        return
    if roles.block and not roles.paired:  # the user asked for the classical analysis
        if shared := [
            name for name in having("seed", "fold", "instance") if not constant_within(codes[name], codes[roles.block])
        ]:
            decision.notes.append(
                f"Settings share values of {listing(shared)}, which --block ignores. For the right error terms, give "
                "shared seeds as --paired and instances as --instance."
            )
        return

    instances, seeds = [] if roles.instance or roles.block else having("instance"), having("seed")
    if roles.paired or seeds:  # folds, like instances, are then what each seed runs on
        instances += [] if roles.instance or roles.block else having("fold", "block")
    else:
        seeds = having("fold")
    # Our own seeds differ from instance to instance. The replication that they belong to is the unit.
    paired = roles.paired or _joined(decision, seeds, codes, coarsest=True)
    instances = [
        name
        for name in instances
        if not (
            paired in codes
            and constant_within(codes[name], codes[paired])
            and constant_within(codes[paired], codes[name])
        )
    ]
    instance = roles.instance or _joined(decision, instances, codes, coarsest=False)
    block = roles.block
    if not paired and not instance:
        block = _joined(decision, having("block") or having("machine")[:1], codes, coarsest=False)
    decision.groupings = Roles(block, paired, instance)


def _joined(decision: Decision, names: list[str], codes: dict[str, np.ndarray], coarsest: bool) -> str | None:
    """One column for a role that several could have. Of nested ones, one is enough; crossed ones are combined."""
    kept: list[str] = []
    for name in sorted(names, key=lambda name: codes[name].max(), reverse=not coarsest):
        if not any(
            constant_within(codes[name], codes[other]) or constant_within(codes[other], codes[name]) for other in kept
        ):
            kept.append(name)
    if len(kept) < 2:
        return kept[0] if kept else None
    name = " × ".join(kept)
    decision.frame = decision.frame.assign(**{name: group(*(codes[part] for part in kept))})
    return name
